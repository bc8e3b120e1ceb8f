"""A fitted end of the support: where it starts, and how near to the data it may come."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.family import Coordinate, Params, Search
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log

Map = Callable[[Array], Array]
# An end point stays between these multiples of the first spacing and of the data's range.
_NEAREST, _FARTHEST = 1e-4, 1e3


def starting_gap(data: Observations) -> Array:
    """A first guess of the distance from the extreme value to the end of the support."""
    return data.spread() / 2


def starting_location(data: Observations, known: Params) -> Array:
    """The lower end of the support if it is known, or else a first guess of it."""
    return known["loc"] if "loc" in known else data.minimum() - starting_gap(data)


def location_below_centre(data: Observations, known: Params) -> Array:
    """The lower end of a family whose bulk lies one scale above it, as the Weibull's does.

    With a known scale, an end that starts near the data can lead to a false maximum.
    """
    loc = starting_location(data, known)
    if "loc" in known or "scale" not in known:
        return loc
    return jnp.minimum(loc, data.quantile(0.5) - known["scale"])


def end_moved_out(guess: Params, shape: str, known: Params, edge: Array, excess: Array) -> Params:
    """Adjust a starting guess so that the end of the support set by ``shape`` is beyond the data.

    ``edge`` is the value nearest to the end, and lies ``excess`` times as far out as it may. The
    first of the shape, the scale and the location that is fitted makes up for that.
    """
    if shape not in known:
        return guess | {shape: guess[shape] / excess}
    if "scale" not in known:
        return guess | {"scale": guess["scale"] * excess}
    return guess | {"loc": edge + (guess["loc"] - edge) / excess}


class End(NamedTuple):
    """An end of the support, measured by its gap from ``anchor``, which it cannot cross."""

    anchor: Array
    nearest: Array
    farthest: Array
    spacing: Array | None
    """The gap at which the end is pinned if the likelihood rises all the way to the anchor."""

    @classmethod
    def of(cls, search: Search, upper: bool = False) -> "End":
        """Anchor an end at the extreme value if the data are exact, and otherwise among them."""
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
        maps: tuple[Map, Map] = (log, jnp.exp),
    ) -> Coordinate:
        """The coordinate that starts at ``gap``. ``value`` gives the parameter from a gap."""
        encode, decode = maps
        low, high = encode(self.nearest), encode(self.farthest)
        pin = None if self.spacing is None else encode(self.spacing)
        begin = jnp.clip(encode(gap), low, high)
        return Coordinate(name, lambda t, params: value(decode(t), params), begin, low, high, pin)
