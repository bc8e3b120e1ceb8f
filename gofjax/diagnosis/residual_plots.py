"""A regression's residuals against its fit and each covariate, with simulated bands."""

from dataclasses import dataclass

import numpy as np

from gofjax.diagnosis.bands import skewed_band
from gofjax.schemes.plots.scatter import Scatter
from gofjax.statistics.trends import BINS

_MOST_DRAWN = 2000
_LEAST_SPREAD = 1e-3
"""A fit can hold a bin's mean still, and rounding error is then all that it varies by."""


@dataclass(frozen=True)
class BinSummary:
    """A summary of the residuals in each bin, with its band."""

    observed: np.ndarray
    band_low: np.ndarray
    band_high: np.ndarray
    outside: np.ndarray


@dataclass(frozen=True)
class Panel:
    """The residuals along one axis."""

    name: str
    """The covariate, or "fit" for the linear predictor."""
    levels: list[str] | None
    """For a factor: the words that ``x`` numbers from 0."""
    x: np.ndarray
    """The place of each of the ``scores``."""
    centres: np.ndarray
    """The mean place of the rows in each bin."""
    mean: BinSummary
    spread: BinSummary
    """The root mean square."""


@dataclass(frozen=True)
class ResidualPlots:
    """The rows' normal scores. Under the null, the means of all the panels lie in their bands with
    chance 1 - ``alpha``, and so do the spreads."""

    alpha: float
    scores: np.ndarray
    """The scores of up to 2,000 rows, which are evenly spaced."""
    panels: list[Panel]


def residual_plots(
    scatter: Scatter, own: np.ndarray, replicates: np.ndarray, alpha: float
) -> ResidualPlots:
    """Build the plots from the rows of ``binned_residuals``, for the data and the replicates."""
    summaries = []
    for observed, others in zip(np.split(own, 2), np.split(replicates, 2), strict=True):
        low, high = skewed_band(others, _LEAST_SPREAD, alpha, observed)
        summaries.append(np.array([observed, low, high]).reshape(3, -1, BINS))
    shown, panels = slice(None, None, -(-len(scatter.scores) // _MOST_DRAWN)), []
    for at, (name, x, bins, levels) in enumerate(scatter.axes):
        used = np.flatnonzero(counts := np.bincount(bins))
        parts = (summary[:, at, used] for summary in summaries)
        mean, spread = (BinSummary(y, low, high, (y < low) | (y > high)) for y, low, high in parts)
        centres = np.bincount(bins, x)[used] / counts[used]
        panels.append(Panel(name, levels, x[shown], centres, mean, spread))
    return ResidualPlots(alpha, scatter.scores[shown], panels)
