"""What a statistic sees of counts: a block of histograms with their fitted cell probabilities."""

from collections.abc import Callable
from functools import cached_property

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.cells import Partition
from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import running_sum, total
from gofjax.statistics.views.sample import BatteryOptions, SampleView

_LEAST = 1e-290


class CountView:
    """A block of histograms, with the quantities that the statistics for counts share.

    Cells run down the rows and replicates across the columns. Each quantity is computed when a
    statistic first asks for it.

    Attributes:
        options: The choices that shape statistics.
        partition: The cells.
        counts: How many values each cell holds.
        n: The size of each sample.
        pmf: The probability of each cell under the fitted null.
        spread: A function that turns the counts into a sample, for statistics that need one.
        fitted: How many parameters were fitted.
    """

    def __init__(
        self,
        options: BatteryOptions,
        partition: Partition,
        counts: Array,
        n: Array,
        logpmf: Array,
        spread: Callable[[], SampleView] | None = None,
        fitted: int = 0,
    ) -> None:
        self.options, self.partition, self.counts, self.n = (
            options,
            partition,
            counts,
            n.astype(counts.dtype),
        )
        self.spread, self.fitted = spread, fitted
        least = max(_LEAST, float(jnp.finfo(counts.dtype).tiny))
        # The floor keeps statistics finite for a count in a cell whose probability underflows.
        self.pmf = materialize(
            jnp.maximum(jnp.exp(logpmf), jnp.where(partition.possible, least, 0))
        )

    @cached_property
    def cdf(self) -> Array:
        """The null's probability up to and including each cell."""
        return running_sum(self.pmf)

    @cached_property
    def sf(self) -> Array:
        """The null's probability above each cell."""
        return running_sum(self.pmf, reverse=True, exclusive=True)

    @cached_property
    def middle(self) -> tuple[Array, Array]:
        """The null's mid-distribution function, cdf - pmf / 2, and 1 minus that."""
        return self.cdf - self.pmf / 2, self.sf + self.pmf / 2

    @cached_property
    def cumulated(self) -> Array:
        """The count up to and including each cell."""
        return running_sum(self.counts)

    @cached_property
    def gap(self) -> Array:
        """The empirical less the null distribution function, at the top of each cell.

        Above the median it is computed from the two upper tails, where it keeps more digits.
        """
        above = (self.n - self.cumulated) / self.n
        return materialize(
            jnp.where(self.cdf < 0.5, self.cumulated / self.n - self.cdf, self.sf - above)
        )

    @cached_property
    def edge_weight(self) -> Array:
        """The mean probability of the two cells that meet at the top of each cell."""
        return materialize((self.pmf + jnp.pad(self.pmf[1:], ((0, 1), (0, 0)))) / 2)

    @cached_property
    def pearson(self) -> Array:
        """Σ (value - mean)² / variance, with the data and the null both at their cells' values."""
        values = self.partition.values - self.partition.values[0]
        squares = materialize((values - total(self.pmf * values)) ** 2)
        return total(self.counts * squares) / jnp.maximum(total(self.pmf * squares), 1e-100)

    @cached_property
    def zeros(self) -> tuple[Array, Array]:
        """How many integers are 0, and how many the null expects. Both are 0 if 0 has no cell."""
        is_zero = (self.partition.values == 0) & (self.partition.widths == 1)
        seen, chance = (total(jnp.where(is_zero, part, 0)) for part in (self.counts, self.pmf))
        return seen, self.n * chance
