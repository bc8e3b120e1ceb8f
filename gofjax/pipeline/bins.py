"""The bins in which the replicates of a large simulation are counted.

A small first stage, with random numbers of its own, fixes them. It gives each *channel* its bins,
and a table of -log p, where p is the probability of reaching each bin. The channels are the
statistics, each tuned one once for every level, and then min-p, whose value is the greatest
-log p of any statistic. Any fixed tables give a valid min-p test, so long as the data go through
the same ones. The first stage's error only makes the statistics' shares of the level unequal.

A value's bin is read from the bits of 1 + (value - low) * scale in float32, which gives 1,024 bins
to a doubling. Bins near a critical value are split further.
"""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from jax import lax

from gofjax.engine.program import Request
from gofjax.numerics.elementary import namespace
from gofjax.pipeline.critical_values import bracket_ranks
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import NullDistribution, Score, tuned_among
from gofjax.pipeline.pvalues import level_rank, standard_error
from gofjax.pipeline.tuning_error import tuning_error
from gofjax.statistics.registry import COMBINED

LOW_BITS, DOUBLINGS = 13, 16
COARSE = DOUBLINGS << (23 - LOW_BITS)
FINE = 2 * COARSE
"""The bins of a channel before any is split, and the most after that."""
_ONE, _TOP = 0x3F800000, float(np.nextafter(np.float32(2**DOUBLINGS), 0))
_TRUSTED_RANK = 32
"""Beyond the first stage's value of this rank, -log p is extrapolated."""
_BINS_TO_AN_ERROR = 20


class CountedChannel(NamedTuple):
    """A statistic or min-p, with the index of the level that tunes it, or 0 if none does."""

    name: str
    level: int = 0


def channels(scores: Sequence[Score], levels: int) -> list[CountedChannel]:
    """List the channels in the order in which they are counted: the statistics, then min-p."""
    own = [CountedChannel(s.name, k) for s in scores for k in range(levels if s.thresholds else 1)]
    return own + [CountedChannel(COMBINED, k) for k in range(max(level for _, level in own) + 1)]


def position(values: Any, low: Any, scale: Any) -> Any:
    """Map values to integers in the same order, whose bits above ``LOW_BITS`` are the coarse bin.

    ``scale`` is a power of two, so that the host and every device round alike.
    """
    xp = namespace(values, low)
    shifted = xp.clip((values - low) * scale, 0, _TOP).astype(np.float32)
    y = xp.minimum(shifted + np.float32(1), np.float32(_TOP))
    return (y.view(np.int32) if xp is np else lax.bitcast_convert_type(y, np.int32)) - _ONE


class Bins(NamedTuple):
    """The bins and thresholds that the first stage fixes. Arrays have a row for each channel."""

    channels: list[CountedChannel]
    levels: list[float]
    thresholds: list[dict[str, float]]
    """For each level: the critical values that tuned statistics need."""
    errors: list[dict[str, float]]
    """For each level: the first stage's error in the thresholds, and in the tests that use them."""
    low: np.ndarray
    scale: np.ndarray
    neg_log_p: np.ndarray
    """The negative log tail probability at each coarse bin."""
    splits: np.ndarray
    """How many times each coarse bin is halved."""

    def place(self, name: str, level: int) -> int:
        """The channel of a statistic, or of min-p, at a level."""
        tuned = CountedChannel(name, level) in self.channels
        return self.channels.index(CountedChannel(name, level if tuned else 0))

    def starts(self) -> np.ndarray:
        """The first fine bin of each coarse one."""
        widths = 1 << self.splits.astype(np.int32)
        return widths.cumsum(1, dtype=np.int32) - widths

    def coarse(self, place: int, values: np.ndarray) -> np.ndarray:
        """The coarse bins of some values in one channel."""
        return position(values, self.low[place], self.scale[place]) >> LOW_BITS

    def neg_log_p_at(self, place: int, values: np.ndarray) -> np.ndarray:
        """Return the negative log tail probability of some values in one channel."""
        return self.neg_log_p[place, self.coarse(place, values)]

    def table(self) -> pa.Table:
        """Return the bins as the table that a result folder stores."""
        about = {name: getattr(self, name) for name in self._fields[:4]}
        about |= {
            "low": self.low.tolist(),
            "scale": self.scale.tolist(),
            "dtype": self.low.dtype.name,
        }
        columns = {"about": [json.dumps(about)] + [""] * (COARSE - 1)}
        for place in range(len(self.channels)):
            columns |= {
                f"surprise{place}": self.neg_log_p[place],
                f"splits{place}": self.splits[place],
            }
        return pa.table(columns)

    @classmethod
    def of_table(cls, table: pa.Table) -> "Bins":
        """The inverse of ``table``."""
        about = json.loads(table["about"][0].as_py())
        found = [CountedChannel(*channel) for channel in about["channels"]]
        low, scale = (np.array(about[name], about["dtype"]) for name in ("low", "scale"))
        neg_log_p, splits = (
            np.array([table[f"{name}{place}"].to_numpy() for place in range(len(found))])
            for name in ("surprise", "splits")
        )
        levels = about["levels"], about["thresholds"], about["errors"]
        return cls(found, *levels, low, scale, neg_log_p, splits)


