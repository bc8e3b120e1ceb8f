"""How many replicates each data set of a screen gets.

Each round doubles the replicates of the data sets whose verdict is still in doubt. One stops for
either of two reasons, and its p-value stays valid at every level.

*Too many replicates are as extreme as it is* (Besag and Clifford 1991). Its p-value is then above
every bound at which it could have stopped later, so it is valid as it stands.

*It is rejected with room to spare.* The data sets that go on past such an exit get a second chance
of a small p-value, which must be paid for. So outcomes are ordered by stages, as in sequential
trials: whatever left at an exit counts as more extreme than whatever went on. If the exit took
counts up to s of b replicates, and a data set ends with the count c of B, this adds to its p-value

    P(first count <= s, last count > c) = E max(s - X, 0) / (b + 1),  X ~ Binomial(c, b / B).
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gofjax.options.studies import DEFAULT_CAP
from gofjax.pipeline.pvalues import pvalue

ENOUGH_EXCEEDANCES = 25
_FEWEST_EXCEEDANCES, _PRECISE_DOWN_TO = 7, 0.1
"""Fewer exceedances stop a hopeless data set, unless its p-value is above this share of alpha."""
_USUAL_EXCEEDANCES = (_FEWEST_EXCEEDANCES + ENOUGH_EXCEEDANCES) / 2
_GROWTH = 2
_LARGEST_DEFAULT_CAP = 1_000_000_000


def adjusted(pvalues: np.ndarray, correction: str) -> np.ndarray:
    """Return q-values among the p-values that are not NaN. SciPy takes over a second to import."""
    result, present = pvalues.copy(), np.flatnonzero(~np.isnan(pvalues))
    order, ranks = present[np.argsort(pvalues[present])], np.arange(1, len(present) + 1)
    if correction == "holm":
        result[order] = np.minimum(np.maximum.accumulate(pvalues[order] * ranks[::-1]), 1)
    elif correction != "none":
        scaled = pvalues[order] * (len(ranks) / ranks)
        scaled *= (1 / ranks).sum() if correction == "by" else 1
        result[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1)
    return result


def _cutoff(correction: str, alpha: float, rejected: float, tests: int) -> float:
    """The p-value at which the last of this many rejections is made."""
    rejected = min(max(rejected, 1), tests)
    if correction == "holm":
        return alpha / (tests - rejected + 1)
    if correction == "none":
        return alpha
    return alpha * rejected / tests / (np.log(tests) + 1 if correction == "by" else 1)


def default_cap(tests: int, correction: str, alpha: float) -> int:
    """Enough replicates to reject a single misfit among this many data sets, and at least 1e7."""
    needed = math.ceil(_FEWEST_EXCEEDANCES / _cutoff(correction, alpha, 1, max(tests, 1)))
    return max(DEFAULT_CAP, min(needed, _LARGEST_DEFAULT_CAP))


class _Exit(NamedTuple):
    """The data sets that went on past an exit, its greatest count, and its number of replicates."""

    rows: np.ndarray
    most: np.ndarray
    replicates: np.ndarray

    def price(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Return what this exit adds to the p-values of the data sets that passed it."""
        counts, usable = counts[self.rows], usable[self.rows]
        share = np.minimum((self.replicates + 1) / (usable + 1), 1 - 1e-12)
        log_chance, total = counts * np.log1p(-share), np.zeros(len(counts))
        for x in range(int(self.most.max(initial=0))):
            total += np.maximum(self.most - x, 0) * np.exp(log_chance)
            with np.errstate(divide="ignore"):
                log_chance += np.log(np.maximum(counts - x, 0) / (x + 1) * share / (1 - share))
        return total / (self.replicates + 1)


