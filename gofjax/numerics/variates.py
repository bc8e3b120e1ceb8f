"""Gamma, binomial and Poisson variates, where each element of an array has a law of its own.

The stream must have a key for each row, as ``Stream.branch`` gives for a column of labels.
"""

import jax.numpy as jnp
from jax import Array, lax

from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.gamma import deviance
from gofjax.numerics.multinomial import binomial
from gofjax.numerics.normal import normal_quantile
from gofjax.numerics.random import Stream

_COUNTLESS = 1e30
"""A number of trials so large that no float tells the binomial law from the Poisson."""


def log_gamma_variate(stream: Stream, shape: Array) -> Array:
    """The logarithm of a gamma variate over its mean, by Marsaglia and Tsang's (2000) rejection.

    The variate is drawn at shape + 1 and multiplied by U^(1 / shape), which serves shapes below 1.
    """
    d = shape + 2 / 3

    def attempt(state: tuple[Array, Array]) -> tuple[Array, Array]:
        found, place = state
        z = materialize(normal_quantile(stream.uniform(place)))
        step = z * lax.rsqrt(9 * d)
        excess = step * (3 + step * (3 + step))
        height = z * z / 2 - d * deviance(1 + excess, excess)
        refused = (step <= -1) | (stream.uniform(place + 1).logcdf > height)
        return jnp.where((found == 0) & ~refused, 1 + excess, found), place + 2

    lowering = stream.uniform(0).logcdf / shape
    first = (jnp.zeros_like(lowering), jnp.int32(1))
    found, _ = lax.while_loop(lambda state: (state[0] == 0).any(), attempt, first)
    return materialize(log(found * d / shape) + lowering)


def binomial_variate(stream: Stream, trials: Array, chance: Array) -> Array:
    """A binomial count, as a float.

    Each replicate gets its own copy of the chance, for the reason that ``Stream.branch`` gives.
    """
    shape = jnp.broadcast_shapes(stream.key.shape[1:], stream.replicates.shape)
    return binomial(stream, trials, materialize(jnp.broadcast_to(chance, shape)))


def poisson_variate(stream: Stream, mean: Array) -> Array:
    """A Poisson count, as a float."""
    return binomial_variate(stream, jnp.asarray(_COUNTLESS), mean / _COUNTLESS)
