"""The fit of a regression for counts.

Its predictors are the log mean or the logit, the dispersion s, and the share w of extra zeros. The
dispersion is 1 / n for a negative binomial, and 1 / (a + b) for a beta-binomial. It is searched as
log(1 + s m), for a typical count m, so that the limit s = 0 is an ordinary bound.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.families.extremes import log1p_ratio
from gofjax.distributions.family import Fit, FitStatus, Params
from gofjax.distributions.rowwise import RowCounts
from gofjax.estimation.base import Model
from gofjax.estimation.predictors import Predictor, maximized
from gofjax.numerics.elementary import log, log1p, materialize, softplus
from gofjax.numerics.gamma import gamma_constant
from gofjax.numerics.matrices import combined, crossed
from gofjax.numerics.recurrence import TALLIED, rising_logs
from gofjax.numerics.sums import total
from gofjax.schemes.kinds.regression.linked import Linked
from gofjax.schemes.kinds.regression.rows import ADRIFT, SCALE_SLOPES, SLOPES, KernelRows

_LEAST_DISPERSION, _MOST_DISPERSION = 1e-7, 1e4
_BELOW_ONE = np.nextafter(1.0, 0.0)
_LEAST_LOG = -300


def _start(family: Linked, basis: Array, data: RowCounts, n: Array) -> tuple[Array, ...]:
    """Return a first constant, slopes and dispersion, and each row's gain in variance by that."""
    (k, sizes), inside = data, data.sizes > 0
    if family.of_trials:
        linear = materialize(jnp.where(inside, log((k + 0.5) / (sizes - k + 0.5)), 0))
        constant, slopes = total(linear) / n, crossed(basis, linear) / n
        chance = materialize(jax.nn.sigmoid(constant + combined(basis, slopes)))
        mean, variance = sizes * chance, sizes * chance * (1 - chance)
        gains = sizes - 1
    else:
        typical = sizes * materialize(total(k) / total(sizes))
        linear = log(k / typical + jnp.minimum(0.5 / typical, 0.5))
        slopes = crossed(basis, materialize(jnp.where(inside, linear, 0))) / n
        relative = materialize(sizes * jnp.exp(combined(basis, slopes)))
        constant = log(total(k) / total(relative))
        mean = variance = gains = relative * materialize(jnp.exp(constant))
    per_dispersion = variance * gains
    # Each row counts about equally, unless its counts are small.
    weights = 1 / (variance + per_dispersion)
    excess, unit = (data.sum(x * weights) for x in ((k - mean) ** 2 - variance, per_dispersion))
    return constant, slopes, jnp.clip(excess / (unit + 1e-9), 0, 5), gains


def _rising(k: Array, n: Array) -> Callable[[Array], Array]:
    """Return the function from s to terms that add up to Σ_j<k log(1 + j s) over ``n`` rows."""
    large = k > TALLIED
    tallied = rising_logs(materialize(jnp.where(large, 0, k)))

    def of_large(s: Array) -> Array:
        found = (1 + k * s) * log1p_ratio(k, s) - k
        return total(jnp.where(large, found + gamma_constant(1 / s) - gamma_constant(1 / s + k), 0))

    return lambda s: (tallied(s) + lax.cond(large.any(), of_large, jnp.zeros_like, s)) / n


def _logs(
    family: Linked, k: Array, sizes: Array, linear: Array, s: Array | None
) -> tuple[Array, Array]:
    """Return the log probabilities of ``k``, less what only it and s set, and of 0."""
    if family.of_trials and s is None:
        zero = -sizes * softplus(linear)
        return k * linear + zero, zero
    if family.of_trials and s is not None:
        a, b = (materialize(jax.nn.sigmoid(side * linear) / s) for side in (1, -1))
        params = {"n": sizes, "a": a, "b": b}
        return family.plain.count_logpmf(k, params), family.plain.count_log_zero(params)
    mean = sizes * materialize(jnp.exp(linear))
    zero = -mean if s is None else -log1p_ratio(mean, s)
    return k * linear + (zero if s is None else (1 + k * s) * zero), zero


