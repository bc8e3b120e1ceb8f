"""True regressions that NumPy draws, as rows of samples with the options that test them.

`python -m tests.regressions` prints the manual's table of their sizes.
"""

import sys
import zlib

import numpy as np
from scipy import special, stats

from tests import levels, series

DESIGNS = (30, 3), (30, 10)


def design(n, terms, seed=0):
    """Normal columns, of which the first has two rows far out, and a linear predictor of them."""
    x = np.random.default_rng(seed).normal(size=(n, terms))
    x[:2, 0] = 8, -5
    return x, 0.2 * x[:, 0] + 0.8 * x[:, 1:].sum(1) / np.sqrt(terms)


def _censored(rng, linear):
    lives, limits = (
        np.exp(linear) * rng.weibull(1.5, linear.shape),
        rng.exponential(3, linear.shape),
    )
    return {"y": np.minimum(lives, limits), "seen": lives <= limits}


def _dependent(rng, linear):
    return series.autoregression(0.8)(rng, *linear.shape)


def _normal(rng, linear):
    return linear + rng.normal(size=linear.shape)


def _negative(rng, mean, size=2):
    return rng.negative_binomial(size, size / (size + mean))


def _wet(rng, amounts):
    return amounts * (rng.random(amounts.shape) < 0.8)


MODELS = {
    "normal": ("norm", _normal),
    "normal, fine step": ("norm", lambda rng, at: _normal(rng, at).round(1)),
    "normal, coarse step": ("norm", lambda rng, at: _normal(rng, at).round()),
    "normal, changing spread": ("norm", lambda rng, at: at + np.exp(at / 2) * _normal(rng, 0 * at)),
    "normal series": ("norm", lambda rng, at: at + _dependent(rng, at)),
    "Weibull": ("weibull_min", lambda rng, at: np.exp(at) * rng.weibull(1.5, at.shape)),
    "Weibull, censored": ("weibull_min", _censored),
    "gamma": ("gamma", lambda rng, at: rng.gamma(2, np.exp(at))),
    "GEV": ("genextreme", lambda rng, at: stats.genextreme(-0.1, at).rvs(random_state=rng)),
    "Poisson": ("poisson", lambda rng, at: rng.poisson(3 * np.exp(at))),
    "Poisson series": (
        "poisson",
        lambda rng, at: stats.poisson(3 * np.exp(at)).isf(special.ndtr(_dependent(rng, at))),
    ),
    "Poisson hurdle": ("hurdle(poisson)", lambda rng, at: _wet(rng, rng.poisson(3 * np.exp(at)))),
    "negative binomial": ("nbinom", lambda rng, at: _negative(rng, 5 * np.exp(at))),
    "binomial of 10": ("binom(n=10)", lambda rng, at: rng.binomial(10, special.expit(at))),
}


def measured(model, n, terms, count, replicates=19):
    """Test samples among replicates of their own, or among those that a normal's design shares."""
    rng, (dist, draw) = (
        np.random.default_rng(zlib.crc32(f"{model} {n} {terms}".encode())),
        MODELS[model],
    )
    x, linear = design(n, terms)
    y, options = draw(rng, np.tile(linear, (count, 1))), {"covariates": x}
    options |= {"scale_covariates": linear} if "spread" in model else {}
    if isinstance(y, dict):
        table = {name: cells.ravel() for name, cells in y.items()} | {
            "set": np.arange(count).repeat(n)
        }
        y = {"data": table, "by": "set", "column": "y", "event": "seen"}
        options = {"covariates": np.tile(x, (count, 1))}
    if model == "normal":
        return levels.together(y, dist, 99_999, **options)
    return levels.alone(y, dist, replicates, **options)


if __name__ == "__main__":
    for model in sys.argv[1:] or MODELS:
        shapes = [(300, 3)] if "series" in model else DESIGNS[: 2 - (model == "GEV")]
        sizes = (f"{100 * measured(model, *shape, 2000).at():.1f}" for shape in shapes)
        print(f"| {model} |", " | ".join(sizes), "|", flush=True)
