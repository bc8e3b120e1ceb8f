"""What a statistic sees of censored rows: an estimated curve and a hazard, beside the fitted null.

The *points* are the rows' finite bounds, ascending, and padded by repeating the last. A *gap* is
the stretch that ends at a point. Left-censored rows are mirrored, so that they read as lifetimes.
Nothing is known past the last point, so no statistic looks there.
"""

from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import total
from gofjax.numerics.tails import Tails
from gofjax.statistics.lp import legendre

ORDER = 4
"""The degree of the last polynomial among the ``components``."""
_NODES, _WEIGHTS = (part.tolist() for part in np.polynomial.legendre.leggauss(3))


def previous(x: Array, first: float = 0.0) -> Array:
    """Shift the rows down by one, with ``first`` in the top row."""
    return jnp.pad(x[:-1], ((1, 0), (0, 0)), constant_values=first)


@dataclass(frozen=True, eq=False)
class CensoredView:
    """A block of samples. Points run down the rows, and replicates across the columns.

    Attributes:
        n: The number of rows in a sample.
        count: How many of them are known to have had their event.
        tails: The fitted null at each point, given survival to the earliest entry.
        before: Kaplan and Meier's estimate of the distribution function, or Turnbull's, just
            before each point. Within a gap it is linear in the null's probability.
        after: That estimate at each point.
        events: 1 where a point is an exact value.
        exposure: The events that the null expects of the rows at risk, up to each point.
        residual: The events up to each point, less those expected.
        stepwise: Whether every event is exact, so that the estimate is flat in the gaps.
        mirrored: Whether the points are the negatives of the values.
        unseen: The null's probability below the earliest entry.
    """

    n: Array
    count: Array
    tails: Tails
    before: Array
    after: Array
    events: Array
    exposure: Array
    residual: Array
    stepwise: bool
    mirrored: bool = False
    unseen: Array | float = 0.0

    @cached_property
    def width(self) -> Array:
        """The null's probability of each gap."""
        return materialize(self.tails.cdf - previous(self.tails.cdf))

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """The estimate less the null, at the start and at the end of each gap."""
        cdf = self.tails.cdf
        return materialize(previous(self.after - cdf)), materialize(self.before - cdf)

    @cached_property
    def components(self) -> Array:
        """How the data's hazard differs from the null's: a row for each degree from 0 to ``ORDER``.

        With time measured as v = ``exposure`` / its total, a true null's events are uniform. Row k
        is the integral of Legendre's polynomial k of v against the ``residual``, over the root of
        ``count``. Unless a fit absorbs it, it is about standard normal.
        """
        clock = materialize(self.exposure / jnp.maximum(self.exposure[-1], 1e-30))
        terms = [self.events * term for term in legendre(clock, ORDER)]
        if not self.stepwise:
            # Otherwise the residual falls evenly with v, and a polynomial's mean is 0.
            drift = materialize(self.residual - self.events - previous(self.residual))
            start = previous(clock)
            for node, weight in zip(_NODES, _WEIGHTS, strict=True):
                inner = legendre(start + (clock - start) * (1 + node) / 2, ORDER)
                terms = [t + drift * (weight / 2) * p for t, p in zip(terms, inner, strict=True)]
        sums = jnp.stack([self.residual[-1], *map(total, terms)])
        return materialize(sums / jnp.sqrt(self.count))