def fitted(
    model: Model, known: Params, design: KernelRows, counts: Array, n: Array, adjusted: bool
) -> Fit:
    """Fit a regression to counts.

    An ``adjusted`` fit adds half the log of each row's extra variance, times its leverage.
    """
    basis, data = design.basis, RowCounts(counts, design.sizes)
    family, inside = Linked(model.family), data.sizes > 0
    least = family.positive * inside
    unfittable = total(data.counts - least) == 0
    unfittable |= family.of_trials & (total(data.sizes - data.counts) == 0)
    # A sample with no maximum would hold up its block's search, so a harmless one replaces it.
    harmless = jnp.minimum(least + jnp.arange(len(inside))[:, None] % 2, jnp.ceil(data.sizes) * 2)
    harmless = jnp.minimum(harmless, family.possible(data.sizes, {})[1]) * inside
    k, sizes = materialize(jnp.where(unfittable, harmless, data.counts)), data.sizes
    constant, slopes, first, gains = _start(family, basis, RowCounts(k, sizes), n)

    predictors = {"linear": Predictor(constant, basis=basis, slopes=slopes)}
    typical = total(sizes) / n if family.of_trials else total(k * k) / total(k)
    if {"n", "a"} & {*model.fitted}:
        begin, most = log1p(jnp.maximum(first * typical, 0.05)), log1p(_MOST_DISPERSION * typical)
        predictors["s"] = Predictor(begin, _LEAST_DISPERSION, most)
    if "w" in model.fitted:
        predictors["w"] = Predictor(data.sum((k == 0) * 0.3) / n, 0, 1 - 1e-9)
    is_negative = family.plain.name == "nbinom"
    rising = _rising(k, n) if is_negative and "s" in predictors else None

    def unpacked(*values: Array) -> tuple[Array, Array | None, Array | None]:
        at = dict(zip(predictors, values, strict=True))
        s = 1 / known["n"] if is_negative and "n" in known else None
        s = materialize(jnp.expm1(at["s"]) / typical) if "s" in at else s
        return at["linear"], s, at.get("w", known.get("w"))

    def row(*values: Array) -> Array:
        linear, s, w = unpacked(*values)
        logs, zero = _logs(family, k, sizes, linear, s)
        if family.positive:
            logs = logs - log(-jnp.expm1(zero))
        elif w is not None:
            chance = w + (1 - w) * materialize(jnp.exp(jnp.maximum(zero, _LEAST_LOG)))
            logs = jnp.where(k == 0, log(chance), logs + log1p(-w))
        if adjusted and s is not None:
            logs = logs + design.leverage(n) / 2 * log1p(s * gains)
        return logs + rising(s) if rising and s is not None else logs

    best = maximized(row, [*predictors.values()], inside, n)
    linear, s, w = unpacked(*best.constants)
    params = _parameters(family, linear, s, "s" in predictors) | ({} if w is None else {"w": w})
    found = {SLOPES: best.slopes[0], SCALE_SLOPES: slopes[:0], ADRIFT: best.adrift}
    return Fit(params | known | found, jnp.where(unfittable, FitStatus.FAILED, best.status))


def _parameters(family: Linked, linear: Array, s: Array | None, fits_dispersion: bool) -> Params:
    """Return the family's own parameters, from its predictors."""
    if family.of_trials:
        p, q = jax.nn.sigmoid(linear), jax.nn.sigmoid(-linear)
        return {"p": jnp.minimum(p, _BELOW_ONE)} if s is None else {"a": p / s, "b": q / s}
    mean = jnp.exp(linear)
    if s is None:
        return {"mu": mean}
    p = materialize(jnp.minimum(1 / (1 + mean * s), _BELOW_ONE))
    # A fitted n takes up the rounding of p, so that the mean stays exact.
    return {"p": p, "n": mean * p / (1 - p) if fits_dispersion else 1 / s}
