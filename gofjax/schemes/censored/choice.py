"""Which scheme a data set with bounds or entries has."""

import math
from dataclasses import replace

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.base import Recording, Scheme
from gofjax.schemes.binned import MOST_BINS
from gofjax.schemes.censored.base import Censored
from gofjax.schemes.censored.bounds import Bounds
from gofjax.schemes.censored.inspections import shared_edges
from gofjax.schemes.censored.intervals import IntervalCensored, Scheduled
from gofjax.schemes.censored.one_sided import DelayedEntry, LeftCensored, RightCensored
from gofjax.schemes.censored.tabled import TabledLifetimes, TabledNonDetects
from gofjax.schemes.class_limits import direction_of
from gofjax.schemes.roles import ENTRY, HIGH
from gofjax.schemes.rounding.choice import Graded, sought
from gofjax.schemes.rounding.steps import Rounding

KINDS = (
    *(RightCensored, LeftCensored, DelayedEntry, IntervalCensored, Scheduled),
    *(TabledLifetimes, TabledNonDetects),
)


def _kind(bounds: Bounds, coarse: bool) -> type[Scheme]:
    if not (bounds.between.any() or bounds.left.any()):
        return TabledLifetimes if coarse else DelayedEntry if bounds.delayed else RightCensored
    if not (bounds.between.any() or bounds.right.any() or bounds.delayed):
        return TabledNonDetects if coarse else LeftCensored
    if bounds.exact.any() or bounds.delayed or not bounds.limits_are_fixed():
        return IntervalCensored
    edges = shared_edges(bounds)
    return IntervalCensored if edges is None or len(edges) >= MOST_BINS else Scheduled


def _graded(law: Distribution, recording: Recording, bounds: Bounds) -> Graded:
    """The rounding of the exact values. A step that the user gave always has cells."""
    exact = bounds.where(bounds.exact & np.isfinite(bounds.low))
    if not len(exact.low) or recording.resolution in (None, "none"):
        return Graded()
    if recording.step:
        return Graded(Rounding(recording.step, math.nan, 0, recording.rounding), "coarse")
    counts = None if (exact.counts == 1).all() else exact.counts
    return sought(law, recording, Dataset(exact.low, counts), bounds.counts.sum())


def censored_scheme(law: Distribution, recording: Recording, dataset: Dataset) -> Scheme | None:
    """None if no row is censored, and every entry lies below the support."""
    if not dataset.companions.keys() & {HIGH, ENTRY}:
        return None
    bounds = Bounds.of(law, dataset, direction_of(recording))
    complete = np.array_equal(dataset.values, dataset.companions.get(HIGH, dataset.values))
    if complete and not bounds.delayed:
        return None
    rounding, grade = _graded(law, recording, bounds)
    scheme = _kind(bounds, grade == "coarse").of(law, recording)
    if not isinstance(scheme, Censored):
        return scheme
    scheme = replace(scheme, rounding=rounding, grade=grade)
    if isinstance(scheme, IntervalCensored) and grade == "coarse" and not recording.step:
        return scheme if _suits_cells(law, scheme, bounds) else replace(scheme, grade="fine")
    return scheme


def _suits_cells(law: Distribution, scheme: IntervalCensored, bounds: Bounds) -> bool:
    """Whether intervals of one width serve rounded values, and leave enough of them to test."""
    if (scheme.rounding and scheme.rounding.digits) or bounds.counts.sum() > scheme.most_rows:
        return False
    cells = scheme.tested(law, bounds.one_by_one(), scheme.designs(bounds)[0])
    edges = np.isfinite(np.unique(cells[:2])).sum()
    return bool(min(edges, cells.between.sum() - 2) > len(law.fitted))
