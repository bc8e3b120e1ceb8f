"""All the diagnostics of one data set. They share their null replicates with its test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gofjax.asymptotics.moments import MomentComponents, diagnostic_components
from gofjax.diagnosis import probability_plots
from gofjax.diagnosis.curve import Choice, ComparisonCurve, comparison_curve
from gofjax.diagnosis.density.comparison_density import (
    ComparisonDensity,
    Estimating,
    comparison_density,
)
from gofjax.diagnosis.density.density_estimates import DensityEstimator
from gofjax.diagnosis.probability_plots import ProbabilityPlot
from gofjax.diagnosis.tree import FEWEST, TreeResult, tree_result
from gofjax.engine.frozen import FrozenDistribution
from gofjax.engine.loop import Engine, Request, coarse_bucket
from gofjax.nulls.simulated import described, judged, simulate_null
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import observe
from gofjax.pipeline.measurement import Measurement
from gofjax.pipeline.null_distribution import NullDistribution, level_rank
from gofjax.pipeline.result import TestResult
from gofjax.schemes.dataset import Dataset
from gofjax.statistics.plotted import ORDERED, cell_rows
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.tree import Tree
from gofjax.statistics.vectors import BARS, COEFFICIENTS

MOST_SPREAD = 100_000
"""The most values in bins that are spread out for a B-plot."""
_HELD_VALUES, _LEAST_HELD = 2**25, 999


@dataclass(frozen=True, kw_only=True)
class Diagnosis(TestResult):
    """A test with its diagnostics. A part that does not apply is None, and a notice says why."""

    notices: list[str] = field(default_factory=list)
    cc: ComparisonCurve | None = None
    lp: ComparisonDensity | None = None
    tree: TreeResult | None = None
    smooth: MomentComponents | None = None
    pp: ProbabilityPlot | None = None
    qq: ProbabilityPlot | None = None


class Choices(NamedTuple):
    """What shapes the diagnostics."""

    alpha: Sequence[float]
    tree_alpha: float
    replicates: int
    seed: int
    resolution: float | None
    regions: list[Choice]
    estimator: DensityEstimator
    tree: Tree


def _with(null: NullHypothesis, *statistics: Statistic) -> NullHypothesis:
    return replace(null, battery=replace(null.battery, statistics=statistics))


def _split(null: NullHypothesis, rows: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of each statistic."""
    sizes = [len(s.column_names(null.battery.options)) for s in null.battery.statistics]
    return dict(zip(null.battery.names, np.split(rows, np.cumsum(sizes)[:-1]), strict=True))


def _counted_vectors(
    null: NullHypothesis, observed: Measurement, notices: list[str]
) -> list[Statistic]:
    assert observed.grid is not None
    vectors = [COEFFICIENTS, cell_rows(coarse_bucket(len(observed.grid.values)))]
    if null.distribution.discrete:
        notices.append(
            f"{null.distribution.text} is discrete, and the B-plot, the tree and the Q-Q plot need"
            " a continuous distribution."
        )
        return vectors
    notices.append(
        "The data are rounded or binned, and the tree and the Q-Q plot need exact values."
    )
    if observed.n <= MOST_SPREAD:
        return [*vectors, BARS]
    notices.append(f"The B-plot of rounded or binned data is limited to {MOST_SPREAD:,} values.")
    return vectors


