"""From data sets to their fits and statistics, whatever their kind."""

from collections.abc import Sequence

from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.nulls.limit import attach_limits
from gofjax.pipeline.hypothesis import Null
from gofjax.pipeline.measurement import Observed
from gofjax.schemes.counted import observe_counts
from gofjax.schemes.dataset import Data, Fault, check_size
from gofjax.schemes.exact import observe_exact


def observe(
    engine: Engine,
    null: Null,
    datasets: Sequence[Data],
    resolution: float | None = None,
    alone: bool = False,
) -> list[Observed]:
    """One ``Observed`` for each data set; unless it is ``alone``, none can stop the rest."""
    results, exact = [Observed.of(null, data) for data in datasets], []
    for data, observed in zip(datasets, results, strict=True):
        try:
            null.check_size(data.n)
            check_size(null, data)
            if null.counted:
                observe_counts(engine, null, data, observed, resolution)
            else:
                exact.append((data, observed))
        except Fault as fault:
            observed.fail(fault)
        except InputError as error:
            if alone:
                raise
            observed.fail(
                Fault("too_many" if data.n > null.largest_n else "fit_failed", str(error))
            )
    if exact:
        observe_exact(engine, null, exact, alone)
    if null.asymptotic:
        attach_limits(engine, null, results, alone)
    return results
