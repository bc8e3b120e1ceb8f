"""P-P and Q-Q plots, with simultaneous bands from replicates that were fitted as the data were."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from gofjax.diagnosis.bands import scaled_band, skewed_band
from gofjax.engine.frozen import FrozenDistribution, from_logit
from gofjax.statistics.plotted import plotted_ranks

# A fit can hold a point still, and rounding error is then all that it varies by.
_LEAST_SPREAD = 0.02

Quantile = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A quantile function, which takes the probabilities below and above each value."""


@dataclass(frozen=True)
class ProbabilityPlot:
    """A P-P or Q-Q plot. Under the null, all points lie in the band with chance 1 - ``alpha``."""

    alpha: float
    expected: np.ndarray
    observed: np.ndarray
    band_low: np.ndarray
    band_high: np.ndarray
    outside: np.ndarray
    """Whether each point leaves the band."""
    _kind: str = field(repr=False)
    """One of "pp", "qq", "cells", "spread" and "pooled"."""


def of_values(
    law: FrozenDistribution,
    sample: np.ndarray,
    logits: np.ndarray,
    replicates: np.ndarray,
    alpha: float,
) -> tuple[ProbabilityPlot, ProbabilityPlot]:
    """Build the P-P and the Q-Q plot of exact values.

    For the i-th smallest value x_i of n and the fitted null F, the P-P plot shows F(x_i) against
    i / (n + 1), and the Q-Q plot shows x_i against F⁻¹(i / (n + 1)). One ``skewed_band`` is found
    for logit F(x_i) and carried to both scales, so the same points leave it in both plots.

    Args:
        law: The fitted null.
        sample: All the values, in ascending order.
        logits: logit F(x_i) at the ``plotted_ranks``.
        replicates: The logits of the null's replicates, with a row for each rank.
        alpha: The chance that a null sample leaves the band.
    """
    ranks, pp, qq = _of_logits(law.quantile, len(sample), logits, replicates, alpha)
    return pp, replace(qq, observed=sample[ranks - 1])


def of_spread_counts(
    quantile: Quantile,
    n: int,
    logits: np.ndarray,
    replicates: np.ndarray,
    alpha: float,
    pooled: bool = False,
) -> ProbabilityPlot:
    """Build the Q-Q plot of counts in cells, as ``of_values`` does.

    Each cell's count is set at equal steps of the fitted probability within the cell, so that the
    plot has no stairs. The replicates were counted in the same cells, and were spread alike.
    With ``pooled``, the data count among them for the shape of the band.
    """
    return replace(_of_logits(quantile, n, logits, replicates, alpha, pooled)[2], _kind="spread")


def _of_logits(
    quantile: Quantile,
    n: int,
    logits: np.ndarray,
    replicates: np.ndarray,
    alpha: float,
    pooled: bool = False,
) -> tuple[np.ndarray, ProbabilityPlot, ProbabilityPlot]:
    """Return the plotted ranks, the P-P plot and the Q-Q plot, from the logits at those ranks."""
    ranks, logits = plotted_ranks(np.float64(n))[:n, 0], logits[:n]
    low, high = skewed_band(
        replicates[:n], _LEAST_SPREAD / np.sqrt(n), alpha, logits if pooled else None
    )
    outside = (logits < low) | (logits > high)
    cdf, sf = from_logit(np.array([np.log(ranks / (n + 1 - ranks)), logits, low, high]))
    x = quantile(cdf, sf)
    return (
        ranks,
        ProbabilityPlot(alpha, cdf[0], cdf[1], cdf[2], cdf[3], outside, "pp"),
        ProbabilityPlot(alpha, x[0], x[1], x[2], x[3], outside, "qq"),
    )


def of_counts(
    n: int, pmf: np.ndarray, gaps: np.ndarray, replicates: np.ndarray, alpha: float
) -> ProbabilityPlot | None:
    """Build the P-P plot of counts: the empirical against the null distribution function.

    It has a point at the top of each cell where at least one value is expected on either side. The
    band is a ``scaled_band`` about the replicates' mean gap, in units of their deviation.

    Args:
        n: The sample size.
        pmf: The fitted probability of each cell.
        gaps: The empirical less the null distribution function, at the top of each cell.
        replicates: The gaps of the null's replicates, with a row for each cell.
        alpha: The chance that a null sample leaves the band.

    Returns:
        The plot, or None if it would have no point.
    """
    cdf = pmf.cumsum()
    used = (n * np.minimum(cdf, 1 - cdf) >= 1) & (pmf > 0)
    if not used.any():
        return None
    cdf, gaps, replicates = cdf[used], gaps[used], replicates[used]
    spread = np.maximum(replicates.std(1), _LEAST_SPREAD * np.sqrt(cdf * (1 - cdf) / n))
    low, high = scaled_band(replicates, replicates.mean(1), spread, spread, alpha)
    shares = (np.clip(cdf + gap, 0, 1) for gap in (gaps, low, high))
    return ProbabilityPlot(alpha, cdf, *shares, (gaps < low) | (gaps > high), "cells")  # type: ignore[call-arg, arg-type]
