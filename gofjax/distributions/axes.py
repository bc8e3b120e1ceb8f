"""Fixed nodes of shape parameters, at which data sets with nearly equal fits share replicates.

A bootstrap from the nearest node is a bootstrap from a rounded estimate. Each family chooses axes
along which its null distributions change slowly, and steps so short that half of one moves the size
of a 5% test by less than 0.1 percentage point. The nodes depend on the family and the sample size
alone, and never on the other data sets.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

Known = Mapping[str, Any]
_USUAL_N = 100
"""The n beyond which nodes near a limiting family move closer, since fits are more precise."""
_NEAR_LIMIT = 1 / 16
"""The share of a step by which the node of a limiting family stays short of it."""


class Axis(NamedTuple):
    """One axis along which nodes are evenly spaced. Its functions take NumPy arrays."""

    name: str
    """The parameter that a position on this axis determines."""
    place: Callable[[Known], Any]
    """The function from all the parameters to the position on this axis."""
    value: Callable[[Any, Known], Any]
    """The function from a position, and the known or earlier parameters, to this parameter."""
    step: float
    limit: bool = False
    """Whether position 0 is a limiting family, with no position below it."""
    narrows: bool = True
    """Whether the step shrinks as 1 / sqrt(n), since a fit may end on a bound of its range."""
    finer: int = 1
    """The divisor of the step if an end of the support is fitted too. Such a fit changes its kind
    as the shape moves, and the null distribution changes faster."""

    def spacing(self, n: Any, widened: float = 1) -> Any:
        """The distance between nodes for fits to ``n`` values, times ``widened``."""
        halvings = np.maximum(np.round(np.log2(n / _USUAL_N) / 2), 0) if self.narrows else 0
        return self.step * widened / self.finer / 2.0**halvings

    def nearest(self, params: Known, n: np.ndarray, widened: float = 1) -> np.ndarray:
        """The position of the nearest node for fits to ``n`` values."""
        step = self.spacing(n, widened)
        with np.errstate(all="ignore"):
            position = np.round(self.place(params) / step) * step + 0.0
        return np.maximum(position, _NEAR_LIMIT * self.spacing(n)) if self.limit else position


def graded(name: str, bounds: Sequence[float], steps: Sequence[float]) -> Axis:
    """Make an axis of the parameter itself, with its own step between each two ascending bounds."""
    positions = np.concatenate([[0], np.cumsum(np.diff(bounds) / steps)])
    return Axis(
        name,
        lambda params: np.interp(params[name], bounds, positions),
        lambda at, _: float(np.interp(at, positions, bounds)),
        step=1,
        finer=4,
    )


def whole(name: str) -> Axis:
    """Make an axis for a whole-number parameter, each value of which is a node."""
    return Axis(name, lambda params: params[name], lambda at, _: max(at, 1), 1, narrows=False)


def power(name: str, exponent: float, step: float, finer: int = 8) -> Axis:
    """Make the axis asinh(x^exponent) / |exponent| for a positive parameter x.

    That is x^exponent near the limiting family, where this tends to 0, and log x far from it.
    """
    return Axis(
        name,
        lambda params: np.arcsinh(params[name] ** exponent) / abs(exponent),
        lambda at, _: math.sinh(at * abs(exponent)) ** (1 / exponent),
        step,
        limit=True,
        finer=finer,
    )


def mean_count(
    name: str, mean: Callable[[Known], Any], value: Callable[[float, Known], float], step: float
) -> Axis:
    """Make an axis for the parameter that sets a count's ``mean``; ``value`` inverts ``mean``.

    Statistics depend on cells through the root of their probabilities, which go as mean^(-1/2).
    """
    axis = power("mean", -1 / 4, step)
    return axis._replace(
        name=name,
        place=lambda params: axis.place({"mean": mean(params)}),
        value=lambda at, known: value(axis.value(at, known), known),
        narrows=False,
    )


def share(name: str, step: float) -> Axis:
    """Make the axis arcsin(sqrt(w)) for a share w, on which its standard error is constant."""
    return Axis(
        name,
        lambda params: np.arcsin(np.sqrt(params[name])),
        lambda at, _: math.sin(at) ** 2,
        step,
        limit=True,
    )


def values_at(
    axes: Sequence[Axis], node: Sequence[float], known: Known, ranges: Known
) -> dict[str, float]:
    """The shapes at a node, each within the range that a fit searches."""
    values: dict[str, float] = {}
    for axis, position in zip(axes, node, strict=True):
        low, high = ranges[axis.name] or (-math.inf, math.inf)
        values[axis.name] = min(max(axis.value(position, {**known, **values}), low), high)
    return values
