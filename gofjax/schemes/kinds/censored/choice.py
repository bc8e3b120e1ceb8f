"""The choice of a scheme for a data set that has bounds or entries."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from gofjax.datasets.columnar import objects
from gofjax.datasets.many import Datasets
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.base import Scheme, Settled
from gofjax.schemes.class_limits import direction_of
from gofjax.schemes.kinds.binned import MOST_BINS
from gofjax.schemes.kinds.censored.base import Censored
from gofjax.schemes.kinds.censored.bounds import Bounds, BoundsBatch, with_true_classes
from gofjax.schemes.kinds.censored.columns import COLUMNS
from gofjax.schemes.kinds.censored.inspections import shared_edges
from gofjax.schemes.kinds.censored.intervals import IntervalCensored, Scheduled
from gofjax.schemes.kinds.censored.one_sided import DelayedEntry, LeftCensored, RightCensored
from gofjax.schemes.kinds.censored.rounded_bounds import in_cells
from gofjax.schemes.kinds.censored.tabled import TabledLifetimes, TabledNonDetects
from gofjax.schemes.recording import Recording
from gofjax.schemes.roles import HIGH
from gofjax.schemes.rounding.choice import Graded, at_given_step, sought
from gofjax.schemes.rounding.finding import plainly_exact
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.wrapper import Choose, Wrapper

KINDS: tuple[type[Censored], ...] = (
    *(RightCensored, LeftCensored, DelayedEntry, IntervalCensored, Scheduled),
    *(TabledLifetimes, TabledNonDetects),
)
_IF_COARSE = {
    RightCensored: TabledLifetimes,
    DelayedEntry: TabledLifetimes,
    LeftCensored: TabledNonDetects,
}


@dataclass(frozen=True)
class PerhapsCensored(Wrapper):
    """The wrapper that gives censored data sets their own schemes, and the rest the inner one."""

    recording: Recording

    columns = COLUMNS

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        return cls(choose(recording), recording) if recording.bounded else None

    def variants(self) -> tuple[Scheme, ...]:
        stated = self.recording.censoring, direction_of(self.recording)
        return *self.inner.variants(), *(kind(*stated) for kind in KINDS)

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        """Leave to the inner scheme the data sets with no censored row and no delayed entry."""
        recording, direction, values = self.recording, direction_of(self.recording), datasets.values
        bounds = BoundsBatch.of(law, with_true_classes(law, datasets, direction)[0])
        censored = datasets.any(values != datasets.companions.get(HIGH, values)) | bounds.delayed
        rest, bounds = np.flatnonzero(~censored), bounds.only(censored)
        parts = self.inner.settle(law, datasets.take(rest)) if len(rest) else []

        kinds, graded, groups = _kinds(bounds), _graded(law, recording, bounds), defaultdict(list)
        for place in np.flatnonzero(censored).tolist():
            kind, (rounding, grade) = kinds[place], graded[place]
            if grade == "coarse" and kind in _IF_COARSE:
                kind = _IF_COARSE[kind]
            elif grade == "coarse" and not recording.step:
                grade = "coarse" if _suits_cells(law, rounding, bounds[place]) else "fine"
            groups[kind, rounding, grade].append(place)

        found = [part._replace(places=rest[part.places]) for part in parts]
        first = len(self.inner.variants())
        for (kind, rounding, grade), places in groups.items():
            scheme = kind(recording.censoring, direction, rounding, grade)
            found.append(Settled(first + KINDS.index(kind), scheme, np.array(places)))
        return found


def _kinds(bounds: BoundsBatch) -> np.ndarray:
    """Return the class of each data set's scheme, unless its values are coarsely rounded."""
    rows, delayed = bounds.rows, bounds.delayed
    kinds = objects(len(delayed), IntervalCensored)
    lifetimes = ~bounds.any(rows.between | rows.left)
    nondetects = ~(bounds.any(rows.between | rows.right) | delayed | lifetimes)
    kinds[lifetimes], kinds[lifetimes & delayed] = RightCensored, DelayedEntry
    kinds[nondetects] = LeftCensored
    only_intervals = ~(lifetimes | nondetects | delayed | bounds.any(rows.exact))
    for place in np.flatnonzero(only_intervals & bounds.limits_are_fixed()).tolist():
        if (edges := shared_edges(bounds[place])) is not None and len(edges) < MOST_BINS:
            kinds[place] = Scheduled
    return kinds


def _graded(law: Distribution, recording: Recording, bounds: BoundsBatch) -> np.ndarray:
    """Return the ``Graded`` rounding of each data set."""
    values, graded = bounds.exact_values(), objects(len(bounds.lengths), Graded())
    if recording.step:
        graded[:] = at_given_step(Rounding(recording.step, math.nan, 0, recording.rounding), values)
    elif recording.resolution == "auto":
        unrounded = Ragged.in_order(values.values, values.lengths).each(plainly_exact, True)
        units = bounds.count()
        for place in np.flatnonzero(~unrounded | (values.n > values.lengths)).tolist():
            graded[place] = sought(law, recording, values[place], units[place])
    return graded


def _suits_cells(law: Distribution, rounding: Rounding, rows: Bounds) -> bool:
    """Whether intervals of one width serve rounded values, and leave enough of them to test."""
    if rounding.digits or rows.counts.sum() > IntervalCensored.packing.cost.most_rows:
        return False
    one = BoundsBatch.joined([rows])
    (taken,) = IntervalCensored(rounding=rounding).designs(one).likeliest
    cells = in_cells(one.one_by_one().rows, rounding, law.bounds[0], taken)
    edges = np.isfinite(np.unique(cells[:2])).sum()
    return bool(min(edges, cells.between.sum() - 2) > len(law.fitted))
