"""All the diagnostics of one data set. They share their null replicates with its test.

The scheme says which vectors its data have. Each part is made if its vector is among them.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gofjax.asymptotics.moments import MomentComponents, diagnostic_components
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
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
from gofjax.diagnosis.residual_plots import ResidualPlots, residual_plots
from gofjax.diagnosis.rootogram import Rootogram, rootogram
from gofjax.diagnosis.row_plots import pooled_plot, rootogram_of_rows
from gofjax.diagnosis.series_plot import SeriesPlot, series_plot
from gofjax.diagnosis.spread_integers import spread_qq
from gofjax.diagnosis.tree import TreeCells, TreeResult, tree_of_counts, tree_result
from gofjax.distributions.registry import FAMILIES
from gofjax.engine.frozen import FrozenDistribution
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.intervals.results import IntervalStep
from gofjax.nulls.base import Advance, Group
from gofjax.nulls.simulated import Simulated
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import evaluate, prepare
from gofjax.pipeline.measurements import Measurement
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.padding import ALONE
from gofjax.pipeline.pvalues import Ranks, level_rank, rank
from gofjax.pipeline.result import TestResult, result_of, with_departure, with_overlay
from gofjax.statistics.comparison_curve import bar_positions
from gofjax.statistics.estimated_curve import CURVE
from gofjax.statistics.plotted import CELLS, ORDERED
from gofjax.statistics.row_plots import FREQUENCIES, POOLED
from gofjax.statistics.tree import Tree
from gofjax.statistics.tree_walk import FEWEST
from gofjax.statistics.trends import BINNED
from gofjax.statistics.vectors import BARS, COEFFICIENTS

_HELD_VALUES, _LEAST_HELD = 2**25, 999
_FOR_DENSITY = (COEFFICIENTS.name, CELLS)
_Rows = dict[str, np.ndarray]
_SCORES = FrozenDistribution(FAMILIES["norm"], {"loc": 0.0, "scale": 1.0})
_EMPTY = {
    "pp": "There is no P-P plot, for nearly all values are expected in one cell.",
    "rootogram": "There is no rootogram, for the distribution has only one value.",
    "cc": "There is no B-plot, for the distribution has only one value.",
}
"""The notices of parts that would have nothing to show."""
_OF_MOVED_VALUES = "The plots of the law show each value moved to the means of the terms."
_OF_SCORES = "The plots show each row's normal score, at a random place in its own interval."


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
    series: SeriesPlot | None = None
    residuals: ResidualPlots | None = None


class Choices(NamedTuple):
    """The options that shape the diagnostics."""

    alpha: Sequence[float]
    tree_alpha: float
    replicates: int
    seed: int
    regions: list[Choice]
    estimator: DensityEstimator
    tree: Tree
    intervals: IntervalStep


def diagnose(
    engine: Engine,
    null: NullHypothesis,
    source: Simulated,
    dataset: Dataset,
    choices: Choices,
    advance: Advance,
) -> Diagnosis:
    """Test one data set and make its diagnostics. The test equals ``test`` for the same seed."""
    batch = prepare(engine, null, Datasets.of([dataset]), raise_errors=True)
    ok = (found := batch[0]).status == "ok"
    vectors, notices = null.scheme.plots.vectors(found.instance(null)) if ok else ([], [])
    # Bands are conditional on the sample size. The tree and the signs are for the data alone.
    plotted = null.with_statistics(*null.battery.statistics, *vectors).with_fixed_size()
    process = found.data.design.process
    trees = [] if process or null.obstacle(choices.tree.statistic) else [choices.tree.statistic]
    widest = null.with_statistics(*plotted.battery.statistics, *trees).with_signs()
    source.precompile(engine, plotted, choices.replicates, found)
    (found,) = evaluate(engine, widest, batch, ALONE)

    tested = found._replace(values=found.values[: len(null.battery.columns)])
    own = widest.battery.by_statistic(found.values) if found.status == "ok" else {}
    group = Group.of(tested, choices.replicates)
    # Two parts have simulations of their own, whose kernels compile beside the test's.
    with ThreadPoolExecutor(2) as aside:
        density = aside.submit(_density, engine, plotted, found, own, choices)
        smooth = aside.submit(diagnostic_components, engine, plotted, found, choices.seed)
        ranks, drawn = _simulate(engine, null, plotted, source, group, choices.alpha[0], advance)
    result = result_of(null, tested, ranks, choices.alpha, source.origin(found))
    signs = own.get(null.repertoire.signs.name, np.empty(0))
    result = with_departure(result, null, signs, found)
    result = with_overlay(result, null, dataset, found)
    result = choices.intervals.added(engine, null, (dataset, batch, group), result)
    replicates = drawn[:, ~failed] if (failed := np.isnan(drawn[0])).any() else drawn
    if result.status != "ok" or not replicates.size:
        notice = f"There are no diagnostics for data whose status is {result.status}."
        return Diagnosis(**vars(result), notices=[notice])
    if found.set_aside:
        notices.append(f"The diagnostics are those of the {found.n:,} positive values.")
    if drawn.shape[1] < choices.replicates:
        notices.append(f"Bands and regions rest on the first {drawn.shape[1]:,} replicates.")
    if level_rank(choices.alpha[0] / 2, replicates.shape[1]) < 10:
        notices.append("There are too few replicates for dependable bands. Raise --replicates.")
    others = plotted.battery.by_statistic(replicates)
    series = series_plot(dataset, process) if process else None
    diagnosis = Diagnosis(**vars(result), notices=notices, smooth=smooth.result(), series=series)
    return _completed(diagnosis, null, found, density.result(), (own, others), choices)


def _simulate(
    engine: Engine,
    null: NullHypothesis,
    plotted: NullHypothesis,
    source: Simulated,
    group: Group,
    alpha: float,
    advance: Advance,
) -> tuple[Ranks, np.ndarray]:
    """The test's ranks, and as many replicates of ``plotted`` as memory and time allow.

    One simulation serves both, unless the test needs more replicates or a random sample size.
    """
    if not (found := group.own) or found.status != "ok":
        return Ranks.none(null.battery.names, 1), np.empty((1, 0))
    room = _HELD_VALUES // len(plotted.battery.columns)
    worth = null.scheme.plots.most_replicates(found.instance(null))
    room = max(_LEAST_HELD, room if worth is None else min(room, worth))
    drawn = [group._replace(replicates=min(group.replicates, room), workload=group.replicates)]
    if room < group.replicates or plotted.size != null.size:
        (ranks,) = source.rank(engine, null, [group], alpha, advance)
        return ranks, source.replicates(engine, plotted, drawn)[0]
    (rows,) = source.replicates(engine, plotted, drawn, advance)
    replicates = NullDistribution.of(null.scores, plotted.battery.by_column(rows))
    return rank(replicates, null.battery.by_column(group.values), alpha), rows


class _Density(NamedTuple):
    """What the comparison density needs beside the null's replicates."""

    how: Estimating
    smoothed: Request | None


