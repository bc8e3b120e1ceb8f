"""The generalised normal family, from pointed laws through the normal to the uniform."""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import (
    Coordinate,
    Fit,
    FitStatus,
    Likelihood,
    Moments,
    Parameter,
    Params,
    Search,
)
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_derivatives import likelihood_by_rows
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.gamma import gamma_tails, log_gamma
from gofjax.numerics.inversion import Law, tabulate
from gofjax.numerics.optimize import minimize
from gofjax.numerics.slopes import Derivatives, differentiated
from gofjax.numerics.sums import pick, rows, smallest, total
from gofjax.numerics.tails import Tails, select

_LEAST_BETA, _UNIFORM_BETA = 0.2, 1e8
_POINTED, _CUSPS = 1.3, 32
"""Below beta = 1 the likelihood has a cusp in ``loc`` at every value. When a search ends with beta
under the first number, the second number of middle values are tried as ``loc``."""


def _power(z: Array, beta: Array) -> Array:
    """|z|^beta, with slopes of 0 at 0."""
    return jnp.where(z == 0, 0, jnp.exp(beta * log(jnp.where(z == 0, 1, jnp.abs(z)))))


def _tails_of_size(size: Array, beta: Array) -> Tails:
    """Return the tails of |Z|: a gamma's at |Z|^beta, or a flat density's where that vanishes."""
    power = jnp.minimum(_power(size, beta), 1e100)
    flat = power < 1e-17
    inner = jnp.where(flat, size, 0.5) * jnp.exp(-log_gamma(1 + 1 / beta))
    return select(
        flat, Tails.of(inner, 1 - inner), gamma_tails(jnp.where(flat, 1, power), 1 / beta)
    )


_NODES = _LEAST_BETA * np.arange(1, 8)
_FINE = np.linspace(_LEAST_BETA, _POINTED, 45)[:, None]
_BETWEEN = np.vander(_FINE[:, 0], len(_NODES)) @ np.linalg.inv(np.vander(_NODES))
"""The matrix that interpolates a polynomial in beta from ``_NODES`` to the points ``_FINE``."""


def _least_loss(data: Observations, loc: Array) -> tuple[Array, Array]:
    """Approximately minimise the loss of ``_best_cusp`` at this ``loc``. Return it and 1 / beta.

    The powers at the nodes are products of the first, so each value needs one exponential.
    """
    root = materialize(_power(data.x - loc, jnp.asarray(_LEAST_BETA, loc.dtype)))
    logs = materialize(log(jnp.stack([data.mean(root ** (k + 1)) for k in range(len(_NODES))])))
    between = total(_BETWEEN.T.astype(loc.dtype)[:, :, None] * logs[:, None])
    a = (1 / _FINE).astype(loc.dtype)
    losses = materialize(log_gamma(jnp.asarray(1 + a)) + a * (1 + between - np.log(a)))
    least = smallest(losses)
    return least, smallest(jnp.where(losses == least, a, jnp.inf))


