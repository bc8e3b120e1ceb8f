"""Rows with exposures or trials, in plain NumPy and SciPy."""

import numpy as np
from scipy import stats

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import call_text
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.resolve import resolve_one
from gofjax.distributions.rowwise import Rowwise
from gofjax.options import OneDataSet

ROWWISE = {name: family for name, family in FAMILIES.items() if isinstance(family, Rowwise)}


def option_of(family):
    return "trials" if family.startswith(("binom", "betabinom")) else "exposure"


def null_of(dist, **options):
    given = OneDataSet(**{option_of(dist): "size"}, **options)
    return given.null(resolve_one(dist, given.find))


def dataset_of(family, counts, sizes):
    return Dataset(np.array(counts, float), None, {option_of(family): np.array(sizes, float)})


def text_of(family, params):
    return call_text(family, params)


def _kept(family, params, sizes):
    if family.endswith("poisson"):
        return stats.poisson(params["mu"] * sizes)
    if family.endswith("nbinom"):
        return stats.nbinom(params["n"], 1 / (1 + sizes * (1 - params["p"]) / params["p"]))
    if family == "binom":
        return stats.binom(sizes.astype(int), params["p"])
    return stats.betabinom(sizes.astype(int), params["a"], params["b"])


class Law:
    """The law of each row."""

    def __init__(self, family, params, sizes):
        self.sizes, self.w = np.asarray(sizes, float), params.get("w", 0)
        self.kept = _kept(family, params, self.sizes)

    def pmf(self, k):
        return self.w * (k == 0) + (1 - self.w) * self.kept.pmf(k)

    def cdf(self, k):
        return self.w * (k >= 0) + (1 - self.w) * self.kept.cdf(k)

    def moments(self):
        mean, variance = self.kept.stats()
        return (1 - self.w) * mean, (1 - self.w) * (variance + self.w * mean**2)

    def draw(self, rng, samples=None):
        shape = (*([samples] if samples else []), len(self.sizes))
        return self.kept.rvs(shape, random_state=rng) * (rng.random(shape) >= self.w)


def statistics(law, counts, fitted, edges):
    """The default battery, from its definitions."""
    n, below, mass = len(counts), law.cdf(counts - 1), law.pmf(counts)
    gap = np.clip((edges[:, None] - below) / mass, 0, 1).mean(1) - edges
    ends = np.concatenate([[0], edges, [1]])
    weight = (ends[2:] - ends[:-2]) / 2
    mean, variance = law.moments()
    zeros, expected = (counts == 0).sum(), law.pmf(0 * counts).sum()
    fit = stats.binom.logpmf(zeros, n, np.array([zeros, expected]) / n)
    return {
        "ks": np.abs(gap).max(),
        "ad": n * (gap**2 * weight / (edges * (1 - edges))).sum(),
        "cvm": n * (gap**2 * weight).sum(),
        "dispersion": abs(np.log(((counts - mean) ** 2 / variance).sum() / (n - fitted))),
        "zeros": np.sqrt(2 * max(fit[0] - fit[1], 0)),
    }
