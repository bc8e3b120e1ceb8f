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

_SET_ASIDE = 2
"""So many heaps prove nothing, for they may be zeros or a value that fills gaps."""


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
        # Each of the finer multiples must go to a coarser one as a whole, or they must be few.
        divides = abs(math.remainder(rounding.step / fine.step, 1)) < 1e-6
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
    """That of the multiples of a step that pass through a heap."""
    offset = -math.remainder(-heap, step)
    return float(f"{offset:.12g}") if abs(offset) > fine.step / 2 else 0.0


def _evidence(
    coarse: Rounding, fine: Rounding, index: np.ndarray, counts: np.ndarray
) -> tuple[float, float]:
    """The log-likelihood ratio for heaps on a step, and the share of the values that they add."""
    multiples = np.rint(coarse.index_of(fine.value(index)))
    distance = np.abs(index - np.rint(fine.index_of(coarse.value(multiples))))
    ratio = coarse.step / fine.step
    reach = min(2, int(ratio / 2 + 0.01))
    # A place halfway between two multiples is beside both, and is counted once.
    chance = 1 / min(2 * reach + 1, max(round(ratio), 2))
    cell = np.append(0, np.cumsum(multiples[1:] != multiples[:-1]))
    on = np.bincount(cell, counts * (distance == 0))
    near = np.bincount(cell, counts * ((distance > 0) & (distance <= reach)))
    ordinary = np.argsort(on - near * chance / (1 - chance), kind="stable")[:-_SET_ASIDE]
    hits, misses = float(on[ordinary].sum()), float(near[ordinary].sum())
    if hits <= chance * (hits + misses):
        return 0.0, 0.0
    seen = hits / (hits + misses)
    evidence = hits * math.log(seen / chance)
    evidence += misses * math.log((1 - seen) / (1 - chance)) if misses else 0.0
    return evidence, float(on.sum() - near.sum() * chance / (1 - chance)) / float(counts.sum())
