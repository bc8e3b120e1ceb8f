"""A hurdle's zeros in a series, which have NaN among the normal scores of the positive values.

Rain sets in and tails off, so its zeros are the lowest values of one process. The zeros of a sensor
that drops out say nothing of the amounts beside them, and are only gaps.
"""

import numpy as np

from gofjax.schemes.kinds.series.cells import cell_scores

_LOWER = 3.2
"""The standard errors by which the amounts beside zeros must be lower than the rest. Taking
gaps for low values would hide most of the dependence, and the opposite error hides little."""
_PARTS = 32


def are_lowest(scores: np.ndarray, steps: np.ndarray) -> bool:
    """Tell whether the values that are next to a zero tend to be small."""
    zero, adjacent = np.isnan(scores), np.diff(steps) == 1
    beside = np.append(False, zero[:-1] & adjacent) | np.append(zero[1:] & adjacent, False)
    amounts, beside = scores[~zero], beside[~zero]
    if not 0 < (count := int(beside.sum())) < len(amounts):
        return False
    error = amounts.std() * np.sqrt(1 / count - 1 / len(amounts))
    return bool(amounts.mean() - amounts[beside].mean() > _LOWER * error)


def with_zeros(scores: np.ndarray, masses: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores of all the values under the whole law, and the masses of its cells."""
    from scipy.special import ndtr

    share = np.isnan(scores).mean()
    positive = np.full(_PARTS, 1 / _PARTS) if masses is None else masses
    cells = np.minimum(np.searchsorted(positive.cumsum(), ndtr(scores)), len(positive) - 1)
    whole = np.append(share, (1 - share) * positive)
    return cell_scores(whole)[np.where(np.isnan(scores), 0, cells + 1)], whole
