"""Sketches: the summary of a data set that a picture needs, in a form that its scheme chooses.

A sketch's size does not grow with the data. It is made with the result, which then need not keep
the data, and is not changed if the caller later overwrites them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.combinators.fitted_mixture import FittedMixture
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.plots.estimated_cdf import censored_estimate
from gofjax.schemes.roles import ENTRY, HIGH
from gofjax.schemes.rounding.steps import Rounding

_FEWEST_BARS, _MOST_BARS, _MOST_SINGLE_STEPS = 5, 60, 30
_POINTS, _MOST_SIZES, _LOOKED_AT = 200, 500, 2000
_MARGIN = 0.05
"""The share of the data's range by which the fits are drawn beyond each end of it."""
_REACH = 5
"""Values are left out if they lie so many times the range of the middle 80% beyond it."""
_SKEW, _SPAN = 10, 100
"""An axis is logarithmic if the top decile starts at ``_SKEW`` times the median, or if a mixture's
components are laws of logarithms and the extremes differ by the factor ``_SPAN``."""


class Sketch(NamedTuple):
    """A histogram, or for censored rows their estimated distribution function."""

    x: np.ndarray
    """The edges of the bars, or the points at which the estimate is given."""
    y: np.ndarray
    """The bars' heights, as shares of all the values per unit of the axis, or the estimate."""
    curve_x: np.ndarray
    """The edges of the cells over which a density is averaged, or the points of a fitted curve."""
    cumulative: bool = False
    logarithmic: bool = False
    stepped: bool = False
    """Whether each of those cells is one possible value, or the estimate is a step function."""
    zeros: float = 0.0
    """The share of the values that are 0, if the bars leave those out."""
    beyond: int = 0
    """How many values lie too far out to be drawn."""
    entry: float | None = None
    """The earliest entry. No value up to it could be seen, so the estimate is conditional."""
    sizes: tuple[np.ndarray, np.ndarray] | None = None
    """Typical exposures or trials of the rows, with their weights."""
    floor: float = 0.0
    """Under a hurdle, the amounts up to this were rounded to 0."""
    points: np.ndarray | None = None
    """For a Q-Q plot: a row of values, and a row of the shares of the data up to them."""

    @property
    def drawable(self) -> bool:
        """Whether the sketch is finite and ordered, so that an axis can hold it."""
        finite = np.isfinite(np.hstack([self.x, self.y, self.curve_x, np.ptp(self.curve_x)])).all()
        return bool(finite and (np.diff(self.curve_x) > 0).all())


def widths(edges: np.ndarray, logarithmic: bool) -> np.ndarray:
    """Return the bars' widths in the units of the axis: those of the data, or factors of 10."""
    return np.diff(np.log10(edges) if logarithmic else edges)


