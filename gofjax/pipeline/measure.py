"""From data sets to their fits and statistics, whatever their kind."""

from collections.abc import Sequence

from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.nulls.limit import attach_limits
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.schemes.counted import observe_counts
from gofjax.schemes.dataset import DataError, Dataset, check_size
from gofjax.schemes.exact import observe_exact


def observe(
    engine: Engine,
    null: NullHypothesis,
    datasets: Sequence[Dataset],
    resolution: float | None = None,
    raise_errors: bool = False,
) -> list[Measurement]:
    """One for each data set; without ``raise_errors``, none stops the rest."""
    results, exact = [Measurement.of(null, data) for data in datasets], []
    for data, observed in zip(datasets, results, strict=True):
        try:
            null.check_size(data.n)
            check_size(null, data)
            if null.counted:
                observe_counts(engine, null, data, observed, resolution)
            else:
                exact.append((data, observed))
        except DataError as fault:
            observed.fail(fault)
        except InputError as error:
            if raise_errors:
                raise
            observed.fail(
                DataError("too_many" if data.n > null.largest_n else "fit_failed", str(error))
            )
    if exact:
        observe_exact(engine, null, exact, raise_errors)
    if null.asymptotic:
        attach_limits(engine, null, results, raise_errors)
    return results
