"""Fits by maximum likelihood and by moments, for a block of replicates at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Coordinate, Family, Fit, FitStatus, Params, Search
from gofjax.distributions.observations import Observations
from gofjax.estimation.coordinates import coordinates, fitted_ends
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.optimize import Minimum, minimize

Method = Literal["mle", "moments"]
Likelihood = Callable[[Params], Array]


@dataclass(frozen=True)
class Model:
    """A family, which of its parameters are fitted, and how."""

    family: Family
    fitted: tuple[str, ...]
    method: Method = "mle"

    @property
    def pivotal(self) -> bool:
        """Whether statistics of exact values have one law, whatever the fitted parameters are."""
        shifted = isinstance(self.family, LocationScale) and {*self.fitted} <= {"loc", "scale"}
        return shifted or not self.fitted

    def known(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The entries of ``params`` that are not fitted."""
        return {name: value for name, value in params.items() if name not in self.fitted}


def fit(model: Model, data: Observations, params: Params, binned: Likelihood | None = None) -> Fit:
    """Fit each replicate. Only the known entries of ``params`` are read.

    For binned data, ``data`` holds a value from each bin, and ``binned`` is their own likelihood.
    """
    known = model.known(params)
    if not model.fitted:
        return Fit(known, jnp.zeros(data.x.shape[1:], jnp.int32))
    whole = [p.name for p in model.family.parameters if p.integer and p.name in model.fitted]
    result = _fit_real(model, data, known, binned)
    if whole:
        settled = _settle_whole(model, data, known, binned, whole[0], result.params[whole[0]])
        at_limit = (result.status == FitStatus.BOUNDARY) & (settled.status == FitStatus.CONVERGED)
        result = Fit(settled.params, jnp.where(at_limit, result.status, settled.status))
    valid = result.status != FitStatus.FAILED
    for p in model.family.parameters:
        value = result.params[p.name]
        if p.name in model.fitted:
            valid &= jnp.isfinite(value) & (p.closed | ((value > p.low) & (value < p.high)))
    values = {
        k: materialize(v) if k in model.fitted else known[k] for k, v in result.params.items()
    }
    return Fit(values, jnp.where(valid, result.status, FitStatus.FAILED).astype(jnp.int32))


def _fit_real(model: Model, data: Observations, known: Params, binned: Likelihood | None) -> Fit:
    family, ones = model.family, jnp.ones_like(data.mean())
    if not model.fitted:
        return Fit(known, (0 * ones).astype(jnp.int32))
    exact = model.method == "mle" and binned is None
    found = family.direct_fit(data, known) if exact else None
    guess = family.start(data, known) if found is None else found
    start = guess | {name: guess[name] * ones for name in model.fitted} | known
    if found is not None:
        ends = [
            (start[p.name] <= p.low) | (start[p.name] >= p.high)
            for p in family.parameters
            if p.name in model.fitted
        ]
        return Fit(start, jnp.stack(ends).any(0) * jnp.int32(FitStatus.BOUNDARY))
    chart = coordinates(family, Search(model.fitted, start, data, exact))
    if model.method == "moments":
        result, misfit = _search(_moment_misfit(model, data), chart, known)
        unmatched = (misfit > 1e-8) & (result.status == FitStatus.CONVERGED)
        return Fit(result.params, jnp.where(unmatched, FitStatus.FAILED, result.status))
    likelihood = binned or family.likelihood(data, known)
    kinked = fitted_ends(family, model.fitted) if binned else ()
    return _search(lambda params: -likelihood(params), chart, known, kinked)[0]


def _search(
    loss: Likelihood, chart: list[Coordinate], known: Params, kinked: tuple[str, ...] = ()
) -> tuple[Fit, Array]:
    """Minimise, and again for each end of the support that must then be held.

    An end is pinned if the likelihood rises all the way to the data. The ends in ``kinked`` are
    held where the first search leaves them: the likelihood of bins has a kink wherever an end
    crosses an edge, at which Newton's method finds the end but cannot settle the other parameters.
    """

    def params_at(point: Array) -> Params:
        params = dict(known)
        for axis, coordinate in zip(chart, point, strict=True):
            params[axis.name] = axis.value(coordinate, params)
        return params

    start = jnp.stack(jnp.broadcast_arrays(*(axis.start for axis in chart)))

    def stacked(values: list[Array | float]) -> Array:
        return jnp.stack([jnp.broadcast_to(v, start[0].shape) for v in values]).astype(start.dtype)

    low, high = stacked([axis.low for axis in chart]), stacked([axis.high for axis in chart])
    pins = stacked([jnp.nan if axis.end_point is None else axis.end_point for axis in chart])
    ends = sum(axis.end_point is not None for axis in chart)
    is_kinked = stacked([axis.name in kinked for axis in chart]) > 0

    def search(turn: Array | int, state: tuple[Minimum, Array]) -> tuple[Minimum, Array]:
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
    best, pinned = lax.fori_loop(0, turns, search, state) if turns > 1 else search(0, state)
    outcomes = [~best.converged, ((best.point <= low) | (best.point >= high)).any(0), pinned.any(0)]
    codes = [jnp.int32(c) for c in (FitStatus.FAILED, FitStatus.BOUNDARY, FitStatus.END_POINT)]
    return Fit(params_at(best.point), jnp.select(outcomes, codes, jnp.int32(0))), best.value


def _moment_misfit(model: Model, data: Observations) -> Likelihood:
    """The squared distance between the first moments that the fitted parameters can move."""
    mean, deviation = data.mean(), data.deviation()
    z = (data.x - mean) / deviation
    orders = [0, 1, 2, 3]
    if model.family.symmetric:
        orders = [0, 1, 3] if "loc" in model.fitted else [1, 3]

    def misfit(params: Params) -> Array:
        first, variance, skewness, kurtosis = model.family.moments(params)
        gaps = (
            lambda: (first - mean) / jnp.where(deviation > 0, deviation, 1),
            lambda: log(variance / deviation**2) / 2,
            lambda: skewness - data.mean(z**3),
            lambda: kurtosis + 3 - data.mean(z**4),
        )
        return jnp.stack([gaps[k]() ** 2 for k in orders[: len(model.fitted)]]).sum(0)

    return misfit


def _settle_whole(
    model: Model,
    data: Observations,
    known: Params,
    binned: Likelihood | None,
    name: str,
    real: Array,
) -> Fit:
    """Refit the rest with a whole value of ``name``: the nearest, or the likelier neighbour."""
    rest = replace(model, fitted=tuple(other for other in model.fitted if other != name))
    likelihood = binned or model.family.likelihood(data, known)

    def refit(value: Array) -> tuple[Fit, Array]:
        result = _fit_real(rest, data, known | {name: jnp.maximum(value, 1)}, binned)
        return result, jnp.nan_to_num(likelihood(result.params), nan=-jnp.inf)

    if model.method == "moments":
        return refit(jnp.round(real))[0]
    both, scores = lax.map(refit, jnp.stack([jnp.floor(real), jnp.ceil(real)]))
    return jax.tree.map(lambda pair: jnp.where(scores[1] > scores[0], pair[1], pair[0]), both)
