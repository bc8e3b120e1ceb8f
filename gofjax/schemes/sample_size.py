"""Fixed and random sample sizes. Either kind goes with any scheme."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jax import Array

from gofjax.datasets.one import DataError
from gofjax.engine.sizes import coarse_bucket
from gofjax.errors import InputError
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import count_at_most
from gofjax.statistics.battery import Battery

Block = Callable[[Stream], Array]
_SIZE_BRANCH = np.uint32(2**31)
# The probabilities under --rate below which a sample size gets a warning, and is refused.
_UNUSUAL, _IMPOSSIBLE = 1e-4, 1e-9


class Sizes(NamedTuple):
    """The sample sizes that replicates may have."""

    least: int
    most: int
    cdf: np.ndarray | None = None
    """For a random size: a padded column of its distribution function from ``least`` up."""


@dataclass(frozen=True)
class FixedSize:
    """A fixed sample size: every replicate has as many values as the data."""

    rate: float | None = None
    """The mean of a random size, or None. It enters stored names and seeds."""

    def check(self, battery: Battery) -> None:
        """Raise ``InputError`` for statistics that cannot be used at such sizes."""

    def warnings(self, n: int) -> list[str]:
        """Return any warnings about the size ``n``. Raises ``DataError`` if it is impossible."""
        return []

    def sizes(self, n: int, smallest: int) -> Sizes:
        """Return the sizes that replicates of a sample of ``n`` may have, from ``smallest`` up."""
        return Sizes(n, n)


@dataclass(frozen=True)
class PoissonSize(FixedSize):
    """The size is Poisson with mean ``rate``, as in a counting experiment (Rolke 2020)."""

    rate: float

    def check(self, battery: Battery) -> None:
        if battery.has_user_code:
            raise InputError("Your own statistics need a fixed sample size. Leave out --rate.")

    def warnings(self, n: int) -> list[str]:
        from scipy.special import pdtr, pdtrc

        rate = self.rate
        chance = min(pdtr(n, rate), pdtrc(n - 1, rate))
        sizes = f"from --rate {rate:g}, whose sizes have the standard deviation {rate**0.5:.3g}"
        remedy = "Give the expected number of values as --rate, or leave it out."
        if chance < _IMPOSSIBLE:
            raise DataError("fit_failed", f"n = {n:,} cannot have come {sizes}. {remedy}")
        doubt = f"n = {n:,} is very unlikely to have come {sizes}, so the p-value may be off."
        return [f"{doubt} {remedy}"] if chance < _UNUSUAL else []

    def sizes(self, n: int, smallest: int) -> Sizes:
        from scipy.special import pdtr

        reach = 7 * math.sqrt(self.rate) + 12
        least, most = max(smallest, int(self.rate - reach)), int(self.rate + reach)
        cdf = pdtr(np.arange(least - 1, most + 1), self.rate)
        within = (cdf[1:-1] - cdf[0]) / (cdf[-1] - cdf[0])
        padding = (0, coarse_bucket(len(within)) - len(within))
        return Sizes(least, most, np.pad(within, padding, constant_values=2)[:, None])


def at_drawn_sizes(least: Array, cdf: Array | None, for_size: Callable[[Array], Block]) -> Block:
    """Return a kernel's function of a block, in which each replicate draws its sample size.

    A fixed size is given to ``for_size`` once, so that all blocks share the work that it does.
    """
    if cdf is None:
        return for_size(least)

    def run(stream: Stream) -> Array:
        chance = stream.branch(_SIZE_BRANCH).uniform(0).cdf
        return for_size(least + count_at_most(cdf, chance[None])[0])(stream)

    return run
