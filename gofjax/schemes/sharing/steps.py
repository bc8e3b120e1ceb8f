"""The nodes at which rounded data sets share their replicates.

Beside the shapes, the null distribution depends on how the multiples of the step lie under the
fitted law. That takes three more positions:

- *coarseness*, the root of the step over the interquartile range. Statistics move about evenly with
  it, as a random walk that is seen only at intervals falls short by the root of their length.
- *anchor*: 1 for the lower end of the support, if the cells beside it hold values, and 0 for the
  median.
- *phase*: how far the anchor lies above a multiple, in steps. That of the median matters only if
  the step is coarse, beside the interquartile range or beside the fall of a thin tail.

If nothing is fitted, no fit blurs the statistics' atoms, and any move of the lattice would shift
them all. The step and the offset themselves are then the node.

A fine step has two positions: what its ties add to the statistics, and the phase of a known end.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Params, Values
from gofjax.engine.frozen import shifted_quantiles
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.numerics.tails import Tails
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.rounding import grades
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.sharing.shapes import (
    Fits,
    Node,
    Planner,
    Sharing,
    axes_of,
    nearest_shapes,
    params_at,
)

COARSENESS_STEP = 0.006
SHAPE_SPACING = 1 / 3
"""The spacing of shapes, as a share of that for exact values. Shapes also set the end cells."""
_COARSEST = 1.0
"""The greatest coarseness of a node. Beyond it, a few cells hold all the values, and a data set
keeps its own bootstrap."""
_PHASES = ((0.4, 1), (0.55, 4), (0.7, 16), (0.85, 48), (np.inf, 128))
"""Pairs of a normal law's greatest coarseness and the number of nodes in one turn of the phase."""
_NORMAL_FALL = 0.46
"""The interquartile ranges in which a normal tail falls from 1e-3 to 1e-4. Where one falls faster,
the step is that much coarser to the statistics that weigh the extreme values."""
_SLOWEST_FALL = 10
"""The slowest fall of a tail that has nodes. Under a heavier one, cells near the quartiles are
joined even at a coarse step. Which ones changes with the phase, which moves the size of ``ks``."""
_KNOWN_PHASES = 1024
"""The number of nodes in one turn for an anchor that no fit moves, whose phase hardly varies."""
_END_CELLS = 2
_CHANCES = np.array([1e-4, 1e-3, 0.25, 0.5, 0.75, 1 - 1e-3, 1 - 1e-4])[:, None]
_LANES = 64
_EVEN_CHANCES = np.linspace(0.01, 0.99, 15)[:, None]
FINE_SPACING = 0.15
"""The spacing of nodes in u + u² / 5, where u is a fine step's ``coarseness`` times √n. The terms
follow what ties add to Kolmogorov's statistic and to Anderson and Darling's."""
_FINE_PHASES = 16


class _StepSharing(Sharing):
    """Sharing whose nodes have positions for the rounding step, after those for the shapes."""

    def __init__(self, rounding: Rounding, planner: Callable[[Rounding], Planner]) -> None:
        """Take a ``planner``, which returns the scheme's ``plan`` for any other rounding."""
        self._rounding, self._planner = rounding, planner

    def applies(self, model: StandardizedModel) -> bool:
        """Rule out ``log(...)`` laws too, whose scale is a shape of the values without an axis."""
        law = model.distribution
        return law.working_family is law.family and super().applies(model)

    def _instance(
        self, engine: Engine, model: StandardizedModel, n: int, params: Values, *lattice: float
    ) -> Instance:
        rounding, member = self._rounding.moved(*lattice), model.from_user(params)
        design = self._planner(rounding)(engine, model, n, member)
        return Instance(model, design._replace(rounding=rounding), member)


class CoarseStepSharing(_StepSharing):
    """The nodes of rounded values that are counted in cells."""

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        if not model.distribution.fitted:
            return np.array([fits.step, fits.offset])
        lattices, near = nearest_lattices(engine, model, fits, self._rounding.above_zero)
        shapes = nearest_shapes(axes_of(model.distribution) or (), fits, SHAPE_SPACING)
        return np.where(near, np.vstack([shapes, lattices]), np.nan)

    def at_node(
        self, engine: Engine, model: StandardizedModel, node: Node, design: Design
    ) -> Instance:
        params, fitted = params_at(model.distribution, node[:-3]), model.distribution.fitted
        lattice = lattice_at(engine, model, params, node[-3:]) if fitted else node
        return self._instance(engine, model, design.n, params, *lattice)


class FineStepSharing(_StepSharing):
    """The nodes of rounded values that keep the statistics of exact ones."""

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        if not model.distribution.fitted:
            return np.array([fits.step, fits.offset])
        lattices = nearest_fine_lattices(engine, model, fits)
        return np.vstack([super().nodes(engine, model, fits), lattices])

    def at_node(
        self, engine: Engine, model: StandardizedModel, node: Node, design: Design
    ) -> Instance:
        params, lattice = params_at(model.distribution, node[:-2]), node[-2:]
        if model.distribution.fitted:
            lattice = fine_lattice_at(engine, model, params, design.n, lattice)
        return self._instance(engine, model, design.n, params, *lattice)


