"""Statistics that correlate the sorted values with expected ones, and the Jarque-Bera statistic."""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import keep, polynomial
from gofjax.numerics.normal import normal_logpdf, normal_quantile
from gofjax.numerics.tails import Tails
from gofjax.statistics.views.sample import Measure, Sample, Setting

# Royston's (1992) corrections of the two outermost Shapiro-Wilk weights, in powers of 1 / sqrt(n).
_LAST = (0.0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056)
_NEXT_TO_LAST = (0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633)


def _unit(setting: Setting, values: Array) -> Array:
    """Centred, and scaled to a sum of squares of 1."""
    centred = values - keep(setting.sum(values) / setting.n.astype(values.dtype))
    return keep(centred * keep(1 / jnp.sqrt(setting.sum(centred**2))))


def _unit_sample(sample: Sample) -> Array:
    return sample.shared("unit", lambda: _unit(sample.setting, sample.x))


def _shortfall(sample: Sample, direction: Array) -> Array:
    """1 - r, as half the squared distance between unit vectors, which does not cancel."""
    return sample.setting.sum((_unit_sample(sample) - direction) ** 2) / 2


def ppcc(setting: Setting) -> Measure:
    """1 - r between the values and the null's quantiles at R's ``ppoints``."""
    p = setting.positions(jnp.where(setting.n <= 10, 0.375, 0.5))
    direction = setting.at_fit(
        lambda params: setting.narrow(_unit(setting, setting.family.quantile(p, params)))
    )
    return lambda sample: _shortfall(sample, direction(sample))


def sw(setting: Setting) -> Measure:
    """1 - W of Shapiro and Wilk, with Royston's weights."""
    n, scores = setting.n, normal_quantile(setting.positions(0.375))
    depth = jnp.minimum(setting.rank, n + 1 - setting.rank)
    corrected = (depth == 1) | ((depth == 2) & (n > 5))
    root = 1 / jnp.sqrt(n)
    shift = jnp.where(depth == 1, polynomial(_LAST, root), polynomial(_NEXT_TO_LAST, root))
    outer = jnp.where(corrected, _unit(setting, scores) + jnp.sign(scores) * shift, 0)
    inner = jnp.where(corrected | (n == 3), 0, scores)
    rest = jnp.sqrt(jnp.abs(1 - setting.sum(outer**2)) / (setting.sum(inner**2) + 1e-30))
    direction = setting.narrow(_unit(setting, outer + rest * inner))

    def measure(sample: Sample) -> Array:
        shortfall = _shortfall(sample, direction)
        return shortfall * (2 - shortfall)

    return measure


def bcmr(setting: Setting) -> Measure:
    """del Barrio, Cuesta-Albertos, Matrán and Rodríguez (1999): n (1 - (Σ w x)² / S²)."""

    def density(count: Array) -> Array:
        p = Tails.of(count / setting.n, (setting.n - count) / setting.n)
        return jnp.exp(normal_logpdf(normal_quantile(p)))

    weights = density(setting.rank - 1) - density(setting.rank)
    length = setting.n * setting.sum(weights**2)
    least, slope = setting.narrow(setting.n * (1 - length)), setting.narrow(setting.n * length)
    direction = setting.narrow(_unit(setting, weights))

    def measure(sample: Sample) -> Array:
        shortfall = sample.shared("bcmr", lambda: _shortfall(sample, direction))
        return least + slope * shortfall * (2 - shortfall)

    return measure


def jb(setting: Setting) -> Measure:
    """Jarque-Bera: n (skewness² + excess kurtosis² / 4) / 6."""

    def measure(sample: Sample) -> Array:
        z, n = _unit_sample(sample) * jnp.sqrt(setting.count), setting.count
        return n / 6 * ((setting.sum(z**3) / n) ** 2 + (setting.sum(z**4 - 3) / n) ** 2 / 4)

    return measure
