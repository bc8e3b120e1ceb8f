"""Truncated discrete laws in plain SciPy, for tests to compare with."""

import numpy as np
from scipy import optimize, special

from tests.support import pmf

_FAR = 20_000


def masses(name, low, high, params):
    """The values between the limits, as far as any test reaches, and their probabilities."""
    k = np.arange(low, min(high, _FAR) + 1)
    found = pmf(name, k, params)
    beyond = (
        special.zeta(params["a"], _FAR + 1) / special.zeta(params["a"]) if name == "zipf" else 0
    )
    return k, found / (found.sum() + beyond * (high > _FAR))


def draw(name, low, high, params, size, seed=0):
    k, chances = masses(name, low, high, params)
    return np.random.default_rng(seed).choice(k, size, p=chances / chances.sum()).astype(float)


def log_likelihood(x, name, low, high, params):
    with np.errstate(all="ignore"):
        chances = masses(name, low, high, params)[1][x.astype(int) - low]
        return np.nan_to_num(np.log(chances).sum(), nan=-np.inf, neginf=-1e300)


def best_log_likelihood(x, name, low, high, params, fitted):
    """By the simplex method, from the truth."""

    def loss(point):
        return -log_likelihood(x, name, low, high, params | dict(zip(fitted, point, strict=True)))

    options = {"fatol": 1e-8, "xatol": 1e-6, "maxfev": 300}
    start = [params[key] for key in fitted]
    return -optimize.minimize(loss, start, method="Nelder-Mead", options=options).fun
