"""How a regression's values were recorded. A step counts by its size beside the residuals."""

import math
from collections import defaultdict

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.regression.located import on_whole_line
from gofjax.schemes.kinds.regression.rows import Covariates, by_design, rows_of
from gofjax.schemes.recording import Recording
from gofjax.schemes.roles import ENTRY, HIGH
from gofjax.schemes.rounding.choice import Graded, at_given_step, each_sought
from gofjax.schemes.rounding.grades import Grade, grade_of_step
from gofjax.schemes.rounding.steps import Rounding

_QUARTILES_APART = 1.349
"""The interquartile range of the standard normal law."""


def bounds_of(law: Distribution, rows: Datasets) -> Bounds:
    """Return the bounds of all the rows of a batch. One that the support implies is infinite."""
    low, high, least = rows.values, rows.companions.get(HIGH, rows.values), law.bounds[0]
    entry = rows.companions.get(ENTRY, np.full(len(low), -np.inf))
    low = np.where((low <= least) & (low < high), -np.inf, low)
    return Bounds(low, high, np.where(entry > least, entry, -np.inf), np.ones(len(low)))


def stand_ins(low: np.ndarray, high: np.ndarray, most: float) -> np.ndarray:
    """Return a bound of each row that lies inside a support, which ends at ``most``."""
    return np.where(high < most, high, low)


def each_graded(
    law: Distribution, recording: Recording, datasets: Datasets
) -> dict[tuple[Rounding | None, Grade, bool], list[int]]:
    """Return the places of the data sets with each rounding and grade, censored or not."""
    bounds = bounds_of(law, datasets)
    censored = datasets.any(~bounds.exact | (bounds.entry > -np.inf)).tolist()
    events, graded = datasets.where(bounds.exact), [Graded()] * len(datasets)
    if recording.step:
        graded = [*at_given_step(recording.applied_to(Rounding(recording.step, math.nan)), events)]
    elif recording.resolution == "auto":
        for own, places in each_sought(law, recording, events).items():
            for place in places:
                graded[place] = own
        _regrade(law, recording, datasets, stand_ins(*bounds[:2], law.bounds[1]), graded)
    found = defaultdict(list)
    for place, (own, is_censored) in enumerate(zip(graded, censored, strict=True)):
        found[*own, is_censored].append(place)
    return found


def _regrade(
    law: Distribution, recording: Recording, datasets: Datasets, x: np.ndarray, graded: list[Graded]
) -> None:
    """Make each grade coarser if the residuals of least squares show that the step matters more."""
    assert recording.formulas
    wanted = np.array([bool(own.rounding) and own.grade != "coarse" for own in graded], bool)
    model = StandardizedModel.of(law)

    def linked(values: np.ndarray) -> np.ndarray:
        y = model.standardization().apply(values, model.logged)
        return y if on_whole_line(model.reduced.family) else np.log(abs(y))

    for places in by_design(recording.formulas, datasets, wanted) if wanted.any() else ():
        try:
            basis = Covariates.of(recording.formulas, datasets, places[0], 1).mean.basis
        except InputError:
            continue
        with np.errstate(all="ignore"):
            y = linked(values := x[rows_of(datasets, places)])
            rest = y - basis @ (basis.T @ (y - y[0]) / len(y))
            quartiles = np.diff(np.quantile(rest, [0.25, 0.75], 0), axis=0)[0] / _QUARTILES_APART
            spreads = np.minimum(quartiles, rest.std(0))
            for place, own, spread in zip(places.tolist(), values.T, spreads, strict=True):
                rounding, grade = graded[place]
                assert rounding
                index = rounding.index_of(own)
                widths = linked(rounding.top(index)) - linked(rounding.top(index - 1))
                step = np.nan_to_num(np.sqrt(np.mean(widths**2)) / spread, nan=np.inf)
                coarser = grade_of_step(float(step), datasets.n[place])
                graded[place] = Graded(rounding, grade if coarser == "negligible" else coarser)
