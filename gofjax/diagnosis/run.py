"""All the diagnostics of one data set. They share their null replicates with its test.

The scheme says which vectors its data have. Each part is made if its vector is among them.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gofjax.asymptotics.moments import MomentComponents, diagnostic_components
from gofjax.diagnosis import probability_plots
from gofjax.diagnosis.curve import Choice, ComparisonCurve, comparison_curve
from gofjax.diagnosis.curve_of_integers import curve_of_integers
from gofjax.diagnosis.density.comparison_density import (
    ComparisonDensity,
    bootstrap,
    comparison_density,
)
from gofjax.diagnosis.density.density_estimates import DensityEstimator
from gofjax.diagnosis.density.estimating import Estimating, EstimatingOnCells
from gofjax.diagnosis.estimated_curve import EstimatedCurve, estimated_curve
from gofjax.diagnosis.frequencies import Frequencies, cell_tops
from gofjax.diagnosis.probability_plots import ProbabilityPlot
from gofjax.diagnosis.rootogram import Rootogram, rootogram
from gofjax.diagnosis.spread_integers import spread_qq
from gofjax.diagnosis.tree import Cells, TreeResult, tree_of_counts, tree_result
from gofjax.engine.frozen import FrozenDistribution
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.nulls.base import Advance, Group, NullSource, Sourcing
from gofjax.nulls.simulated import Simulated
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement, evaluate, prepare
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.packing import ALONE
from gofjax.pipeline.pvalues import Ranks, level_rank, rank
from gofjax.pipeline.result import TestResult, result_of, with_departure
from gofjax.schemes.dataset import Dataset
from gofjax.statistics.comparison_curve import bar_positions
from gofjax.statistics.estimated_curve import CURVE
from gofjax.statistics.plotted import CELLS, ORDERED
from gofjax.statistics.tree import Tree
from gofjax.statistics.tree_walk import FEWEST
from gofjax.statistics.vectors import BARS, COEFFICIENTS

_HELD_VALUES, _LEAST_HELD = 2**25, 999
_FOR_DENSITY = (COEFFICIENTS.name, CELLS)
_Rows = dict[str, np.ndarray]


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
    curve: EstimatedCurve | None = None
    rootogram: Rootogram | None = None


class Choices(NamedTuple):
    """What shapes the diagnostics."""

    alpha: Sequence[float]
    tree_alpha: float
    replicates: int
    seed: int
    regions: list[Choice]
    estimator: DensityEstimator
    tree: Tree


def diagnose(
    engine: Engine,
    null: NullHypothesis,
    source: NullSource,
    dataset: Dataset,
    choices: Choices,
    advance: Advance,
) -> Diagnosis:
    """The steps of ``test``, with more statistics. The test is the same for the same seed."""
    found = prepare(engine, null, dataset, raise_errors=True)
    ok = found.status == "ok"
    vectors, notices = null.scheme.plotted(found.instance(null)) if ok else ([], [])
    # Bands are conditional on the sample size. The tree and the signs are for the data alone.
    plotted = null.with_statistics(*null.battery.statistics, *vectors).with_fixed_size()
    trees = [] if null.obstacle(choices.tree.statistic) else [choices.tree.statistic]
    widest = null.with_statistics(*plotted.battery.statistics, *trees, null.scheme.signs)
    Simulated(Sourcing(choices.seed)).foresee(engine, plotted, choices.replicates, found)
    (found,) = evaluate(engine, widest, [found], ALONE)

    tested = found._replace(values=found.values[: len(null.battery.columns)])
    own = widest.battery.by_statistic(found.values) if found.status == "ok" else {}
    # Two parts have simulations of their own, whose kernels compile beside the test's.
    with ThreadPoolExecutor(2) as aside:
        density = aside.submit(_density, engine, plotted, found, own, choices)
        smooth = aside.submit(diagnostic_components, engine, plotted, found, choices.seed)
        ranks, drawn = _simulate(engine, null, plotted, source, tested, choices, advance)
    result = result_of(null, tested, ranks, choices.alpha, source.origin(found))
    result = with_departure(result, null, own.get(null.scheme.signs.name, np.empty(0)), found.n)
    replicates = drawn[:, ~failed] if (failed := np.isnan(drawn[0])).any() else drawn
    if result.status != "ok" or not replicates.size:
        notice = f"There are no diagnostics for data whose status is {result.status}."
        return Diagnosis(**vars(result), notices=[notice])
    if found.zeros:
        notices.append(f"The diagnostics are those of the {found.n:,} positive values.")
    if drawn.shape[1] < choices.replicates:
        notices.append(f"Bands and regions rest on the first {drawn.shape[1]:,} replicates.")
    if level_rank(choices.alpha[0] / 2, replicates.shape[1]) < 10:
        notices.append("There are too few replicates for dependable bands. Raise --replicates.")
    others = plotted.battery.by_statistic(replicates)
    diagnosis = Diagnosis(**vars(result), notices=notices, smooth=smooth.result())
    return _completed(diagnosis, null, found, density.result(), (own, others), choices)


def _simulate(
    engine: Engine,
    null: NullHypothesis,
    plotted: NullHypothesis,
    source: NullSource,
    found: Measurement,
    choices: Choices,
    advance: Advance,
) -> tuple[Ranks, np.ndarray]:
    """The test's ranks, and as many replicates of ``plotted`` as memory allows.

    One simulation serves both, unless the test needs more replicates, a random sample size or
    a double bootstrap.
    """
    (found,) = source.locate(engine, null, [found], raise_errors=True)
    group, alpha = Group.of(found, choices.replicates), choices.alpha[0]
    if found.status != "ok":
        return Ranks.none(null.battery.names, 1), np.empty((1, 0))
    room = max(_LEAST_HELD, _HELD_VALUES // len(plotted.battery.columns))
    problem = Simulated(Sourcing(choices.seed)).problem(engine, plotted, group)
    request, apart = Request(problem, min(choices.replicates, room)), found.ranked is not None
    if apart or request.size < choices.replicates or plotted.scheme != null.scheme:
        return source.rank(engine, null, [group], alpha, advance)[0], engine.simulate([request])[0]
    rows = engine.simulate([request], advance)[0]
    replicates = NullDistribution.of(null.scores, plotted.battery.by_column(rows))
    return rank(replicates, null.battery.by_column(group.values), alpha), rows


class _Density(NamedTuple):
    """What the comparison density needs beside the null's replicates."""

    how: Estimating
    smoothed: Request | None


