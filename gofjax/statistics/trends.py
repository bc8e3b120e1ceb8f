"""Statistics for a regression's wrong mean, and for a spread that changes.

The cumulative sums of the residuals along a covariate wander if the model misses a pattern (Stute
1997; Lin, Wei and Ying 2002). Their Cramér-von Mises norm is a weighted sum of squared principal
components, of which the first few hold nearly all. Each such sum is turned into a normal score, and
a statistic is the largest of those.
"""

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.matrices import crossed
from gofjax.numerics.sums import rows, total
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.trends import Sums, TrendView

BINS = 12
"""The most bins along one axis of a plot of residuals."""
_LEAST_NEW = 1e-4
"""The least share of the squared fit that must lie outside all the other directions."""


def _sums(sums: Sums, x: Array) -> Array:
    return crossed(sums.groups, crossed(sums.directions, x) ** 2)


def _largest(sums: Array, freedom: Array) -> Array:
    """Return the largest of Wilson and Hilferty's normal scores, and the most that a sum exceeds
    its mean by, as two rows. Without any sum both are 0."""
    variance = 2 / (9 * jnp.maximum(freedom, 1))
    scores = (jnp.exp(log(sums + 1e-12) / 3) - 1 + variance) / jnp.sqrt(variance)
    both = jnp.where(freedom > 0, jnp.stack([scores, (sums - 1) * freedom]), -jnp.inf).max(1)
    return jnp.where(both == -jnp.inf, 0, both)


def _of_mean(view: TrendView) -> Array:
    """Search along each covariate, and along the fit.

    The fit adds the part of its square that no other direction has. Normal residuals are
    independent of the fit, so the law of that one component does not depend on it (Tukey 1949).
    """
    span, sums, *_ = view.probes
    (scores, variance), square = view.level, view.fitted**2
    level, curved, whole = crossed(span, scores), crossed(span, square), total(square**2)
    is_new = (new := whole - total(curved**2)) > _LEAST_NEW * whole
    tukey = (total(scores * square) - total(level * curved)) ** 2
    found = jnp.vstack([_sums(sums, level), tukey / jnp.where(is_new, new, 1)]) / variance
    freedom = jnp.vstack([sums.freedom + 0 * new, is_new])
    return materialize(_largest(found, freedom))


def _of_spread(view: TrendView) -> Array:
    """Search along each covariate, and along all the terms of the mean at once."""
    sums = view.probes.spread
    return materialize(_largest(_sums(sums, view.size.rows) / view.size.variance, sums.freedom))


def cusum_mean(view: TrendView) -> Array:
    """The largest normal score of a pattern in the residuals."""
    return _of_mean(view)[0]


def cusum_spread(view: TrendView) -> Array:
    """The largest normal score of a pattern in the residuals' squares."""
    return _of_spread(view)[0]


TREND_SIGNS = ["departure_trend", "departure_trend_excess", "departure_spread", "departure_excess"]


def with_trends(signs: Statistic) -> Statistic:
    """Add the ``TREND_SIGNS`` to the signs of a law: each statistic, and its excess of squares."""
    return Statistic(
        f"{signs.name} with trends",
        f"{signs.summary}, and then the patterns in the residuals",
        {**signs.forms, TrendView: lambda view: jnp.vstack([_of_mean(view), _of_spread(view)])},
        columns=lambda options: signs.column_names(options) + TREND_SIGNS,
    )


def _binned(view: TrendView) -> Array:
    scores = materialize(jnp.where(view.inside, view.normal(), 0))
    members = (view.probes.bins[:, :, None] == rows(BINS).T) & view.inside[:, None]
    members = members.reshape(len(scores), -1).astype(scores.dtype)
    sums = [crossed(members, part) for part in (scores, scores**2)]
    means, squares = (part / jnp.maximum(total(members)[:, None], 1) for part in sums)
    return jnp.vstack([means, jnp.sqrt(squares)])


BINNED = "binned_residuals"


def binned_residuals(axes: int) -> Statistic:
    """Make the vector of the mean normal score in each bin, and then of its root mean square."""
    return Statistic(
        BINNED,
        f"the residuals in bins along {axes} axes",
        {TrendView: _binned},
        columns=lambda _: [f"binned{j}" for j in range(2 * axes * BINS)],
    )
