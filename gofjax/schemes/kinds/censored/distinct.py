"""The distinct bounds of a block's censored rows, for families whose tails are slow.

A fit takes the derivatives of a tail at every step. Many rows need none, and many share a limit.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import count_at_most, pick, rows, running_sum
from gofjax.statistics.views.censored import previous


class Distinct(NamedTuple):
    """The distinct bounds and their counts, in each sample's first rows. Later rows count 0."""

    bounds: Array
    """The bounds, whose second axis has an entry for each column that was given."""
    counts: Array

    @classmethod
    def of(cls, chosen: Array, *columns: Array) -> "Distinct":
        """Collect the distinct bounds of the ``chosen`` rows. Equal rows must be adjacent."""
        size, dtype = len(chosen), columns[0].dtype
        same = jnp.stack([chosen[1:], *(x[1:] == x[:-1] for x in columns)]).all(0)
        closes = chosen & ~jnp.pad(same, ((0, 1), (0, 0)))
        runs = running_sum(closes.astype(jnp.int32))
        last = materialize(jnp.minimum(count_at_most(runs, rows(size)), size - 1))
        so_far = materialize(pick(running_sum(chosen.astype(dtype)), last))
        bounds = jnp.stack([pick(x, last) for x in columns], 1)
        return cls(materialize(bounds), materialize(so_far - previous(so_far)))

    def total(self, log_at: Callable[..., Array]) -> Array:
        """The sum over the chosen rows of a function of their columns."""
        weighted = Observations(self.counts, self.counts, jnp.ones((), self.counts.dtype))
        return weighted.mean_log_where_seen(lambda at: log_at(*at.swapaxes(0, 1)), self.bounds)
