"""The choice of a data set's rounding from the options and its values, and of its grade."""

import contextlib
import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gofjax.datasets.columnar import objects
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Dataset
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.finding import find_rounding, plainly_exact
from gofjax.schemes.rounding.grades import Grade, Spread, grade
from gofjax.schemes.rounding.steps import OFF_LATTICE, Rounding

_MOST_BLUR = 0.9
"""Values may miss their multiples by as much as a step of this coarseness over √n would move them.
That changes the size of a 5% test by under a point."""


class Graded(NamedTuple):
    """The rounding that some values show, if any, and its grade."""

    rounding: Rounding | None = None
    grade: Grade = "negligible"


def each_sought(
    law: Distribution, recording: Recording, datasets: Datasets
) -> dict[Graded, list[int]]:
    """Return each rounding that ``--resolution auto`` finds, with the places of its data sets."""
    # A sample with too few values cannot be tested, whatever its step is.
    exact = datasets.n <= max(2, len(law.fitted))
    if datasets.counts is None:
        exact |= Ragged.in_order(datasets.values, datasets.lengths).each(plainly_exact, False)
    found = defaultdict(list, {Graded(): np.flatnonzero(exact).tolist()} if exact.any() else {})
    for place in np.flatnonzero(~exact).tolist():
        found[_searched(law, recording, datasets[place], 0)].append(place)
    return found


def sought(law: Distribution, recording: Recording, dataset: Dataset, n: float = 0) -> Graded:
    """Return the rounding of one data set's values. ``n`` counts any other rows too."""
    exact = dataset.counts is None and plainly_exact(dataset.values[None])[0]
    return Graded() if exact else _searched(law, recording, dataset, n)


def _searched(law: Distribution, recording: Recording, dataset: Dataset, n: float) -> Graded:
    values, counts = dataset.tally()
    if len(values) < 2 or math.isinf(values[0]) or math.isinf(values[-1]):
        return Graded()
    if not (found := find_rounding(values, counts)):
        return Graded()
    # Float64 cannot count the steps to a value this far out, and that value decides the test.
    if max(-values[0], values[-1]) >= (1e100 if found.digits else 2**50) * found.step:
        return Graded()
    found = recording.applied_to(found)
    with np.errstate(over="ignore", divide="ignore"):
        graded = grade(law, found, values, counts, n)
    # Limiting laws know of rounding only in cells.
    in_cells = graded == "fine" and recording.method == "asymptotic"
    return Graded(found, "coarse" if in_cells else graded)


def at_given_step(given: Rounding, datasets: Datasets) -> np.ndarray:
    """Return the ``Graded`` rounding of each data set, at a step that the user gave."""
    graded = objects(len(datasets), Graded())
    for place in np.flatnonzero(datasets.lengths).tolist():
        graded[place] = Graded(given, "coarse")
        # Values that do not fit the step get their error when they are prepared.
        with contextlib.suppress(DataError):
            graded[place] = Graded(fitted_to(given, *datasets[place].tally()), "coarse")
    return graded


def fitted_to(given: Rounding, values: np.ndarray, counts: np.ndarray) -> Rounding:
    """Add the offset of the distinct values to a step that the user gave. Raises ``DataError``."""
    step, middle = given.step, values[len(values) // 2]
    for offset in (0.0, float(middle % step)):
        steps = (values - offset) / step
        if not (off := np.abs(steps - np.round(steps)) > OFF_LATTICE).any():
            return given._replace(offset=offset)
    if (found := find_rounding(values, counts)) and abs(found.step / step - 1) < 1e-4:
        return given._replace(step=found.step, offset=found.offset, digits=found.digits)
    raise DataError(
        "fit_failed",
        f"The values {number_text(middle)} and {number_text(values[off][0])} are not a multiple of"
        f" {number_text(step)} apart. Give the step to which the data were rounded as"
        " --resolution, or leave the option out.",
    )


def as_replicates_are(rounding: Rounding, ascending: np.ndarray) -> np.ndarray:
    """Move finely rounded values to the middles of their intervals, as replicates are moved.

    They stay as they were printed, unless they miss their multiples by enough to matter.
    """
    index = rounding.index_of(ascending)
    nearest = np.rint(index)
    misses = index - nearest
    if (blur := np.sqrt(12 * (misses @ misses) / len(index))) > OFF_LATTICE:
        step = Spread(*Dataset(nearest).tally()).coarseness()
        if blur * step * np.sqrt(len(index)) > _MOST_BLUR:
            index, counts = rounding.tallied(*Dataset(ascending).tally())
            ascending = np.repeat(rounding.value(index), counts.astype(int))
    return rounding.middles(ascending)


def each_as_replicates_are(rounding: Rounding, ascending: Ragged) -> Ragged:
    """Apply ``as_replicates_are`` to sorted samples, whose values may be overwritten."""
    index = rounding.index_of(ascending.flat)
    blurred = ascending.any(np.sqrt(12) * np.abs(index - np.rint(index)) > OFF_LATTICE)
    moved = replace(ascending, flat=rounding.middles(ascending.flat))
    for place in np.flatnonzero(blurred).tolist():
        moved[place][:] = as_replicates_are(rounding, ascending[place])
    return moved
