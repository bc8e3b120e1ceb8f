"""What a statistic sees of counts whose rows have different laws.

A count's probability transform is uniform between P(X < count) and P(X <= count), under its row's
fitted law. Averaging over that jump needs no random numbers (Czado, Gneiting and Held 2009), and
pooled over the rows, the transforms of a true null are uniform on average.
"""

from collections.abc import Callable
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import Partition
from gofjax.distributions.discrete import Cumulants
from gofjax.distributions.family import Params
from gofjax.distributions.rowwise import RowCounts, Rowwise
from gofjax.numerics.elementary import materialize
from gofjax.numerics.recurrence import in_strips
from gofjax.numerics.sums import total
from gofjax.statistics.lp import legendre
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import BatteryOptions

EDGES = 1 / (1 + np.exp(-2 * np.sinh(0.146 * np.arange(-15, 16))))
"""Where the pooled transform is compared with the uniform law. Low means put all their evidence
next to 1, so the points crowd towards the ends."""
_LEAST_JUMP = 1e-14


class JumpView:
    """A block of samples whose rows' probability transforms are known only by their ends.

    Rows run down the arrays, and replicates across them.

    Attributes:
        options: The choices that shape statistics.
        inside: Whether each row is an observation, and not padding.
        n: The number of rows in each sample.
    """

    def __init__(
        self,
        options: BatteryOptions,
        inside: Array,
        n: Array,
        ends: Callable[[], tuple[Array, ...]],
    ) -> None:
        self.options, self.inside, self.n, self._ends = options, inside, n, ends

    @cached_property
    def jumps(self) -> tuple[Array, Array]:
        """Where each row's transform starts, and its length."""
        below, upto = (jnp.where(self.inside, part, 0) for part in self._ends())
        below = jnp.clip(below, 0, 1 - _LEAST_JUMP)
        return materialize(below), materialize(jnp.clip(upto - below, _LEAST_JUMP, 1 - below))

    def histogram(self, edges: np.ndarray) -> CountView:
        """The pooled transform, as fractional counts in the cells between 0, the edges and 1."""
        start, length = self.jumps
        slope = materialize(jnp.where(self.inside, 1 / length, 0))
        shares = (edges[:, None] - start[:, None]) * slope[:, None]
        upto = total(jnp.where(shares < 0, 0, jnp.where(shares > 1, 1, shares)))
        whole = self.n * jnp.ones_like(upto[:1])
        counts = jnp.diff(jnp.concatenate([0 * whole, upto, whole]), axis=0)
        ends = np.concatenate([[0], edges, [1]])[:, None]
        widths = np.diff(ends, axis=0)
        partition = Partition(ends, ends[1:] - widths / 2, widths, widths > 0)
        logs = jnp.broadcast_to(np.log(widths), counts.shape)
        return CountView(self.options, partition, materialize(counts), self.n, logs)

    @cached_property
    def pooled(self) -> CountView:
        """The ``histogram`` that the distances read."""
        return self.histogram(EDGES)

    def polynomials(self, order: int) -> Array:
        """Each row's mean of each Legendre polynomial over its jump: rows, degrees, replicates."""
        start, length = self.jumps
        nodes, weights = np.polynomial.legendre.leggauss(order // 2 + 1)
        points = start[:, None] + length[:, None] * (1 + nodes[:, None]) / 2
        means = (jnp.stack(legendre(points, order), 1) * weights[:, None] / 2).sum(2)
        return materialize(jnp.where(self.inside[:, None], means, 0))


class RowView(JumpView):
    """A block of counts, each row of which has a law of its own.

    Attributes:
        family: The family of each row's law.
        params: The null's fit to each sample.
        data: The counts, and their exposures or trials.
        fitted: How many parameters were fitted.
        data_params: The fit to the user's data, from which null replicates are drawn.
        terms: How many of the fitted parameters are a regression's slopes.
    """

    def __init__(
        self,
        options: BatteryOptions,
        family: Rowwise,
        params: Params,
        data: RowCounts,
        n: Array,
        fitted: int,
        data_params: Params,
        terms: int = 0,
    ) -> None:
        super().__init__(options, data.sizes > 0, n, lambda: self.around(data.counts, params))
        self.family, self.params, self.data = family, params, data
        self.fitted, self.data_params, self.terms = fitted + terms, data_params, terms

    def around(self, counts: Array, params: Params) -> tuple[Array, Array]:
        """P(X < count) and P(X <= count), under the law that some parameters give each row."""
        by_row = {name: value for name, value in params.items() if jnp.ndim(value) == 2}

        def of_strip(counts: Array, sizes: Array, *own: Array) -> tuple[Array, Array]:
            at = params | dict(zip(by_row, own, strict=True))
            return self.family.around(counts, self.family.at_size(at, sizes))

        return in_strips(of_strip, counts, self.data.sizes, *by_row.values())

    @cached_property
    def cumulants(self) -> Cumulants:
        """The first four cumulants of each row's fitted law."""
        return self.family.cumulants(self.family.at_size(self.params, self.data.sizes))

    @cached_property
    def log_zero(self) -> Array:
        """The log probability of 0 under each row's fitted law."""
        return self.family.count_log_zero(self.family.at_size(self.params, self.data.sizes))

    @cached_property
    def pearson(self) -> Array:
        """Σ (count - mean)² / variance. A row that has no variance adds 0 if it is at its mean."""
        mean, variance, *_ = self.cumulants
        return self.data.sum((self.data.counts - mean) ** 2 / jnp.maximum(variance, 1e-100))

    @cached_property
    def zeros(self) -> tuple[Array, Array]:
        """How many counts are 0, and how many the fit expects."""
        chance = jnp.exp(self.log_zero)
        return self.data.sum((self.data.counts == 0) * 1.0), self.data.sum(materialize(chance))
