"""The Q-Q plot of a discrete law, in which each integer k stands for k - 1/2 to k + 1/2.

A cell's count is set at equal steps within it, so the plot has no stairs, and an excess of one
value shows even where it moves no quantile to another integer.
"""

from dataclasses import replace

import numpy as np

from gofjax.diagnosis.frequencies import Frequencies, both_tails
from gofjax.diagnosis.probability_plots import ProbabilityPlot, of_spread_counts
from gofjax.statistics.plotted import plotted_ranks

_AT_ONCE = 1024
_LEAST = 1e-300


def spread_qq(
    tops: np.ndarray, own: Frequencies, replicates: Frequencies, alpha: float
) -> ProbabilityPlot:
    """Build the plot. ``tops`` are the cells' greatest values, with one more below the first."""
    n = int(own.observed.sum())
    ranks, edges = plotted_ranks(np.float64(n))[:n], tops + 0.5
    single = Frequencies(*(counts[:, None] for counts in own))
    blocks = (
        Frequencies(*(counts[:, start : start + _AT_ONCE] for counts in replicates))
        for start in range(0, replicates.observed.shape[1], _AT_ONCE)
    )
    logits = _logits(single, ranks)[:, 0], np.hstack([_logits(block, ranks) for block in blocks])

    def quantile(cdf: np.ndarray, sf: np.ndarray) -> np.ndarray:
        lower = _reaching(edges, own.expected / n, cdf)
        upper = _reaching(edges[::-1], own.expected[::-1] / n, sf)
        return np.select([cdf <= 0, sf <= 0, cdf < sf], [-np.inf, np.inf, lower], upper)

    cell, share = (part[:, 0] for part in _places(single.observed, ranks))
    plot = of_spread_counts(quantile, n, *logits, alpha, pooled=True)
    return replace(plot, observed=edges[cell] + share * np.diff(edges)[cell])


def _places(counts: np.ndarray, ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell of each rank in each sample, and the share of that cell which lies below it."""
    cumulated = counts.cumsum(0)
    cell = np.array([column.searchsorted(ranks[:, 0]) for column in cumulated.T]).T
    up_to, within = (np.take_along_axis(a, cell, 0) for a in (cumulated, counts))
    return cell, 1 - (up_to - ranks + 0.5) / within


def _logits(counts: Frequencies, ranks: np.ndarray) -> np.ndarray:
    """The logit of the fitted probability up to each rank's place."""
    cell, share = _places(counts.observed, ranks)
    parts = counts.expected, *both_tails(counts.expected)
    mass, below, above = (np.take_along_axis(part, cell, 0) for part in parts)
    lower, upper = np.maximum([below + share * mass, above + (1 - share) * mass], _LEAST)
    return np.log(lower) - np.log(upper)


def _reaching(edges: np.ndarray, masses: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Return the value at a probability, if each cell's mass is spread evenly between its edges."""
    cumulated = masses.cumsum()
    cell = np.minimum(cumulated.searchsorted(probability), len(masses) - 1)
    short = np.clip((cumulated[cell] - probability) / np.maximum(masses[cell], _LEAST), 0, 1)
    return edges[cell + 1] - short * np.diff(edges)[cell]
