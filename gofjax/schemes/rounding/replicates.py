"""Fine rounding in kernels, whose values are on the null's working scale."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.numerics.elementary import log, materialize
from gofjax.schemes.rounding.steps import Rounding, from_significant, to_significant


class Steps(NamedTuple):
    """A rounding as kernels take it. One kernel serves all that have no limit on their digits."""

    scale: Standardization
    """The map from a number of steps to the working scale."""
    shift: Any
    first: Any
    last: Any
    """The least and greatest working value, to which values rounded onto an end are clipped."""
    logged: Any
    digits: Any
    """The significant digits that are kept, or None for no limit."""

    @classmethod
    def of(cls, model: StandardizedModel, scale: Standardization, rounding: Rounding) -> "Steps":
        """Convert a rounding for the replicates of a model whose data have this standardization."""
        step, offset, law = rounding.step, rounding.offset, model.distribution
        if model.logged:
            inner = (scale.origin - offset) / step, scale.centre - np.log(step), scale.unit
        else:
            centre = (scale.centre - offset) / step
            # Whole steps are taken off, which keeps the digits of data that lie far from 0.
            inner = 0.0, centre - (0 if rounding.digits else np.rint(centre)), scale.unit / step
        first, last = scale.apply(_extremes(rounding, *law.bounds), model.logged)
        shift, digits = np.float64(rounding.shift), np.float64(rounding.digits) or None
        scale = Standardization(*map(np.float64, inner))
        return cls(scale, shift, first, last, np.bool_(model.logged), digits)

    def rounded(self, x: Array, edge: float = 0) -> Array:
        """Move each working value to the middle of its interval. Their order is kept.

        An ``edge`` of -0.5 or 0.5 gives an end of the interval instead.
        """
        origin, centre, unit = self.scale

        def middle(index: Array) -> Array:
            found = jnp.round(index - self.shift) + self.shift
            return found + edge if edge else found

        def to_digits(steps: Array) -> Array:
            return from_significant(middle(to_significant(steps, self.digits)), self.digits)

        def plain() -> Array:
            return ((middle(centre + unit * x.astype(float)) - centre) / unit).astype(x.dtype)

        def general() -> Array:
            y = centre + unit * x.astype(float)
            steps = materialize(jnp.where(self.logged, origin + jnp.exp(y), y))
            steps = middle(steps) if self.digits is None else to_digits(steps)
            y = jnp.where(self.logged, log(jnp.maximum(steps - origin, 1e-300)), steps)
            return ((y - centre) / unit).astype(x.dtype)

        moved = lax.cond(self.logged, general, plain) if self.digits is None else general()
        if edge:
            return materialize(moved)
        return materialize(jnp.clip(moved, self.first.astype(x.dtype), self.last.astype(x.dtype)))


def _extremes(rounding: Rounding, low: float, high: float) -> np.ndarray:
    """The middles of the outermost intervals' parts within a support, or its infinite ends."""
    if np.isfinite(low):
        index = rounding.first_above(low)
        low = max(low, rounding.top(index - 1)) / 2 + rounding.top(index) / 2
    if np.isfinite(high):
        index = rounding.index_below(high)
        high = rounding.top(index - 1) / 2 + min(high, rounding.top(index)) / 2
    return np.array([low, high])
