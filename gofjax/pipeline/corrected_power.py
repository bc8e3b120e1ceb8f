"""How often the corrected bootstrap rejects, from only one replicate for each sample.

Samples with like fits form a stratum, and share their replicates. Of those, the half is kept that
lies nearest the fit of its own sample, as in a test. So each sample is ranked among replicates
that are drawn from about its fit, and that have about its fit.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gofjax.pipeline.conditioning import DRAWN, KEPT, nearer_half, split_fits
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.pvalues import rank
from gofjax.pipeline.summary import USABLE, ShardSummary
from gofjax.statistics.registry import COMBINED

NULL_REPLICATES = ".null_replicates"
"""The name of the column that counts the null replicates which were kept."""
_EXCEEDANCES = 16
"""A stratum has this many replicates beyond a critical value, unless it is the only one."""
_SMALLEST_BATCH, _LARGEST_BATCH = 2**14, 2**22
LEAST_LEVEL = 2 * DRAWN / KEPT / _LARGEST_BATCH
"""The replicates of a batch are too few for a level below this."""


def _strata(fits: np.ndarray, places: np.ndarray, fewest: float) -> Iterator[np.ndarray]:
    """Halve the places by each parameter in turn, down to parts of at least ``fewest``."""
    if len(places) < 2 * fewest:
        yield np.sort(places)
        return
    for half in np.array_split(places[np.argsort(fits[0, places], kind="stable")], 2):
        yield from _strata(np.roll(fits, -1, axis=0), half, fewest)


@dataclass(frozen=True)
class CorrectedRejections(ShardSummary):
    """How many samples each statistic rejects, with a row for each level.

    A sample whose rank is just past the level counts in part, so that the size is exact.
    """

    null: NullHypothesis
    parameters: list[str]
    alphas: Sequence[float]
    samples: int
    """The number of samples in the whole study, which are divided into equal batches."""

    @property
    def _fewest(self) -> float:
        return _EXCEEDANCES / min(self.alphas) * DRAWN / KEPT

    @property
    def batch(self) -> int:
        wanted = min(max(16 * self._fewest, _SMALLEST_BATCH), _LARGEST_BATCH)
        return math.ceil(self.samples / math.ceil(self.samples / wanted))

    def reduce(self, replicates: np.ndarray) -> pa.Table:
        starts = range(0, replicates.shape[1], self.batch)
        return self.merge(self._of_batch(replicates[:, k : k + self.batch]) for k in starts)

    def _of_batch(self, rows: np.ndarray) -> pa.Table:
        null, names = self.null, [*self.null.battery.names, COMBINED]
        (samples, fits), (replicates, refits) = (
            split_fits(null, self.parameters, half) for half in np.split(rows, 2)
        )
        usable, outside = ~np.isnan(samples[0]), np.isinf(samples).all(0)
        rejected = np.full((len(self.alphas), len(names)), float(outside.sum()))
        totals = {USABLE: int(usable.sum()), NULL_REPLICATES: 0}
        for places in _strata(fits, np.flatnonzero(usable & ~outside), self._fewest):
            if not len(places):
                continue
            kept = replicates[:, places[nearer_half(refits[:, places], fits[:, places])]]
            reference = NullDistribution.of(null.scores, null.battery.by_column(kept))
            totals[NULL_REPLICATES] += reference.size
            for row, alpha in zip(rejected, self.alphas, strict=True):
                ranks = rank(reference, null.battery.by_column(samples[:, places]), alpha)
                counts = np.array([ranks.counts[name] for name in names])
                row += np.clip(alpha * (reference.size + 1) - (counts - 1), 0, 1).sum(1)
        columns = {name: np.full(len(self.alphas), total) for name, total in totals.items()}
        return pa.table(dict(zip(names, rejected.T, strict=True)) | columns)
