"""Delayed entry in kernels: drawing values above their entries, and counting the rows at risk."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Params
from gofjax.numerics.elementary import materialize
from gofjax.numerics.inversion import strictly_inside
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import count_at_most, pick, rows, running_sum
from gofjax.numerics.tails import Tails
from gofjax.schemes.rounding.replicates import Steps

_LEAST_LOG = -1e30


class FineRounding(NamedTuple):
    """A fine rounding, as the replicates of censored rows need it."""

    steps: Steps
    start: Any
    """With delayed entry: the bound that each true value must exceed to be recorded after entry."""


def floored(tails: Tails) -> Tails:
    """Return the tails with finite logarithms, so that a weight of 0 removes them."""
    logs = (jnp.maximum(part, _LEAST_LOG) for part in (tails.logcdf, tails.logsf))
    return Tails(tails.cdf, tails.sf, *logs).map(materialize)


def unsorted_sampler(
    family: Continuous,
    params: Params,
    entry: Array | None,
    size: int,
    dtype: DTypeLike,
    shared: bool,
) -> Callable[[Stream], Array]:
    """Return a sampler of values above their rows' entries. If ``shared``, params are common."""
    quantile = family.shared_quantile(params) if shared else lambda p: family.quantile(p, params)
    start = None if entry is None else floored(family.tails_anywhere(entry, params))

    def draw(stream: Stream) -> Array:
        p = stream.uniform(rows(size), dtype)
        if start is not None:
            cdf, logsf = start.cdf + start.sf * p.cdf, start.logsf + p.logsf
            p = Tails.of(cdf, start.sf * p.sf)._replace(logsf=logsf)
        return materialize(strictly_inside(quantile(p), *family.support(params)))

    return draw


class Entered(NamedTuple):
    """The effects of delayed entry at each of a sample's points."""

    rows: Array
    """The number of rows that have entered before each point."""
    hazard: Array
    """The null's cumulative hazard, summed over the time before each row entered."""
    tails: Tails
    """The null's tails at each point, given survival to the earliest entry."""
    unseen: Array | float
    """The null's probability below the earliest entry."""

    @classmethod
    def of(
        cls, family: Continuous, params: Params, entry: Array | None, n: Array, x: Array, at: Tails
    ) -> "Entered":
        """Count those at risk at ``x``, from the null's tails there and any sorted entries."""
        if entry is None:
            return cls(n.astype(x.dtype), jnp.zeros((), x.dtype), at, 0.0)
        start = floored(family.tails_anywhere(entry, params))
        count = jnp.minimum(count_at_most(entry, x), n).astype(jnp.int32)
        sums = jnp.pad(running_sum(-start.logsf), ((1, 0), (0, 0)))
        hazard = pick(sums, count) - (n - count) * at.logsf
        tails = floored(Tails.from_hazard(jnp.maximum(start.logsf[0] - at.logsf, 0)))
        return cls(count.astype(x.dtype), hazard, tails, start.cdf[0])
