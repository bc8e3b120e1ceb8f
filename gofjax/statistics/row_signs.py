"""The signs of how counts depart from their fit, where each row has a law of its own."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.numerics.elementary import log, log1p, materialize
from gofjax.numerics.sums import total
from gofjax.statistics.departure import ORDER, SIGNS, Signs, spread_logits
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.rows import JumpView, RowView

_FINE_EDGES = 1 / (1 + np.exp(-2 * np.sinh(np.linspace(-3.3, 3.3, 127))))
_EXTRA_SHARES = np.array([0, 0.02, 0.05, 0.12, 0.25, 0.45, 0.7, 0.95])[:, None]
"""The shares of the observed zeros that are tried as extra ones."""
_LEAST, _MOST = 1e-100, 1e100


def _of_transform(view: JumpView) -> Signs:
    """Compute those of the ``Signs`` that the pooled transform gives."""
    means, n = view.polynomials(ORDER), view.n
    return Signs(
        spread_logits(view.histogram(_FINE_EDGES)),
        ((total(means) / n) ** 2).sum(0),
        jnp.minimum(total((means**2).sum(1)) / n, ORDER),
        total(jnp.where(view.inside, view.jumps[1] ** 2, 0)) / (12 * n),
    )


def _usual_signs(view: RowView) -> Signs:
    """Compute the ``Signs`` from the pooled transform and from Pearson's residuals."""
    data, n, (mean, variance, third, fourth) = view.data, view.n, view.cumulants
    variance, (zeros, expected) = jnp.maximum(variance, _LEAST), view.zeros
    chance = jnp.exp(view.log_zero)
    spread, noise = data.sum(variance), 2 + (fourth - third**2 / variance) / variance**2
    return _of_transform(view)._replace(
        shift=data.sum(data.counts - mean) / jnp.sqrt(spread * n),
        variance=view.pearson / (n - view.terms if view.terms else n),
        variance_noise=data.sum(noise) / n,
        zeros=zeros / n,
        expected_zeros=expected / n,
        zero_score=data.sum(chance * mean) / expected / jnp.sqrt(spread / n),
    )


def _zero_signs(view: RowView) -> Array:
    """Return two likelihood-ratio statistics for the pattern of which rows are 0.

    The first is the most that extra zeros gain over the fit. The second is what they gain over a
    gamma spread of the rows' rates, when each is made to explain the data's excess variance.
    """
    (counts, sizes), (mean, variance, *_) = view.data, view.cumulants
    hazard = -view.log_zero[:, None]
    excess = view.data.sum((counts - mean) ** 2 - variance) / view.data.sum(mean**2)
    excess = jnp.maximum(excess, 1e-6)
    extra = jnp.vstack([_EXTRA_SHARES * view.zeros[0] / view.n, excess / (1 + excess)])
    # A fitted mean has followed the extra zeros down, so that of the other rows is higher.
    inflated = extra + (1 - extra) * jnp.exp(-hazard / (1 - extra * bool(view.fitted)))
    chances = jnp.concatenate([inflated, jnp.exp(-log1p(excess * hazard) / excess)], 1)
    seen = jnp.maximum(jnp.where(counts[:, None] == 0, chances, 1 - chances), _LEAST)
    logs = 2 * total(materialize(jnp.where(sizes[:, None] > 0, log(seen), 0)))
    return jnp.stack([logs[:-2].max(0) - logs[0], logs[-2] - logs[-1]])


def _on_rows(view: RowView) -> Array:
    zeros = jnp.nan_to_num(_zero_signs(view)).clip(-_MOST, _MOST)
    return jnp.vstack([_usual_signs(view).rows(), zeros])


ROW_SIGNS = Statistic(
    "row_signs",
    "the usual signs, and then the gain from extra zeros and their lead over a wider law",
    {RowView: _on_rows},
    columns=lambda options: [*SIGNS.column_names(options), "departure_gain", "departure_lead"],
)
JUMP_SIGNS = Statistic(
    "jump_signs",
    "the usual signs of rows that lie in intervals",
    {JumpView: lambda view: _of_transform(view).rows()},
    columns=SIGNS.columns,
)
