"""``gofjax.diagnose``."""

import os
from collections.abc import Sequence
from typing import Any, Unpack

from gofjax.api.keywords import DataOptions
from gofjax.api.testing import DEFAULT_REPLICATES, data_name
from gofjax.diagnosis import run as diagnosing
from gofjax.diagnosis.curve import chosen_bars
from gofjax.diagnosis.density.density_estimates import DensityEstimator
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.io.companions import read_data
from gofjax.jobs.plan import null_of
from gofjax.options import Diagnosing, checked
from gofjax.report.diagnosis import Diagnosis
from gofjax.report.page import Destination
from gofjax.report.progress import counting
from gofjax.statistics.tree import Tree

TREE_ALPHA = 0.1


def diagnose(
    data: Any,
    dist: Any,
    *,
    column: str | int | None = None,
    counts: Any = None,
    edges: Any = None,
    statistics: str | Sequence[Any] | None = None,
    replicates: int | float | str | None = None,
    alpha: float | Sequence[float] | None = None,
    seed: int = 0,
    regions: str | Sequence[str] | None = None,
    estimator: DensityEstimator = "gajek",
    partition: int | float | Sequence[float] = 4,
    quantiles: bool = False,
    report: str | os.PathLike[str] | None = None,
    **options: Unpack[DataOptions],
) -> Diagnosis:
    """Test a distribution as ``test`` does, and show where and how it fails.

    Args:
        alpha: The levels of the verdicts. The first is also that of the bands, the regions and the
            tree. By default it is 10% for the tree and 5% for the rest.
        regions: Bars of the B-plot to limit together, such as ``["1-3:upper", "15-21"]``; by
            default those of each decile, on both sides.
        estimator: Of the comparison density: "gajek", "barton", "devroye" or "neyman".
        partition: The tree's shortest intervals: how many equal ones, or the probabilities at which
            they meet.
        quantiles: Cut at the data's own quantiles, not at the distribution's.
        report: Also write the result to this file, as one self-contained HTML page.

    Returns:
        All that ``test`` returns, with ``cc``, ``lp``, ``tree``, ``smooth``, ``pp`` and ``qq``. A
        part that does not apply is None, and ``notices`` says why.

    Raises:
        InputError: The data cannot be read, or an option is wrong.
    """
    named = {"column": column, "counts": counts, "edges": edges, "statistics": statistics}
    named |= {"replicates": replicates, "alpha": alpha, "seed": seed, "regions": regions}
    named |= {"estimator": estimator, "partition": partition, "quantiles": quantiles}
    given = checked(Diagnosing, named | options)
    if given.method == "asymptotic" or given.calibration is not None:
        raise InputError(
            "diagnose needs replicates of its own for its bands and regions. Leave out --method"
            " asymptotic and --calibration, or use them with `gofjax test`."
        )
    null, destination = null_of(resolve_one(dist), given, edges is not None), Destination(report)
    choices = diagnosing.Choices(
        given.alpha,
        TREE_ALPHA if alpha is None else given.alpha[0],
        given.replicates or DEFAULT_REPLICATES,
        given.seed,
        given.resolution,
        chosen_bars(given.regions and list(map(str, given.regions)), null.battery.options.depth),
        given.estimator,
        Tree.of(given.partition, given.quantiles),
    )
    engine, values = Engine(given.device), read_data(data, given)
    with counting("replicates", choices.replicates, given.quiet) as advance:
        result = Diagnosis.of(diagnosing.diagnose(engine, null, values, choices, advance))
    destination.write(data_name(data, given), result._blocks)
    return result
