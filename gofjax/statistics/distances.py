"""Distances between the empirical and the null distribution function.

For exact values, x_i is the i-th smallest of n values, u_i = F(x_i) is its probability under the
fitted null, and p_i = (i - 1/2) / n. Sums and maxima run over i. The textbook sums subtract large
numbers that nearly cancel, so the code works with u - p, or with the divergence of u from p, whose
terms are small. Rolke (2020) describes ``ks``, ``cvm``, ``watson`` and ``ad``.

For counts, H_j is the null's distribution function at the top of cell j, Z_j is the empirical one
less H_j, and t_j is the mean probability of cells j and j + 1. The quadratic forms for counts are
those of Lockhart, Spinelli and Stephens (2007).
"""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.sums import largest, smallest, total
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView


def ks(context: SampleContext) -> Measure:
    """The Kolmogorov-Smirnov statistic: the largest gap between the two distribution functions.

        D = max(D+, D-),  D+ = max (i/n - u_i),  D- = max (u_i - (i - 1)/n)

    Both i/n and (i - 1)/n lie 1/(2n) from p_i, so the code computes max |u - p| + 1/(2n). The
    statistic is most sensitive to a shift near the median, and weak in the tails.
    """
    return lambda sample: largest(jnp.abs(sample.gap)) + 0.5 / context.count


def ks_counts(cells: CountView) -> Array:
    """The Kolmogorov-Smirnov statistic for counts: max |Z_j|."""
    return largest(jnp.abs(cells.gap))


def kuiper(context: SampleContext) -> Measure:
    """Kuiper's statistic: the largest gap above the null plus the largest gap below it.

        V = D+ + D- = max (u - p) - min (u - p) + 1/n

    D+ and D- are as in ``ks``. Since gaps of both signs count, it is more sensitive than ``ks`` to
    a wrong spread.
    """
    return lambda sample: largest(sample.gap) - smallest(sample.gap) + 1 / context.count


def kuiper_counts(cells: CountView) -> Array:
    """Kuiper's statistic for counts: max Z_j - min Z_j. The last Z_j is always 0."""
    return largest(cells.gap) - smallest(cells.gap)


def cvm(context: SampleContext) -> Measure:
    """The Cramér-von Mises statistic: the integrated squared gap.

        W² = n ∫ (F_n - F)² dF = Σ (u_i - p_i)² + 1/(12n)

    F_n is the empirical distribution function. The statistic is most sensitive to broad departures
    in the body of the distribution, such as a shift.
    """

    def measure(sample: SampleView) -> Array:
        return sample.shared("cvm", lambda: context.sum(sample.gap**2) + 1 / (12 * context.count))

    return measure


def cvm_counts(cells: CountView) -> Array:
    """The Cramér-von Mises statistic for counts: n Σ Z_j² t_j."""
    return cells.n * total(cells.gap**2 * cells.edge_weight)


def watson(context: SampleContext) -> Measure:
    """Watson's statistic: the Cramér-von Mises statistic of the gap less its mean.

        U² = W² - n (mean(u) - 1/2)²

    The p_i have mean 1/2, so the code subtracts (Σ (u - p))² / n. Compared with ``cvm``, it is less
    sensitive to a shift, and more to a wrong spread.
    """
    uncentred = cvm(context)
    return lambda sample: uncentred(sample) - context.sum(sample.gap) ** 2 / context.count


def watson_counts(cells: CountView) -> Array:
    """Watson's statistic for counts: n Σ (Z_j - m)² t_j, for m = Σ Z_j t_j.

    The cells lie on a circle, so that the t_j sum to 1. The code subtracts n m² from
    ``cvm_counts``, in which the last weight plays no part because its Z_j is 0.
    """
    return cvm_counts(cells) - cells.n * total(cells.gap * cells.edge_weight) ** 2


def entropy(context: SampleContext) -> Array:
    """-p log p - (1 - p) log(1 - p) at each plotting position."""
    p = context.p
    return -(p.cdf * p.logcdf + p.sf * p.logsf)


def ad(context: SampleContext) -> Measure:
    """The Anderson-Darling statistic: the integrated squared gap, weighted towards the tails.

        A² = n ∫ (F_n - F)² / (F (1 - F)) dF
           = -n - Σ (2i - 1) [log u_i + log(1 - u_(n+1-i))] / n
           = -n - 2 Σ [p_i log u_i + (1 - p_i) log(1 - u_i)]

    The last bracket is minus the sum of the ``entropy`` of p_i and the divergence of u_i from p_i.
    So the code adds twice the sum of the divergences to Σ (2 entropy - 1), which depends on n
    alone. The statistic is more sensitive than ``cvm`` to departures in the tails.
    """
    least = context.narrow(context.sum(2 * entropy(context) - 1))
    return lambda sample: least + 2 * context.sum(sample.divergence)


def ad_counts(cells: CountView) -> Array:
    """The Anderson-Darling statistic for counts: n Σ Z_j² t_j / (H_j (1 - H_j)).

    Cells at whose top H_j is 0 or 1 are left out.
    """
    variance = cells.cdf * cells.sf
    terms = cells.gap * (cells.gap / variance) * cells.edge_weight
    return cells.n * total(jnp.where(variance > 0, terms, 0))


def wasserstein(context: SampleContext) -> Measure:
    """The Wasserstein-1 distance between the sample and the null's quantiles.

        Σ |x_i - F⁻¹(p_i)| / n

    It is in units of the fitted scale, if the family has one. Since it measures on the scale of the
    values, it is sensitive to outliers and long tails.
    """
    quantiles = context.at_fit(lambda params: context.family.quantile(context.p, params))
    return lambda sample: context.sum(jnp.abs(sample.x - quantiles(sample))) / context.count


def wasserstein_counts(cells: CountView) -> Array:
    """The Wasserstein-1 distance for counts: the area between the two distribution functions.

        Σ |Z_j| (v_(j+1) - v_j) / sd

    v_j is the value that stands for cell j, and sd is the null's standard deviation on those
    values.
    """
    values = cells.partition.values
    area = total(jnp.abs(cells.gap[:-1]) * jnp.diff(values, axis=0))
    variance = total(cells.pmf * (values - total(cells.pmf * values)) ** 2)
    return jnp.where(variance > 1e-100, area / jnp.sqrt(variance), 0)
