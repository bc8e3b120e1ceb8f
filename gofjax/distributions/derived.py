"""Families that are a monotone function of another family, such as its reciprocal."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Moments
from gofjax.numerics.tails import Tails


class Derived(LocationScale):
    """A function of its standard variable Z follows the standard law of ``base``."""

    base: ClassVar[LocationScale]
    falling: ClassVar[bool] = False
    """That function decreases."""

    def base_shapes(self, *shapes: Array) -> tuple[Array, ...]:
        """Those of the base family, from this one's."""
        return ()

    def to_base(self, z: Array, *shapes: Array) -> Array:
        """The function."""
        raise NotImplementedError

    def from_base(self, w: Array, *shapes: Array) -> Array:
        """Its inverse."""
        raise NotImplementedError

    def log_slope(self, z: Array, *shapes: Array) -> Array | float:
        """The logarithm of the size of its derivative."""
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
    """With NaN for those that a tail of this index lacks."""
    mean, variance, skewness, kurtosis = (
        jnp.where(index > order, moment, jnp.nan) for order, moment in enumerate(moments, 1)
    )
    return mean, variance, skewness, kurtosis