def _thinned(x: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Keep at most ``_POINTS`` points for a Q-Q plot, of which many lie in the tails."""
    kept = np.flatnonzero((shares > 0) & (shares < 1 - 1e-9) & np.isfinite(x))
    if len(kept) > _POINTS:
        first, last = shares[kept[[0, -1]]]
        odds = np.geomspace(first / (1 - first), last / (1 - last), _POINTS)
        kept = np.unique(np.searchsorted(shares, odds / (1 + odds)).clip(kept[0], kept[-1]))
    return np.array([x[kept], shares[kept]])


def plotting_positions(dataset: Dataset) -> np.ndarray:
    """Return the ``points`` of a sketch: each distinct value, at its mean rank over n + 1."""
    values, counts = dataset.tally()
    return _thinned(values, (counts.cumsum() - (counts - 1) / 2) / (dataset.n + 1))


def _deciles(values: np.ndarray, counts: np.ndarray | None) -> np.ndarray:
    """Return the first, fifth and ninth deciles. Many values are first thinned evenly."""
    if counts is None:
        values = values[:: math.ceil(len(values) / _LOOKED_AT)]
        counts = np.ones(len(values))
    order = np.argsort(values)
    below = counts[order].cumsum()
    return values[order[np.searchsorted(below, below[-1] * np.array([0.1, 0.5, 0.9]))]]


def _axis(values: np.ndarray, counts: np.ndarray | None, linear: bool) -> tuple[float, float, bool]:
    """The least and the greatest value that are drawn, and whether the axis is logarithmic."""
    low, median, high = _deciles(values, counts)
    if logarithmic := bool(not linear and high > _SKEW * median and values.min() > 0):
        factor = (high / low) ** _REACH
        low, high = low / factor, high * factor
    else:
        reach = _REACH * (high - low) or np.inf
        low, high = low - reach, high + reach
    if low <= (least := values.min()) and (most := values.max()) <= high:
        return least, most, logarithmic
    near = values[(values >= low) & (values <= high)]
    return near.min(), near.max(), logarithmic


def _spaced(low: float, high: float, parts: int, logarithmic: bool) -> np.ndarray:
    """Return equally spaced points on the axis. A range of one value is first widened."""
    if low == high:
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    return (np.geomspace if logarithmic else np.linspace)(low, high, parts + 1)


def _curve_x(low: float, high: float, logarithmic: bool = False) -> np.ndarray:
    """Return a curve's points, with margins. They include both ends, where a density may jump."""
    inner, extra = _spaced(low, high, _POINTS, logarithmic), round(_MARGIN * _POINTS)
    steps = np.arange(-extra, _POINTS + extra + 1)
    if logarithmic:
        return inner[0] * (inner[1] / inner[0]) ** steps
    return inner[0] + (inner[-1] - inner[0]) / _POINTS * steps


def _whole_steps(low: float, step: float, points: int, each: int, extra: int = 0) -> np.ndarray:
    """Return edges with ``each`` possible values to a bar, so that rounding makes no teeth."""
    return low + step * (each * np.arange(-extra, math.ceil(points / each) + extra + 1.0) - 0.5)


def histogram(
    laws: Sequence[Distribution], dataset: Dataset, step: float | None = None
) -> Sketch | None:
    """Return the histogram to draw under these laws' fits. Values may be whole ``step``s apart."""
    law, (values, counts, *_) = laws[0], dataset
    if counts is not None:
        values, counts = dataset.tally()
    if isinstance(law.family, FittedMixture):
        # Values that lie far out may be a component.
        low, high = values.min(), values.max()
        logarithmic = bool(law.family.base.logged and not step and 0 < _SPAN * low < high)
    else:
        coarse = step and (law.discrete or np.median(values) < _MOST_SINGLE_STEPS * step)
        low, high, logarithmic = _axis(values, counts, linear=bool(coarse))
    bars = min(max(round(1.5 * math.sqrt(dataset.n)), _FEWEST_BARS), _MOST_BARS)

    if step and not logarithmic and (span := (high - low) / step) < 2**52:
        points = round(span) + 1
        each = 1 if points <= _MOST_SINGLE_STEPS else math.ceil(points / bars)
        fine = math.ceil(points / _POINTS)
        edges, stepped = _whole_steps(low, step, points, each), fine == 1
        curve_x = _whole_steps(low, step, points, fine, math.ceil(_MARGIN * points / fine))
    else:
        edges, stepped = _spaced(low, high, bars, logarithmic), False
        curve_x = _curve_x(low, high, logarithmic)
    if not (np.diff(edges) > 0).all():
        return None
    if law.discrete:
        curve_x = curve_x[
            max(np.searchsorted(curve_x, min(law.bounds[0], edges[0] + 0.5)) - 1, 0) :
        ]
    within = np.histogram(values, edges, weights=counts)[0]
    heights = within / dataset.n / widths(edges, logarithmic)
    beyond = round(dataset.n - within.sum())
    found = Sketch(edges, heights, curve_x, False, logarithmic, stepped, beyond=beyond)
    return found._replace(points=plotting_positions(dataset))


def rounded_histogram(
    laws: Sequence[Distribution], dataset: Dataset, rounding: Rounding
) -> Sketch | None:
    """The ``histogram`` of rounded values, each of which is at the middle of its interval."""
    values = dataset.values
    middles = np.where((values == 0) & rounding.above_zero, 0, rounding.middles(values))
    step = None if rounding.digits else rounding.step
    found = histogram(laws, dataset._replace(values=middles), step)
    return found and found._replace(floor=max(rounding.top(rounding.first_positive - 1), 0))


def own_bins(dataset: Dataset, upper: np.ndarray, counts: np.ndarray) -> Sketch | None:
    """Sketch binned data, given by lower edges. Open bins are left out, and many are joined."""
    if not len(closed := np.flatnonzero(np.isfinite(upper - dataset.values))):
        return estimated_curve(dataset._replace(companions={HIGH: upper}))
    closed = closed[np.argsort(upper[closed])]
    starts = np.arange(0, len(closed), math.ceil(len(closed) / _POINTS))
    edges = np.append(dataset.values[closed[starts]], upper[closed[-1]])
    within = np.add.reduceat(counts[closed], starts)
    beyond = round(dataset.n - within.sum())
    heights = within / dataset.n / np.diff(edges)
    points = _thinned(np.sort(upper), counts[np.argsort(upper)].cumsum() / dataset.n)
    return Sketch(edges, heights, _curve_x(edges[0], edges[-1]), beyond=beyond, points=points)


def estimated_curve(dataset: Dataset) -> Sketch | None:
    """Sketch the estimated distribution function of rows that have upper bounds or entries."""
    low, size = dataset.values, len(dataset.values)
    high = dataset.companions.get(HIGH, low)
    entry = dataset.companions.get(ENTRY, np.full(size, -np.inf))
    counts = np.ones(size) if dataset.counts is None else dataset.counts
    low, high, entry, counts = (column[counts > 0] for column in (low, high, entry, counts))
    x, estimate = censored_estimate(low, high, entry, counts)
    if not len(x):
        return None
    last = low[np.isfinite(low)].max(initial=x[-1])
    first, last, logarithmic = _axis(np.append(x, last), None, linear=False)
    stepped = bool(((low == high) | np.isinf(high - low)).all() and (low == high).any())
    rises = np.diff(estimate, prepend=estimate[0] if (low == -np.inf).any() else 0)
    points = _thinned(x[rises > 0], (estimate - stepped * rises / 2)[rises > 0])
    if stepped and last > x[-1]:
        x, estimate = np.append(x, last), np.append(estimate, estimate[-1])
    kept = np.flatnonzero((x >= first) & (x <= last))
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, 2 * _POINTS).round().astype(int))]
    earliest = float(entry.min()) if np.isfinite(entry.min()) else None
    curve_x = _curve_x(first, last, logarithmic)
    found = Sketch(x[kept], estimate[kept], curve_x, True, logarithmic, stepped, entry=earliest)
    return found._replace(points=points)


def typical_sizes(dataset: Dataset, role: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct exposures or trials, or evenly spaced quantiles of them, with their weights."""
    sizes, counts = Dataset(dataset.companions[role], dataset.counts).tally()
    if len(sizes) <= _MOST_SIZES:
        return sizes, counts
    marks = (np.arange(_MOST_SIZES) + 0.5) / _MOST_SIZES * counts.sum()
    return sizes[np.searchsorted(counts.cumsum(), marks)], np.ones(_MOST_SIZES)
