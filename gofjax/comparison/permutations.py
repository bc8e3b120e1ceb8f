"""The program that deals pooled values to groups at random."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from jax import Array

from gofjax.numerics.random import Stream
from gofjax.statistics.ranks import NAMES, STEP, Pooled, rank_sums


@dataclass(frozen=True)
class Permutations:
    """The rank statistics of a uniformly random permutation, for which nothing is sorted.

    Each value in turn joins a group with a chance in proportion to the places that it has left.
    """

    size: int
    groups: int
    width = len(NAMES)
    dtype = np.float64

    @property
    def rows(self) -> int:
        return STEP * self.groups

    @property
    def cost(self) -> int:
        return self.size * self.groups // 4

    def bind(self, inputs: Pooled) -> Callable[[Stream], Array]:
        deal, n = rank_sums(inputs), inputs.sizes.sum()

        def run(stream: Stream) -> Array:
            return deal(
                lambda place: stream.uniform(place).cdf * (n - place).clip(0),
                lambda mark, low, high: (mark < low, mark < high),
                len(stream.replicates),
            ).statistics

        return run
