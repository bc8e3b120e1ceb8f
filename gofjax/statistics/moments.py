"""The mean, variance, skewness and kurtosis of weighted points, and how much they vary."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import namespace
from gofjax.statistics.smooth import whiten

NAMES = ("mean", "variance", "skewness", "kurtosis")
COUNT = len(NAMES)
RIDGE = 2e-6
"""Added to variances of about 1, so that a sample without spread is extreme and not undefined."""


class Contrasts(NamedTuple):
    """Four combinations of the moments, as rows, and the values that they are tested against."""

    matrix: Any
    centre: Any


def moments_of(x: Any, shares: Any) -> tuple[Any, Any]:
    """The moments, with the variance as its logarithm, and their influence function at each point.

    The points run down the rows, on the host or the device. The moments are on a new first axis.
    """
    xp = namespace(x, shares)
    mean = (shares * x).sum(0)
    variance = (shares * (x - mean) ** 2).sum(0)
    z = (x - mean) / xp.sqrt(variance)
    skewness, kurtosis = (shares * z**3).sum(0), (shares * z**4).sum(0)
    influence = [
        x - mean,
        z**2 - 1,
        z**3 - 3 * z - skewness * (3 * z**2 - 1) / 2,
        z**4 - 4 * skewness * z - kurtosis * (2 * z**2 - 1),
    ]
    return xp.stack([mean, xp.log(variance), skewness, kurtosis]), xp.stack(influence)


def moment_form(x: Array, shares: Array, contrasts: Contrasts) -> Array:
    """U' S⁻¹ U, for the contrasts less their centre and their covariance S in each sample."""
    moments, influence = moments_of(x, shares)
    varying = (contrasts.matrix[:, :, None, None] * influence).sum(1)
    covariance = (varying[:, None] * varying * shares).sum(2) + RIDGE * jnp.eye(COUNT)[:, :, None]
    gaps = contrasts.matrix @ moments - contrasts.centre[:, None]
    form = (whiten(gaps, covariance) ** 2).sum(0)
    return jnp.where(jnp.isnan(form), jnp.inf, form)
