"""The B-plot of a discrete law, whose distribution function F takes only some values.

Each bar moves to the nearest of those. The bar at the integer x is then

    sqrt(n) (F(x) - the share of values up to x) / sd(x)

as for a continuous law. Replicates are read at the same integers, each against its own fit.
"""

import numpy as np

from gofjax.diagnosis.curve import Choice, ComparisonCurve, comparison_curve
from gofjax.diagnosis.frequencies import Frequencies, both_tails
from gofjax.statistics.comparison_curve import bar_positions

_LEAST_TAIL = 1e-9
_LEAST_SPREAD = 0.02
"""The least sd(x), as a share of its value without a fit. A fit can hold a bar still."""


def curve_of_integers(
    tops: np.ndarray,
    counts: tuple[Frequencies, Frequencies],
    depth: int,
    choices: list[Choice],
    alpha: float,
    fitted: bool,
) -> ComparisonCurve | None:
    """Build the B-plot, or return None if the null has all its probability in one cell.

    Args:
        tops: The greatest value of each cell, with one more below the first.
        counts: The cell counts of the data, and those of the null's replicates.
        depth: Sets the positions from which the bars move. Bars that meet become one, which
            counts as the one of them that moved least.
        choices: The regions, by the bars' numbers before they moved. An empty one is left out.
        alpha: The level of each region.
        fitted: Whether sd(x) is that of the replicates, and not sqrt(F(x) (1 - F(x))).
    """
    expected = counts[0].expected
    n, (below, above) = expected.sum(), both_tails(expected)
    cdf, sf = (below + expected) / n, above / n
    cells = np.flatnonzero((np.minimum(cdf, sf) > _LEAST_TAIL) & (expected > 0))
    if not len(cells):
        return None
    distances = np.abs(cdf[cells, None] - bar_positions(depth))
    nearest = np.unique(distances.argmin(0))
    cells, numbers = cells[nearest], 1 + distances[nearest].argmin(1)

    joined = (part.joined(np.append(0, cells + 1)) for part in counts)
    own, others = ((part.expected - part.observed).cumsum(0)[:-1] for part in joined)
    spread = np.sqrt(n * cdf[cells] * sf[cells])
    if fitted:
        spread = np.maximum(np.sqrt((others**2).mean(1)), _LEAST_SPREAD * spread)
    regions = [
        Choice(int(bars[0]), int(bars[-1]), side)
        for first, last, side in choices
        if len(bars := 1 + np.flatnonzero((numbers >= first) & (numbers <= last)))
    ]
    places = cdf[cells], tops[cells + 1]
    return comparison_curve(*places, own / spread, others / spread[:, None], regions, alpha)
