"""Statistics that correlate the sorted values with expected ones, and the Jarque-Bera statistic.

Here x_i is the i-th smallest of n values, and r is the correlation of the x_i with a set of scores.
Under the null r is close to 1, so subtracting it from 1 would lose digits. The code instead centres
both vectors and scales them to length 1, and takes half their squared distance, which equals 1 - r.
Then 1 - r² is (1 - r) (2 - (1 - r)).

Rolke (2020) describes ``ppcc``, ``sw`` and ``jb``, and Ducharme and Ledwina (2024) ``bcmr``.
"""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import materialize, polynomial
from gofjax.numerics.normal import normal_logpdf, normal_quantile
from gofjax.numerics.tails import Tails
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

# Royston's (1992) corrections of the two outermost Shapiro-Wilk weights, in powers of 1 / sqrt(n).
_LAST = (0.0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056)
_NEXT_TO_LAST = (0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633)


def _unit(context: SampleContext, values: Array) -> Array:
    """Centre the values, and scale them to a sum of squares of 1."""
    centred = values - materialize(context.sum(values) / context.n.astype(values.dtype))
    return materialize(centred * materialize(1 / jnp.sqrt(context.sum(centred**2))))


def _unit_sample(sample: SampleView) -> Array:
    return sample.shared("unit", lambda: _unit(sample.context, sample.x))


def _shortfall(sample: SampleView, direction: Array) -> Array:
    """1 - r, as half the squared distance between unit vectors, which does not cancel."""
    return sample.context.sum((_unit_sample(sample) - direction) ** 2) / 2


def ppcc(context: SampleContext) -> Measure:
    """One minus the probability plot correlation coefficient.

        1 - corr(x_i, F⁻¹(p_i))

    F is the fitted null, and p_i is (i - 1/2) / n, or (i - 3/8) / (n + 1/4) for n ≤ 10, as in R's
    ``ppoints``. It is sensitive to a bend in the Q-Q plot, above all in the tails, and is blind to
    a wrong location or scale.
    """
    p = context.positions(jnp.where(context.n <= 10, 0.375, 0.5))
    direction = context.at_fit(
        lambda params: context.narrow(_unit(context, context.family.quantile(p, params)))
    )
    return lambda sample: _shortfall(sample, direction(sample))


def sw(context: SampleContext) -> Measure:
    """One minus Shapiro and Wilk's statistic for normality.

        W = (Σ a_i x_i)² / Σ (x_i - mean(x))²

    The weights a_i are Royston's (1992) approximation: the normal scores Φ⁻¹((i - 3/8) / (n + 1/4))
    scaled to length 1, with a polynomial correction of the two outermost at each end (one for
    n ≤ 5), and the rest rescaled to keep that length. They sum to 0, so W is r² for these weights.
    The test is sensitive to skewness, and to tails that are too long or too short.
    """
    n, scores = context.n, normal_quantile(context.positions(0.375))
    depth = jnp.minimum(context.rank, n + 1 - context.rank)
    corrected = (depth == 1) | ((depth == 2) & (n > 5))
    root = 1 / jnp.sqrt(n)
    shift = jnp.where(depth == 1, polynomial(_LAST, root), polynomial(_NEXT_TO_LAST, root))
    outer = jnp.where(corrected, _unit(context, scores) + jnp.sign(scores) * shift, 0)
    inner = jnp.where(corrected | (n == 3), 0, scores)
    rest = jnp.sqrt(jnp.abs(1 - context.sum(outer**2)) / (context.sum(inner**2) + 1e-30))
    direction = context.narrow(_unit(context, outer + rest * inner))

    def measure(sample: SampleView) -> Array:
        shortfall = _shortfall(sample, direction)
        return shortfall * (2 - shortfall)

    return measure


def bcmr(context: SampleContext) -> Measure:
    """The statistic for normality of del Barrio, Cuesta-Albertos, Matrán and Rodríguez (1999).

        n (1 - (Σ w_i x_i)² / S²),  w_i = φ(Φ⁻¹((i - 1)/n)) - φ(Φ⁻¹(i/n))

    S² is the sample's variance with divisor n. This is n times the squared Wasserstein-2 distance
    from the sample to the nearest normal law, over S², and it detects much the same departures as
    ``sw``. With L = n Σ w_i², and r for these weights, the code computes n (1 - L) + n L (1 - r²).
    """

    def density(count: Array) -> Array:
        p = Tails.of(count / context.n, (context.n - count) / context.n)
        return jnp.exp(normal_logpdf(normal_quantile(p)))

    weights = density(context.rank - 1) - density(context.rank)
    length = context.n * context.sum(weights**2)
    least, slope = context.narrow(context.n * (1 - length)), context.narrow(context.n * length)
    direction = context.narrow(_unit(context, weights))

    def measure(sample: SampleView) -> Array:
        shortfall = sample.shared("bcmr", lambda: _shortfall(sample, direction))
        return least + slope * shortfall * (2 - shortfall)

    return measure


def jb(context: SampleContext) -> Measure:
    """The Jarque-Bera statistic for normality.

        JB = n (skewness² + (kurtosis - 3)² / 4) / 6

    The skewness and kurtosis are the means of z³ and z⁴, for the values z standardised by their
    mean and their deviation with divisor n. The test sees only those two moments, and is strongest
    against long tails.
    """

    def measure(sample: SampleView) -> Array:
        z, n = _unit_sample(sample) * jnp.sqrt(context.count), context.count
        return n / 6 * ((context.sum(z**3) / n) ** 2 + (context.sum(z**4 - 3) / n) ** 2 / 4)

    return measure
