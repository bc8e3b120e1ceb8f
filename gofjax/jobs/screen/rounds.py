"""How many replicates each data set of a screen gets.

This is Besag and Clifford's (1991) rule, checked after each round: a data set stops once enough
replicates are as extreme as it is. Its p-value is then above every bound at which it could have
stopped later, so each p-value is valid as it stands. The rest get four times as many replicates,
until all of them are rejected with room to spare or have reached the cap.
"""

from dataclasses import dataclass

import numpy as np

from gofjax.pipeline.pvalues import pvalue

ENOUGH_EXCEEDANCES = 25
_GROWTH = 4
_OWN_REPLICATES, _SHARED_REPLICATES, _PER_DATASET = 1000, 10_000, 20
DEFAULT_CAP = 10_000_000


def adjusted(pvalues: np.ndarray, correction: str) -> np.ndarray:
    """q-values among the p-values that are not NaN. SciPy's cost over a second to import."""
    result, present = pvalues.copy(), np.flatnonzero(~np.isnan(pvalues))
    order, ranks = present[np.argsort(pvalues[present])], np.arange(1, len(present) + 1)
    if correction == "holm":
        result[order] = np.minimum(np.maximum.accumulate(pvalues[order] * ranks[::-1]), 1)
    elif correction != "none":
        scaled = pvalues[order] * (len(ranks) / ranks)
        scaled *= (1 / ranks).sum() if correction == "by" else 1
        result[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return result


def first_round(count: int, keys: np.ndarray | None, asked: int | None, cap: int) -> np.ndarray:
    """The replicates that each of ``count`` data sets starts with. Equal ``keys`` share theirs.

    The error of a shared simulation is common to its data sets, so it grows with their number.
    """
    if asked or keys is None:
        return np.full(count, min(asked or _OWN_REPLICATES - 1, cap))
    _, group, members = np.unique(keys, return_inverse=True, return_counts=True)
    wanted = -(-members[group] * _PER_DATASET // _SHARED_REPLICATES) * _SHARED_REPLICATES
    return np.minimum(wanted - 1, cap)


@dataclass
class Rounds:
    """The state of one distribution's data sets. NaN counts belong to those with a fault."""

    replicates: np.ndarray
    fixed: np.ndarray
    """The p-values of data sets that are not simulated: 0, or NaN."""
    cap: int
    correction: str
    alphas: list[float]

    def pvalues(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """From 1 + the replicates at least as extreme."""
        return np.where(usable > 0, np.minimum(pvalue(counts, usable), 1), self.fixed)

    def open(self, counts: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The data sets that have not stopped, and those among them whose verdict is in doubt."""
        going = (counts <= ENOUGH_EXCEEDANCES) & (usable > 0)
        cautious = np.where(going, counts + 2 * np.sqrt(counts), counts)
        in_doubt = adjusted(self.pvalues(cautious, usable), self.correction) > min(self.alphas)
        return going, going & in_doubt

    def advance(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The data sets for the next round, whose replicates are raised."""
        going, doubtful = self.open(counts, usable)
        below = self.replicates < self.cap
        rows = np.flatnonzero(going & below & (doubtful & below).any())
        self.replicates[rows] = np.minimum((self.replicates[rows] + 1) * _GROWTH - 1, self.cap)
        return rows

    def limited(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The data sets that are not rejected, but might be with more replicates."""
        going = self.open(counts, usable)[0]
        hopeful = np.where(going, np.maximum(counts - 2 * np.sqrt(counts), 0), counts)
        now, best = (adjusted(self.pvalues(c, usable), self.correction) for c in (counts, hopeful))
        return going & np.any([(now > alpha) & (best <= alpha) for alpha in self.alphas], axis=0)
