"""The autoregression of series of normal scores, whose variance is 1 under the null.

The values of a persistent series vary less than its law does, which hides some of its persistence.
Where the null fixes the variance, as a Poisson's mean does, the size of the changes shows the rest.

A slow drift with noise has many small partial autocorrelations, too small for BIC to keep, and yet
it is what makes a law hardest to judge. So such drifts are tried as a family of their own.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from gofjax.schemes.kinds.series.autoregression import (
    LONGEST_LAG,
    autocorrelations,
    lagged_sums,
    polynomials,
)

_DRIFT_PRICE = 2
"""What a drift's second parameter costs in deviance, as it would by AIC."""
_MOST_MISFIT = 9
"""A variance that is further off than this deviance is put down to the law, and not to a drift."""


class _Models(NamedTuple):
    """Autoregressions, with the weights that turn autocorrelations into their errors' variance."""

    partials: np.ndarray
    weights: np.ndarray
    innovation: np.ndarray
    """The variance of that error if the model is true."""

    @classmethod
    def of(cls, partials: np.ndarray) -> "_Models":
        weights = 2 * lagged_sums(polynomials(partials), LONGEST_LAG + 1)
        weights[:, 0] /= 2
        return cls(partials, weights, np.prod(1 - partials**2, 1))


@cache
def drifts() -> _Models:
    """Return the family of drifts: an AR(1) with noise, on a grid of both, and long memories."""
    memory = np.tanh(np.arange(0.8, 3.3, 0.1)).repeat(24)
    noise = np.resize(1 / (1 + np.exp(np.linspace(-2, 4, 24))), len(memory))
    # A fractional difference d has the partial autocorrelation d / (k - d).
    d = np.linspace(0.04, 0.48, 23)[:, None]
    fractional = d / (np.arange(1, LONGEST_LAG + 1) - d)
    return _Models.of(np.vstack([noisy_autoregressions(memory, noise).partials, fractional]))


def noisy_autoregressions(memory: np.ndarray, noise: np.ndarray) -> _Models:
    """Describe sums of an AR(1) and of noise, which has that share of their variance."""
    # The partial autocorrelation is the weight that Kalman's filter still gives the oldest value.
    gain = 1 - noise
    partials = [memory * gain]
    while len(partials) < LONGEST_LAG:
        uncertain = memory**2 * noise * gain + (1 - noise) * (1 - memory**2)
        gain = uncertain / (uncertain + noise)
        partials.append(partials[-1] * memory * (1 - gain))
    return _Models.of(np.array(partials).T)


@cache
def drift_numbers() -> dict[tuple[float, ...], int]:
    """Return the number, from 1, of the drift that has each first two partial autocorrelations."""
    return {tuple(two): at for at, two in enumerate(drifts().partials[:, :2].tolist(), 1)}


def estimated(scores: np.ndarray, every: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return the partial autocorrelations of each series of scores, from those of ``burg``."""
    partials = kept.copy()
    n, variance = (~np.isnan(scores)).sum(1), np.maximum(np.nanvar(scores, axis=1), 1e-6)
    seen = autocorrelations(every, LONGEST_LAG + 1)

    def deviance(errors: np.ndarray, innovation: np.ndarray) -> np.ndarray:
        ratio = variance * (errors := np.maximum(errors, 1e-300)) / innovation
        return n * np.log(errors) + np.minimum(n * (ratio - 1 - np.log(ratio)), _MOST_MISFIT)

    # One step towards the likelihood's maximum for a variance of 1.
    squares = partials[:, 0] ** 2
    unexplained = (1 - squares) * variance ** (2 * squares / (1 + squares))
    partials[:, 0] = np.copysign(
        np.sqrt(np.clip(1 - unexplained, squares**2, 1 - 1e-6)), partials[:, 0]
    )
    own, family = _Models.of(partials), drifts()
    as_fitted = deviance((own.weights * seen).sum(1), own.innovation)
    as_fitted += np.maximum(np.count_nonzero(partials, 1) - 2, 0) * np.log(n)
    as_fitted += partials[:, 1:].any(1) * _DRIFT_PRICE
    as_drift = deviance(family.weights @ seen.T, family.innovation[:, None]) + _DRIFT_PRICE

    # Half of the usual bias is added. With all of it, true nulls are rejected too seldom.
    first = partials[:, 0]
    partials[:, 0] = np.minimum(first + (1 + 3 * first) / (2 * n), (3 + first) / 4)
    is_drift = as_drift.min(0) < as_fitted
    return np.where(is_drift[:, None], family.partials[as_drift.argmin(0)], partials)
