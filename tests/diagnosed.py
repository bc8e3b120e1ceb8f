"""Diagnoses that several test modules look at, and plain NumPy forms of what is in them."""

import functools

import numpy as np
from scipy import optimize, special, stats

import gofjax

REPLICATES = 9999
SKEWED = stats.gamma(3).rvs(88, random_state=1)
COUNTS = np.random.default_rng(2).poisson(2.2, 400) * (np.arange(400) % 5 > 0)


@functools.cache
def skewed(**options):
    return gofjax.diagnose(SKEWED, "norm", statistics="ad,lp", **options)


@functools.cache
def counted(**options):
    return gofjax.diagnose(COUNTS, "poisson", statistics="ks", replicates=1999, **options)


def fitted_normal_u(x):
    """Samples run along the last axis."""
    return special.ndtr(stats.zscore(np.sort(x), axis=-1))


def normal_bars(u, p):
    z = special.ndtri(p)
    variance = p * (1 - p) - stats.norm.pdf(z) ** 2 * (1 + z**2 / 2)
    return np.sqrt(u.shape[-1]) * (p - (u[..., None] <= p).mean(-2)) / np.sqrt(variance)


def legendre(u, order=10):
    return np.array(
        [np.sqrt(2 * j + 1) * special.eval_sh_legendre(j, u) for j in range(1, order + 1)]
    )


def bic(coefficients, n):
    return np.where(n * coefficients**2 >= np.log(n), coefficients, 0)


def gajek(series, weights):
    def excess(k):
        return weights @ np.maximum(series - k, 0) - 1

    lowered = optimize.brentq(excess, 0, series.max(), xtol=1e-14) if excess(0) > 1e-12 else 0
    return np.maximum(series - lowered, 0)


def continuous_estimates(u, grid):
    """Gajek's estimate after BIC, for each row of ``u``."""
    weights = np.gradient(grid) * np.where((grid == 0) | (grid == 1), 0.5, 1)
    series = 1 + bic(legendre(u).mean(-1), u.shape[-1]).T @ legendre(grid)
    return np.array([row if row.min() >= 0 else gajek(row, weights) for row in series])


def poisson_estimate(x, values):
    """The same under a fitted Poisson, on cells of one value each, by QR."""
    pmf = stats.poisson.pmf(values, x.mean())
    pmf /= pmf.sum()
    middle = pmf.cumsum() - pmf / 2
    q, r = np.linalg.qr(np.sqrt(pmf)[:, None] * np.vander(middle - 0.5, 5, increasing=True))
    functions = (q * np.sign(np.diag(r)) / np.sqrt(pmf)[:, None])[:, 1:]
    coefficients = functions[x].mean(0)
    return coefficients, gajek(1 + functions @ bic(coefficients, len(x)), pmf)