def diagnose(
    engine: Engine,
    null: NullHypothesis,
    data: Dataset,
    choices: Choices,
    advance: Callable[[int], None],
) -> Diagnosis:
    """The test is the one that ``test`` gives for the same seed."""
    own, seed, notices = null.battery.statistics, choices.seed, list[str]()

    def measured(*statistics: Statistic) -> tuple[Measurement, dict[str, np.ndarray]]:
        wide, fresh = _with(null, *statistics), replace(data, warnings=list(data.warnings))
        found = observe(engine, wide, [fresh], choices.resolution, raise_errors=True)[0]
        return found, {} if found.values is None else _split(wide, found.values)

    vectors = [COEFFICIENTS, ORDERED, BARS]
    observed, rows = measured(*own, *([] if null.counted else [*vectors, choices.tree.statistic]))
    if null.counted and observed.status == "ok":
        vectors = _counted_vectors(null, observed, notices)
        observed, rows = measured(*own, *vectors)
    if observed.values is None:
        return _untested(described(null, observed, choices.alpha, seed))
    observed.values = observed.values[: len(null.battery.columns)]

    # Bands are conditional on the sample size, and rest on as many replicates as memory allows.
    wide = replace(_with(null, *own, *vectors), rate=None)
    size = min(choices.replicates, max(_LEAST_HELD, _HELD_VALUES // len(wide.battery.columns)))
    request = Request(observed.problem(wide, seed), size)
    if size == choices.replicates and null.rate is None:
        values = engine.simulate([request], advance)[0]
        reference = NullDistribution.of(null, values[: len(null.battery.columns)])
    else:
        reference = simulate_null(engine, null, observed, choices.replicates, seed, advance)
        values = engine.simulate([request])[0]
    result = judged(null, observed, reference, choices.alpha, seed)
    if (failed := np.isnan(values[0])).any():
        values = values[:, ~failed]
    if result.status != "ok" or not values.size:
        return _untested(result)
    if size < choices.replicates:
        notices.append(f"Bands and regions rest on the first {size:,} replicates.")
    if level_rank(choices.alpha[0] / 2, values.shape[1]) < 10:
        notices.append("There are too few replicates for dependable bands. Raise --replicates.")
    diagnosis = Diagnosis(**vars(result), notices=notices)
    return _completed(diagnosis, engine, wide, observed, rows, _split(wide, values), choices)


def _untested(result: TestResult) -> Diagnosis:
    notice = f"There are no diagnostics for data whose status is {result.status}."
    return Diagnosis(**vars(result), notices=[notice])


def _completed(
    result: Diagnosis,
    engine: Engine,
    null: NullHypothesis,
    observed: Measurement,
    rows: dict[str, np.ndarray],
    replicates: dict[str, np.ndarray],
    choices: Choices,
) -> Diagnosis:
    law, alpha = FrozenDistribution(null.distribution.family, observed.params), choices.alpha[0]
    notices, n = result.notices, observed.n
    first = null.battery.statistics.index(COEFFICIENTS)
    lean = _with(null, *null.battery.statistics[first : first + 1 + null.counted])
    pair = [np.concatenate([of[name] for name in lean.battery.names]) for of in (rows, replicates)]
    how = Estimating(engine, lean, n, choices.estimator)
    lp = comparison_density(how, observed, pair[0], pair[1], alpha, choices.seed, notices)
    cc = tree = qq = None
    if BARS.name in rows:
        cc = comparison_curve(law, rows[BARS.name], replicates[BARS.name], choices.regions, alpha)
    if null.counted:
        (pmf, gaps), (_, others) = (
            np.split(of[lean.battery.names[1]], 2) for of in (rows, replicates)
        )
        if not (pp := probability_plots.of_counts(n, pmf, gaps, others, alpha)):
            notices.append("There is no P-P plot, for nearly all values are expected in one cell.")
    else:
        assert observed.sample is not None
        ordered = rows[ORDERED.name], replicates[ORDERED.name]
        pp, qq = probability_plots.of_values(law, observed.sample, *ordered, alpha)
        own, fitted = rows[choices.tree.statistic.name], bool(result.fitted)
        tree = tree_result(choices.tree, law, own, choices.tree_alpha, fitted)
        notices += _tree_notices(tree)
    if not (smooth := diagnostic_components(engine, null, observed, choices.seed)):
        notices.append(
            "There are no moment components, which need a distribution with a variance and a"
            " regular fit."
        )
    return replace(result, cc=cc, lp=lp, tree=tree, smooth=smooth, pp=pp, qq=qq)


def _tree_notices(tree: TreeResult) -> list[str]:
    notices = []
    if tree.exploratory:
        notices.append(
            "The tree's findings are exploratory: its error rate is proved only for a distribution"
            " with no fitted parameters."
        )
    if few := sum(node.state == "too_few" for node in tree.nodes):
        notices.append(
            f"The tree could not test {few} of its intervals, with fewer than {FEWEST} values."
        )
    return notices