def first_stage(null: NullHypothesis, whole: Request, levels: Sequence[float]) -> Request:
    """Request the first stage: a sixteenth of the replicates, within limits, or more for tuning."""
    size = min(max(whole.size // 16, 2**16), 2**19)
    if tuned_among(null.scores):
        size = max(size, min(whole.size // 8, 2**22), min(math.ceil(100 / min(levels)), 2**24))
    return Request(whole.problem.branch("first stage"), min(size, whole.size))


def choose_bins(first: NullDistribution, levels: Sequence[float], replicates: int) -> Bins:
    """Choose the bins from the first stage, for a simulation of this many ``replicates``."""
    scores = {score.name: score for score in first.scores}
    found = channels(first.scores, len(levels))
    ranks = [level_rank(level, first.size) for level in levels]
    thresholds = list(map(first.thresholds(ranks).__getitem__, ranks))
    combined = np.zeros((found[-1].level + 1, first.size), first.dtype)
    rows = []
    for name, level in found:
        values = (
            combined[level] if name == COMBINED else first.column(scores[name], thresholds[level])
        )
        ascending = np.sort(values)
        low, scale = _range(ascending)
        neg_log_p = _neg_log_p(position(ascending, low, scale) >> LOW_BITS)
        several = CountedChannel(name, len(levels) - 1) in found
        if name != COMBINED:
            own = combined[level : level + 1] if several else combined
            np.maximum(own, neg_log_p[position(values, low, scale) >> LOW_BITS], out=own)
        tested = [levels[level]] if several else levels
        rows.append((low, scale, neg_log_p, _splits(neg_log_p, tested, first.size, replicates)))
    arrays = (np.array(column) for column in zip(*rows, strict=True))
    return Bins(found, list(levels), thresholds, _errors(first, levels), *arrays)


def _range(ascending: np.ndarray) -> tuple[Any, Any]:
    """The least value, and a scale that puts the median within the first doublings."""
    finite = ascending[np.isfinite(ascending)]
    if not len(finite):
        finite = np.zeros(1, ascending.dtype)
    middle, high, top = finite[[len(finite) // 2, int(0.99 * len(finite)), -1]] - finite[0]
    unit = max(middle, high / 64) or top / 64 or 1
    return finite[0], ascending.dtype.type(2.0 ** np.clip(-math.floor(math.log2(unit)), -100, 100))


def _neg_log_p(coarse: np.ndarray) -> np.ndarray:
    """Return -log P(reaching each coarse bin), from the first stage's ascending bins.

    Far out it follows a Weibull tail, a power of x.

    Without that, min-p would have an atom beyond the first stage's largest values.
    """
    size = len(coarse)
    reaching = size - np.searchsorted(coarse, np.arange(COARSE))
    neg_log_p = np.log((size + 1) / np.maximum(reaching, 1))
    far, near = min(_TRUSTED_RANK, size), min(16 * _TRUSTED_RANK, size)
    x = (_ONE + (np.arange(1, COARSE + 1, dtype=np.int32) << LOW_BITS)).view(np.float32) - 1.0
    anchor, at_far, at_near = coarse[-far], math.log((size + 1) / far), math.log((size + 1) / near)
    stretch = math.log(x[anchor] / x[coarse[-near]])
    power = np.clip(math.log(at_far / at_near) / stretch, 0.1, 4) if stretch else 1
    neg_log_p[anchor + 1 :] = at_far * (x[anchor + 1 :].astype(float) / x[anchor]) ** power
    return neg_log_p.astype(np.float32)


def _splits(
    neg_log_p: np.ndarray, levels: Sequence[float], first: int, replicates: int
) -> np.ndarray:
    """Split the bins in which a critical value may lie, until many fit in its standard error."""
    splits, room = np.zeros(COARSE, np.int8), (FINE - COARSE) // len(levels)
    for level in levels:
        centre, trusted = -math.log(level), math.log((first + 1) / _TRUSTED_RANK)
        reach = 6 / math.sqrt(max(level * first, _TRUSTED_RANK)) + max(centre - trusted, 0) / 2
        start, end = np.searchsorted(neg_log_p, [centre - reach, centre + reach])
        window = splits[max(start - 1, 0) : end + 1]
        wanted = 2 * reach * _BINS_TO_AN_ERROR * math.sqrt(level * replicates) / len(window)
        most = math.floor(math.log2(1 + room / len(window)))
        np.maximum(window, min(math.ceil(math.log2(max(wanted, 1))), most, LOW_BITS), out=window)
    return splits


def _errors(first: NullDistribution, levels: Sequence[float]) -> list[dict[str, float]]:
    tuned = tuned_among(first.scores)
    if not tuned or level_rank(min(levels), first.size) < 1:
        return [{} for _ in levels]
    errors = []
    for level in levels:
        ranks, per_error = bracket_ranks(level, first.size)
        high, _, low = map(first.thresholds(ranks).__getitem__, ranks)
        own = {score.name: tuning_error(first, score, level, staged=True) for score in tuned}
        # Each threshold puts this share of the replicates on its wrong side, which min-p feels.
        own[COMBINED] = len(high) * standard_error(level, first.size)
        errors.append(own | {name: abs(high[name] - low[name]) * per_error for name in high})
    return errors
