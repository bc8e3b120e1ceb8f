"""Quantiles of a law known by its tails and density."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from gofjax.numerics.elementary import arcsinh, log, materialize
from gofjax.numerics.sums import pick, rows
from gofjax.numerics.tails import Tails

_REACH = 690.0
_MOST_STEPS = 120
# The table's nodes are even in t / (_BEND + |t|) for the logit t, and reach a tail of 1e-20.
_INTERVALS, _BEND, _END = 256, 8.0, 0.85


class Law(NamedTuple):
    """A continuous law with its parameters bound, and the ends of its support."""

    tails: Callable[[Array], Tails]
    logpdf: Callable[[Array], Array]
    low: ArrayLike
    high: ArrayLike

    def at(self, y: Array) -> tuple[Array, Array]:
        """Map any real ``y`` to a point x of the support, and return x and log(dx/dy)."""
        low, high = jnp.asarray(self.low, y.dtype), jnp.asarray(self.high, y.dtype)
        up, down = jnp.exp(y), jnp.exp(-y)
        left, right = jnp.isfinite(low), jnp.isfinite(high)
        cases = [left & right, left, right]
        width = high - low
        inner = jnp.where(y < 0, low + width / (1 + down), high - width / (1 + up))
        x = jnp.select(cases, [inner, low + up, high - down], (up - down) / 2)
        slope = jnp.select(cases, [width / (2 + up + down), up, down], (up + down) / 2)
        return strictly_inside(x, low, high), log(slope)


def strictly_inside(x: Array, low: ArrayLike, high: ArrayLike) -> Array:
    """Move ``x`` just inside (low, high) where rounding has put it on an end."""
    info = jnp.finfo(x.dtype)

    def margin(end: ArrayLike) -> Array:
        return jnp.where(jnp.isfinite(end), jnp.abs(end) * info.eps + info.tiny * 1e6, 0)

    return jnp.clip(x, low + margin(low), high - margin(high)).astype(x.dtype)


class _Search(NamedTuple):
    y: Array
    low: Array
    high: Array
    """``low`` and ``high`` bracket the root."""
    step: Array
    rate: Array
    """The derivative of y with respect to the logit."""
    done: Array
    steps: Array


def _solve(law: Law, logit: Array, start: Array) -> tuple[Array, Array]:
    """Find the y with the given logit, and dy/dlogit there, by bracketed Newton steps."""
    target = arcsinh(logit)
    tolerance = 1e-3 if logit.dtype == jnp.float32 else 1e-7

    def advance(state: _Search) -> _Search:
        y, low, high, last, rate, done, count = state
        x, log_slope = law.at(y)
        tails = law.tails(materialize(x))
        value = materialize(tails.logit)
        new_rate = materialize(jnp.exp(tails.logcdf + tails.logsf - law.logpdf(x) - log_slope))
        # Through arcsinh, exponential and Gaussian tails are as straight as power laws.
        residual = materialize(arcsinh(value) - target)
        low, high = jnp.where(residual < 0, y, low), jnp.where(residual < 0, high, y)
        longest = 2 + jnp.abs(y)
        step = materialize(-residual * new_rate * jnp.sqrt(1 + value * value))
        close = jnp.abs(residual) < tolerance
        bracketed = high - low < 2 * longest
        trusted = (y + step > low) & (y + step < high) & (jnp.abs(step) < longest)
        trusted &= ~bracketed | (jnp.abs(step) < 0.75 * jnp.abs(last))
        halved = jnp.clip((low + high) / 2 - y, -longest, longest)
        step = materialize(jnp.where(trusted, step, jnp.where(close, 0, halved)))
        finished = close | (jnp.abs(step) < 1e-15 * longest) | jnp.isnan(residual)
        moved = jnp.where(jnp.isnan(residual), jnp.nan, y + step)
        rate = jnp.where(done, rate, new_rate)
        return _Search(jnp.where(done, y, moved), low, high, step, rate, done | finished, count + 1)

    far = jnp.full_like(start, _REACH)
    first = _Search(start, -far, far, far, far, jnp.zeros(start.shape, bool), jnp.int32(0))
    end = lax.while_loop(lambda s: ~s.done.all() & (s.steps < _MOST_STEPS), advance, first)
    return end.y, end.rate


def invert(law: Law, p: Tails, start: Array) -> Array:
    """The quantiles at ``p``. ``start`` is a guess of y, with the shape of the result."""
    x = law.at(_solve(law, p.logit, start)[0])[0]
    return jnp.where(p.logcdf == -jnp.inf, law.low, jnp.where(p.logsf == -jnp.inf, law.high, x))


def tabulate(law: Law, start: Array) -> Callable[[Tails], Array]:
    """A fast quantile function for one smooth law, by cubic interpolation of exact quantiles.

    The error of the interpolation, measured as a probability, is below 1e-6.
    """
    width = 2 * _END / _INTERVALS
    place = rows(_INTERVALS + 1) * width - _END
    logit = _BEND * place / (1 - jnp.abs(place))
    y, rate = _solve(law, logit, start + jnp.zeros_like(logit))
    rise = y[1:] - y[:-1]
    slope = jnp.nan_to_num(rate * _BEND / (1 - jnp.abs(place)) ** 2 * width)
    # Limited slopes keep the curve monotone where the law runs out of floating-point numbers.
    left, right = jnp.clip(slope[:-1], 0, 3 * rise), jnp.clip(slope[1:], 0, 3 * rise)
    cubic = (y[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise)

    def quantile(p: Tails) -> Array:
        logit = materialize(p.logit)
        position = materialize(
            (jnp.clip(logit / (_BEND + jnp.abs(logit)), -_END, _END) + _END) / width
        )
        index = jnp.clip(position.astype(jnp.int32), 0, _INTERVALS - 1)
        t = position - index
        c0, c1, c2, c3 = (pick(materialize(c.astype(t.dtype)), index) for c in cubic)
        return law.at(materialize(c0 + t * (c1 + t * (c2 + t * c3))))[0]

    return quantile
