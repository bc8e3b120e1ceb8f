"""The estimated curve of censored rows, carried through kernels like a statistic, for plots."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.numerics.sums import count_at_most, pick, running_sum, total
from gofjax.statistics.plotted import POINTS, plotted_ranks
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.censored import CensoredView, previous
from gofjax.statistics.views.counts import CountView

_MARKS = np.arange(1, POINTS + 1)[:, None] / POINTS
_LEAST_RISE = 1e-6


class CurveRows(NamedTuple):
    """The rows of ``CURVE``, in four parts of equal size. All are probabilities up to a place."""

    fitted: Any
    """The null's distribution function at marks that divide the observed range evenly."""
    gap: Any
    """The estimated distribution function less the null's, at those marks."""
    step_fitted: Any
    """The null's distribution function where the estimate rises, thinned in a large sample."""
    step_estimate: Any
    """The estimate at those places: the middle of a jump, or the top of a rise over an interval."""

    @classmethod
    def of(cls, rows: np.ndarray) -> "CurveRows":
        """Split the rows that a kernel returned into the four parts."""
        return cls(*np.split(rows, len(cls._fields)))


def _chosen(where: Array) -> Array:
    """The rows at which ``where`` holds, or as many of them as a plot has points."""
    count = where.astype(float)
    ranks = plotted_ranks(jnp.maximum(total(count), 1))
    return jnp.minimum(count_at_most(running_sum(count), ranks - 0.5), len(where) - 1)


def _of_censored(view: CensoredView) -> Array:
    cdf = view.tails.cdf
    marks = cdf[-1] * _MARKS.astype(cdf.dtype)
    gap = jnp.minimum(count_at_most(cdf, marks), len(cdf) - 1)
    start, width = pick(previous(cdf), gap), pick(view.width, gap)
    share = jnp.clip((marks - start) / jnp.maximum(width, 1e-30), 0, 1)
    estimate = (1 - share) * pick(previous(view.after), gap) + share * pick(view.before, gap)
    estimate = estimate.at[-1].set(view.after[-1])
    steps = _chosen(view.after - previous(view.after) > _LEAST_RISE)
    parts = [marks, estimate, pick(cdf, steps), pick((view.before + view.after) / 2, steps)]
    # Below the earliest entry nothing was seen, and the estimate borrows the null's probability.
    parts = [1 - p[::-1] if view.mirrored else view.unseen + (1 - view.unseen) * p for p in parts]
    return jnp.concatenate([parts[0], parts[1] - parts[0], *parts[2:]])


def _of_counts(cells: CountView) -> Array:
    tops = _chosen(jnp.broadcast_to(jnp.isfinite(cells.partition.edges[1:]), cells.counts.shape))
    fitted, gap = pick(cells.cdf, tops), pick(cells.gap, tops)
    return jnp.concatenate([fitted, gap, fitted, fitted + gap])


CURVE = Statistic(
    "estimated_curve",
    "the estimated distribution function beside the fitted one",
    {CountView: _of_counts, CensoredView: _of_censored},
    columns=lambda _: [f"curve_{part}{j}" for part in CurveRows._fields for j in range(POINTS)],
)
