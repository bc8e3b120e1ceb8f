"""Values of a continuous distribution, rounded to a known step."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jax import Array

from gofjax.distributions.cells import Grid, interval_grid, lattice_edges
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.family import Params
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.numerics.normal import normal_tails
from gofjax.schemes.base import Instance, Recording
from gofjax.schemes.counted import Tally, check_continuous
from gofjax.schemes.dataset import DataError, Dataset
from gofjax.schemes.lattice import Lattice

_OFF_LATTICE = 0.02
_SCORES = np.linspace(-7, 7, 116)[:, None]


def _landmarks(family: Continuous, params: Params, scores: Array) -> Array:
    """Quantiles at equal steps of the normal score, far into both tails."""
    return family.quantile(normal_tails(scores), params)[:, 0]


@dataclass(frozen=True)
class Rounded(Lattice):
    """Each value stands for the interval within half a step of it."""

    step: float

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self | None:
        if recording.resolution is None:
            return None
        check_continuous(distribution)
        return cls(recording.resolution)

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        values, counts = dataset.tally()
        offset = self._offset(values)
        seen = self.multiples(values, offset)
        return Tally(self.grid(law, np.union1d(seen - 1, seen), offset), values, counts, offset)

    def _offset(self, values: np.ndarray) -> float:
        """Where the multiples start from: 0, unless all the values are shifted alike."""
        middle = values[len(values) // 2]
        for offset in (0.0, float(middle % self.step)):
            steps = (values - offset) / self.step
            if not (off := np.abs(steps - np.round(steps)) > _OFF_LATTICE).any():
                return offset
        raise DataError(
            "fit_failed",
            f"The values {number_text(middle)} and {number_text(values[off][0])} are not a multiple"
            f" of {number_text(self.step)} apart. Give the step to which the data were rounded as"
            " --resolution.",
        )

    def grid(self, law: Distribution, tops: np.ndarray, offset: float = 0.0) -> Grid:
        return interval_grid(offset + self.step * (tops + 0.5), *law.bounds)

    def tops_of(self, grid: Grid) -> np.ndarray:
        return np.round(grid.edges[1:-1] / self.step - 0.5)

    def null_tops(self, engine: Engine, at: Instance, offset: float = 0.0) -> np.ndarray:
        model = at.model
        marks = engine.call(_landmarks, model.reduced.family, model.arrays(at.member), _SCORES)
        marks = at.design.standardization.undo(marks, model.logged)
        with np.errstate(over="ignore"):
            steps = np.clip(np.round((marks - offset) / self.step), -(2.0**52), 2.0**52)
        if np.isnan(steps).any():
            raise InputError("The distribution has no usable quantiles. Check its parameters.")
        return lattice_edges(steps.min(), steps.max(), steps)

    def population(
        self, engine: Engine, law: Distribution, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        marks = engine.call(_landmarks, law.family, law.family.arrays(law.known), _SCORES)
        return np.round(marks / self.step), np.exp(-(_SCORES[:, 0] ** 2) / 2)
