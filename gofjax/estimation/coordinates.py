"""The coordinates in which a fit searches.

Each fitted parameter gets a coordinate of order 1. An end of the support that is fitted is
measured by the logarithm of its distance from the nearest observation, so that no step can cross
the data.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.ends import End, Map
from gofjax.distributions.family import Coordinate, Family, Parameter, Params, Search
from gofjax.numerics.elementary import log


def coordinates(family: Family, search: Search) -> list[Coordinate]:
    """Return a coordinate for each fitted parameter, each after those that it depends on."""
    chosen = [p for p in family.parameters if p.name in search.fitted]
    found = {p.name: plain_coordinate(p, search.start, family.max_shift) for p in chosen}
    if search.exact and isinstance(family, LocationScale) and family.low > -math.inf:
        found |= _end_coordinates(family, search)
    last = "scale" if isinstance(family, LocationScale) and family.high < math.inf else "loc"
    special = family.limit_coordinates(search)
    for coordinate in special:
        del found[coordinate.name]
    return sorted(found.values(), key=lambda coordinate: coordinate.name == last) + special


def fitted_ends(family: Family, fitted: tuple[str, ...]) -> tuple[str, ...]:
    """The fitted parameters whose coordinates move an end of the support."""
    if not isinstance(family, LocationScale) or not family.end_parameters:
        return ()
    names = ("loc", "scale") if family.high - family.low < math.inf else ("loc",)
    return tuple(name for name in names if name in fitted)


def _maps(parameter: Parameter) -> tuple[Map, Map]:
    """Return the map from the parameter to its search coordinate, and its inverse."""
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


def plain_coordinate(
    parameter: Parameter, start: Params, max_shift: float = math.inf
) -> Coordinate:
    """Return the coordinate of a parameter that depends on no other."""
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


def _end_coordinates(family: LocationScale, search: Search) -> dict[str, Coordinate]:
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