def _marks(family: Continuous, params: Params, chances: Array) -> Array:
    return family.quantile(Tails.of(chances, 1 - chances), params)


def _quantiles(
    engine: Engine, model: StandardizedModel, params: Values, count: int, chances: Any = _CHANCES
) -> np.ndarray:
    """Return the quantiles of ``count`` members, with a row for each chance and a column each."""
    law, found = model.distribution, []
    if (shifted := shifted_quantiles(law.family, params, chances, 1 - chances)) is not None:
        return np.broadcast_to(shifted, (len(chances), count))
    for start in range(0, count, _LANES):
        lanes = np.minimum(start + np.arange(_LANES), count - 1)
        fitted: Any = {name: np.atleast_1d(params[name])[lanes] for name in law.fitted}
        arrays = law.family.arrays(law.known | fitted)
        found.append(engine.call(_marks, law.family, arrays, chances))
    return np.hstack(found)[:, :count]


def _support(model: StandardizedModel, params: Values) -> tuple[np.ndarray, np.ndarray]:
    family = model.distribution.family
    return family.support(family.arrays(params))


def nearest_lattices(
    engine: Engine, model: StandardizedModel, fits: Fits, above_zero: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes' coarseness, anchor and phase as rows, and which are near their fits."""
    law = model.distribution
    params: Values = {**fits.params, **law.known}  # type: ignore[dict-item]
    least, few, lower, median, upper, many, most = _quantiles(engine, model, params, len(fits.n))
    low, high = _support(model, params)
    with np.errstate(all="ignore"):
        coarseness = np.fmin(np.sqrt(fits.step / (upper - lower)), 2 * _COARSEST)
        coarseness = np.maximum(np.round(coarseness / COARSENESS_STEP), 0.25) * COARSENESS_STEP
        at_end = least - low < _END_CELLS * fits.step
        tops, counts = np.array(_PHASES).T
        falls = np.array([few - least, most - many]) / (upper - lower)
        thinness = np.fmax(_NORMAL_FALL / falls.min(0), 1)
        phases = counts[np.searchsorted(tops, coarseness * np.sqrt(thinness))]
        anchor = np.where(at_end, low, median)
        known = (anchor == law.bounds[0]) | (anchor == law.known.get("loc"))
        phases = np.where(known, _KNOWN_PHASES, phases)
        turns = (anchor - fits.offset) / fits.step
        phase = np.round(turns * phases) % phases / phases
    # An end of the support that the fit moves, or a second one, would have a phase of its own.
    fixed_end = (low == law.bounds[0]) & (not above_zero or law.bounds[0] == 0)
    near = (coarseness <= _COARSEST) & (high - most >= _END_CELLS * fits.step)
    near &= np.where(at_end, fixed_end, falls.max(0) <= _SLOWEST_FALL)
    near &= not law.family.kinked
    return np.array([coarseness, at_end, phase]), near


def lattice_at(
    engine: Engine, model: StandardizedModel, params: Values, positions: tuple[float, ...]
) -> tuple[float, float]:
    """The step and the offset that put a member at these three positions."""
    coarseness, at_end, phase = positions
    lower, median, upper = _quantiles(engine, model, params, 1)[2:-2, 0]
    step, low = float(coarseness**2 * (upper - lower)), float(_support(model, params)[0])
    anchor = low if at_end and np.isfinite(low) else median
    return step, float((anchor - phase * step) % step)


def _known_end(model: StandardizedModel) -> float | None:
    return next(filter(np.isfinite, model.distribution.bounds), None)


def nearest_fine_lattices(engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
    """Return the two positions of each fit's node at a fine step, as rows: ties and phase."""
    params: Values = {**fits.params, **model.distribution.known}  # type: ignore[dict-item]
    quantiles, end = (
        _quantiles(engine, model, params, len(fits.n), _EVEN_CHANCES),
        _known_end(model),
    )
    with np.errstate(all="ignore"):
        u = grades.coarseness(quantiles / fits.step) * np.sqrt(fits.n)
        spacing, phases = FINE_SPACING, _FINE_PHASES
        ties = np.maximum(np.round((u + u * u / 5) / spacing), 0.25) * spacing
        turns = np.zeros(len(u)) if end is None else (end - fits.offset) / fits.step
        return np.array([ties, np.round(turns * phases) % phases / phases])


def fine_lattice_at(
    engine: Engine, model: StandardizedModel, params: Values, n: int, positions: tuple[float, ...]
) -> tuple[float, float]:
    """The step and the offset that put samples of ``n`` from a member at these two positions."""
    ties, phase = positions
    u = 2.5 * (np.sqrt(1 + 0.8 * max(ties, FINE_SPACING / 4)) - 1)
    of_unit_step = grades.coarseness(_quantiles(engine, model, params, 1, _EVEN_CHANCES))[0]
    step = float(u / np.sqrt(n) / of_unit_step)
    return step, ((_known_end(model) or 0.0) - phase * step) % step
