"""Mixed precision: many values were rounded to a coarser step than the rest.

They form heaps, which reject a true law at the finer step. Rounding the rest to the coarser step
too loses a little information, and leaves an ordinary rounded sample.

A multiple of a step is heaped if it holds more values than the places just beside it. Comparing it
with those alone keeps peaks of the density from passing for heaps.
"""

import math

import numpy as np

from gofjax.schemes.rounding.grades import Spread, is_negligible
from gofjax.schemes.rounding.search import ACCIDENT, conventional_between
from gofjax.schemes.rounding.steps import Rounding

_REACH = 2
"""How many places on each side a multiple is compared with."""
_SET_ASIDE = 2
"""The number of largest heaps that are ignored, as they may be zeros or a fill value."""


def heaped(values: np.ndarray, counts: np.ndarray, found: Rounding | None) -> Rounding | None:
    """The coarsest step with heaps that matter, or else the one ``found`` to hold every value."""
    if len(values) <= 2 * _SET_ASIDE or (found and found.digits):
        return found
    low, high = values.item(len(values) // 4), values.item(-1 - len(values) // 4)
    # Without a step, values count as equal within the precision of float32.
    fine = found or Rounding(max(1e-5 * (high - low), 4e-7 * max(-low, high), 1e-100))
    if not _is_uneven(values / fine.step, counts):
        return found
    while coarser := _coarser(values, counts, fine):
        found = fine = coarser
    return found


def _coarser(values: np.ndarray, counts: np.ndarray, fine: Rounding) -> Rounding | None:
    index = np.floor(fine.index_of(values) + 0.5 + 1e-6)
    starts = np.flatnonzero(np.append(True, index[1:] != index[:-1]))
    index, counts = index[starts], np.add.reduceat(counts, starts)
    if len(index) <= 2 * _SET_ASIDE or not _is_uneven(index, counts):
        return None
    spread = Spread(index, counts)
    coarseness = spread.coarseness() / fine.step
    steps = conventional_between(1.99 * fine.step, 2 / coarseness)
    commonest = float(fine.value(index[counts.argmax()]))
    tried = {Rounding(step, _offset(step, at, fine)) for step in steps for at in (0, commonest)}
    best, most, needed = None, 0.0, math.log(max(len(tried), 1) / ACCIDENT)
    for rounding in sorted(tried):
        evidence, share = _evidence(rounding, fine, index, counts)
        # Each coarser interval must take in about as many finer ones, or those must hold little.
        ratio = rounding.step / fine.step
        divides = ratio > 20 or abs(math.remainder(ratio, 1)) < 1e-6
        harm = share * coarseness * rounding.step
        usable = share > 0.5 or (divides and not is_negligible(harm, spread.n))
        # A step's divisors have the same heaps, and its multiples only some of them.
        if usable and evidence >= max(needed, 0.8 * most):
            best, most = rounding, max(most, evidence)
    return best


def _is_uneven(index: np.ndarray, counts: np.ndarray) -> bool:
    """A quick test of whether there are more equal pairs than a smooth density would leave."""
    equal = float(counts.dot(counts - 1))
    neighbours = float((counts[1:] * counts[:-1]).dot(index[1:] - index[:-1] < 1.5))
    return equal - neighbours > 6 + 3 * math.sqrt(3 * neighbours)


def _offset(step: float, heap: float, fine: Rounding) -> float:
    """Return the offset at which the multiples of a step pass through a heap."""
    offset = -math.remainder(-heap, step)
    return float(f"{offset:.12g}") if abs(offset) > fine.step / 2 else 0.0


def _evidence(
    coarse: Rounding, fine: Rounding, index: np.ndarray, counts: np.ndarray
) -> tuple[float, float]:
    """The log-likelihood ratio for heaps on a step, and the share of the values that they add."""
    multiples = np.floor(coarse.index_of(fine.value(index)) + 0.5 + 1e-6)
    distance = np.abs(index - np.rint(fine.index_of(coarse.value(multiples))))
    starts = np.flatnonzero(np.append(True, multiples[1:] != multiples[:-1]))
    places = counts * (distance == 0), counts * (distance <= _REACH), counts
    on, near, total = (np.add.reduceat(column, starts) for column in places)
    chance = 1 / min(2 * _REACH + 1, round(coarse.step / fine.step))
    excess = (on - chance * near) / (1 - chance)
    tallest = on == np.maximum.reduceat(counts, starts)
    ordinary = np.argsort(excess, kind="stable")[:-_SET_ASIDE]
    on, near, total, excess, tallest = (c[ordinary] for c in (on, near, total, excess, tallest))
    # Heaps show all along the range, while repeated records may fall on a few multiples by chance.
    if excess.sum() <= 0 or tallest.sum() < _SET_ASIDE or total @ tallest < 0.6 * total.sum():
        return 0.0, 0.0
    hits, misses = float(on.sum()), float((near - on).sum())
    seen = hits / (hits + misses)
    evidence = hits * math.log(seen / chance)
    if misses:
        evidence += misses * math.log((1 - seen) / (1 - chance))
        # Multiples that vary more than binomial counts do prove less.
        squares = ((on - seen * near) ** 2)[near > 0] / near[near > 0]
        evidence /= max(float(squares.mean()) / (seen * (1 - seen)), 1)
    return evidence, float(excess.sum() / total.sum())
