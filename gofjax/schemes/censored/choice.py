"""Which scheme a data set with bounds or entries has."""

from dataclasses import replace

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.schemes.base import Recording, Scheme
from gofjax.schemes.binned import MOST_BINS
from gofjax.schemes.censored.bounds import Bounds
from gofjax.schemes.censored.inspections import shared_edges
from gofjax.schemes.censored.intervals import IntervalCensored, Scheduled
from gofjax.schemes.censored.one_sided import DelayedEntry, LeftCensored, RightCensored
from gofjax.schemes.dataset import Dataset
from gofjax.schemes.roles import ENTRY, HIGH

KINDS = (RightCensored, LeftCensored, DelayedEntry, IntervalCensored, Scheduled)


def _kind(bounds: Bounds) -> type[Scheme]:
    if not (bounds.between.any() or bounds.left.any()):
        return DelayedEntry if bounds.delayed else RightCensored
    if not (bounds.between.any() or bounds.right.any() or bounds.delayed):
        return LeftCensored
    if bounds.exact.any() or bounds.delayed or not bounds.limits_are_fixed():
        return IntervalCensored
    edges = shared_edges(bounds)
    return IntervalCensored if edges is None or len(edges) >= MOST_BINS else Scheduled


def censored_scheme(law: Distribution, recording: Recording, dataset: Dataset) -> Scheme | None:
    """None if no row is censored, and every entry lies below the support."""
    if not dataset.companions.keys() & {HIGH, ENTRY}:
        return None
    bounds = Bounds.of(law, dataset)
    complete = np.array_equal(dataset.values, dataset.companions.get(HIGH, dataset.values))
    if complete and not bounds.delayed:
        return None
    scheme = IntervalCensored(recording.censoring)
    exact = bounds.where(bounds.exact & np.isfinite(bounds.low))
    if recording.step and len(exact.low):
        return replace(scheme, step=recording.step)
    return _kind(bounds).of(law, recording)
