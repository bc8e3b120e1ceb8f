"""Statistics of whole counts, whether their rows have one law or each its own."""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.gamma import gamma_deviance
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.rows import RowView

_LEAST = 1e-100
_MATCHED = 1e-4
"""The root deviance below which the zeros are matched by the fit, up to the search's rounding."""


def dispersion(view: CountView | RowView) -> Array:
    """|log(X² / (n - k))|, for Pearson's X² = Σ (count - mean)² / variance and k fitted numbers."""
    return jnp.abs(log(jnp.maximum(view.pearson / (view.n - view.fitted), _LEAST)))


def overdispersion(view: RowView) -> Array:
    """Σ w q / sqrt(Σ w²), for the second orthogonal polynomial q of each count under its law.

    Extra variance shows most where the variance V is large, so w = V / (V + twice the mean V). For
    a Poisson with small means this is Dean's score test.
    """
    data, (mean, variance, third, _) = view.data, view.cumulants
    variance, gap = jnp.maximum(variance, _LEAST), data.counts - mean
    weights = materialize(1 / (variance + 2 * data.sum(variance) / view.n))
    score = data.sum(weights * (gap * (gap - third / variance) - variance))
    score /= jnp.sqrt(2 * data.sum((weights * variance) ** 2))
    return jnp.where(abs(score) < _MATCHED, 0, score)


def _divergence(seen: Array, expected: Array) -> Array:
    """seen log(seen / expected) - seen + expected."""
    expected = jnp.maximum(expected, _LEAST)
    return jnp.where(seen > 0, seen * gamma_deviance(expected, jnp.maximum(seen, 1)), expected)


def zeros(view: CountView | RowView) -> Array:
    """The root of the binomial deviance of the Z zeros, where the fit expects E.

    sqrt(2 [Z log(Z / E) + (n - Z) log((n - Z) / (n - E))])
    """
    seen, expected = view.zeros
    root = jnp.sqrt(
        2 * (_divergence(seen, expected) + _divergence(view.n - seen, view.n - expected))
    )
    return jnp.where(root < _MATCHED, 0, root)
