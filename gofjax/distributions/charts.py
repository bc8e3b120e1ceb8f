"""The coordinates in which a fit searches.

Each fitted parameter gets a coordinate of order 1. An end of the support that is fitted is
measured by the logarithm of its distance from the nearest observation, so that no step can cross
the data.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Family, Parameter, Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log

_Map = Callable[[Array], Array]
# An end point stays between these multiples of the first spacing and of the data's range.
_NEAREST, _FARTHEST = 1e-4, 1e3


class Axis(NamedTuple):
    """One coordinate. ``value`` gives the parameter from it and from those already settled."""

    name: str
    value: Callable[[Array, Params], Array]
    start: Array
    low: Array | float
    high: Array | float
    end_point: Array | None = None
    """Where to pin an end of the support whose likelihood rises all the way to ``low``."""


def starting_gap(data: Observations) -> Array:
    """A first guess of the distance from the extreme value to the end of the support."""
    return data.spread() / 2


def starting_location(data: Observations, known: Params) -> Array:
    """The lower end of the support if it is known, or else a first guess of it."""
    return known["loc"] if "loc" in known else data.minimum() - starting_gap(data)


def axes(
    family: Family, fitted: tuple[str, ...], start: Params, data: Observations | None
) -> list[Axis]:
    """The coordinates, in an order in which they can be settled.

    Without ``data`` the ends of the support get no special treatment.
    """
    chosen = [p for p in family.parameters if p.name in fitted]
    found = {p.name: _plain_axis(p, start, family.leash) for p in chosen}
    if data is not None and isinstance(family, LocationScale) and family.low > -math.inf:
        found |= _end_axes(family, fitted, start, data)
    last = "scale" if isinstance(family, LocationScale) and family.high < math.inf else "loc"
    return sorted(found.values(), key=lambda axis: axis.name == last)


def _maps(parameter: Parameter) -> tuple[_Map, _Map]:
    """From the parameter to its coordinate, and back."""
    low, high = parameter.low, parameter.high
    match parameter.coordinate:
        case "log":
            return lambda v: log(v - low), lambda t: low + jnp.exp(t)
        case "logit":
            width = high - low
            return lambda v: log((v - low) / (high - v)), lambda t: low + width * jax.nn.sigmoid(t)
        case "reciprocal":
            return jnp.reciprocal, jnp.reciprocal
    return jnp.asarray, jnp.asarray


def _plain_axis(parameter: Parameter, start: Params, leash: float) -> Axis:
    name, centre = parameter.name, start[parameter.name]
    if parameter.coordinate == "linear" and parameter.search is None:
        unit = start["scale"] if name == "loc" and "scale" in start else 1 + jnp.abs(centre)
        return Axis(name, lambda t, _: centre + unit * t, centre * 0, -leash, leash)
    encode, decode = _maps(parameter)
    begin = encode(centre)
    low, high = begin - 3 * math.log(leash), begin + 3 * math.log(leash)
    if parameter.search:
        ends = [encode(jnp.asarray(end, centre.dtype)) for end in parameter.search]
        low, high = jnp.minimum(*ends), jnp.maximum(*ends)
    return Axis(name, lambda t, _: decode(t), jnp.clip(begin, low, high), low, high)


def _end_axes(
    family: LocationScale, fitted: tuple[str, ...], start: Params, data: Observations
) -> dict[str, Axis]:
    least, most = data.minimum(), data.maximum()
    first, last = data.minimum(above=least) - least, most - data.maximum(below=most)
    low, high = family.support(start)

    def gap_axis(name: str, value: Callable[..., Array], gap: Array, spacing: Array) -> Axis:
        resolution = 1e-14 * jnp.abs(least if name == "loc" else most)
        spacing = jnp.maximum(spacing, 100 * resolution)
        near = log(jnp.maximum(_NEAREST * spacing, resolution))
        far = log(_FARTHEST * (most - least))
        begin = jnp.clip(log(gap), near, far)
        return Axis(name, lambda t, p: value(jnp.exp(t), p), begin, near, far, log(spacing))

    def loc_below(gap: Array, params: Params) -> Array:
        return least - gap - (family.low * params["scale"] if family.low else 0)

    def scale_above(gap: Array, params: Params) -> Array:
        return most + gap - params["loc"]

    found = {}
    bounded = family.high < math.inf
    if "loc" in fitted and bounded and "scale" not in fitted:
        room, middle = start["scale"] - (most - least), jnp.zeros_like(least)
        found["loc"] = Axis("loc", lambda t, _: least - room * jax.nn.sigmoid(t), middle, -4, 4)
    elif "loc" in fitted:
        found["loc"] = gap_axis("loc", loc_below, least - low, first)
    if "scale" in fitted and bounded:
        found["scale"] = gap_axis("scale", scale_above, high - most, last)
    return found
