"""Likelihoods whose derivatives cost less, for families with a location and a scale.

A search differentiates twice in each pair of its coordinates, and every row would carry all those
pairs. Here rows are differentiated only in z and the shapes. Their means give the likelihood's
Taylor series, and the search differentiates that.

The series has these variables: 0 shifts z, 1 stretches it, and the others add to the shapes.
"""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.slopes import Derivatives, differentiated, orders
from gofjax.numerics.tails import Tails, log_between


def _with_series(
    family: LocationScale, plain: Likelihood, means: Callable[[Params], Derivatives]
) -> Likelihood:
    """Give a likelihood the two derivatives that ``means`` finds in the series' variables."""
    at = jax.jit(means)

    def series(params: Params) -> Array:
        here = lax.stop_gradient(params)
        steps = [
            (here["loc"] - params["loc"]) / params["scale"],
            here["scale"] / params["scale"] - 1,
            *(params[shape.name] - here[shape.name] for shape in family.shapes),
        ]
        found = at(here)
        total = found[()]
        for i, step in enumerate(steps):
            bends = (found[j, i] * steps[j] for j in range(i))
            total += step * sum(bends, found[i,] + found[i, i] * step / 2)
        return total

    likelihood = jax.custom_jvp(plain)
    likelihood.defjvp(partial(jax.jvp, series))
    return likelihood


def _standardized(family: LocationScale, x: Array, params: Params) -> list[Array]:
    return [materialize(family.standardize(x, params)), *(params[s.name] for s in family.shapes)]


def _in_variables(rows: Derivatives, z: Array, order: tuple[int, ...]) -> Array:
    """Turn derivatives in z and the shapes into one in the series' variables."""
    return rows[tuple(max(variable - 1, 0) for variable in order)] * z ** order.count(1)


def likelihood_by_rows(family: LocationScale, data: Observations) -> Likelihood:
    """Return the mean log-likelihood of exact values, which can be differentiated twice."""

    def means(params: Params) -> Derivatives:
        at = _standardized(family, data.x, params)
        rows = family.standard_derivatives(*at)
        found = {o: data.mean(_in_variables(rows, at[0], o)) for o in orders(len(at) + 1)}
        low, high = family.standard_support(*at[1:])
        least, most = (family.standardize(x, params) for x in ends)
        value = jnp.where((least < low) | (most > high), -jnp.inf, found[()])
        # The density's factor 1 / scale adds log(1 + stretch).
        jacobian = {(): value - log(params["scale"]), (1,): found[1,] + 1, (1, 1): found[1, 1] - 1}
        return found | jacobian

    ends = data.minimum(), data.maximum()
    return _with_series(family, lambda params: data.mean_log(family.logpdf(data.x, params)), means)


def _of_cells(family: LocationScale, params: Params, edges: Array) -> Derivatives:
    """Return the log probability of each cell, and its derivatives in the series' variables."""
    z, *shapes = _standardized(family, edges, params)
    low, high = family.standard_support(*shapes)
    inside, count = (z > low) & (z < high), len(shapes) + 1
    tails = differentiated(partial(family.standard_tails, z), *shapes)
    own = tails[()].within(z, low, high).map(materialize)
    lower, upper = own.map(lambda v: v[:-1]), own.map(lambda v: v[1:])
    log_mass, below = materialize(log_between(lower, upper)), own.logcdf < own.logsf

    def smaller(of: Tails) -> Array:
        return jnp.where(below, of.logcdf, of.logsf)

    def within(values: Array, beyond: float = 0) -> Array:
        return materialize(jnp.where(inside, values, beyond))

    # The cdf's derivatives are multiples of the density if one is in z, or else of a tail.
    density, finite = family.standard_derivatives(z, *shapes), within(z)
    factors: Derivatives = {(0,): 1.0, **{(0, i): within(density[i,]) for i in range(count)}}
    for order in orders(len(shapes))[1:]:
        product = math.prod(smaller(tails[i,]) for i in order) if len(order) == 2 else 0
        signed = jnp.where(below, 1, -1) * (smaller(tails[order]) + product)
        factors[tuple(i + 1 for i in order)] = within(signed)

    def over_masses(logs: Array) -> list[Array]:
        logs = within(logs, -jnp.inf)
        return [materialize(jnp.exp(side - log_mass)) for side in (logs[:-1], logs[1:])]

    of_density, of_tail = over_masses(density[()]), over_masses(smaller(own))

    def rise(order: tuple[int, ...]) -> Array:
        """Return a derivative of each cell's probability, over that probability."""
        factor = _in_variables(factors, finite, order)
        bottom, top = of_density if order[0] < 2 else of_tail
        return top * factor[1:] - bottom * factor[:-1]

    found: Derivatives = {(): log_mass, **{(i,): materialize(rise((i,))) for i in range(count + 1)}}
    pairs = orders(count + 1)[count + 2 :]
    return found | {(i, j): rise((i, j)) - found[i,] * found[j,] for i, j in pairs}


def likelihood_by_cells(
    family: LocationScale, data: Observations, edges: Array, plain: Likelihood
) -> Likelihood:
    """Return ``plain``, the mean log probability of counts in cells, with its two derivatives."""

    def means(params: Params) -> Derivatives:
        return data.mean_where_seen(partial(_of_cells, family, params), edges)

    return _with_series(family, plain, means)
