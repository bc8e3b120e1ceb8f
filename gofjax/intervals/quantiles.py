"""The quantiles of many members of a family at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Params
from gofjax.distributions.with_sizes import row_family
from gofjax.engine.compiling import call
from gofjax.engine.devices import host_device
from gofjax.engine.effort import Effort
from gofjax.engine.frozen import from_logit
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.numerics.tails import Tails
from gofjax.schemes.estimands import Estimand, Range

_CHUNK = 512
_GRID = from_logit(np.linspace(-20, 20, 161))


def _kernel(family: Continuous, params: Params, cdf: Array) -> Array:
    return family.quantile(Tails.of(cdf, 1 - cdf), params)


def _continuous(model: StandardizedModel, params: dict[str, Any], p: np.ndarray) -> np.ndarray:
    """Return the working quantile of each member, in calls of one size."""
    count, family = len(p), model.reduced.family
    places = np.resize(np.arange(count), (-(-count // _CHUNK), _CHUNK))
    columns = {name: np.broadcast_to(own, count) for name, own in params.items()}
    found = []
    for at in places:
        members: Any = {name: column[at] for name, column in columns.items()}
        own = family.arrays(model.values(members))
        found.append(
            call(_kernel, family, own, p[None, at], device=host_device(), effort=Effort.LIGHT)
        )
    return np.concatenate(found, None)[:count]


def _members(model: StandardizedModel, params: dict[str, Any]) -> tuple[list[dict], np.ndarray]:
    """Return the distinct members among some, and which of those each one is."""
    distinct, which = np.unique(np.broadcast_arrays(*params.values()), axis=1, return_inverse=True)
    return [model.values(dict(zip(params, own, strict=True))) for own in distinct.T.tolist()], which


def whole_quantiles(model: StandardizedModel, params: dict[str, Any], p: np.ndarray) -> np.ndarray:
    """Return the quantiles of a discrete family, with a row of ``p`` for each level."""
    (members, which), family = _members(model, params), row_family(model.distribution.family)
    each = zip(which.tolist(), p.T, strict=True)
    return np.array([family.host_quantile(own, 1 - own, members[at]) for at, own in each]).T


def _interpolated(model: StandardizedModel, params: dict[str, Any], p: np.ndarray) -> np.ndarray:
    """Return quantiles of counts that move smoothly, with each count spread over the unit below."""
    (members, which), family = _members(model, params), row_family(model.distribution.family)
    tops = family.host_quantile(*_GRID, members[which[-1]])
    tops = np.unique([tops - 1, tops])
    cdfs = [family.host_tails(tops, member)[0] for member in members]
    each = zip(which.tolist(), p.T, strict=True)
    return np.array([np.interp(own, cdfs[at], tops) for at, own in each]).T


def quantile_estimands(
    model: StandardizedModel, params: dict[str, Any], scale: Standardization, p: np.ndarray
) -> Iterator[Estimand]:
    """Yield an estimand for each row of ``p``, which has a column for each member.

    If the working scale is that of logarithms, so is that of the values.
    """
    if model.distribution.discrete:
        yield from map(Estimand, _interpolated(model, params, p))
        return

    def at(levels: np.ndarray) -> np.ndarray:
        return scale.undo(_continuous(model, params, levels), logged=False)

    ends = np.array(model.reduced.family.bounds(model.reduced.known(model.values()))[:2])
    limits = Range(*model.standardization().undo(ends, logged=False).tolist())
    units = at(0 * p[0] + 0.75) - at(0 * p[0] + 0.25) if limits == Range() else 1.0
    yield from (Estimand(at(row), limits, units=units) for row in p)
