"""Weighted, sorted values, as fits see them."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import materialize, tracing_for_cpu
from gofjax.numerics.sums import largest, running_sum, smallest, total

_STRIP = 8


class Observations(NamedTuple):
    """Ascending values down the rows and replicates across the columns.

    ``weight`` is how often each value occurs. It is 0 in padding, and sums to ``n``. Values that
    only stand in for censored rows are ``binding`` if the support must still cover them all.
    """

    x: Array
    weight: Array
    n: Array
    binding: bool = False

    def mean(self, values: Array | None = None) -> Array:
        """The mean of ``values``, one for each row, or of the observations themselves."""
        values = self.x if values is None else values
        return materialize(total(jnp.where(self.weight > 0, self.weight * values, 0)) / self.n)

    def mean_log(self, logs: Array) -> Array:
        """``mean`` for a likelihood, whose derivatives are too long to fuse into a sum."""
        return self.mean(materialize(logs))

    def mean_log_where_seen(self, log_at: Callable[[Array], Array], at: Array) -> Array:
        """``mean_log`` for cells, most of which lie in tails that no replicate of a block reaches.

        A CPU goes through them in strips, and leaves out the empty ones at each end. Those would
        add exactly 0, so a replicate's mean still does not depend on the others.

        Args:
            log_at: Gives the log probabilities of some cells from their rows of ``at``.
            at: The cells' values, or their edges, of which there is one more.
        """
        if not tracing_for_cpu() or len(self.x) % _STRIP:
            return self.mean_log(log_at(at))

        def add(strip: Array, mean: Array) -> Array:
            x, weight = (lax.dynamic_slice_in_dim(a, strip * _STRIP, _STRIP) for a in self[:2])
            own = lax.dynamic_slice_in_dim(at, strip * _STRIP, _STRIP + len(at) - len(self.x))
            return mean + Observations(x, weight, self.n).mean_log(log_at(own))

        seen = (self.weight > 0).reshape(len(self.x) // _STRIP, -1).any(1)
        first, stop = jnp.argmax(seen), len(seen) - jnp.argmax(seen[::-1])
        return lax.fori_loop(first, stop, add, jnp.zeros_like(self.mean()))

    def deviation(self, centre: Array | None = None) -> Array:
        """The root mean square about ``centre``, or about the mean."""
        centre = self.mean() if centre is None else centre
        return jnp.sqrt(self.mean((self.x - centre) ** 2))

    def minimum(self, above: Array | float = -jnp.inf) -> Array:
        """The smallest value that exceeds ``above``."""
        return smallest(jnp.where((self.weight > 0) & (self.x > above), self.x, jnp.inf))

    def maximum(self, below: Array | float = jnp.inf) -> Array:
        """The largest value that is less than ``below``."""
        return largest(jnp.where((self.weight > 0) & (self.x < below), self.x, -jnp.inf))

    def quantile(self, p: float) -> Array:
        """The sample quantile, midway between two values where it is not unique."""
        share = running_sum(self.weight)
        lower = smallest(jnp.where(share >= p * self.n, self.x, jnp.inf))
        return (lower + smallest(jnp.where(share > p * self.n, self.x, jnp.inf))) / 2

    def spread(self) -> Array:
        """Half the interquartile range, or the standard deviation where ties make that zero."""
        half = (self.quantile(0.75) - self.quantile(0.25)) / 2
        return jnp.where(half > 0, half, self.deviation())
