"""Values of a continuous distribution, rounded to a step."""

import math
from dataclasses import dataclass, replace

import numpy as np
from jax import Array

from gofjax.distributions.cells import Grid, interval_grid, lattice_edges
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.family import Params
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.numerics.normal import normal_tails
from gofjax.schemes.base import Design, Instance, Prepared, Recording, Scheme
from gofjax.schemes.counted import Tally, check_continuous
from gofjax.schemes.dataset import DataError, Dataset, hurdle_advice
from gofjax.schemes.exact import Exact
from gofjax.schemes.lattice import Lattice
from gofjax.schemes.rounded_nodes import SHAPE_SPACING, lattice_at, nearest_lattices
from gofjax.schemes.shape_nodes import Fits, Node, params_at
from gofjax.schemes.steps import Rounding, find_rounding
from gofjax.schemes.zeros import set_aside

OFF_LATTICE = 0.02
"""The share of a step by which a value may miss its multiple."""
_SCORES = np.linspace(-7, 7, 116)[:, None]


def _landmarks(family: Continuous, params: Params, scores: Array) -> Array:
    """Quantiles at equal steps of the normal score, far into both tails."""
    return family.quantile(normal_tails(scores), params)[:, 0]


@dataclass(frozen=True)
class Rounded(Lattice):
    """Each value stands for the interval within half a step of it."""

    step: float
    offset: float | None = None
    """Where the multiples start from, if that was found together with the step."""

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> "Rounded | None":  # type: ignore[override]
        if recording.resolution == "auto":
            return None if distribution.discrete else PerhapsRounded(math.nan)
        if recording.resolution is None:
            return None
        check_continuous(distribution)
        return cls(recording.resolution)

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        values, counts = dataset.tally()
        offset = lattice_offset(values, self.step) if self.offset is None else self.offset
        data = Lattice.prepare(replace(self, offset=offset), engine, model, dataset)
        design = data.design._replace(rounding=Rounding(self.step, offset))
        return data._replace(design=design, warnings=_of_zeros(model.distribution, values, counts))

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        values, counts = dataset.tally()
        offset = self.offset or 0.0
        seen = self.multiples(values, offset)
        return Tally(self.grid(law, np.union1d(seen - 1, seen), offset), values, counts, offset)

    def grid(self, law: Distribution, tops: np.ndarray, offset: float = 0.0) -> Grid:
        """Under a hurdle no positive value is recorded as 0: the first cell reaches down to it."""
        if law.hurdle:
            tops = np.unique(np.maximum(tops, math.floor(OFF_LATTICE - offset / self.step) + 1))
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

    def has_grid(self, model: StandardizedModel) -> bool:
        """The scale of the logarithms is a shape of the values, and has no axis."""
        law = model.distribution
        return law.working_family is law.family and super().has_grid(model)

    def grid_dimensions(self, model: StandardizedModel) -> int:
        """The coarseness of the step is one more."""
        return super().grid_dimensions(model) + 1

    def nodes(
        self, engine: Engine, model: StandardizedModel, fits: Fits, widened: float = 1
    ) -> np.ndarray:
        if not model.distribution.fitted:
            return np.array([fits.step, fits.offset])
        lattices, near = nearest_lattices(engine, model, fits, widened)
        shapes = super().nodes(engine, model, fits, widened if widened > 1 else SHAPE_SPACING)
        nodes = np.vstack([shapes, lattices])
        return nodes if widened > 1 else np.where(near, nodes, np.nan)

    def at_node(self, engine: Engine, model: StandardizedModel, n: int, node: Node) -> Instance:
        params = params_at(model.distribution, node[:-3])
        fitted = model.distribution.fitted
        rounding = Rounding(*(lattice_at(engine, model, params, node[-3:]) if fitted else node))
        scheme = replace(self, step=rounding.step)
        at = Instance(model, Design(n, model.standardization()), model.from_user(params))
        tops = scheme.null_tops(engine, at, rounding.offset)
        grid = scheme.grid(model.distribution, tops, rounding.offset)
        return at._replace(design=at.design._replace(arrays=grid, rounding=rounding))


class PerhapsRounded(Rounded):
    """Each data set is rounded to the step that its values show, or else is exact."""

    def variants(self) -> tuple[Scheme, ...]:
        return Rounded(self.step, size=self.size), Exact(size=self.size)

    def settled(self, law: Distribution, dataset: Dataset) -> Scheme:
        values, counts = set_aside(law, dataset)[0].tally()
        found = find_rounding(values, counts) if len(values) and np.isfinite(values).all() else None
        return Rounded(*found, size=self.size) if found else Exact(size=self.size)


def lattice_offset(values: np.ndarray, step: float) -> float:
    """Where the multiples start from: 0, unless all the values are shifted alike."""
    middle = values[len(values) // 2]
    for offset in (0.0, float(middle % step)):
        steps = (values - offset) / step
        if not (off := np.abs(steps - np.round(steps)) > OFF_LATTICE).any():
            return offset
    raise DataError(
        "fit_failed",
        f"The values {number_text(middle)} and {number_text(values[off][0])} are not a multiple of"
        f" {number_text(step)} apart. Give the step to which the data were rounded as"
        " --resolution, or try --resolution auto.",
    )


def _of_zeros(law: Distribution, values: np.ndarray, counts: np.ndarray) -> list[str]:
    """The warning about zeros under a positive law, from the distinct values."""
    if law.bounds[0] != 0 or values[0] != 0:
        return []
    return [
        f"{counts[0]:,.0f} of the values {'is' if counts[0] == 1 else 'are'} 0, which counts as"
        f" rounded down from a positive value. {hurdle_advice(law)}"
    ]
