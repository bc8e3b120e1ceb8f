"""Give each data set the limiting law that it is to be ranked against."""

from collections.abc import Sequence

from gofjax.asymptotics.components import check_interior
from gofjax.engine.loop import Engine
from gofjax.nulls.limit_process import LimitLaw, continuous_limit, limit_of
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.schemes.dataset import DataError
from gofjax.schemes.quadrature import NoTheory


def attach_limits(
    engine: Engine, null: NullHypothesis, results: Sequence[Measurement], raise_errors: bool
) -> None:
    """Fill in each ``limit``. Unless it is ``raise_errors``, a fit that has none stops no other."""
    shared = continuous_limit(engine, null, {}) if null.sizeless else None
    for observed in (o for o in results if o.status == "ok"):
        try:
            observed.limit = shared or _own_limit(engine, null, observed)
        except NoTheory as error:
            if raise_errors:
                raise
            observed.fail(DataError("fit_failed", str(error)))
        else:
            observed.warnings += observed.limit.warnings(observed.n)


def _own_limit(engine: Engine, null: NullHypothesis, observed: Measurement) -> LimitLaw:
    check_interior(null, observed)
    return limit_of(engine, null, observed.member, observed.grid, observed.frame, observed.n)
