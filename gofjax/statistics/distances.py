"""Distances between the empirical and the null distribution function.

With u the sorted null probabilities and p = (i - 1/2) / n, each is written through u - p or the
divergence of u from p. Every term is then small and positive, where the textbook sums cancel.
The forms for counts are those of Lockhart, Spinelli and Stephens (2007).
"""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.sums import largest, smallest, total
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView


def ks(context: SampleContext) -> Measure:
    """Kolmogorov-Smirnov: max |u - p| + 1 / 2n."""
    return lambda sample: largest(jnp.abs(sample.gap)) + 0.5 / context.count


def ks_counts(cells: CountView) -> Array:
    """The largest gap at the top of a cell."""
    return largest(jnp.abs(cells.gap))


def kuiper(context: SampleContext) -> Measure:
    """Kuiper: max (u - p) - min (u - p) + 1 / n."""
    return lambda sample: largest(sample.gap) - smallest(sample.gap) + 1 / context.count


def kuiper_counts(cells: CountView) -> Array:
    """The range of the gaps; the last one is always 0."""
    return largest(cells.gap) - smallest(cells.gap)


def cvm(context: SampleContext) -> Measure:
    """Cramér-von Mises: Σ (u - p)² + 1 / 12n."""

    def measure(sample: SampleView) -> Array:
        return sample.shared("cvm", lambda: context.sum(sample.gap**2) + 1 / (12 * context.count))

    return measure


def cvm_counts(cells: CountView) -> Array:
    """n Σ gap² t, for the edge weights t."""
    return cells.n * total(cells.gap**2 * cells.edge_weight)


def watson(context: SampleContext) -> Measure:
    """Watson: ``cvm`` - n (mean u - 1/2)²."""
    uncentred = cvm(context)
    return lambda sample: uncentred(sample) - context.sum(sample.gap) ** 2 / context.count


def watson_counts(cells: CountView) -> Array:
    """``cvm_counts`` of the gaps less their weighted mean, with the cells on a circle."""
    return cvm_counts(cells) - cells.n * total(cells.gap * cells.edge_weight) ** 2


def entropy(context: SampleContext) -> Array:
    """-p log p - (1 - p) log(1 - p) at each plotting position."""
    p = context.p
    return -(p.cdf * p.logcdf + p.sf * p.logsf)


def ad(context: SampleContext) -> Measure:
    """Anderson-Darling: -n - 2 Σ [p log u + (1 - p) log(1 - u)]."""
    least = context.narrow(context.sum(2 * entropy(context) - 1))
    return lambda sample: least + 2 * context.sum(sample.divergence)


def ad_counts(cells: CountView) -> Array:
    """n Σ gap² t / (H (1 - H)), for the null's distribution function H."""
    variance = cells.cdf * cells.sf
    terms = cells.gap * (cells.gap / variance) * cells.edge_weight
    return cells.n * total(jnp.where(variance > 0, terms, 0))


def wasserstein(context: SampleContext) -> Measure:
    """The mean distance from the null's quantiles at p, in units of the fitted scale."""
    quantiles = context.at_fit(lambda params: context.family.quantile(context.p, params))
    return lambda sample: context.sum(jnp.abs(sample.x - quantiles(sample))) / context.count


def wasserstein_counts(cells: CountView) -> Array:
    """The area between the two distribution functions, in units of the null's deviation."""
    values = cells.grid.values
    area = total(jnp.abs(cells.gap[:-1]) * jnp.diff(values, axis=0))
    variance = total(cells.pmf * (values - total(cells.pmf * values)) ** 2)
    return jnp.where(variance > 1e-100, area / jnp.sqrt(variance), 0)
