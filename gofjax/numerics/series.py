"""Sums of positive terms that are given by their logarithms, for a block of replicates."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import log, log1p, materialize
from gofjax.numerics.sums import largest, rows, total

_STRIP = 8
_NEGLIGIBLE = -40.0
"""The log of the share of a sum below which further terms are not worth adding."""


class _Partial(NamedTuple):
    done: Array
    """How many terms have been taken."""
    scale: Array
    """The logarithm of the unit of ``scaled``."""
    scaled: Array
    rest: Array
    going: Array


def log_series(
    log_term: Callable[[Array], Array], first: Array, last: Array
) -> tuple[Array, Array]:
    """Return the log of the sum of terms ``first`` to ``last``, and of a rough remainder.

    The remainder is the last term taken times its index, which is about what a power law's later
    terms add up to, and more than those of a faster decay do. A replicate stops early once that is
    negligible and its terms are falling, so they must not rise again from next to nothing.

    Args:
        log_term: Maps a column of indices k to the log of each replicate's k-th term.
        first: The index of the first term.
        last: The index of the last term, which may differ between replicates.
    """
    numbers = first + rows(_STRIP).astype(first.dtype)

    def add(state: _Partial) -> _Partial:
        k = numbers + state.done
        logs = materialize(log_term(k))
        wanted = jnp.where(state.going & (k <= last), logs, -jnp.inf)
        scale = jnp.maximum(state.scale, largest(lax.stop_gradient(wanted)))
        terms = materialize(jnp.exp(wanted - scale))
        scaled = state.scaled * jnp.exp(state.scale - scale) + total(terms)
        before, final = lax.stop_gradient(logs[-2:])
        rest = jnp.where(state.going, final + log1p(k[-1]), state.rest)
        going = state.going & (k[-1] < last) & ((final > before) | (rest > scale + _NEGLIGIBLE))
        return _Partial(state.done + _STRIP, scale, scaled, rest, going)

    lanes = jnp.broadcast_shapes(jax.eval_shape(log_term, numbers).shape[1:], last.shape)
    zeros = jnp.zeros(lanes, first.dtype)
    empty = _Partial(jnp.zeros_like(first), zeros - 1e300, zeros, zeros, zeros + first <= last)
    found = lax.while_loop(lambda state: state.going.any(), add, empty)
    some = found.scaled != 0
    log_sum = found.scale + log(jnp.where(some, found.scaled, 1))
    return jnp.where(some, log_sum, -jnp.inf), found.rest
