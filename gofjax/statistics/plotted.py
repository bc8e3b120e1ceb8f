"""What P-P, Q-Q and CD-plots need from each replicate, carried through kernels like statistics."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.numerics.elementary import materialize, namespace
from gofjax.numerics.sums import pick
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

POINTS = 128
CELLS = "cells"
_STEPS = np.linspace(0, 1, POINTS)[:, None]
_SKIPPED = _STEPS**3 / (_STEPS**3 + (1 - _STEPS) ** 3)


def plotted_ranks(n: Any) -> Any:
    """Return ``POINTS`` ranks to plot: all, padded with n, or a choice dense in the tails."""
    xp = namespace(n)
    skipped = xp.floor(xp.maximum(n - POINTS, 0) * _SKIPPED)
    ranks = xp.minimum(np.arange(1, POINTS + 1)[:, None] + skipped, n)
    return ranks.astype(np.int64 if xp is np else np.int32)


def _logits(context: SampleContext) -> Measure:
    places = materialize(plotted_ranks(context.n) - 1)

    def measure(sample: SampleView) -> Array:
        return pick(materialize(jnp.clip(sample.tails.logit, -700, 700)), places)

    return measure


ORDERED = Statistic(
    "ordered",
    "the logits of the order statistics' probabilities",
    {SampleView: _logits},
    columns=lambda _: [f"ordered{j}" for j in range(POINTS)],
)


def _cells(cells: CountView) -> Array:
    return jnp.concatenate([cells.pmf, cells.gap])


def cell_rows(cells: int) -> Statistic:
    """Make the statistic that gives each padded cell's fitted probability, then its cdf gap."""
    return Statistic(
        CELLS,
        "the fitted cells",
        {CountView: _cells},
        columns=lambda _: [f"cell{j}" for j in range(2 * cells)],
    )
