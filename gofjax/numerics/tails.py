"""A probability that stays accurate near 0 and near 1."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import log_subtract, log_with_excess, materialize, softplus


class Tails(NamedTuple):
    """The probability below and above a point, and the logarithm of each.

    Distribution functions return one and quantile functions take one. Under ``jit`` the fields
    that nobody reads are never computed.
    """

    cdf: Array
    sf: Array
    logcdf: Array
    logsf: Array

    @classmethod
    def of(cls, cdf: Array, sf: Array) -> "Tails":
        """Build the tails from both probabilities."""
        return cls(cdf, sf, log_with_excess(cdf, -sf), log_with_excess(sf, -cdf))

    @classmethod
    def from_logs(cls, logcdf: Array, logsf: Array) -> "Tails":
        """Build the tails from both log probabilities."""
        return cls(jnp.exp(logcdf), jnp.exp(logsf), logcdf, logsf)

    @classmethod
    def from_logit(cls, logit: Array) -> "Tails":
        """Build the tails from the logit, log(cdf / sf)."""
        below = logit < 0
        return cls.from_smaller(-softplus(jnp.where(below, -logit, logit)), below)

    @classmethod
    def from_smaller(cls, log_tail: Array, below: Array, tail: Array | None = None) -> "Tails":
        """Build the tails from the log of one that is not near 1: the lower where ``below``."""
        log_tail = materialize(log_tail)
        near = materialize(jnp.exp(log_tail) if tail is None else tail)
        far = 1 - near
        return cls(near, far, log_tail, log_with_excess(far, -near)).mirrored(~below)

    @classmethod
    def from_hazard(cls, hazard: Array) -> "Tails":
        """Build the tails from the cumulative hazard, -log sf."""
        cdf, sf = materialize(-jnp.expm1(-hazard)), materialize(jnp.exp(-hazard))
        return cls(cdf, sf, log_with_excess(cdf, -sf), -hazard)

    @classmethod
    def from_log_hazard(cls, log_hazard: Array) -> "Tails":
        """Build the tails from the log cumulative hazard, which is logcdf where cdf underflows."""
        tails = cls.from_hazard(materialize(jnp.exp(log_hazard)))
        return tails._replace(logcdf=jnp.where(log_hazard < -40, log_hazard, tails.logcdf))

    @property
    def logit(self) -> Array:
        """log(cdf / sf)."""
        return self.logcdf - self.logsf

    def mirrored(self, where: Array | bool = True) -> "Tails":
        """Exchange the lower and the upper tail, in the elements marked by ``where``."""
        return select(where, Tails(self.sf, self.cdf, self.logsf, self.logcdf), self)

    def exact_median(self, z: Array) -> "Tails":
        """Set cdf to exactly 1/2 where ``z`` is 0, so that a count up to the median includes it."""
        return self._replace(cdf=self.cdf + lax.stop_gradient(jnp.where(z == 0, 0.5 - self.cdf, 0)))

    def within(self, x: Array, low: Array | float, high: Array | float) -> "Tails":
        """Set the tails to exactly 0 and 1 wherever ``x`` is not inside (low, high)."""
        zero = Tails(*(jnp.asarray(v, self.cdf.dtype) for v in (0.0, 1.0, -jnp.inf, 0.0)))
        return select(x <= low, zero, select(x >= high, zero.mirrored(), self))

    def clipped(self, least: Array) -> "Tails":
        """Raise either tail to ``least`` where it is smaller."""
        end = Tails.of(least, 1 - least)
        return select(self.cdf < least, end, select(self.sf < least, end.mirrored(), self))

    def map(self, function: Callable[[Array], Array]) -> "Tails":
        """Apply ``function`` to every field."""
        return Tails(*(function(field) for field in self))


def select(condition: Array | bool, chosen: Tails, otherwise: Tails) -> Tails:
    """Choose between two ``Tails`` elementwise, by ``jnp.where`` on every field."""
    return Tails(*(jnp.where(condition, a, b) for a, b in zip(chosen, otherwise, strict=True)))


def log_between(lower: Tails, upper: Tails) -> Array:
    """The log probability between two points, from the tail in which it does not cancel."""
    left = upper.logcdf < lower.logsf
    return log_subtract(
        jnp.where(left, upper.logcdf, lower.logsf), jnp.where(left, lower.logcdf, upper.logsf)
    )
