"""The least scale that a mixture's component may have, which depends on where it lies.

The likelihood is infinite where a component shrinks onto one value, and has false peaks where it
shrinks onto two or three. A component that holds more distinct values never meets this floor,
however narrow it is beside the others.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.combinators.mixture_starts import Components, runs
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import largest, smallest

_NEIGHBOURS = 4
_SHARE_OF_REACH, _SHARE_OF_WIDEST = 0.2, 0.1
LEAST_SCALE = 1e-12
"""The least scale of any component, in units of the range of the data."""


class Floor(NamedTuple):
    """The runs of four neighbouring values that set the floor, with a row for each first value."""

    middle: Array
    half_width: Array
    blur: Array
    """The least scale of a component on equal values."""

    @classmethod
    def of(cls, data: Observations, blur: Array) -> "Floor":
        """Build the floor from the values and ``blur``, the deviation of their rounding errors."""
        return cls(*runs(data, _NEIGHBOURS), materialize(jnp.maximum(blur, LEAST_SCALE)))

    def at(self, found: Components) -> Array:
        """Return the least scale that each component may have where it now lies.

        That is a fifth of the distance to its fourth nearest value, or the blur if that is more. A
        few values far from the rest may be a real component, so a tenth of the widest component's
        scale is always allowed.
        """
        reach = jnp.abs(self.middle[:, None] - found.loc) + self.half_width[:, None]
        local = smallest(jnp.maximum(_SHARE_OF_REACH * reach, self.blur[:, None]))
        allowed = jnp.maximum(
            _SHARE_OF_WIDEST * jnp.exp(found.log_scale.max(0)), largest(self.blur)
        )
        return materialize(jnp.minimum(local, allowed))
