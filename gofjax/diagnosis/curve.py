"""The B-plot: the comparison curve's bars, with acceptance regions (Ducharme and Ledwina 2024).

The bar at p is sqrt(n) (p - the share of values up to the null's p-quantile), divided by its
standard deviation under the null. A negative bar means too many values up to that quantile, and a
positive one too few.

An acceptance region limits some neighbouring bars together. Its upper limit is the 1 - alpha
quantile of their maximum among the null's replicates, and its lower limit is the alpha quantile of
their minimum. A two-sided region uses alpha / 2 on each side. Each region has its level on its own,
with no correction for the number of regions.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gofjax.diagnosis.bands import upper_limit
from gofjax.errors import InputError
from gofjax.statistics.comparison_curve import bar_positions

_REGION = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?(?::(upper|lower|two-sided))?")


class Choice(NamedTuple):
    """Neighbouring bars, numbered from 1, and the side on which they are limited."""

    first: int
    last: int
    side: str


@dataclass(frozen=True)
class Region:
    """An acceptance region: under the null, bars ``first`` to ``last`` stay within it together."""

    first: int
    last: int
    side: str
    """One of "upper", "lower" and "two-sided"."""
    lower: float
    """The lower limit. If there is none, it is minus infinity, which is null in JSON."""
    upper: float
    below: bool
    """Whether some bar is below ``lower``: the data have too many values up to there."""
    above: bool
    """Whether some bar is above ``upper``: the data have too few values up to there."""


@dataclass(frozen=True)
class ComparisonCurve:
    """The bars at the null's probabilities ``p``, which are its quantiles ``x``."""

    alpha: float
    p: np.ndarray
    x: np.ndarray
    bars: np.ndarray
    bar_low: np.ndarray
    """The one-sided lower limit of each bar on its own. ``bar_high`` is the upper one."""
    bar_high: np.ndarray
    regions: list[Region]


def chosen_bars(regions: Sequence[str] | None, depth: int) -> list[Choice]:
    """Parse regions such as ``1-3:upper``. By default each decile's bars form a two-sided one."""
    p = bar_positions(depth)
    if regions is None:
        deciles = np.ceil(10 * p)
        groups = [np.flatnonzero(deciles == decile) + 1 for decile in np.unique(deciles)]
        return [Choice(int(group[0]), int(group[-1]), "two-sided") for group in groups]
    choices = []
    for text in regions:
        match = _REGION.fullmatch(text)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= len(p):
            raise InputError(
                f"{text!r} is not a region. Write FIRST-LAST with bars from 1 to {len(p)}, and"
                " perhaps :upper or :lower after it, as in 1-3:upper."
            )
        choices.append(Choice(int(match[1]), int(match[2] or match[1]), match[3] or "two-sided"))
    return choices


def _region(choice: Choice, bars: np.ndarray, replicates: np.ndarray, alpha: float) -> Region:
    own, null = (values[choice.first - 1 : choice.last] for values in (bars, replicates))
    level = alpha / 2 if choice.side == "two-sided" else alpha
    lower = -np.inf if choice.side == "upper" else -float(upper_limit(-null.min(0), level))
    upper = np.inf if choice.side == "lower" else float(upper_limit(null.max(0), level))
    return Region(*choice, lower, upper, bool(own.min() < lower), bool(own.max() > upper))


def comparison_curve(
    p: np.ndarray,
    x: np.ndarray,
    bars: np.ndarray,
    replicates: np.ndarray,
    choices: list[Choice],
    alpha: float,
) -> ComparisonCurve:
    """Build the B-plot from the data's bars and those of the null's replicates.

    The bars stand at the null's probabilities ``p``, which are its quantiles ``x``. ``replicates``
    has a row for each bar. The one-sided limits of a single bar are its simulated ``alpha`` and
    1 - ``alpha`` quantiles, where the paper uses those of the normal law.
    """
    return ComparisonCurve(
        alpha,
        p,
        x,
        bars,
        -upper_limit(-replicates, alpha),
        upper_limit(replicates, alpha),
        [_region(choice, bars, replicates, alpha) for choice in choices],
    )
