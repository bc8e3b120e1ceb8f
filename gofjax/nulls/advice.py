"""The advice to use the limiting laws in place of a slow simulation."""

from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.nulls.base import Group, SourceOptions
from gofjax.nulls.limit import Limit, check_interior
from gofjax.nulls.limit_process import limit_law
from gofjax.nulls.simulated import Simulated
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement

_WORTH_NAMING = 3
"""The factor by which a replicate of the limit must be cheaper for the advice to be given."""


def shortcut(engine: Engine, null: NullHypothesis, found: Measurement, named: bool) -> str:
    """Suggest ``--method asymptotic`` if that would test these data sooner, with no warning.

    Args:
        named: The user chose the statistics, so that none may be left out.
    """
    simulated, limit = Simulated(SourceOptions(0)), Limit(SourceOptions(0))
    try:
        reduced = limit.admit(null, null.battery.names if named else ())
        if not null.shared:
            check_interior(null, found)
        law = limit_law(engine, reduced, found.instance(reduced))
    except InputError:
        return ""
    slow = simulated.problem(engine, null, Group.of(found, 1)).program.cost
    fast = limit.problem(engine, reduced, Group.of(found._replace(reference=law), 1)).program.cost
    if law.warnings(found.n) or slow < _WORTH_NAMING * fast:
        return ""
    left_out = [name for name in null.battery.names if name not in reduced.battery.names]
    without = f", without {', '.join(left_out)}" if left_out else ""
    return f"There are enough values for --method asymptotic, which would answer sooner{without}."
