"""What a statistic sees of a regression's residuals in the order of their rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import total

_LEAST = 1e-30


class Sums(NamedTuple):
    """Some sums of squares of linear functions, each with a mean of 1 for white noise."""

    directions: Any
    """A column for each linear function."""
    groups: Any
    """A column for each sum, with 1 for the functions that it has."""
    freedom: Any
    """The degrees of freedom of the chi-square that each sum resembles, or 0 for an empty sum."""


class Probes(NamedTuple):
    """The directions in which residuals are searched for a pattern. The design alone sets them."""

    span: Any
    """Orthonormal columns that span the design and the directions for the mean."""
    mean: Sums
    """The sums for the mean, which take coordinates in ``span``."""
    spread: Sums
    inflation: Any
    """h / (1 - h), for each row's leverage h."""
    bins: Any
    """For plots: the bin of each row, along the fit and along each covariate."""


class Scaled(NamedTuple):
    """A number for each row, which is 0 in the padding, and the variance of each sample's."""

    rows: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class TrendView:
    """A block of residuals. Rows run down the arrays, and replicates across them.

    Attributes:
        probes: The directions of the design.
        inside: Whether each row is an observation, and not padding.
        n: The number of rows.
        fitted: Each row's linear predictor, with a mean of 0 and a mean square of 1.
        scores: Gives a score with a mean of 0 for each row, and its square. If a row is known only
            to lie in an interval, they are their means over it. A normal score has no square.
        normal: Gives each row's normal score, at a fixed random place in any interval.
    """

    probes: Probes
    inside: Array
    n: Array
    fitted: Array
    scores: Callable[[], tuple[Array, Array | None]]
    normal: Callable[[], Array]

    def _scaled(self, x: Array) -> Scaled:
        x = materialize(jnp.where(self.inside, x, 0))
        mean, square = total(x) / self.n, total(x * x) / self.n
        # Rounding error is no variation.
        return Scaled(x, materialize(jnp.maximum(square - mean**2, 1e-5 * square + _LEAST)))

    @cached_property
    def _scores(self) -> tuple[Array, Array | None]:
        return self.scores()

    @cached_property
    def level(self) -> Scaled:
        """The scores."""
        return self._scaled(self._scores[0])

    @cached_property
    def size(self) -> Scaled:
        """The scores' squares, with what the fit took from them put back."""
        (score, square), inflation = self._scores, self.probes.inflation
        if square is not None:
            return self._scaled(square + inflation * score**2)
        # Like the other scores it is bounded, so that an outlier is not taken for a wider group.
        square = (1 + inflation) * score**2
        return self._scaled(square / (4 + square))
