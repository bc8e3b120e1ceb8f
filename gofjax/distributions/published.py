"""The alternatives of Ducharme and Ledwina (2024) and Rolke (2020) that SciPy does not have.

Each gives its two tails, in SciPy's form, and so is sampled like any SciPy distribution.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import ndarray
from scipy import stats
from scipy.special import log_ndtr, ndtr

_Tails = tuple[ndarray, ndarray]
ALTERNATIVES: dict[str, Any] = {}


def _alternative(
    shapes: str, valid: Callable[..., Any], low: float = -np.inf, high: float = np.inf
) -> Callable[[Callable[..., _Tails]], Callable[..., _Tails]]:
    def register(tails: Callable[..., _Tails]) -> Callable[..., _Tails]:
        class Law(stats.rv_continuous):
            summary = tails.__doc__

            def _argcheck(self, *values: ndarray) -> ndarray:
                return valid(*values)

            def _cdf(self, x: ndarray, *values: ndarray) -> ndarray:
                return tails(x, *values)[0]

            def _sf(self, x: ndarray, *values: ndarray) -> ndarray:
                return tails(x, *values)[1]

            def _ppf(self, p: ndarray, *values: ndarray) -> ndarray:
                return _bisect(lambda x: tails(x, *values)[0] < p, low, high)

            def _isf(self, p: ndarray, *values: ndarray) -> ndarray:
                return _bisect(lambda x: tails(x, *values)[1] > p, low, high)

        ALTERNATIVES[tails.__name__] = Law(a=low, b=high, name=tails.__name__, shapes=shapes)
        return tails

    return register


def _bisect(too_low: Callable[[ndarray], ndarray], low: float, high: float) -> ndarray:
    """Find a whole array of roots by bisection, since SciPy's own search takes them one by one."""
    left, right = np.arcsinh(np.clip([[low], [high]], -1e100, 1e100))
    for _ in range(80):
        middle = (left + right) / 2
        with np.errstate(all="ignore"):
            below = too_low(np.sinh(middle))
        left, right = np.where(below, middle, left), np.where(below, right, middle)
    return np.sinh(right)


def _share(theta: ndarray) -> ndarray:
    return (theta >= 0) & (theta <= 1)


def _normal(z: ndarray) -> _Tails:
    return ndtr(z), ndtr(-z)


def _from_nearer(x: ndarray, tail: ndarray) -> _Tails:
    """Return both tails, given the probability of lying beyond ``x`` on its side of zero."""
    return np.where(x < 0, tail, 1 - tail), np.where(x < 0, 1 - tail, tail)


def _blend(weight: ndarray | float, main: _Tails, other: _Tails) -> _Tails:
    return (1 - weight) * main[0] + weight * other[0], (1 - weight) * main[1] + weight * other[1]


def _tilted_normal(x: ndarray, excess: ndarray) -> _Tails:
    return ndtr(x) + excess, ndtr(-x) - excess


@_alternative("theta", lambda theta: theta > -1)
def two_piece_normal(x: ndarray, theta: ndarray) -> _Tails:
    """halves of normals with scales 1 and 1 + theta, joined at the mode"""
    scale = np.where(x < 0, 1, 1 + theta)
    return _from_nearer(x, 2 * scale / (2 + theta) * ndtr(-np.abs(x) / scale))


@_alternative("theta", _share)
def fan_local(x: ndarray, theta: ndarray) -> _Tails:
    """Fan's normal with a dip and a bump in its central share theta"""
    z = np.minimum(np.abs(2 * ndtr(x) - 1) / np.maximum(theta, 1e-300), 1)
    return _tilted_normal(x, -theta * (1 - z) ** 2 * (1 + 2 * z) / 3)


@_alternative("theta", _share)
def normal_contamination(x: ndarray, theta: ndarray) -> _Tails:
    """a normal with the share theta shifted by 2"""
    return _blend(theta, _normal(x), _normal(x - 2))


@_alternative("theta", lambda theta: theta > -1)
def anderson_skewed(x: ndarray, theta: ndarray) -> _Tails:
    """a normal stretched by 1 + theta on the left and shrunk by it on the right"""
    return _normal(np.where(x < 0, x / (1 + theta), x * (1 + theta)))