def _rows(how: Estimating, of: _Rows) -> np.ndarray:
    return np.concatenate([of[name] for name in how.null.battery.names])


def _density(
    engine: Engine, null: NullHypothesis, found: Measurement, own: _Rows, choices: Choices
) -> _Density | None:
    if COEFFICIENTS.name not in own:
        return None
    law = FrozenDistribution(null.distribution.family, found.params)
    lean = null.with_statistics(*(s for s in null.battery.statistics if s.name in _FOR_DENSITY))
    estimating = EstimatingOnCells if CELLS in own else Estimating
    how = estimating(engine, lean, found, law, choices.estimator)
    if smoothed := bootstrap(how, _rows(how, own), choices.replicates, choices.seed):
        engine.foresee(smoothed)
    return _Density(how, smoothed)


def _completed(
    result: Diagnosis,
    null: NullHypothesis,
    found: Measurement,
    density: _Density | None,
    vectors: tuple[_Rows, _Rows],
    choices: Choices,
) -> Diagnosis:
    """With every part that the vectors of the data and of the replicates allow."""
    (own, replicates), alpha, notices = vectors, choices.alpha[0], list[str]()
    law = FrozenDistribution(null.distribution.family, found.params)
    cc = lp = tree = pp = qq = curve = hanging = None
    depth, fitted = null.battery.options.depth, bool(result.fitted)

    if density:
        how, smoothed = density
        rows = _rows(how, own), _rows(how, replicates)
        lp, notices = comparison_density(how, *rows, alpha, smoothed)
    if CURVE.name in own:
        origin = found.data.design.standardization.origin if null.model.logged else None
        curve = estimated_curve(
            law, origin, found.n, own[CURVE.name], replicates[CURVE.name], alpha
        )
    if BARS.name in own:
        p, bars = bar_positions(depth), (own[BARS.name], replicates[BARS.name])
        cc = comparison_curve(p, law.quantile(p), *bars, choices.regions, alpha)
    if CELLS in own:
        (pmf, gaps), (_, others) = np.split(own[CELLS], 2), np.split(replicates[CELLS], 2)
        if not (pp := probability_plots.of_counts(found.n, pmf, gaps, others, alpha)):
            notices.append("There is no P-P plot, for nearly all values are expected in one cell.")
        counts, grid = found.data.sample, found.data.design.arrays
        cells = Cells(grid.edges, counts, pmf[: len(counts)])
        tree = tree_of_counts(choices.tree, law, cells, choices.tree_alpha, fitted)
        if law.discrete:
            tops, mine = cell_tops(grid), Frequencies(counts, found.n * cells.pmf)
            both = mine, Frequencies.of_cells(found.n, replicates[CELLS], len(counts))
            hanging = rootogram(tops, law.support, *both, alpha)
            cc = curve_of_integers(tops, both, depth, choices.regions, alpha, fitted)
            qq = spread_qq(tops, *both, alpha)
            notices += _integer_notices(hanging, cc, depth)
    if ORDERED.name in own:
        ordered = own[ORDERED.name], replicates[ORDERED.name]
        if CELLS in own:
            qq = probability_plots.of_spread_counts(law.quantile, found.n, *ordered, alpha)
        else:
            pp, qq = probability_plots.of_values(law, found.data.sample, *ordered, alpha)
    if (name := choices.tree.statistic.name) in own:
        tree = tree_result(choices.tree, law, own[name], choices.tree_alpha, fitted)
    notices += _tree_notices(tree, choices.tree) if tree else []
    if density and not result.smooth:
        notices.append(
            "There are no moment components, which need a distribution with a variance and a"
            " regular fit."
        )
    result.notices.extend(notices)
    return replace(result, cc=cc, lp=lp, tree=tree, pp=pp, qq=qq, curve=curve, rootogram=hanging)


