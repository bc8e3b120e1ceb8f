"""The mean, variance, skewness and kurtosis of weighted points, and how much they vary.

These make up the statistic of the Bickel-Ren test (Thas 2010, B.3), which is sensitive to the
chosen moments alone. To first order, the error of a sample moment is the sample mean of its
influence function. The covariance of those functions therefore estimates n times that of the
moments, without any assumption about the family.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import namespace
from gofjax.statistics.smooth import whiten

NAMES = ("mean", "variance", "skewness", "kurtosis")
COUNT = len(NAMES)
RIDGE = 2e-6
"""A ridge for variances of about 1, so that a sample without spread is extreme, not undefined."""


class Contrasts(NamedTuple):
    """Four combinations of the moments, as rows, and the values that they are tested against."""

    matrix: Any
    centre: Any


def moments_of(x: Any, shares: Any) -> tuple[Any, Any]:
    """The four moments of weighted points, and their influence functions at each point.

    With z = (x - mean) / sqrt(variance), they are:

        moment            influence function
        mean              x - mean
        log(variance)     z² - 1
        g = E z³          z³ - 3z - g (3z² - 1) / 2
        k = E z⁴          z⁴ - 4gz - k (2z² - 1)

    The points run down the rows, as NumPy or JAX arrays, and their ``shares`` sum to 1. Both
    results have the moments on a new first axis.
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
    """The quadratic form U' S⁻¹ U of each sample; n times it is the Bickel-Ren statistic.

    U = A m - c, for the sample's moments m and the matrix A and centre c of the ``contrasts``. S is
    the sample's covariance of A times the influence functions, with ``RIDGE`` added to its
    diagonal. A form that is undefined counts as infinite.
    """
    moments, influence = moments_of(x, shares)
    varying = (contrasts.matrix[:, :, None, None] * influence).sum(1)
    covariance = (varying[:, None] * varying * shares).sum(2) + RIDGE * jnp.eye(COUNT)[:, :, None]
    gaps = contrasts.matrix @ moments - contrasts.centre[:, None]
    form = (whiten(gaps, covariance) ** 2).sum(0)
    return jnp.where(jnp.isnan(form), jnp.inf, form)
