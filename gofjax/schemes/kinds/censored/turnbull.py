"""Turnbull's estimate of a distribution function from intervals, for a block of samples."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import log1p, materialize
from gofjax.numerics.sums import largest, pick, rows, running_sum, total
from gofjax.statistics.views.censored import previous

# The kinds of a bound, in their order at a tie. So an interval holds neither of its own ends.
CLOSES, BELOW_VALUE, VALUE, OPENS, LEAVES, ABSENT = range(6)
_SETTLED, _MOST_STEPS = 1e-4, 500
_LEAST_HAZARD = 1e-9
"""The least hazard. Each step multiplies the hazards, so one that reached 0 could not recover."""
_MOST_HAZARD = 1 - 1e-6
"""The greatest hazard. Rows may enter after all others have gone, and need some mass left."""


class Ends(NamedTuple):
    """Both bounds of every row, ascending. The ``ABSENT`` ones come last, and repeat a value."""

    x: Array
    kind: Array
    partner: Array
    """The index of the other bound of the same row."""

    @classmethod
    def of(cls, low: Array, high: Array, inside: Array) -> "Ends":
        """Sort the bounds of the rows that are ``inside`` the sample, and not its padding."""
        exact, right, size = low == high, high == jnp.inf, len(low)
        first = jnp.select([~inside, exact, right], [ABSENT, BELOW_VALUE, LEAVES], OPENS)
        second = jnp.select([~inside | right, exact], [ABSENT, VALUE], CLOSES)
        x, kind = jnp.concatenate([low, high]), jnp.concatenate([first, second]).astype(jnp.int32)
        # Intervals are ordered as if a little shorter, lest rounding make neighbours overlap.
        width = jnp.concatenate([high - low] * 2)
        slack = jnp.where(jnp.isfinite(width), 1e-7 * width, 1e-9 * jnp.abs(x) + 1e-14)
        inward = jnp.select([kind == CLOSES, kind == OPENS], [-slack, slack], 0)
        key = jnp.where(kind == ABSENT, jnp.inf, jnp.where(jnp.isfinite(x), x + inward, x))
        _, tags = lax.sort((key, kind * 2 * size + rows(2 * size)), dimension=0, num_keys=2)
        kind, order = jnp.divmod(tags, 2 * size)
        places = jnp.zeros_like(order).at[order, jnp.arange(order.shape[1])].set(rows(2 * size))
        last = total((kind != ABSENT).astype(jnp.int32))[None] - 1
        x = pick(x, pick(order, jnp.minimum(rows(2 * size), last)))
        return cls(*map(materialize, (x, kind, pick(places, (order + size) % (2 * size)))))

    @property
    def closing(self) -> Array:
        """Whether a row's event is known to have come by each bound."""
        return (self.kind == CLOSES) | (self.kind == VALUE)


class _Search(NamedTuple):
    hazard: Array
    """The chance of an event at each bound, for a row that is at risk there."""
    ahead: Array
    """The hazard, carried on in the direction in which it last moved."""
    survival: Array
    """The survival curve that the last step started from."""
    done: Array
    steps: Array


def turnbull(ends: Ends, entered: Array) -> Array:
    """Return Turnbull's estimate at each bound, given how many rows ``entered`` before it.

    Its mass lies between a lower bound and an upper one that follows at once. Each step shares
    every row's event among those places in proportion to their masses, and takes the Kaplan-Meier
    curve of the shares (Turnbull 1974). Such steps crawl, so they are given Nesterov's momentum.
    A sample stops when no step moves it by more than ``_SETTLED``, so its answer does not depend
    on the others.
    """
    innermost = ends.closing & (previous(ends.closing.astype(float), 1.0) == 0)
    paired = ends.kind < LEAVES
    watched = entered - running_sum((ends.kind == LEAVES).astype(float), exclusive=True)

    def survival_of(hazard: Array) -> Array:
        steps = log1p(-jnp.where(innermost, jnp.minimum(hazard, _MOST_HAZARD), 0))
        return materialize(jnp.exp(running_sum(materialize(steps))))

    def improve(last: _Search) -> _Search:
        survival = survival_of(last.ahead)
        # A row's inverse probability is added where it opens, and taken off where it closes.
        inverse = materialize(jnp.where(paired, 1 / (survival - pick(survival, ends.partner)), 0))
        mass = jnp.where(innermost, previous(survival, 1.0) - survival, 0)
        events = materialize(mass * running_sum(inverse, exclusive=True))
        at_risk = watched - running_sum(events, exclusive=True)
        hazard = materialize(jnp.clip(events / jnp.maximum(at_risk, 1e-9), _LEAST_HAZARD, 1))
        growth = jnp.minimum(hazard / last.hazard, 2) - 1
        ahead = hazard * (1 + growth * last.steps / (last.steps + 3.0))
        done = last.done | ~(largest(jnp.abs(survival - last.survival)) > _SETTLED)
        hazard = jnp.where(last.done, last.hazard, hazard)
        return _Search(hazard, jnp.minimum(ahead, (1 + hazard) / 2), survival, done, last.steps + 1)

    even = 1 / (1 + running_sum(innermost.astype(float), reverse=True))
    first = _Search(even, even, even * 0 - 1, jnp.zeros(even.shape[1:], bool), jnp.int32(0))
    found = lax.while_loop(lambda s: ~s.done.all() & (s.steps < _MOST_STEPS), improve, first)
    return 1 - survival_of(found.hazard)