@dataclass
class Rounds:
    """The stopping state of one distribution's data sets. Those with a fault have NaN counts."""

    replicates: np.ndarray
    fixed: np.ndarray
    """The p-values of data sets that are not simulated: 0, or NaN."""
    cap: int
    correction: str
    alphas: list[float]
    going: np.ndarray = field(init=False)
    """The data sets that have not stopped, or only at the cap."""
    exits: list[_Exit] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.going = np.ones(len(self.fixed), bool)

    def plain(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Return plain p-values, from counts of 1 + the replicates at least as extreme."""
        return np.where(usable > 0, np.minimum(pvalue(counts, usable), 1), self.fixed)

    def pvalues(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Return the p-values of the counts that the rounds follow, corrected for the exits."""
        found = self.plain(counts, usable)
        for passed in self.exits:
            found[passed.rows] += passed.price(counts, usable)
        return np.minimum(found, 1)

    def _most_in_doubt(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The greatest count at which a data set might yet be rejected.

        It grows with the count expected at the cutoff that the misfits would set. Their number
        is taken from the greatest excess of small p-values over what true nulls would give.
        """
        found = self.plain(counts, usable)
        ascending = np.sort(found[~np.isnan(found)])
        near = ascending[ascending <= pvalue(ENOUGH_EXCEEDANCES, usable[self.going].min())]
        misfits = 1 + np.max(np.arange(1, len(near) + 1) - len(ascending) * near, initial=0)
        expected = (usable + 1) * _cutoff(
            self.correction, max(self.alphas), misfits, len(ascending)
        )
        most = _FEWEST_EXCEEDANCES + np.floor(10 * np.sqrt(expected))
        coarse = pvalue(ENOUGH_EXCEEDANCES, usable) >= _PRECISE_DOWN_TO * min(self.alphas)
        return np.where(coarse, ENOUGH_EXCEEDANCES, np.minimum(most, ENOUGH_EXCEEDANCES))

    def _most_rejected(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The greatest count that is rejected even if it is two standard errors too low."""
        alpha = min(self.alphas)
        cautious = self.pvalues(np.where(self.going, counts + 2 * np.sqrt(counts), counts), usable)
        rejected = (adjusted(cautious, self.correction) <= alpha).sum()
        expected = (usable + 1) * _cutoff(self.correction, alpha, rejected, (cautious >= 0).sum())
        return np.minimum(np.floor((np.sqrt(1 + expected) - 1) ** 2), ENOUGH_EXCEEDANCES)

    def advance(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Return the data sets that go on to another round, and double their replicates."""
        self.going &= usable > 0
        if self.going.any():
            self.going &= counts <= self._most_in_doubt(counts, usable)
        if not self.going.any():
            return np.flatnonzero(self.going)
        most = self._most_rejected(counts, usable)
        # A data set that only the price of its earlier exits keeps from rejection must go on.
        priced = self.pvalues(counts, usable) * (usable + 1)
        self.going &= np.floor(priced + 0.5) > most
        rows = np.flatnonzero(self.going & (self.replicates < self.cap))
        if len(passing := rows[most[rows] > 0]):
            self.exits.append(_Exit(passing, most[passing], usable[passing]))
        self.replicates[rows] = np.minimum((self.replicates[rows] + 1) * _GROWTH - 1, self.cap)
        return rows

    def forecast(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """Guess how many replicates each data set that is still going will end with.

        The data sets that no replicate has reached are given evenly spread p-values below their
        floor. Those beyond the number that true nulls would give are taken for misfits.
        """
        tests = max(int((self.replicates > 0).sum()), 1)
        reached, floor = np.nan_to_num(counts - 1), 1 / (np.nan_to_num(usable) + 1)
        unreached = np.flatnonzero(self.going & (reached == 0))
        expected = tests * floor[unreached].mean() if len(unreached) else 0
        nulls, misfits = np.split(unreached, [math.ceil(expected + 2 * math.sqrt(expected))])
        pvalues = (reached + 0.5) * floor
        pvalues[nulls] *= (2 * np.arange(len(nulls)) + 1) / max(len(nulls), 1)
        rejected = len(misfits) + (~self.going & (reached == 0) & (usable > 0)).sum()
        cutoff = _cutoff(self.correction, min(self.alphas), rejected, tests)
        needed = _USUAL_EXCEEDANCES / np.maximum(pvalues, cutoff)
        needed[misfits] = _FEWEST_EXCEEDANCES / 2 / cutoff
        doublings = np.ceil(np.log2(np.maximum(needed / np.maximum(self.replicates, 1), 1)))
        return np.maximum(
            np.minimum(self.replicates * _GROWTH**doublings, self.cap), self.replicates
        )

    def limited(self, counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
        """The data sets that are not rejected, but might be with more replicates."""
        going = self.going & (usable > 0)
        hopeful = np.where(going, np.maximum(counts - 2 * np.sqrt(counts), 0), counts)
        now = adjusted(self.pvalues(counts, usable), self.correction)
        best = adjusted(self.plain(hopeful, usable), self.correction)
        return going & np.any([(now > alpha) & (best <= alpha) for alpha in self.alphas], axis=0)
