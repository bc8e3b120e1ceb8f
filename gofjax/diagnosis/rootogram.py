"""The hanging rootogram (Kleiber and Zeileis 2016), with a simultaneous band.

A bar of length sqrt(O) hangs from sqrt(E), for a cell's observed count O and its expected count E.
So it ends at sqrt(E) - sqrt(O): below 0 if the cell holds too many values, and above 0 if too few.
On this scale a count varies about as much in a full cell as in a sparse one.

The cells follow from the fit, and not from where the data happen to lie. Replicates are counted in
the same cells, each against its own fit.
"""

from dataclasses import dataclass

import numpy as np

from gofjax.diagnosis.bands import skewed_band
from gofjax.diagnosis.frequencies import Frequencies, both_tails

MOST_BARS = 50
"""A law that spreads over more cells than this has neighbouring ones share a bar."""
_FEWEST_GROUPS, _MOST_GROUPS, _TRIALS = 20, 40, 64
_LONG_TAIL = 5
"""A law has a long tail if its range is this many times the part below its median."""


@dataclass(frozen=True)
class Rootogram:
    """A rootogram. Under the null, all the counts lie in the band with chance 1 - ``alpha``."""

    alpha: float
    x_low: np.ndarray
    """The least value of each cell. An open end is infinite, which is null in JSON."""
    x_high: np.ndarray
    """The greatest value of each cell."""
    observed: np.ndarray
    expected: np.ndarray
    band_low: np.ndarray
    """The lower side of the band, as a count. ``band_high`` is the upper side."""
    band_high: np.ndarray
    outside: np.ndarray
    """Whether each count leaves the band."""


def rootogram(
    tops: np.ndarray,
    support: tuple[float, float],
    own: Frequencies,
    replicates: Frequencies,
    alpha: float,
) -> Rootogram | None:
    """Build the rootogram, with a ``skewed_band`` for the ends of its bars.

    Args:
        tops: The greatest value of each cell, with one more below the first. The two outer cells
            also hold whatever lies beyond them.
        support: The least and the greatest value that the null allows.
        own: The counts of the data.
        replicates: The counts of the null's replicates.
        alpha: The chance that a null sample leaves the band.

    Returns:
        The rootogram, or None if the null allows only one cell.
    """
    starts = _starts(tops, own.expected)
    if tops[1] == support[0] and own.expected[1:].any():
        # However seldom it is expected, the least value has a bar: too many zeros show as such.
        starts = np.union1d(starts, [1])
    if len(starts) < 2:
        return None
    own, replicates = own.joined(starts), replicates.joined(starts)
    root = np.sqrt(own.expected)
    # However steady a cell is among the replicates, its count moves in steps of one.
    step = np.sqrt(own.expected + 1) - root
    ends = _ends(own)
    low, high = skewed_band(_ends(replicates), step, alpha, ends)
    cuts = tops[starts[1:]]
    return Rootogram(
        alpha,
        np.append(support[0], cuts + 1),
        np.append(cuts, support[1]),
        own.observed.astype(np.int64),
        own.expected,
        np.maximum(root - high, 0) ** 2,
        np.maximum(root - low, 0) ** 2,
        (ends < low) | (ends > high),
    )


def _ends(counts: Frequencies) -> np.ndarray:
    return np.sqrt(counts.expected) - np.sqrt(counts.observed)


def _starts(tops: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The first cell of each bar. Each tail is one bar, from where it expects less than 1 value."""
    below, above = both_tails(expected)
    inner = np.flatnonzero(np.minimum(below, above) + expected >= min(1, expected.sum() / 2))
    first, last = inner[0], inner[-1]
    edges = tops[first : last + 2]
    if last - first < MOST_BARS:
        cuts = np.arange(len(edges))
    else:
        median = tops[1 + np.argmax(below + expected >= above)]
        long_tail = edges[-1] - edges[0] > _LONG_TAIL * (median - edges[0])
        cuts = _growing(edges) if long_tail else _even(edges)
    cuts = first + cuts
    return np.append(0, cuts[int(below[first] == 0) : len(cuts) - int(above[last] == 0)])


def _nearest(edges: np.ndarray, marks: np.ndarray) -> np.ndarray:
    return np.unique(np.abs(edges[:, None] - marks).argmin(0))


def _growing(edges: np.ndarray) -> np.ndarray:
    """Which edges to keep, so that the first values have a bar each and later bars widen."""
    distances = np.geomspace(1, edges[-1] - edges[0], _MOST_GROUPS)
    return _nearest(edges, edges[0] + np.append(0, distances))


def _even(edges: np.ndarray) -> np.ndarray:
    """Which edges to keep, so that all bars but the outer two are as nearly equal as can be.

    The cells are not all of one width, so several widths of a bar are tried, from several starts.
    """
    span, choices = edges[-1] - edges[0], []
    widths = np.unique(np.ceil(span / np.linspace(_FEWEST_GROUPS, _MOST_GROUPS, _TRIALS)))
    for start in edges[: min(3, len(edges) - 1)]:
        for width in widths:
            cuts = _nearest(edges, np.arange(start, edges[-1] + 1, width))
            gaps = np.diff(edges[cuts])
            choices.append((gaps.std() / gaps.mean() if len(gaps) else np.inf, cuts))
    cuts = min(choices, key=lambda choice: choice[0])[1]
    return np.unique([0, *cuts[1:-1], len(edges) - 1])
