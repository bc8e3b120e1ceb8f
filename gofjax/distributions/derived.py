"""Families that are a monotone function of another family, such as its reciprocal."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Moments
from gofjax.numerics.tails import Tails


class Derived(LocationScale):
    """A family whose standard variable Z, after ``to_base``, has the standard law of ``base``."""

    base: ClassVar[LocationScale]
    falling: ClassVar[bool] = False
    """Whether ``to_base`` is a decreasing function."""

    def base_shapes(self, *shapes: Array) -> tuple[Array, ...]:
        """Return the base family's shapes, given this family's."""
        return ()

    def to_base(self, z: Array, *shapes: Array) -> Array:
        """Map this family's standard variable to that of the base family."""
        raise NotImplementedError

    def from_base(self, w: Array, *shapes: Array) -> Array:
        """Map the base family's standard variable back: the inverse of ``to_base``."""
        raise NotImplementedError

    def log_slope(self, z: Array, *shapes: Array) -> Array | float:
        """Return the log of the absolute derivative of ``to_base``."""
        raise NotImplementedError

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        tails = self.base.standard_tails(self.to_base(z, *shapes), *self.base_shapes(*shapes))
        return tails.mirrored() if self.falling else tails

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        inner = self.base.standard_logpdf(self.to_base(z, *shapes), *self.base_shapes(*shapes))
        return inner + self.log_slope(z, *shapes)

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        p = p.mirrored() if self.falling else p
        return self.from_base(self.base.standard_quantile(p, *self.base_shapes(*shapes)), *shapes)


def existing(moments: Moments, index: Array) -> Moments:
    """Replace by NaN the moments that do not exist under a power tail of this index."""
    mean, variance, skewness, kurtosis = (
        jnp.where(index > order, moment, jnp.nan) for order, moment in enumerate(moments, 1)
    )
    return mean, variance, skewness, kurtosis
