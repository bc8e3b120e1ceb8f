"""The limit at which each row of a replicate is censored (Davison and Hinkley 1997).

A censored row keeps its limit. Any other draws one from the Kaplan-Meier curve of the limits, given
that it is not below the row's own value; what that curve leaves over is the chance of no limit. A
fixed limit is the case in which the curve has one step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.cells import column
from gofjax.engine.sizes import coarse_bucket, design_length
from gofjax.numerics.elementary import materialize
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import count_at_most, pick, rows
from gofjax.schemes.kinds.censored.bounds import Bounds

_CERTAIN = 100.0
"""The hazard of a limit that no row at risk escapes."""


def for_each_row(values: Array, size: int) -> Array:
    """Cut or pad a design's column to the ``size`` rows of a padded sample."""
    return materialize(pick(values, jnp.minimum(rows(size), len(values) - 1)))


class Limits(NamedTuple):
    """The distribution of each row's upper censoring limit."""

    own: Any
    """For each row: its limit, or NaN if it draws one."""
    passed: Any
    """For each row: the cumulative hazard of the limits that it is known to have outlasted."""
    values: Any
    """The limits that can be drawn, ascending."""
    hazard: Any
    """The cumulative hazard at each of those limits."""

    @classmethod
    def estimated(cls, bounds: Bounds) -> "Limits":
        """Estimate the limits' law. An event at a limit came first, so says nothing of it."""
        last, right = bounds.last_seen, bounds.right
        values, ended = np.unique(last[right], return_counts=True)
        entered = np.searchsorted(np.sort(bounds.entry), values)
        staying = entered - np.searchsorted(np.sort(last), values, "right")
        with np.errstate(divide="ignore"):
            hazard = np.minimum(np.log1p(ended / np.maximum(staying, 0)), _CERTAIN).cumsum()
        passed = np.append(0, hazard)[np.searchsorted(values, last)]
        return cls(np.where(right, last, np.nan), passed, values, hazard)

    @classmethod
    def known(cls, own: np.ndarray) -> "Limits":
        """Give every row its ``own`` limit, which is inf if it has none."""
        return cls(own, np.zeros(len(own)), np.empty(0), np.empty(0))

    @classmethod
    def equally_likely(cls, values: np.ndarray) -> "Limits":
        """Let every row draw its limit from some ascending values. With none, it has no limit."""
        with np.errstate(divide="ignore"):
            hazard = -np.log1p(-np.arange(1, len(values) + 1) / len(values))
        return cls(np.array([np.nan]), np.zeros(1), values, np.minimum(hazard, _CERTAIN))

    def for_kernels(self, rescale: Callable[[np.ndarray], np.ndarray]) -> "Limits":
        """Return padded columns on another scale. A draw past the table's end has no limit."""
        size = design_length(len(self.own))
        extra = max(size, coarse_bucket(len(self.values) + 1)) - len(self.values)
        return Limits(
            column(rescale(self.own), size - len(self.own), np.nan),
            column(self.passed, size - len(self.own)),
            column(rescale(self.values), extra, np.inf),
            column(self.hazard, extra, np.inf),
        )

    def sampler(self, size: int, dtype: DTypeLike) -> Callable[[Stream], Array]:
        """Return a kernel's function that gives each of ``size`` rows its limit."""
        own, passed, values, hazard = (part.astype(dtype) for part in self)
        own, passed = for_each_row(own, size), for_each_row(passed, size)

        def draw(stream: Stream) -> Array:
            reached = materialize(passed - stream.uniform(rows(size), dtype).logsf)
            return jnp.where(jnp.isnan(own), pick(values, count_at_most(hazard, reached)), own)

        return draw
