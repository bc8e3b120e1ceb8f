"""A quadrature rule on (0, 1) whose panels are also cells for the empirical process.

The panels end at the tenths and at the multiples of 2^-level, and narrow geometrically towards 0
and 1, where tails as small as exp(-300) still count for high moments.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

LEVEL = 7
REACH = 300.0
_POINTS, _LAST_CELL, _WIDEST = 6, 31, 4.0


class Panels(NamedTuple):
    """The nodes of the rule in ascending order, each given by both its tails, and their weights."""

    cdf: np.ndarray
    sf: np.ndarray
    weights: np.ndarray
    cell: np.ndarray
    """The cell of each node. The panels beyond a tail of 2^-31 share one."""
    tops: np.ndarray
    """The upper edge of each cell."""


@functools.cache
def panels(level: int = LEVEL) -> Panels:
    """Build the rule, with Gauss-Legendre nodes in the log of the nearer tail on each panel."""
    dyadic = np.arange(1, 2 ** (level - 1) + 1) / 2**level
    halved = 2.0 ** -np.arange(level, _LAST_CELL + 1)
    edges = np.unique(np.concatenate([dyadic, halved, np.arange(1, 5) / 10]))
    far = math.ceil((REACH + math.log(edges[0])) / _WIDEST)
    logs = np.concatenate([np.linspace(-REACH, math.log(edges[0]), far, False), np.log(edges)])
    points, weights = np.polynomial.legendre.leggauss(_POINTS)
    half = np.diff(logs)[:, None] / 2
    tail = np.exp(logs[:-1, None] + half * (points + 1)).ravel()
    mass = tail * (half * weights).ravel()
    cell = np.repeat(np.maximum(np.arange(len(half)) - far + 1, 0), _POINTS)
    cdf = np.concatenate([tail, 1 - tail[::-1]])
    return Panels(
        cdf,
        cdf[::-1].copy(),
        np.concatenate([mass, mass[::-1]]) / (2 * mass.sum()),
        np.concatenate([cell, 2 * len(edges) - 1 - cell[::-1]]),
        np.concatenate([edges, 1 - edges[-2::-1], [1.0]]),
    )
