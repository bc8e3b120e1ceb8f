"""The nodes at which data sets share their replicates, as far as the family's shapes set them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gofjax.distributions.axes import Axis, values_at
from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design, Instance

Node = tuple[float, ...]
"""A node, given by its position on each axis."""


class Fits(NamedTuple):
    """The fits to many samples. Each array has an entry for each sample."""

    params: dict[str, np.ndarray]
    """The parameters on the data's scale, including the known ones."""
    n: np.ndarray
    step: Any = None
    offset: Any = None
    """If the values were rounded: the step, and the middle of one of its intervals. The step is NaN
    where it is not the same for all values."""
    arrays: Any = ()
    processes: Any = ()
    """The arrays and the process of each one's design, if they are fits to users' data."""


Planner = Callable[[Engine, StandardizedModel, int, Values], Design]
"""A scheme's ``plan``, for a member of the null."""


class Sharing:
    """The part of a scheme that assigns fits to *nodes*, at each of which they share replicates.

    This base class places a node by the fitted shapes alone.
    """

    borrows_design = False
    """Whether the replicates of a node take their design from one of its data sets."""

    def __init__(self, plan: Planner) -> None:
        self._plan = plan

    def applies(self, model: StandardizedModel) -> bool:
        """Tell whether there are nodes for this null and its way of fitting."""
        return model.reduced.estimator.suits_nodes and axes_of(model.distribution) is not None

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        """Return a column with each fit's node. It is not finite if none is near enough."""
        return nearest_shapes(axes_of(model.distribution) or (), fits)

    def at_node(
        self, engine: Engine, model: StandardizedModel, node: Node, design: Design
    ) -> Instance:
        """Return the law of a node's replicates. Unless it is borrowed, a design gives only n."""
        member = model.from_user(params_at(model.distribution, node))
        return Instance(model, self._plan(engine, model, design.n, member), member)


def fitted_shapes(law: Distribution) -> tuple[str, ...]:
    """The fitted parameters other than a location and a scale."""
    free = ("loc", "scale") if isinstance(law.working_family, LocationScale) else ()
    return tuple(name for name in law.fitted if name not in free)


def axes_of(law: Distribution) -> Sequence[Axis] | None:
    """Return the axes of the fitted shapes, or None if the family has no nodes for them."""
    shapes = fitted_shapes(law)
    axes = law.working_family.node_axes(shapes) if shapes else ()
    if not {*law.family.end_parameters} & {*law.fitted}:
        axes = tuple(axis._replace(finer=1) for axis in axes)
    return axes if len(axes) == len(shapes) else None


def nearest_shapes(axes: Sequence[Axis], fits: Fits, widened: float = 1) -> np.ndarray:
    """A row for each axis, with the position of each fit's node."""
    rows = [axis.nearest(fits.params, fits.n, widened) for axis in axes]
    return np.array(rows, float).reshape(len(axes), len(fits.n))


def params_at(law: Distribution, node: Sequence[float]) -> dict[str, float]:
    """All the parameters at a node. A fitted ``loc`` is 0 there, and a fitted ``scale`` 1."""
    parameters = law.family.parameters
    usual = {p.name: float(p.default) for p in parameters if p.default is not None} | law.known
    ranges = {p.name: p.search for p in parameters}
    return usual | values_at(axes_of(law) or (), node, usual, ranges)
