"""The estimated distribution function of censored rows beside the fit, with a simultaneous band."""

from dataclasses import dataclass, field

import numpy as np

from gofjax.diagnosis.bands import skewed_band
from gofjax.engine.frozen import FrozenDistribution
from gofjax.statistics.estimated_curve import CurveRows

_LEAST_SPREAD = 0.5
"""The least half-width of the band, in rows. The estimate always moves in steps of one row."""


@dataclass(frozen=True)
class EstimatedCurve:
    """An estimate of the cdf. Under the null, it stays in its band with chance 1 - ``alpha``."""

    alpha: float
    x: np.ndarray
    fitted: np.ndarray
    """The fit's probability up to each ``x``."""
    estimate: np.ndarray
    """The Kaplan-Meier or Turnbull estimate of the probability up to each ``x``."""
    band_low: np.ndarray
    band_high: np.ndarray
    outside: np.ndarray
    """Whether the estimate leaves the band at each ``x``."""
    step_x: np.ndarray
    """Where the estimate rises: at most 128 of the events, or of the ends of intervals."""
    step_estimate: np.ndarray
    """The plotting positions: the middle of each jump, or the top of a rise over an interval."""
    _law: FrozenDistribution = field(repr=False)
    _origin: float | None = field(repr=False)
    """If the family's paper is logarithmic: the value that it measures from."""


def estimated_curve(
    law: FrozenDistribution,
    origin: float | None,
    n: int,
    rows: np.ndarray,
    replicates: np.ndarray,
    alpha: float,
) -> EstimatedCurve:
    """Build the curve, with a ``skewed_band`` for its distance from the fit.

    Every sample is read at equal steps of its own fit's probability, up to its own last bound. So
    the marks do not follow the data's jumps, and no replicate is read beyond what it saw.

    Args:
        law: The fitted null.
        origin: What its probability paper measures logarithms from, or None for a linear one.
        n: The sample size.
        rows: The data's ``CURVE``.
        replicates: The ``CURVE`` of the null's replicates, with a column for each.
        alpha: The chance that a null sample leaves the band.
    """
    own, others = CurveRows.of(rows), CurveRows.of(replicates)
    fitted, marks = np.unique(own.fitted, return_index=True)
    gap, (low, high) = own.gap[marks], skewed_band(others.gap[marks], _LEAST_SPREAD / n, alpha)
    step_fitted, step_estimate = np.unique([own.step_fitted, own.step_estimate], axis=1)
    x, step_x = np.split(law.quantile(np.concatenate([fitted, step_fitted])), [len(fitted)])
    outside = (gap < low) | (gap > high)
    estimate, low, high = np.clip(fitted + np.array([gap, low, high]), 0, 1)
    return EstimatedCurve(
        alpha, x, fitted, estimate, low, high, outside, step_x, step_estimate, law, origin
    )
