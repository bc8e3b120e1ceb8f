"""Distances between the empirical and the null distribution function.

With u the sorted null probabilities and p = (i - 1/2) / n, each is written through u - p or the
divergence of u from p. Every term is then small and positive, where the textbook sums cancel.
The forms for counts are those of Lockhart, Spinelli and Stephens (2007).
"""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.sums import largest, smallest, total
from gofjax.statistics.views.counts import Counted
from gofjax.statistics.views.sample import Measure, Sample, Setting


def ks(setting: Setting) -> Measure:
    """Kolmogorov-Smirnov: max |u - p| + 1 / 2n."""
    return lambda sample: largest(jnp.abs(sample.gap)) + 0.5 / setting.count


def ks_counts(cells: Counted) -> Array:
    """The largest gap at the top of a cell."""
    return largest(jnp.abs(cells.gap))


def kuiper(setting: Setting) -> Measure:
    """Kuiper: max (u - p) - min (u - p) + 1 / n."""
    return lambda sample: largest(sample.gap) - smallest(sample.gap) + 1 / setting.count


def kuiper_counts(cells: Counted) -> Array:
    """The range of the gaps; the last one is always 0."""
    return largest(cells.gap) - smallest(cells.gap)


def cvm(setting: Setting) -> Measure:
    """Cramér-von Mises: Σ (u - p)² + 1 / 12n."""

    def measure(sample: Sample) -> Array:
        return sample.shared("cvm", lambda: setting.sum(sample.gap**2) + 1 / (12 * setting.count))

    return measure


def cvm_counts(cells: Counted) -> Array:
    """n Σ gap² t, for the edge weights t."""
    return cells.n * total(cells.gap**2 * cells.edge_weight)


def watson(setting: Setting) -> Measure:
    """Watson: ``cvm`` - n (mean u - 1/2)²."""
    uncentred = cvm(setting)
    return lambda sample: uncentred(sample) - setting.sum(sample.gap) ** 2 / setting.count


def watson_counts(cells: Counted) -> Array:
    """``cvm_counts`` of the gaps less their weighted mean, with the cells on a circle."""
    return cvm_counts(cells) - cells.n * total(cells.gap * cells.edge_weight) ** 2


def entropy(setting: Setting) -> Array:
    """-p log p - (1 - p) log(1 - p) at each plotting position."""
    p = setting.p
    return -(p.cdf * p.logcdf + p.sf * p.logsf)


def ad(setting: Setting) -> Measure:
    """Anderson-Darling: -n - 2 Σ [p log u + (1 - p) log(1 - u)]."""
    least = setting.narrow(setting.sum(2 * entropy(setting) - 1))
    return lambda sample: least + 2 * setting.sum(sample.divergence)


def ad_counts(cells: Counted) -> Array:
    """n Σ gap² t / (H (1 - H)), for the null's distribution function H."""
    variance = cells.cdf * cells.sf
    terms = cells.gap * (cells.gap / variance) * cells.edge_weight
    return cells.n * total(jnp.where(variance > 0, terms, 0))


def wasserstein(setting: Setting) -> Measure:
    """The mean distance from the null's quantiles at p, in units of the fitted scale."""
    quantiles = setting.at_fit(lambda params: setting.family.quantile(setting.p, params))
    return lambda sample: setting.sum(jnp.abs(sample.x - quantiles(sample))) / setting.count


def wasserstein_counts(cells: Counted) -> Array:
    """The area between the two distribution functions, in units of the null's deviation."""
    values = cells.grid.values
    area = total(jnp.abs(cells.gap[:-1]) * jnp.diff(values, axis=0))
    variance = total(cells.pmf * (values - total(cells.pmf * values)) ** 2)
    return jnp.where(variance > 1e-100, area / jnp.sqrt(variance), 0)
