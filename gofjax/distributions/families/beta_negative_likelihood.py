"""The probabilities of the beta negative binomial law, and its likelihood with derivatives.

Write a, b, n and the count k as a two-by-two table, with rows (a, b) and (n, k). The log
probability is minus the table's deviance from independence, plus a remainder from Stirling's
series. Neither cancels at large parameters. The series needs a large k, so small counts are reached
from a larger one, by p(j + 1) / p(j) = (n + j) (b + j) / ((j + 1) (a + b + n + j)).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.family import Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.gamma import (
    STIRLING_FROM,
    deviance,
    gamma_constant,
    gamma_constant_slopes,
    stirling_series,
)
from gofjax.numerics.sums import rows, total

_BY_RATIOS = 16
"""The likelihood takes counts below this from the ratios, which cost a fifth as much."""
_SIGNS = (-1, -1, 1)
"""The signs of the remainder's terms in n + k, in b + k, and in the table's total."""


class _Table(NamedTuple):
    """The terms of the two-by-two table, at counts k >= ``STIRLING_FROM``."""

    log_probability: Array
    """The log probability, less the part that ``_constant`` gives."""
    excess: Array
    """What independence would add to a and to k, and take from b and from n."""
    misfits: list[Array]
    """The parts of the deviance that belong to n, b and a."""
    inverses: list[Array]
    """The reciprocals of n + k, b + k and the table's total."""


def _table(k: Array, n: Array, a: Array, b: Array) -> _Table:
    over_n, over_b, over_a, over_k = (materialize(1 / cell) for cell in (n, b, a, k))
    inverses = [materialize(1 / (size + k)) for size in (n, b, a + b + n)]
    share = inverses[2]
    excess = materialize((n * b - a * k) * share)
    misfits = [
        materialize(n * deviance((n + k) * share * (a + n) * over_n, -excess * over_n)),
        materialize(b * deviance((a + b) * share * (b + k) * over_b, -excess * over_b)),
        materialize(a * deviance((a + b) * share * (a + n) * over_a, excess * over_a)),
    ]
    own = materialize(k * deviance((n + k) * share * (b + k) * over_k, excess * over_k))
    remainder = materialize(log((a + b + n + k) * inverses[0] * inverses[1] * over_k)) / 2
    remainder -= sum(sign * stirling_series(x) for sign, x in zip(_SIGNS, inverses, strict=True))
    remainder -= materialize(stirling_series(over_k))
    return _Table(materialize(remainder - own - sum(misfits)), excess, misfits, inverses)


def _constant(n: Array, a: Array, b: Array) -> Array:
    """The part of the remainder that has no k."""
    terms = gamma_constant(materialize(jnp.stack(jnp.broadcast_arrays(n, a, b, a + n, a + b))))
    return materialize(terms[0] + terms[1] + terms[2] - terms[3] - terms[4])


def log_probability(k: Array, n: Array, a: Array, b: Array) -> Array:
    """log p(k), at real k >= 0."""
    small = k < STIRLING_FROM
    table = _table(jnp.where(small, k + STIRLING_FROM, k), n, a, b)
    # Each factor is scaled to about 1, so that neither product overflows.
    over_n, over_b, over_total = table.inverses
    steps = [k + j for j in range(STIRLING_FROM)]
    above = math.prod((n + j) * over_n * (b + j) * over_b for j in steps)
    below = math.prod((a + b + n + j) * over_total * (j + 1) for j in steps)
    ratios = above / below * (over_total / (over_n * over_b)) ** STIRLING_FROM
    return table.log_probability + _constant(n, a, b) - log(jnp.where(small, ratios, 1))


def _deviance_slopes(k: Array, n: Array, a: Array, b: Array, table: _Table) -> dict[str, Array]:
    """The derivatives of minus the deviance, in m = log(n b / a), u = -log n and v = -log b.

    In n, a and b they would be large and nearly opposite close to a limiting family.
    """
    excess, (by_n, by_b, by_a) = table.excess, table.misfits
    over_n, over_b, share = table.inverses
    over_row, over_column = materialize(1 / (a + b)), materialize(1 / (a + n))
    square, weight = excess * excess * (a + b + n + k), a * over_row * over_column
    # Pearson's terms for the same three cells.
    chi_n, chi_b = square * over_n * over_column, square * over_b * over_row
    chi_a = square * over_row * over_column
    return {
        "m": by_a - excess,
        "u": by_n + by_a,
        "v": by_b + by_a,
        "mm": chi_a - by_a - a * weight * (n + k) * share * (b + k),
        "mu": chi_a - by_a + weight * excess * (b + k),
        "mv": chi_a - by_a + weight * excess * (n + k),
        "uu": (chi_n + chi_a) * (a + n) * share - by_n - by_a,
        "vv": (chi_b + chi_a) * (a + b) * share - by_b - by_a,
        "uv": -by_a,
    }


class _Expansion(NamedTuple):
    """A mean log-likelihood without ``_constant``, and its derivatives."""

    value: Array
    deviance_slopes: dict[str, Array]
    other_slopes: list[tuple[Array, Array]]
    """The first two derivatives of the other terms: functions of n, of b and of a + b + n."""


def _expansion(large: Observations, shares: Array, n: Array, a: Array, b: Array) -> _Expansion:
    """Expand the likelihood, given counts raised to ``_BY_RATIOS`` and cumulative shares below."""

    def terms(k: Array) -> _Expansion:
        table = _table(k, n, a, b)
        others = [gamma_constant_slopes(inverse) for inverse in table.inverses]
        return _Expansion(table.log_probability, _deviance_slopes(k, n, a, b, table), others)

    value, slopes, others = large.mean_where_seen(terms, large.x)
    j = rows(_BY_RATIOS).astype(shares.dtype)
    inverses = [materialize(1 / (size + j)) for size in (n, b, a + b + n)]
    log_ratios = materialize(log((n + j) * (b + j) * inverses[2] * (1 / (j + 1))))
    others = [
        (sign * (first + total(shares * x)), sign * (second - total(shares * x * x)))
        for sign, x, (first, second) in zip(_SIGNS, inverses, others, strict=True)
    ]
    return _Expansion(value - total(shares * log_ratios), slopes, others)


def likelihood(counts: Observations) -> Callable[[Params], Array]:
    """Return the mean log-likelihood, with only the two derivatives that a search needs.

    It is written as its own Taylor polynomial, so that differentiating it costs next to nothing.
    """
    shares = counts.shares_up_to(rows(_BY_RATIOS).astype(counts.x.dtype))
    large = counts.raised_to(_BY_RATIOS).packed()

    def at(params: Params) -> Array:
        n, a, b = moving = [params[name] for name in "nab"]
        fixed = [materialize(lax.stop_gradient(x)) for x in moving]
        value, slopes, others = _expansion(large, shares, *fixed)
        dn, da, db = changes = [x - here for x, here in zip(moving, fixed, strict=True)]
        for change, (first, second) in zip((dn, db, da + db + dn), others, strict=True):
            value += change * (materialize(first) + materialize(second) * change / 2)
        relative = [change * materialize(1 / x) for change, x in zip(changes, fixed, strict=True)]
        log_n, log_a, log_b = (x - x * x / 2 for x in relative)
        steps = {"m": log_n + log_b - log_a, "u": -log_n, "v": -log_b}
        for names, slope in slopes.items():
            repeats = names.count(names[0])
            value += slope / repeats * math.prod(steps[name] for name in names)
        return value + _constant(n, a, b)

    return at
