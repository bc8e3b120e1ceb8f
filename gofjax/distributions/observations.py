"""Weighted, sorted values, as fits see them."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import fuses_freely, materialize, tracing_for_cpu
from gofjax.numerics.sums import count_at_most, largest, pick, rows, running_sum, smallest, total

T = TypeVar("T")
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
        terms = jnp.where(self.weight > 0, self.weight * values, 0)
        if fuses_freely(terms):  # A GPU's own reduction shares a launch with the work before it.
            return (terms / self.n).sum(0)
        return materialize(total(terms) / self.n)

    def mean_log(self, logs: Array) -> Array:
        """Average log densities, materialized since their derivatives are too long to fuse."""
        return self.mean(materialize(logs))

    def mean_log_where_seen(self, log_at: Callable[[Array], Array], at: Array) -> Array:
        """Return ``mean_where_seen`` of the cells' log probabilities, as ``mean_log`` would."""
        return self.mean_where_seen(lambda own: materialize(log_at(own)), at)

    def mean_where_seen(self, terms_at: Callable[[Array], T], at: Array) -> T:
        """Average some arrays over cells, skipping the tails that no replicate of a block reaches.

        A CPU goes through them in strips, and leaves out the empty ones at each end. Those would
        add exactly 0, so a replicate's mean still does not depend on the others.

        Args:
            terms_at: Gives the arrays for some cells from their rows of ``at``.
            at: The cells' values, or their edges, of which there is one more.
        """
        if not self._in_strips:
            return jax.tree.map(self.mean, terms_at(at))

        @jax.jit  # Its shapes and the loop below then share one trace.
        def sums(strip: Array) -> T:
            weight = materialize(lax.dynamic_slice_in_dim(self.weight, strip * _STRIP, _STRIP))
            own = lax.dynamic_slice_in_dim(at, strip * _STRIP, _STRIP + len(at) - len(self.x))
            return jax.tree.map(
                lambda terms: sum(jnp.where(weight > 0, weight * terms, 0)), terms_at(own)
            )

        seen = (self.weight > 0).reshape(len(self.x) // _STRIP, -1).any(1)
        first, stop = jnp.argmax(seen), len(seen) - jnp.argmax(seen[::-1])
        zeros = jax.tree.map(jnp.zeros_like, sums.eval_shape(first))
        found = lax.fori_loop(first, stop, lambda i, s: jax.tree.map(jnp.add, s, sums(i)), zeros)
        return jax.tree.map(lambda whole: whole / self.n, found)

    @property
    def _in_strips(self) -> bool:
        return tracing_for_cpu() and len(self.x) % _STRIP == 0

    def packed(self) -> "Observations":
        """Move each replicate's occupied rows to the top, where that lets a CPU skip the others.

        Under a heavy tail each replicate has a few far values, but a block has some in every strip.
        """
        if not self._in_strips:
            return self
        ranks = running_sum((self.weight > 0).astype(jnp.int32))

        def fill(strip: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
            places = strip * _STRIP + rows(_STRIP)
            row = jnp.minimum(count_at_most(ranks, places), len(ranks) - 1)
            weight = jnp.where(places < ranks[-1], pick(self.weight, row), 0)
            return (
                lax.dynamic_update_slice_in_dim(found[0], pick(self.x, row), strip * _STRIP, 0),
                lax.dynamic_update_slice_in_dim(found[1], weight, strip * _STRIP, 0),
            )

        empty = jnp.broadcast_to(self.x[-1:], self.weight.shape), jnp.zeros_like(self.weight)
        x, weight = lax.fori_loop(0, -(-ranks[-1].max() // _STRIP), fill, empty)
        return self._replace(x=x, weight=weight)

    def raised_to(self, least: float) -> "Observations":
        """Raise the values below ``least`` to it, and move their weight to the first row."""
        raised = total(jnp.where(self.x > least, 0, self.weight))
        weight = jnp.where(self.x > least, self.weight, jnp.where(rows(len(self.x)), 0, raised))
        return self._replace(x=jnp.maximum(self.x, least), weight=materialize(weight))

    def shares_up_to(self, limits: Array) -> Array:
        """The share of the values that are at most each of a column of limits."""
        count = count_at_most(self.x, limits)
        reached = pick(running_sum(self.weight), jnp.maximum(count - 1, 0))
        return materialize(jnp.where(count > 0, reached / self.n, 0))

    def mirrored(self) -> "Observations":
        """The negatives of the values, ascending."""
        return self._replace(x=-self.x[::-1], weight=self.weight[::-1])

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
