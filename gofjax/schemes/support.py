"""Exact values at the ends of a support, and ties among them."""

import math

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.schemes.refusals import constant, hurdle_advice, outside

# Ties matter once they add this much to Cramér-von Mises, whose mean is 0.06 for a fitted normal.
_TIE_EFFECT = 1e-3


def inside_support(
    law: Distribution, x: np.ndarray, alone: bool = True
) -> tuple[np.ndarray, list[str]]:
    """Move sorted values strictly inside the support, with warnings. Raises ``DataError``.

    A value that only rounding has taken beyond an end counts as on that end. Unless the values
    are ``alone``, censored rows go with them, and may allow a fit where they are all equal.
    """
    low, high, span = law.family.bounds(law.known)
    low_slack, high_slack = _rounding(low, high)
    below = x[0] < low - low_slack and x[0] != _in_float32(low)
    if below or (x[-1] > high + high_slack and x[-1] != _in_float32(high)):
        raise outside(law, x[0] if below else x[-1])
    if x[0] < low or x[-1] > high:
        x = np.clip(x, low, high)
    if x[0] == x[-1] and law.fitted and alone:
        raise constant(law, f"are {number_text(x[0])}")
    if "loc" in law.fitted and span < np.inf:
        low, high = _spanned(law, x, span) or (low, high)
    warnings: list[str] = []
    if x[0] == low or x[-1] == high:
        x = _off_the_ends(law, x, low, high, warnings)
    return x, warnings


def may_touch_ends(law: Distribution, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Tell by their extremes which samples ``inside_support`` might change or refuse."""
    low, high, span = law.family.bounds(law.known)
    may_span = "loc" in law.fitted and span < np.inf
    return (least <= low) | (most >= high) | (least == most) | may_span


def _rounding(low: float, high: float) -> tuple[float, float]:
    """Return how far floating-point error in loc + scale may have moved each end of the support."""
    sizes = [abs(end) if math.isfinite(end) else 0.0 for end in (low, high)]
    return 2 * math.ulp(sizes[0]) * bool(sizes[0]), 2 * math.ulp(max(sizes)) * any(sizes)


def _in_float32(end: float) -> float:
    return float(np.float32(end)) if 1e-37 < abs(end) < 1e38 else end


def _spanned(law: Distribution, x: np.ndarray, span: float) -> tuple[float, float] | None:
    """Return the ends of a support of known width, if the values' range fills it exactly."""
    excess, slack = x[-1] / 2 - x[0] / 2 - span / 2, _rounding(x[0], x[-1])[1]
    if excess > slack:
        raise too_wide(law, x)
    return (x[0], x[-1]) if excess >= -slack else None


def too_wide(law: Distribution, ascending: np.ndarray) -> DataError:
    """The error of values whose range is more than a support of known width."""
    return DataError(
        "outside_support",
        f"The values run from {number_text(ascending[0])} to {number_text(ascending[-1])}, which no"
        f" {law.text} can cover, so the p-value is 0.",
    )


def describe_ties(x: np.ndarray) -> str:
    """Describe the ties among sorted values, or return "" if they are too few to matter."""
    steps = np.flatnonzero(x[1:] != x[:-1])
    if len(steps) == len(x) - 1:
        return ""
    runs = np.diff(steps, prepend=-1, append=len(x) - 1).astype(float)
    if (runs**3 - runs).sum() / (12 * len(x) ** 2) <= _TIE_EFFECT:
        return ""
    commonest = x[np.append(steps, -1)[runs.argmax()]]
    return (
        f"{len(runs):,} distinct values among {len(x):,}, of which {runs.max():,.0f} are"
        f" {number_text(commonest)}"
    )


def _off_the_ends(
    law: Distribution, x: np.ndarray, low: float, high: float, warnings: list[str]
) -> np.ndarray:
    """Spread the values on an end of the support evenly between it and the nearest other value."""
    inner, x = x[(x > low) & (x < high)], x.copy()
    middle = low / 2 + high / 2 if np.isfinite(high - low) else None
    for end, side, inward in ((low, 0, 1), (high, -1, -1)):
        on_end = x == end
        if count := int(on_end.sum()):
            nearest = inner[side] if len(inner) else end + inward if middle is None else middle
            x[on_end] = np.sort(end + (nearest - end) * np.arange(1, count + 1) / (count + 1))
            warnings.append(
                f"{count:,} of the values {'is' if count == 1 else 'are'} {number_text(end)},"
                " the very end of the support, and had to be moved just inside it. If the data were"
                " rounded, give the step with --resolution."
                + (f" {hurdle_advice(law)}" if end == law.bounds[0] == 0 else "")
            )
    return x
