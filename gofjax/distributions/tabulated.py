"""A continuous law known only on the host, carried to the device as a table.

The table pairs values with the logit of their probability. It is read both ways by linear
interpolation, and its nodes are placed where that interpolation is worst.
"""

import warnings
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.errors import InputError
from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import count_at_most, pick

NODES = 4096
_SEEDS = 1 / (1 + np.exp(np.arange(23)))
_SPLITS_PER_ROUND = 128
_LOG_TINY = float(np.log(np.finfo(float).tiny))


def host_log_tails(law: Any, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """logcdf and logsf of a frozen SciPy distribution; finite even where SciPy's underflow."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        logs = np.minimum([law.logcdf(x), law.logsf(x)], 0)
        # A tail that was rounded below zero has no logarithm, but the other tail then tells.
        lost = np.isneginf(logs) | (np.isnan(logs) & (logs[::-1] > -1e-9))
    lower, upper = np.where(lost, _LOG_TINY, logs)
    return lower, upper


def build_table(law: Any, name: str) -> tuple[np.ndarray, np.ndarray]:
    """``NODES`` increasing values and their logits, as columns."""

    def logit(x: np.ndarray) -> np.ndarray:
        return np.subtract(*host_log_tails(law, x))

    x = np.unique(np.concatenate([_quantiles(law.ppf, _SEEDS), _quantiles(law.isf, _SEEDS[1:])]))
    x = x[np.isfinite(x)]
    x, t = _increasing(x, logit(x))
    if len(x) < 3:
        raise InputError(f"SciPy gives no usable quantiles for {name}. Check its parameters.")
    error = np.full(len(x) - 1, np.inf)
    while len(x) < NODES and error.max() > 0:
        worst = np.sort(np.argsort(-error)[: min(_SPLITS_PER_ROUND, NODES - len(x))])
        worst = worst[error[worst] > 0]
        left, right = x[worst], x[worst + 1]
        spans_decades = (np.sign(left) == np.sign(right)) & ~np.isclose(left, right, 0.75, 0)
        geometric = np.sign(left) * np.sqrt(np.abs(left)) * np.sqrt(np.abs(right))
        middle = np.where(spans_decades, geometric, left / 2 + right / 2)
        exact, rise = logit(middle), t[worst + 1] - t[worst]
        miss = np.abs(t[worst] + rise * (middle - left) / (right - left) - exact)
        # The miss is weighted as Anderson-Darling weights it; the second term finds S-shapes.
        nearest = np.clip(0, t[worst], t[worst + 1])
        score = (miss + 0.01 * rise**2) / np.cosh(nearest / 2)
        usable = (middle > left) & (middle < right) & (exact >= t[worst]) & (exact <= t[worst + 1])
        error[worst] = np.where(usable, score, 0)
        places = worst[usable] + 1
        x, t = np.insert(x, places, middle[usable]), np.insert(t, places, exact[usable])
        error = np.insert(error, places, score[usable])
    padding = (0, NODES - len(x))
    return np.pad(x, padding, "edge")[:, None], np.pad(t, padding, "edge")[:, None]


def _quantiles(inverse: Any, tails: np.ndarray) -> np.ndarray:
    """Return the quantiles at ``tails``, dropping the farthest tails until SciPy succeeds."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return inverse(tails)
        except (ValueError, RuntimeError, ArithmeticError):
            nearer = tails[: len(tails) * 2 // 3]
            return _quantiles(inverse, nearer) if len(nearer) else nearer


def _increasing(x: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes whose logits are usable and, read from the centre outwards, in order."""
    x, t = x[np.abs(t) < 40], t[np.abs(t) < 40]
    centre = len(t) // 2
    lower = np.minimum.accumulate(t[:centre][::-1])[::-1]
    ordered = t == np.concatenate([lower, np.maximum.accumulate(t[centre:])])
    return x[ordered], t[ordered]


def _segments(at: Array, known: Array, wanted: Array) -> tuple[Array, Array, Array]:
    """The segment that each point lies in, and every segment's width and slope."""
    last = jnp.sum(known < known[-1], dtype=jnp.int32) - 1
    index = jnp.clip(count_at_most(known, materialize(at)) - 1, 0, last)
    run = jnp.diff(known, axis=0)
    return index, run, jnp.where(run > 0, jnp.diff(wanted, axis=0) / run, 0)


def interpolate(at: Array, known: Array, wanted: Array) -> Array:
    """Linear interpolation in a table, continued along its end segments."""
    index, _, slope = _segments(at, known, wanted)
    return materialize(pick(wanted, index) + (at - pick(known, index)) * pick(slope, index))


def derivative(at: Array, known: Array, wanted: Array) -> Array:
    """Return the derivative of the smooth curve that a table samples.

    A segment's slope holds only at its middle, so it is tilted towards its neighbours' slopes.
    The gentler of the two tilts is taken, which keeps a jump or a gap in a density sharp.
    """
    index, run, slope = _segments(at, known, wanted)
    step, span = jnp.diff(slope, axis=0), run[1:] + run[:-1]
    span = jnp.where(span > 0, span, 1)
    before = jnp.pad(step * (run[1:] / span), ((1, 0), (0, 0)))
    after = jnp.pad(step * (run[:-1] / span), ((0, 1), (0, 0)))
    tilt = jnp.clip(0, jnp.minimum(before, after), jnp.maximum(before, after))
    place = jnp.clip(2 * (at - pick(known, index)) / pick(run, index) - 1, -1, 1)
    return materialize(pick(slope, index) + place * pick(tilt, index))
