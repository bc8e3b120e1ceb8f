"""The choice of a scheme for a data set that has bounds or entries."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.base import Scheme, Settled
from gofjax.schemes.class_limits import direction_of
from gofjax.schemes.kinds.binned import MOST_BINS
from gofjax.schemes.kinds.censored.base import Censored
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.columns import COLUMNS
from gofjax.schemes.kinds.censored.inspections import shared_edges
from gofjax.schemes.kinds.censored.intervals import IntervalCensored, Scheduled
from gofjax.schemes.kinds.censored.one_sided import DelayedEntry, LeftCensored, RightCensored
from gofjax.schemes.kinds.censored.tabled import TabledLifetimes, TabledNonDetects
from gofjax.schemes.recording import Recording
from gofjax.schemes.roles import ENTRY, HIGH
from gofjax.schemes.rounding.choice import Graded, sought
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.wrapper import Choose, Wrapper

KINDS: tuple[type[Censored | Scheduled], ...] = (
    *(RightCensored, LeftCensored, DelayedEntry, IntervalCensored, Scheduled),
    *(TabledLifetimes, TabledNonDetects),
)


@dataclass(frozen=True)
class PerhapsCensored(Wrapper):
    """The wrapper that gives censored data sets their own schemes, and the rest the inner one."""

    recording: Recording

    columns = COLUMNS

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        return cls(choose(recording), recording) if recording.bounded else None

    def variants(self) -> tuple[Scheme, ...]:
        return *self.inner.variants(), *(_of_kind(kind, self.recording) for kind in KINDS)

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        values, companions = datasets.values, datasets.companions
        doubtful = datasets.any((values != companions.get(HIGH, values)) | (ENTRY in companions))
        censored, complete = defaultdict(list), np.ones(len(datasets), bool)
        for place in np.flatnonzero(doubtful).tolist():
            if scheme := _scheme_of(law, self.recording, datasets[place]):
                censored[scheme].append(place)
                complete[place] = False
        rest, first = np.flatnonzero(complete), len(self.inner.variants())
        parts = self.inner.settle(law, datasets.take(rest)) if len(rest) else []
        return [part._replace(places=rest[part.places]) for part in parts] + [
            Settled(first + KINDS.index(type(scheme)), scheme, np.array(places))
            for scheme, places in censored.items()
        ]


def _of_kind(kind: type[Censored | Scheduled], recording: Recording) -> Censored | Scheduled:
    return kind(wanted=recording.censoring, direction=direction_of(recording))


def _kind(bounds: Bounds, coarse: bool) -> type[Censored | Scheduled]:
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


def _scheme_of(
    law: Distribution, recording: Recording, dataset: Dataset
) -> Censored | Scheduled | None:
    """Choose a data set's scheme, or None if no row is censored or enters within the support."""
    bounds = Bounds.of(law, dataset, direction_of(recording))
    complete = np.array_equal(dataset.values, dataset.companions.get(HIGH, dataset.values))
    if complete and not bounds.delayed:
        return None
    rounding, grade = _graded(law, recording, bounds)
    scheme = _of_kind(_kind(bounds, grade == "coarse"), recording)
    if not isinstance(scheme, Censored):
        return scheme
    scheme = replace(scheme, rounding=rounding, grade=grade)
    if isinstance(scheme, IntervalCensored) and grade == "coarse" and not recording.step:
        return scheme if _suits_cells(law, scheme, bounds) else replace(scheme, grade="fine")
    return scheme


def _suits_cells(law: Distribution, scheme: IntervalCensored, bounds: Bounds) -> bool:
    """Whether intervals of one width serve rounded values, and leave enough of them to test."""
    if (
        scheme.rounding and scheme.rounding.digits
    ) or bounds.counts.sum() > scheme.packing.cost.most_rows:
        return False
    cells = scheme.tested(law, bounds.one_by_one(), scheme.designs(bounds)[0])
    edges = np.isfinite(np.unique(cells[:2])).sum()
    return bool(min(edges, cells.between.sum() - 2) > len(law.fitted))