def _drawn_law(null: NullHypothesis, found: Measurement) -> FrozenDistribution:
    """Return the fitted law, or the standard normal if the pictures show normal scores."""
    scatter = null.scheme.plots.scatter
    if scatter and scatter(found.instance(null)).dithered:
        return _SCORES
    return FrozenDistribution(null.distribution.family, found.params)


def _rows(how: Estimating, of: _Rows) -> np.ndarray:
    return np.concatenate([of[name] for name in how.null.battery.names])


def _density(
    engine: Engine, null: NullHypothesis, found: Measurement, own: _Rows, choices: Choices
) -> _Density | None:
    if COEFFICIENTS.name not in own:
        return None
    law = _drawn_law(null, found)
    lean = null.with_statistics(*(s for s in null.battery.statistics if s.name in _FOR_DENSITY))
    estimating = EstimatingOnCells if CELLS in own else Estimating
    how = estimating(engine, lean, found, law, choices.estimator)
    if law is _SCORES:
        return _Density(how, None)
    if smoothed := bootstrap(how, _rows(how, own), choices.replicates, choices.seed):
        engine.precompile(smoothed)
    return _Density(how, smoothed)


def _completed(
    result: Diagnosis,
    null: NullHypothesis,
    found: Measurement,
    density: _Density | None,
    vectors: tuple[_Rows, _Rows],
    choices: Choices,
) -> Diagnosis:
    """Add every part to a diagnosis that the vectors of the data and the replicates allow."""
    (own, replicates), alpha, notices = vectors, choices.alpha[0], list[str]()
    law = _drawn_law(null, found)
    both = {name: (own[name], replicates[name]) for name in replicates}
    depth, fitted, parts = null.battery.options.depth, bool(result.fitted), dict[str, Any]()

    if density:
        how, smoothed = density
        rows = _rows(how, own), _rows(how, replicates)
        parts["lp"], notices = comparison_density(how, *rows, alpha, smoothed)
    if CURVE.name in own:
        origin = found.data.design.standardization.origin if null.model.logged else None
        parts["curve"] = estimated_curve(law, origin, found.n, *both[CURVE.name], alpha)
    if BARS.name in own:
        p = bar_positions(depth)
        parts["cc"] = comparison_curve(p, law.quantile(p), *both[BARS.name], choices.regions, alpha)
    if CELLS in own:
        parts |= _of_cells(law, found, both[CELLS], choices, depth, fitted)
    if FREQUENCIES.name in own:
        parts["rootogram"] = rootogram_of_rows(*both[FREQUENCIES.name], alpha)
    if POOLED.name in own:
        parts["pp"] = pooled_plot(found.n, *both[POOLED.name], alpha)
    if ORDERED.name in own:
        ordered = both[ORDERED.name]
        if CELLS in own:
            parts["qq"] = probability_plots.of_spread_counts(law.quantile, found.n, *ordered, alpha)
        else:
            parts["pp"], parts["qq"] = probability_plots.of_values(
                law, found.data.sample, *ordered, alpha
            )
    if scatter := null.scheme.plots.scatter:
        parts["residuals"] = residual_plots(scatter(found.instance(null)), *both[BINNED], alpha)
        notices.append(_OF_SCORES if law is _SCORES else _OF_MOVED_VALUES)
    if (name := choices.tree.statistic.name) in own:
        parts["tree"] = tree_result(choices.tree, law, own[name], choices.tree_alpha, fitted)

    result = replace(result, **parts)
    notices += [_EMPTY[name] for name, part in parts.items() if name in _EMPTY and not part]
    if result.cc and len(result.cc.bars) < (wanted := len(bar_positions(depth))):
        notices.append(
            f"The B-plot has {len(result.cc.bars)} of its {wanted} bars, for it has at most one at"
            " each value. A region with no bar is left out."
        )
    notices += _tree_notices(result.tree, choices.tree) if result.tree else []
    if result.series:
        notices.append("There is no tree and no moment component, which need independent values.")
    elif density and not (result.smooth or result.residuals):
        notices.append(
            "There are no moment components, which need a distribution with a variance and a"
            " regular fit."
        )
    return replace(result, notices=result.notices + notices)


def _of_cells(
    law: FrozenDistribution,
    found: Measurement,
    rows: tuple[np.ndarray, np.ndarray],
    choices: Choices,
    depth: int,
    fitted: bool,
) -> dict[str, Any]:
    """The parts that follow from the ``cell_rows`` of the data and of the replicates."""
    (pmf, gaps), (_, others) = (np.split(part, 2) for part in rows)
    counts, partition, alpha = found.data.sample, found.data.design.arrays, choices.alpha[0]
    cells = TreeCells(partition.edges, counts, pmf[: len(counts)])
    parts: dict[str, Any] = {"pp": probability_plots.of_counts(found.n, pmf, gaps, others, alpha)}
    if not found.data.design.process:
        parts["tree"] = tree_of_counts(choices.tree, law, cells, choices.tree_alpha, fitted)
    if not law.discrete:
        return parts
    tops, own = cell_tops(partition), Frequencies(counts, found.n * cells.pmf)
    both = own, Frequencies.of_cells(found.n, rows[1], len(counts))
    return parts | {
        "rootogram": rootogram(tops, law.support, *both, alpha),
        "cc": curve_of_integers(tops, both, depth, choices.regions, alpha, fitted),
        "qq": spread_qq(tops, *both, alpha),
    }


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
