"""A regression's residuals, and what they are drawn against."""

from typing import NamedTuple

import numpy as np

from gofjax.statistics.trends import BINS


class Axis(NamedTuple):
    """A covariate or the fit, with each row's place and bin along it."""

    name: str
    x: np.ndarray
    bins: np.ndarray
    levels: list[str] | None = None
    """The words that the places stand for, if it is a factor."""

    @classmethod
    def of(cls, name: str, x: np.ndarray, levels: list[str] | None = None) -> "Axis":
        """Give each value a bin if there are few, and else each run of about as many rows."""
        # Equal rows must have one fit, whatever arithmetic did to its last digits.
        rounded = np.round((x - x.min()) / (np.ptp(x) or 1), 9)
        distinct, bins, counts = np.unique(rounded, return_inverse=True, return_counts=True)
        if len(distinct) > BINS:
            shares = (counts.cumsum() - counts / 2) / len(x)
            bins = (shares * np.clip(len(x) // 10, 3, 10)).astype(int)[bins]
        return cls(name, x, bins.astype(np.int8), levels)


class Scatter(NamedTuple):
    """The normal score of each row under its own fitted law, and the axes, with the fit first."""

    scores: np.ndarray
    axes: list[Axis]
    dithered: bool
    """Whether the rows lie in intervals, so that a score has a random place in its own. The other
    pictures then show these scores too, in place of values."""