@_alternative("theta, q", lambda theta, q: (theta > 0) & (q > 0) & (q <= 0.5))
def mason_tails(x: ndarray, theta: ndarray, q: ndarray) -> _Tails:
    """Mason and Schuenemeyer's normal, with a tail probability v < q moved to q (v/q)^theta"""
    tail = ndtr(-np.abs(x))
    return _from_nearer(x, np.where(tail < q, q * np.minimum(tail / q, 1) ** (1 / theta), tail))


@_alternative("theta", lambda theta: theta > -1)
def anderson_kurtotic(x: ndarray, theta: ndarray) -> _Tails:
    """Z |Z|^theta for a normal Z"""
    return _normal(np.sign(x) * np.abs(x) ** (1 / (1 + theta)))


@_alternative("theta", lambda theta: theta > 0)
def lehmann(x: ndarray, theta: ndarray | float) -> _Tails:
    """the normal distribution function to the power theta"""
    logcdf = theta * log_ndtr(x)
    return np.exp(logcdf), -np.expm1(logcdf)


@_alternative("theta", _share)
def lehmann_contamination(x: ndarray, theta: ndarray) -> _Tails:
    """a normal with the share theta from lehmann(theta=0.175)"""
    return _blend(theta, _normal(x), lehmann(x, 0.175))


@_alternative("theta", _share)
def cosine_normal(x: ndarray, theta: ndarray) -> _Tails:
    """the normal density times 1 + theta cos(4 pi Phi(x))"""
    wave = -np.sign(x) * np.sin(4 * np.pi * ndtr(-np.abs(x))) / (4 * np.pi)
    return _tilted_normal(x, theta * wave)


@_alternative("theta", _share)
def pareto_contamination(x: ndarray, theta: ndarray) -> _Tails:
    """a normal with the share theta from a symmetric Pareto law of index 5"""
    return _blend(theta, _normal(x), _from_nearer(x, np.maximum(np.abs(x), 1) ** -5.0 / 2))


@_alternative("s", lambda s: np.abs(s) <= 1, 0, 1)
def linear(x: ndarray, s: ndarray) -> _Tails:
    """density 1 + s (2x - 1) on (0, 1)"""
    return x * (1 - s * (1 - x)), (1 - x) * (1 + s * x)


@_alternative("a", lambda a: (a >= -2) & (a <= 4), 0, 1)
def quadratic(x: ndarray, a: ndarray) -> _Tails:
    """density 1 + 3a (x - 1/2)^2 - a/4 on (0, 1)"""
    return x * (1 - a * (1 - x) * (x - 0.5)), (1 - x) * (1 + a * x * (x - 0.5))


@_alternative("sigma", lambda sigma: sigma > 0, 0)
def exponential_bump(x: ndarray, sigma: ndarray) -> _Tails:
    """an exponential with a tenth of its mass from a positive normal bump at 1.5"""
    cut, (below, above) = ndtr(-1.5 / sigma), _normal((x - 1.5) / sigma)
    bump = (below - cut) / (1 - cut), above / (1 - cut)
    return _blend(0.1, (-np.expm1(-x), np.exp(-x)), bump)


@_alternative("a", lambda a: a > 1, 0)
def inverse_power(x: ndarray, a: ndarray) -> _Tails:
    """density (a - 1) / (1 + x)^a for x > 0"""
    logsf = (1 - a) * np.log1p(x)
    return -np.expm1(logsf), np.exp(logsf)


@_alternative("a, b, nc", lambda a, b, nc: (a > 0) & (b > 0) & (nc >= 0), 0, 1)
def noncentral_beta(x: ndarray, a: ndarray, b: ndarray, nc: ndarray) -> _Tails:
    """the noncentral beta law, with noncentrality nc"""
    arguments = (b * x / (a * (1 - x)), 2 * a, 2 * b, np.maximum(nc, 1e-12))
    return stats.ncf.cdf(*arguments), stats.ncf.sf(*arguments)
