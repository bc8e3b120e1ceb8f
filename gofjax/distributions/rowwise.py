"""Families of counts that kernels can evaluate at parameters which differ from row to row.

A row's *size* is its exposure, or its number of trials. Rows of size 0 are padding.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.discrete import Counting
from gofjax.distributions.family import Likelihood, Params, Values
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import materialize
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import Recurrence
from gofjax.numerics.sums import total
from gofjax.numerics.tails import Tails
from gofjax.numerics.variates import poisson_variate

_SUMMED_COUNTS, _SUMMED_TRIALS = 512, 256
"""Up to this count, or so many successes or failures, a cdf is a sum of probabilities."""
_LARGEST_COUNT = 2.0**52
_INVERTED = 2000
"""A row is drawn by inversion, adding up probabilities, if its counts seldom pass this."""


class RowCounts(NamedTuple):
    """Counts with their sizes. One column of sizes may serve all the replicates."""

    counts: Array
    sizes: Array

    def sum(self, terms: Array) -> Array:
        """Sum ``terms`` over the rows that are not padding."""
        return total(jnp.where(self.sizes > 0, terms, 0))

    def where(self, kept: Array) -> "RowCounts":
        """Turn the rows that are not ``kept`` into padding."""
        return RowCounts(*(materialize(jnp.where(kept, part, 0)) for part in self))


class Rowwise(Counting):
    """A family whose rows may each have a member of their own. By default sizes are exposures."""

    size_option: ClassVar[str] = "exposure"
    """The name of the option that gives the sizes."""
    closed_form: ClassVar[bool] = False
    """Whether the ``direct_fit`` to the ``stand_in`` values maximises the likelihood."""
    given_total: ClassVar[bool] = False
    """Whether the counts, given their total, are multinomial in proportion to their sizes."""
    nodes_suit_sizes: ClassVar[bool] = True
    """Whether its ``node_axes`` also serve rows of unequal sizes."""

    # The law of a row. These methods do not know where a row's parameters came from.

    def around(self, k: Array, params: Params) -> tuple[Array, Array]:
        """P(X < k) and P(X <= k), with a small absolute error."""
        raise NotImplementedError

    def count_cdf(self, k: Array, params: Params) -> Array:
        """P(X <= k) for a k far from the ends of the support, at a cost that does not grow."""
        raise NotImplementedError

    def variate(self, stream: Stream, params: Params) -> Array:
        """Draw a count for each row and replicate."""
        raise NotImplementedError

    def inverse(self, u: Tails, params: Params) -> Array:
        """Return the least count whose distribution function reaches ``u``, by bisection.

        Cantelli's inequality bounds it on both sides.
        """
        mean, variance, *_ = self.cumulants(params)
        reach = jnp.sqrt(jnp.maximum(variance, 0) * u.cdf / u.sf)
        least, most = self.possible(params.get("n", 1), {})
        low = jnp.maximum(jnp.floor(mean - reach * u.sf / u.cdf) - 1, least)
        high = jnp.minimum(jnp.ceil(mean + reach), jnp.minimum(most, _LARGEST_COUNT))
        wanted = materialize(u.cdf * (1 - 1e-12))

        def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = ends
            # Far fewer counts lie near the upper bound, and each costs more to reach.
            middle = jnp.floor(jnp.minimum(low / 2 + high / 2, 2 * jnp.maximum(low, mean) + 1))
            short = (self.around(middle, params)[1] < wanted) & (low < high)
            return jnp.where(short, middle + 1, low), jnp.where(short, high, middle)

        return lax.while_loop(lambda ends: (ends[0] < ends[1]).any(), halve, (low, high))[0]

    def plotted_cdf(self, k: np.ndarray, values: Values) -> np.ndarray:
        """Return P(X <= k) for a plot, computed on the host so that nothing compiles."""
        return self.integer_tails(k, values)[0]

    # Sizes. A fit measures them in a unit in which the family's own search suits the data.

    def at_size(self, params: Any, sizes: Any) -> Any:
        """Return the parameters of rows with these sizes, in NumPy or JAX."""
        raise NotImplementedError

    def possible(self, sizes: Any, known: Values) -> tuple[Any, Any]:
        """The least and the greatest count that any fit could allow each row."""
        return 0, 0 if known.get("mu") == 0 or known.get("w") == 1 else np.inf

    def unit(self, mean_size: Any) -> Any:
        """The unit in which a fit measures sizes that have this mean."""
        return mean_size

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        """Convert any of the parameters to those for sizes that are measured in this unit.

        Those that are ``fitted`` may move in their last digits, to make up for rounding.
        """
        return dict(params)

    def is_degenerate(self, data: RowCounts) -> Array:
        """Whether a sample lies wholly at an end of the support, so that nothing can be fitted."""
        return total(data.counts) == 0

    def stand_in(self, data: RowCounts, n: Array) -> tuple[Observations, Params]:
        """Return values from which a fit can start, and any further parameters that it must know.

        Rates that are weighted by their exposures have the mean and variance of a unit's count.
        """
        counts, sizes = data
        return Observations(counts / jnp.where(sizes > 0, sizes, 1), sizes, n), {}

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        """Return the summed log-likelihood, up to a constant. A family may have a quicker form."""
        counts, sizes = data
        return lambda at: data.sum(materialize(self.count_logpmf(counts, self.at_size(at, sizes))))

    def _unless_large(
        self, large: Array, k: Array, params: Params, summed: Array
    ) -> tuple[Array, Array]:
        """Return the two ``summed`` probabilities, but take the ``large`` rows' from the cdf."""

        def at_once() -> Array:
            upto = self.count_cdf(k, params)
            return jnp.stack([upto - jnp.exp(self.count_logpmf(k, params)), upto])

        below, upto = _where_any(large, at_once, summed)
        return below, upto