class GeneralizedNormal(LocationScale):
    name, summary = "gennorm", "generalised normal (exponential power)"
    shapes = (Parameter("beta", low=0, search=(_LEAST_BETA, 50), coordinate="reciprocal"),)
    symmetric = smooth = kinked = in_scipy = True

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        beyond = _tails_of_size(jnp.where(z < 0, -z, z), shapes[0]).logsf
        return Tails.from_smaller(beyond - math.log(2), z < 0).exact_median(z)

    def shared_quantile(self, params: Params) -> Callable[[Tails], Array]:
        """Tabulate the quantiles of |Z|, since no cubic follows the cusp at the median."""
        beta = jnp.asarray(params["beta"], float)
        of_size = Law(
            lambda size: _tails_of_size(size, beta),
            lambda size: self.standard_logpdf(size, beta) + math.log(2),
            0.0,
            math.inf,
        )
        table = tabulate(of_size, jnp.zeros(()))

        def quantile(p: Tails) -> Array:
            inner = jnp.maximum(jnp.abs(p.cdf - p.sf), 1e-17)
            size = table(Tails.of(inner, 2 * jnp.minimum(p.cdf, p.sf)))
            return params["loc"] + params["scale"] * jnp.where(p.cdf < p.sf, -size, size)

        return quantile

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return -_power(z, shapes[0]) - log_gamma(1 + 1 / shapes[0]) - math.log(2)

    def standard_derivatives(self, z: Array, *shapes: Array) -> Derivatives:
        beta, safe = shapes[0], jnp.where(z == 0, 1, z)
        logs, over_z = materialize(log(jnp.abs(safe))), materialize(1 / safe)
        power = materialize(jnp.where(z == 0, 0, jnp.exp(beta * logs)))
        peak = differentiated(lambda b: -log_gamma(1 + 1 / b) - math.log(2), beta)
        return {
            (): materialize(peak[()]) - power,
            (0,): -beta * power * over_z,
            (1,): materialize(peak[0,]) - power * logs,
            (0, 0): beta * (1 - beta) * power * over_z**2,
            (0, 1): -(1 + beta * logs) * power * over_z,
            (1, 1): materialize(peak[0, 0]) - power * logs**2,
        }

    def standard_moments(self, *shapes: Array) -> Moments:
        zeroth, second, fourth = (log_gamma(order / shapes[0]) for order in (1, 3, 5))
        return 0.0, jnp.exp(second - zeroth), 0.0, jnp.exp(fourth + zeroth - 2 * second) - 3

    def _scale(self, data: Observations, beta: Array, loc: Array) -> Array:
        """Return the maximum likelihood scale at this ``beta`` and ``loc``."""
        reach = jnp.maximum(data.maximum() - loc, loc - data.minimum())
        return reach * _power(beta * data.mean(_power((data.x - loc) / reach, beta)), 1 / beta)

    def _best_cusp(self, fit: Fit, search: Search) -> Fit:
        """Move ``loc`` onto a value near the median, where that makes the fit likelier."""
        data, beta = search.data, jnp.broadcast_to(fit.params["beta"], fit.params["loc"].shape)
        offsets = (rows(_CUSPS) - _CUSPS // 2) * jnp.ceil(jnp.sqrt(data.n) / 16)
        places = jnp.clip(data.n // 2 + offsets, 0, len(data.x) - 1).astype(jnp.int32)
        cusps = pick(data.x, jnp.broadcast_to(places, (_CUSPS, data.x.shape[1])))
        pointed = beta < _POINTED
        start = 1 / jnp.minimum(beta, _POINTED)[None]
        free = "beta" in search.fitted

        def loss(point: Array, loc: Array) -> Array:
            """Return the negative log-likelihood, profiled over the scale, at 1 / beta."""
            a = point[0]
            return log_gamma(1 + a) + a * (1 + log(data.mean_log(_power(data.x - loc, 1 / a)) / a))

        def try_one(index: Array, best: Array) -> Array:
            loc = cusps[index]
            found = _least_loss(data, loc) if free else (loss(start, loc), start[0])
            return jnp.where(found[0] < best[0], jnp.stack([*found, loc]), best)

        def settle(best: Array) -> Array:
            begin, loc = best[1][None], best[2]
            box = (jnp.where(pointed & free, end, begin) for end in (1 / _POINTED, 1 / _LEAST_BETA))
            point, value, _ = minimize(lambda point: loss(point, loc), begin, *box)
            return jnp.stack([value, 1 / point[0], loc])

        own = loss(start, fit.params["loc"])
        best = jnp.stack([jnp.full_like(own, jnp.inf), start[0], fit.params["loc"]])
        least, beta, loc = settle(lax.fori_loop(0, _CUSPS * pointed.any(), try_one, best))
        moved = {"beta": beta, "loc": loc, "scale": self._scale(data, beta, loc)}
        status = (beta <= _LEAST_BETA) * FitStatus.BOUNDARY
        return fit.unless(pointed & (least < own), moved, status)

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        return likelihood_by_rows(self, data)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in a scale that moves with beta so as to keep the mean distance from ``loc``."""
        if not {"beta", "scale"} <= {*search.fitted}:
            return []

        def log_distance(at: Params) -> Array:
            return log_gamma(2 / at["beta"]) - log_gamma(1 / at["beta"])

        start = search.start
        distance = log(start["scale"]) + log_distance(start)
        origin = jnp.zeros_like(distance)
        return [
            Coordinate(
                "scale", lambda t, at: jnp.exp(distance + t - log_distance(at)), origin, -20, 20
            )
        ]

    def start(self, data: Observations, known: Params) -> Params:
        """Guess beta from mean distance over root mean square, by a curve through three laws."""
        median = data.quantile(0.5)
        ratio = data.mean(jnp.abs(data.x - median)) / data.deviation(median)
        beta = known.get("beta", jnp.clip(0.2 / jnp.maximum(0.9 - ratio, 0.05), 0.3, 4))
        loc = known.get("loc", materialize(jnp.where(beta > _POINTED, data.mean(), median)))
        return {"beta": beta, "loc": loc, "scale": self._scale(data, beta, loc)}

    def ends_on_data(self, params: Params) -> Array:
        return params["beta"] >= _UNIFORM_BETA

    def revised(self, fit: Fit, search: Search, likelihood: Likelihood) -> Fit:
        """Switch to a cusp or the uniform limit if likelier, since each is a separate maximum."""
        data, loc = search.data, fit.params["loc"]
        if "scale" not in search.fitted:
            return fit
        if "loc" in search.fitted:
            fit, loc = self._best_cusp(fit, search), (data.minimum() + data.maximum()) / 2
        if "beta" not in search.fitted:
            return fit
        beta = jnp.full_like(fit.params["beta"], _UNIFORM_BETA)
        limit = {"beta": beta, "loc": loc, "scale": self._scale(data, beta, loc)}
        return fit.or_limit(limit, likelihood)
