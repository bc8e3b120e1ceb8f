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
    """They fill the first rows of each sample, and the others have a count of 0."""

    bounds: Array
    """Its second axis has an entry for each column that was given."""
    counts: Array

    @classmethod
    def of(cls, chosen: Array, *columns: Array) -> "Distinct":
        """From the ``chosen`` rows, of which equal ones must be neighbours."""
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
