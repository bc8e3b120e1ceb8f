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
from gofjax.distributions.family import Coordinate, Family, Parameter, Params, Search
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log

_Map = Callable[[Array], Array]
# An end point stays between these multiples of the first spacing and of the data's range.
_NEAREST, _FARTHEST = 1e-4, 1e3


def starting_gap(data: Observations) -> Array:
    """A first guess of the distance from the extreme value to the end of the support."""
    return data.spread() / 2


def starting_location(data: Observations, known: Params) -> Array:
    """The lower end of the support if it is known, or else a first guess of it."""
    return known["loc"] if "loc" in known else data.minimum() - starting_gap(data)


def coordinates(family: Family, search: Search) -> list[Coordinate]:
    """The coordinates, in an order in which they can be settled."""
    chosen = [p for p in family.parameters if p.name in search.fitted]
    found = {p.name: _plain_axis(p, search.start, family.max_shift) for p in chosen}
    if search.exact and isinstance(family, LocationScale) and family.low > -math.inf:
        found |= _end_axes(family, search)
    last = "scale" if isinstance(family, LocationScale) and family.high < math.inf else "loc"
    special = family.limit_coordinates(search)
    for coordinate in special:
        del found[coordinate.name]
    return sorted(found.values(), key=lambda coordinate: coordinate.name == last) + special


def fitted_ends(family: Family, fitted: tuple[str, ...]) -> tuple[str, ...]:
    """The fitted parameters whose coordinates move an end of the support."""
    if not isinstance(family, LocationScale) or family.low == -math.inf:
        return ()
    names = ("loc", "scale") if family.high < math.inf else ("loc",)
    return tuple(name for name in names if name in fitted)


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


def _plain_axis(parameter: Parameter, start: Params, max_shift: float) -> Coordinate:
    name, centre = parameter.name, start[parameter.name]
    if parameter.coordinate == "linear" and parameter.search is None:
        unit = start["scale"] if name == "loc" and "scale" in start else 1 + jnp.abs(centre)
        return Coordinate(name, lambda t, _: centre + unit * t, centre * 0, -max_shift, max_shift)
    encode, decode = _maps(parameter)
    begin = encode(centre)
    low, high = begin - 3 * math.log(max_shift), begin + 3 * math.log(max_shift)
    if parameter.search:
        ends = [encode(jnp.asarray(end, centre.dtype)) for end in parameter.search]
        low, high = jnp.minimum(*ends), jnp.maximum(*ends)
    return Coordinate(name, lambda t, _: decode(t), jnp.clip(begin, low, high), low, high)


class End(NamedTuple):
    """An end of the support, measured by its gap from ``anchor``, which it cannot cross."""

    anchor: Array
    nearest: Array
    farthest: Array
    spacing: Array | None
    """The gap at which to pin it, should the likelihood rise all the way to the anchor."""

    @classmethod
    def of(cls, search: Search, upper: bool = False) -> "End":
        """The anchor is the extreme value if the data are exact, and else lies among them."""
        data = search.data
        least, most = data.minimum(), data.maximum()
        extreme = most if upper else least
        second = data.maximum(below=most) if upper else data.minimum(above=least)
        resolution = 1e-14 * jnp.abs(extreme)
        spacing = jnp.maximum(jnp.abs(second - extreme), 100 * resolution)
        nearest, farthest = jnp.maximum(_NEAREST * spacing, resolution), _FARTHEST * (most - least)
        if search.exact:
            return cls(extreme, nearest, farthest, spacing)
        inner = jnp.minimum if upper else jnp.maximum
        return cls(inner(second, data.mean()), nearest, farthest, None)

    def coordinate(
        self,
        name: str,
        value: Callable[[Array, Params], Array],
        gap: Array,
        maps: tuple[_Map, _Map] = (log, jnp.exp),
    ) -> Coordinate:
        """The coordinate that starts at ``gap``. ``value`` gives the parameter from a gap."""
        encode, decode = maps
        low, high = encode(self.nearest), encode(self.farthest)
        pin = None if self.spacing is None else encode(self.spacing)
        begin = jnp.clip(encode(gap), low, high)
        return Coordinate(name, lambda t, params: value(decode(t), params), begin, low, high, pin)


def _end_axes(family: LocationScale, search: Search) -> dict[str, Coordinate]:
    fitted, start = search.fitted, search.start
    least, most = search.data.minimum(), search.data.maximum()
    low, high = family.support(start)

    def loc_below(gap: Array, params: Params) -> Array:
        return least - gap - (family.low * params["scale"] if family.low else 0)

    def scale_above(gap: Array, params: Params) -> Array:
        return most + gap - params["loc"]

    found = {}
    bounded = family.high < math.inf
    if "loc" in fitted and bounded and "scale" not in fitted:
        room, middle = start["scale"] - (most - least), jnp.zeros_like(least)
        found["loc"] = Coordinate(
            "loc", lambda t, _: least - room * jax.nn.sigmoid(t), middle, -4, 4
        )
    elif "loc" in fitted:
        found["loc"] = End.of(search).coordinate("loc", loc_below, least - low)
    if "scale" in fitted and bounded:
        found["scale"] = End.of(search, upper=True).coordinate("scale", scale_above, high - most)
    return found
