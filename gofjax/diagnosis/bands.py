"""Limits and simultaneous bands from replicates, which lie along the last axis."""

import numpy as np

from gofjax.pipeline.pvalues import level_rank

# Replicates may be float32, and a value that ties with a limit is not beyond it.
_TIE = 1e-5
_FLANK = 0.01


def upper_limit(values: np.ndarray, alpha: float) -> np.ndarray:
    """What one more replicate exceeds with a chance of at most ``alpha``; infinite if too few."""
    size = values.shape[-1]
    rank = level_rank(alpha, size)
    if rank < 1:
        return np.full(values.shape[:-1], np.inf)
    limit = np.partition(values, size - rank, axis=-1)[..., size - rank].astype(float)
    return limit + _TIE * np.maximum(np.abs(limit), 1)


def scaled_band(
    values: np.ndarray, centre: np.ndarray, below: np.ndarray, above: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """The band from centre - c below to centre + c above that holds all rows at once."""
    farthest = np.zeros(values.shape[1], values.dtype)
    scales = (np.asarray(a, values.dtype) for a in (centre, -1 / below, 1 / above))
    for row, middle, down, up in zip(values, *scales, strict=True):
        offset = row - middle
        np.maximum(farthest, np.maximum(offset * down, offset * up), out=farthest)
    reach = upper_limit(farthest, alpha)
    return centre - reach * below, centre + reach * above


def skewed_band(values: np.ndarray, least: float, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """A band whose sides follow each row's own tails, so that all rows leave it about as often."""
    size = values.shape[1]
    flank = int(_FLANK * size)
    low, middle, high = np.sort(values, 1)[:, [flank, size // 2, -1 - flank]].T.astype(float)
    return scaled_band(
        values, middle, np.maximum(middle - low, least), np.maximum(high - middle, least), alpha
    )