def _integer_notices(
    hanging: Rootogram | None, cc: ComparisonCurve | None, depth: int
) -> list[str]:
    notices = []
    for name, part in (("rootogram", hanging), ("B-plot", cc)):
        if not part:
            notices.append(f"There is no {name}, for the distribution has only one value.")
    if cc and len(cc.bars) < (wanted := len(bar_positions(depth))):
        notices.append(
            f"The B-plot has {len(cc.bars)} of its {wanted} bars, for it has at most one at each"
            " value. A region with no bar is left out."
        )
    return notices


def _tree_notices(tree: TreeResult, wanted: Tree) -> list[str]:
    notices = []
    cause, cell = "The bins or the rounding", "bin or rounded value"
    if tree._discrete:
        cause, cell = "The distribution's steps", "value"
    if tree.exploratory:
        notices.append(
            "The tree's findings are exploratory: its error rate is proved only for a distribution"
            " with no fitted parameters."
        )
    if few := sum(node.state == "too_few" for node in tree.nodes):
        notices.append(
            f"The tree could not test {few} of its intervals, with fewer than {FEWEST} values."
        )
    if len(tree.nodes) < len(wanted.nodes):
        notices.append(
            f"{cause} leave the tree {(len(tree.nodes) + 1) // 2} of its"
            f" {len(wanted.edges) - 1} parts, for it cuts only between cells."
        )
    if coarse := sum(node.state == "too_coarse" for node in tree.nodes):
        notices.append(
            f"The tree could not look into {coarse} of its intervals, where one {cell}"
            " holds most of the probability."
        )
    return notices
