"""A member of a family as weighted points, on which expectations are sums."""

from typing import NamedTuple

import numpy as np

from gofjax.errors import InputError

_MOST_BIAS, _RARE, _MOST_RARE_VARIANCE = 2e-3, 1e-9, 0.02


class NoTheory(InputError):
    """Large-sample theory does not cover this null, or this member of it."""


class Nodes(NamedTuple):
    """Ascending points, their probabilities, and a row of scores for each noisy parameter."""

    x: np.ndarray
    weights: np.ndarray
    scores: np.ndarray
    outer: np.ndarray
    """Whether each point is among the last of an unbounded tail."""

    def inner(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The mean product of each row of ``left`` with each row of ``right``."""
        return (left * self.weights) @ right.T

    def check_regular(self, equations: np.ndarray, family: str) -> None:
        """Refuse a fit by these estimating functions unless it is asymptotically normal.

        They and the scores must have next to no mean, next to no variance in tails that a sample
        would never reach, and a covariance that can be inverted.
        """
        roots, count = np.sqrt(self.weights), len(self.scores)
        both = np.concatenate([self.scores, equations]) * roots
        both /= np.linalg.norm(both, axis=1, keepdims=True)
        tail = np.minimum(self.weights.cumsum(), self.weights[::-1].cumsum()[::-1])
        unbiased = (np.abs(both @ roots) < _MOST_BIAS).all()
        light_tailed = (both**2 @ (tail < _RARE) < _MOST_RARE_VARIANCE).all()
        if not (unbiased and light_tailed) or np.linalg.cond(both[count:] @ both[:count].T) > 1e12:
            raise NoTheory(
                f"The fit of {family} is not asymptotically normal at these parameters. Write some"
                " of them, or use a simulation."
            )
