"""Limits and simultaneous bands from replicates, which lie along the last axis.

A band for a curve has a row of replicates for each of its points. Each replicate is reduced to its
largest scaled departure from a centre, and the band reaches as far as the 1 - alpha quantile of
those maxima. So a null curve stays inside at all its points at once with a chance of about
1 - alpha.
"""

import numpy as np

from gofjax.pipeline.pvalues import level_rank

# Replicates may be float32, and a value that ties with a limit is not beyond it.
_TIE = 1e-5
_FLANK = 0.01


def upper_limit(values: np.ndarray, alpha: float) -> np.ndarray:
    """The limit that one more replicate exceeds with a chance of at most ``alpha``.

    Among B replicates it is the k-th largest, for k = floor(alpha (B + 1)), raised slightly so that
    a tie is not beyond it. It is infinite if there are so few that k is 0.
    """
    size = values.shape[-1]
    rank = level_rank(alpha, size)
    if rank < 1:
        return np.full(values.shape[:-1], np.inf)
    limit = np.partition(values, size - rank, axis=-1)[..., size - rank].astype(float)
    return limit + _TIE * np.maximum(np.abs(limit), 1)


def scaled_band(
    values: np.ndarray, centre: np.ndarray, below: np.ndarray, above: np.ndarray, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper side of a simultaneous band with a given centre and shape.

    The sides are centre - c below and centre + c above. The factor c is the ``upper_limit`` of each
    replicate's maximum, over the rows, of (centre - value) / below and (value - centre) / above.
    """
    farthest = np.zeros(values.shape[1], values.dtype)
    scales = (np.asarray(a, values.dtype) for a in (centre, -1 / below, 1 / above))
    for row, middle, down, up in zip(values, *scales, strict=True):
        offset = row - middle
        np.maximum(farthest, np.maximum(offset * down, offset * up), out=farthest)
    reach = upper_limit(farthest, alpha)
    return centre - reach * below, centre + reach * above


def skewed_band(
    values: np.ndarray, least: float | np.ndarray, alpha: float, own: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A band whose sides follow each row's own tails, so that all rows leave it about as often.

    It is the ``scaled_band`` about each row's median. The scales are the distances from there to
    the row's 1% and 99% points, but no less than ``least``.

    Scales from the replicates alone suit those a little better than they suit the data, which
    shows if there are only hundreds. Given the data's ``own`` curve, the scales count it too, and
    the level holds at any number of replicates.
    """
    pooled = values if own is None else np.column_stack([values, own])
    size = pooled.shape[1]
    flank = int(_FLANK * size)
    low, middle, high = np.sort(pooled, 1)[:, [flank, size // 2, -1 - flank]].T.astype(float)
    return scaled_band(
        values, middle, np.maximum(middle - low, least), np.maximum(high - middle, least), alpha
    )
