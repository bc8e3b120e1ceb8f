"""The numerical search that estimators share."""

import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.family import Family, Fit, FitStatus, Likelihood, Params, Search
from gofjax.distributions.observations import Observations
from gofjax.estimation.base import Model
from gofjax.estimation.coordinates import coordinates
from gofjax.numerics.optimize import Minimum, minimize


def for_each_replicate(model: Model, guess: Params, data: Observations, known: Params) -> Params:
    """All the parameters, with a value of each fitted one for every replicate."""
    ones = jnp.ones_like(data.mean())
    return guess | {name: guess[name] * ones for name in model.fitted} | known


def minimized(
    loss: Likelihood, family: Family, search: Search, known: Params, kinked: tuple[str, ...] = ()
) -> tuple[Fit, Array]:
    """Minimise ``loss`` over the fitted parameters, and return the fit and its loss.

    The search is repeated for each end of the support that must be held. An end is pinned if the
    likelihood rises all the way to the data. Those in ``kinked`` are held where the first search
    leaves them. The likelihood has a kink wherever an end crosses the edge of a bin, or a density's
    corner crosses a value, and Newton's method finds it but cannot settle the other parameters.
    """
    space = coordinates(family, search)

    def params_at(point: Array) -> Params:
        params = dict(known)
        for coordinate, place in zip(space, point, strict=True):
            params[coordinate.name] = coordinate.value(place, params)
        return params

    start = jnp.stack(jnp.broadcast_arrays(*(c.start for c in space)))

    def stacked(values: list[Array | float]) -> Array:
        return jnp.stack([jnp.broadcast_to(v, start[0].shape) for v in values]).astype(start.dtype)

    low, high = stacked([c.low for c in space]), stacked([c.high for c in space])
    pins = stacked([jnp.nan if c.end_point is None else c.end_point for c in space])
    ends = sum(c.end_point is not None for c in space)
    is_kinked = stacked([c.name in kinked for c in space]) > 0

    def descend(turn: Array | int, state: tuple[Minimum, Array]) -> tuple[Minimum, Array]:
        last, pinned = state
        pinned |= (last.point <= low) & ~jnp.isnan(pins)
        begin = jnp.where(pinned, pins, last.point)
        if ends:
            # Pinning one end of the support can drag the other across the data.
            covered = jnp.isfinite(loss(params_at(begin)))
            begin = jnp.where(covered | pinned, begin, start)
        held = pinned | (is_kinked & (turn > 0))
        box = (jnp.where(held, begin, bound) for bound in (low, high))
        return minimize(lambda point: loss(params_at(point)), begin, *box), pinned

    state = (Minimum(start, start[0], start[0] > 0), jnp.zeros(start.shape, bool))
    turns = 1 + ends + bool(kinked)
    best, pinned = lax.fori_loop(0, turns, descend, state) if turns > 1 else descend(0, state)
    outcomes = [~best.converged, ((best.point <= low) | (best.point >= high)).any(0), pinned.any(0)]
    codes = [jnp.int32(c) for c in (FitStatus.FAILED, FitStatus.BOUNDARY, FitStatus.END_POINT)]
    return Fit(params_at(best.point), jnp.select(outcomes, codes, jnp.int32(0))), best.value
