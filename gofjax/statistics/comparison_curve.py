"""The comparison curve and its data-driven test (Ducharme and Ledwina 2024).

With u the fitted null's probabilities of the n values, the bar at p is

    b(p) = sqrt(n) (p - the share of u that are at most p) / sd(p)

where sd(p)² is ``bar_variance``. Under the null each bar is about standard normal, and a negative
bar means too many values up to the null's p-quantile. For the depth S, the bars stand at the
multiples of 1 / 2^(S + 1).

Level s, from 0 to S, has the d_s = 2^(s + 1) - 1 bars at the multiples of 1 / 2^(s + 1), and P_s is
the sum of their squares. The statistic ``cc`` is P_s at the level that maximises P_s - a d_s, for a
penalty a. Coarse levels detect broad departures, and fine ones those that are local or in the
tails. The penalty depends on the null distribution, so ``ingredients`` computes what is needed from
each sample, and ``select`` finishes the statistic after the simulation.
"""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Params
from gofjax.estimation.base import Model
from gofjax.numerics.elementary import materialize, namespace
from gofjax.numerics.sums import count_at_most, largest, total
from gofjax.numerics.tails import Tails
from gofjax.statistics.correlation import bcmr
from gofjax.statistics.distances import ad
from gofjax.statistics.information import Information, sensitivity
from gofjax.statistics.statistic import Columns
from gofjax.statistics.views.sample import BatteryOptions, Measure, SampleContext, SampleView

PENALTY, ORACLE = "cc_penalty", "cc_oracle"
_FITTED_PENALTY = 1.5


def bar_positions(depth: int) -> np.ndarray:
    """The probabilities at which the bars stand."""
    return np.arange(1, 2 ** (depth + 1)) / 2 ** (depth + 1)


def bar_variance(model: Model, p: Array, params: Params) -> Array:
    """The limiting variance of the empirical process at p, allowing for the fit (Durbin 1973).

        sd(p)² = p (1 - p) - g' J⁻¹ g

    g is the derivative of the distribution function in the regular fitted parameters, at the
    p-quantile, and J is their Fisher information. This form for maximum likelihood is used for
    every fit, and is kept at or above p (1 - p) / 100.
    """
    bridge = p * (1 - p)
    if not model.regular:
        return bridge
    family = model.family
    assert isinstance(family, Continuous)
    x = family.quantile(Tails.of(p, 1 - p), params)
    slopes = sensitivity(model, lambda at: family.tails(x, at).cdf, params)
    explained = (slopes * Information.of(model, params).solve(slopes)).sum(0)
    # A Laplace fit leaves nothing of the bar at the median.
    return jnp.fmax(bridge - explained, 0.01 * bridge)


def bars(context: SampleContext) -> Measure:
    """The bars b(p), with a row for each position.

    The code computes each as (n p - the count of u at most p) / sqrt(n sd(p)²).
    """
    p = jnp.asarray(bar_positions(context.options.depth)[:, None], float)
    scale = context.at_fit(
        lambda params: context.narrow((context.n * bar_variance(context.model, p, params)) ** -0.5)
    )
    limits, expected = context.narrow(p), context.narrow(p * context.n)

    def compute(sample: SampleView) -> Array:
        counts = jnp.minimum(count_at_most(sample.u, limits).astype(context.dtype), context.count)
        return materialize((expected - counts) * scale(sample))

    return lambda sample: sample.shared("bars", lambda: compute(sample))


def cc_max(context: SampleContext) -> Measure:
    """The largest bar in size, max |b(p)|.

    This is a Kolmogorov-Smirnov statistic at the bars' positions, with each gap divided by its
    standard deviation, so the tails count as much as the middle.
    """
    vector = bars(context)
    return lambda sample: largest(jnp.abs(vector(sample)))


def columns(options: BatteryOptions) -> list[str]:
    """The names of the rows that ``ingredients`` returns."""
    return [PENALTY, ORACLE, *(f"cc_sum{level}" for level in range(options.depth + 1))]


def ingredients(context: SampleContext) -> Measure:
    """The rows from which ``select`` finishes the statistic ``cc``.

    The first is the least penalty at which the sample selects a single bar, which is the maximum of
    (P_s - P_0) / (d_s - 1) over s ≥ 1. The second is the statistic of a preliminary test, called
    the oracle: ``cc_max`` if nothing is fitted, ``bcmr`` for a normal with both parameters fitted,
    and ``ad`` otherwise. The rest are P_0 to P_S.
    """
    model, depth = context.model, context.options.depth
    normal = model.family.name == "norm" and len(model.fitted) == 2
    oracle = (bcmr if normal else ad if model.fitted else cc_max)(context)
    vector = bars(context)

    def measure(sample: SampleView) -> Array:
        squares = vector(sample) ** 2
        strides = [2 ** (depth - level) for level in range(depth + 1)]
        sums = jnp.stack([total(squares[k - 1 :: 2 * k]) for k in strides]).cumsum(0)
        added = np.array([2 ** (level + 1) - 2 for level in range(1, depth + 1)], sums.dtype)
        penalty = ((sums[1:] - sums[0]) / added[:, None]).max(0)
        return jnp.concatenate([jnp.stack([penalty, oracle(sample)]), sums])

    return measure


def select(
    raw: Columns, thresholds: Mapping[str, float], model: Model, options: BatteryOptions
) -> tuple[np.ndarray, np.ndarray]:
    """Choose the level that maximises P_s - a d_s, and return P_s and d_s for each sample.

    ``thresholds`` holds the null's critical values of the first two rows of ``ingredients``. The
    penalty a is the first of them, so that a null sample seldom selects more than one bar. If the
    oracle exceeds the second, a is lowered to 0, or to 1.5 if parameters are fitted. A tie goes to
    the coarser level.
    """
    xp = namespace(raw[ORACLE])
    lenient = _FITTED_PENALTY if model.fitted else 0.0
    penalty = xp.where(raw[ORACLE] > thresholds[ORACLE], lenient, thresholds[PENALTY])
    chosen = best = raw["cc_sum0"]
    count = xp.ones(len(chosen), np.int16)
    for level in range(1, options.depth + 1):
        size, candidate = 2 ** (level + 1) - 1, raw[f"cc_sum{level}"]
        # Sums and sizes grow with the level, so a maximum does the work of a slow np.where.
        with np.errstate(invalid="ignore"):
            score = candidate - penalty * (size - 1)
            better = score > best
            chosen = xp.fmax(chosen, candidate * better)
        count, best = xp.maximum(count, np.int16(size) * better), xp.fmax(best, score)
    return chosen, count


def details(
    raw: Columns, thresholds: Mapping[str, float], model: Model, options: BatteryOptions
) -> dict[str, float]:
    """What a result says of how one sample's bars were selected."""
    return {
        "bars": int(select(raw, thresholds, model, options)[1][0]),
        "penalty": thresholds[PENALTY],
        "oracle": float(raw[ORACLE][0]),
        "oracle_critical_value": thresholds[ORACLE],
    }