class MixedPoisson(Rowwise):
    """A Poisson count whose mean may itself be random."""

    def recurrence(self, params: Params) -> Recurrence:
        """Return the probability of 0, and the ratio of each probability to the one before."""
        raise NotImplementedError

    def intensity(self, stream: Stream, params: Params) -> Array:
        """Draw the mean of the Poisson count."""
        raise NotImplementedError

    def around(self, k: Array, params: Params) -> tuple[Array, Array]:
        large = k > _SUMMED_COUNTS
        summed = self.recurrence(params).around(jnp.where(large, 0, k))
        return self._unless_large(large, k, params, jnp.stack(summed))

    def variate(self, stream: Stream, params: Params) -> Array:
        mean, variance, *_ = self.cumulants(params)
        large = mean + 4 * jnp.sqrt(variance) + 4 * variance / mean > _INVERTED
        large |= self.count_log_zero(params) < -600
        first, ratio = self.recurrence(params)
        small = Recurrence(materialize(jnp.where(large, 1, first)), ratio)

        def mixed() -> Array:
            return poisson_variate(stream.branch(1), self.intensity(stream.branch(0), params))

        return _where_any(large, mixed, small.quantile(stream.uniform(0).cdf))


class OutOfTrials(Rowwise):
    """The successes in ``n`` trials, which is a row's size."""

    size_option = "trials"

    def support(self, params: Any) -> tuple[Any, Any]:
        return params["loc"], params["loc"] + params["n"]

    def recurrence(self, params: Params, failures: Array) -> Recurrence:
        """Return the recurrence of the successes, or of the failures where ``failures`` is true."""
        raise NotImplementedError

    def around(self, k: Array, params: Params) -> tuple[Array, Array]:
        failures = materialize(params["n"] - k < k)
        nearer = jnp.where(failures, params["n"] - k, k)
        large = nearer > _SUMMED_TRIALS
        below, upto = self.recurrence(params, failures).around(jnp.where(large, 0, nearer))
        summed = jnp.where(failures, 1 - jnp.stack([upto, below]), jnp.stack([below, upto]))
        return self._unless_large(large, k, params, summed)

    def at_size(self, params: Any, sizes: Any) -> Any:
        return params | {"n": sizes}

    def possible(self, sizes: Any, known: Values) -> tuple[Any, Any]:
        return sizes * (known.get("p") == 1), sizes * (known.get("p") != 0)

    def unit(self, mean_size: Any) -> Any:
        return 1.0

    def is_degenerate(self, data: RowCounts) -> Array:
        return super().is_degenerate(data) | (total(data.sizes - data.counts) == 0)

    def stand_in(self, data: RowCounts, n: Array) -> tuple[Observations, Params]:
        return Observations(data.counts, (data.sizes > 0) * 1.0, n), {"n": data.sizes}


def _where_any(needed: Array, special: Callable[[], Array], usual: Array) -> Array:
    """Return ``special()`` where ``needed`` and ``usual`` elsewhere, calling it only if needed."""
    return lax.cond(needed.any(), lambda: jnp.where(needed, special(), usual), lambda: usual)
