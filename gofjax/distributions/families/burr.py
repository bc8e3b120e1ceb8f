"""Burr's families XII and III, which are each other's reciprocals."""

import math

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.derived import existing
from gofjax.distributions.ends import location_below_centre
from gofjax.distributions.family import (
    Coordinate,
    Fit,
    Likelihood,
    Moments,
    Params,
    Search,
    positive,
)
from gofjax.distributions.limit_coordinates import Receding
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_derivatives import likelihood_by_rows
from gofjax.numerics.elementary import log, log1p, materialize, softplus
from gofjax.numerics.slopes import Derivatives
from gofjax.numerics.tails import Tails

_LEAST_D, _MOST_D = 2e-3, 1e6
_CORNER, _BEYOND_CORNER = 1e7, 13.0
"""The values that stand for the power-law limit: c over its index, and c log z at the extreme."""


def _log_expm1(x: Array) -> Array:
    return x + log(-jnp.expm1(-x))


class Burr(LocationScale):
    """The upper tail is (1 + z^c)^-d for ``sign`` 1, and the lower one (1 + z^-c)^-d for -1.

    As d grows, log Z tends to a Gumbel law. As it falls, with c d fixed, Z tends to a power law.
    """

    shapes = (positive("c", low=1e-2, high=1e12), positive("d", low=1e-9, high=_MOST_D))
    low, held, in_scipy = 0.0, ("loc",), True

    def __init__(self, sign: int) -> None:
        super().__init__()
        self.sign = sign
        self.name = "burr12" if sign > 0 else "burr"
        self.summary = "Burr XII (Singh-Maddala)" if sign > 0 else "Burr III (Dagum)"

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        c, d = shapes
        y = self.sign * c * log(z)
        log_hazard = log(d) + jnp.where(y < -40, y, log(softplus(jnp.maximum(y, -40))))
        return Tails.from_log_hazard(log_hazard).mirrored(self.sign < 0)

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        c, d = shapes
        y = self.sign * c * log(z)
        return log(c * d) - log(z) + jnp.where(y > 0, 0, y) - _rest(y, d)

    def standard_derivatives(self, z: Array, *shapes: Array) -> Derivatives:
        (c, d), logs, over_z = shapes, materialize(self.sign * log(z)), materialize(1 / z)
        y, y_z = c * logs, self.sign * c * over_z
        lesser = materialize(jnp.exp(-jnp.abs(y)))
        rest, larger = materialize(log1p(lesser)), materialize(1 / (1 + lesser))
        # The logistic function of y, and the first two derivatives of the log density in y.
        share = jnp.where(y > 0, larger, lesser * larger)
        by_y = jnp.where(y > 0, lesser * larger, larger) - d * share
        bend, softened = -(1 + d) * lesser * larger**2, rest + jnp.maximum(y, 0)
        over_c, over_d = materialize(1 / c), materialize(1 / d)
        return {
            (): materialize(log(c * d))
            - self.sign * logs
            + jnp.minimum(y, 0)
            - rest
            - d * softened,
            (0,): by_y * y_z - over_z,
            (1,): over_c + by_y * logs,
            (2,): over_d - softened,
            (0, 0): bend * y_z**2 + (over_z - by_y * y_z) * over_z,
            (0, 1): (bend * y + by_y) * self.sign * over_z,
            (0, 2): -share * y_z,
            (1, 1): bend * logs**2 - over_c**2,
            (1, 2): -share * logs,
            (2, 2): -(over_d**2),
        }

    def likelihood(self, data: Observations, known: Params) -> Likelihood:
        """Use a series unless the end may recede, where its terms would cancel."""
        return likelihood_by_rows(self, data) if "loc" in known else super().likelihood(data, known)

    def standard_quantile(self, p: Tails, *shapes: Array) -> Array:
        c, d = shapes
        return jnp.exp(self.sign * _log_expm1(-(p.logsf if self.sign > 0 else p.logcdf) / d) / c)

    def standard_moments(self, *shapes: Array) -> Moments:
        c, d = shapes
        return existing(super().standard_moments(c, d), c * d if self.sign > 0 else c)

    def _log_median(self, params: Params) -> Array:
        return self.sign * _log_expm1(math.log(2) / params["d"]) / params["c"]

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Search in log(1 + 1 / d), a fitted end, the spread of the logarithms, and the median."""
        fitted, start = {*search.fitted}, search.start
        if not ({"c", "scale"} <= fitted and {"d", "loc"} & fitted):
            return []
        median = start["scale"] * jnp.exp(self._log_median(start))
        *end, spread, centre = _log_logistic(search._replace(start=start | {"scale": median}))

        def c(t: Array, params: Params) -> Array:
            return spread.value(t, params) * (2 + 1 / params["d"]) / (2 + 1 / start["d"])

        def scale(t: Array, params: Params) -> Array:
            return centre.value(t, params) * jnp.exp(-self._log_median(params))

        limits = math.log1p(1 / _MOST_D), math.log1p(1 / _LEAST_D)
        d = Coordinate("d", lambda t, _: 1 / jnp.expm1(t), log1p(1 / start["d"]), *limits)
        return [
            *[d] * ("d" in fitted),
            *end,
            spread._replace(value=c),
            centre._replace(value=scale),
        ]

    def start(self, data: Observations, known: Params) -> Params:
        """Start from the log-logistic law, which has d = 1."""
        loc = location_below_centre(data, known)
        logs = data._replace(x=log(data.x - loc))
        c = known.get("c", math.pi / math.sqrt(3) / logs.deviation())
        shapes = {"c": c, "d": known.get("d", jnp.ones_like(c))}
        return shapes | {"loc": loc, "scale": jnp.exp(logs.mean() - self._log_median(shapes))}

    def ends_on_data(self, params: Params) -> Array:
        return params["d"] <= 1 / _CORNER

    def revised(self, fit: Fit, search: Search, likelihood: Likelihood) -> Fit:
        """Switch to the power law that starts at the extreme value, if it is likelier."""
        if not {"c", "d", "scale"} <= {*search.fitted}:
            return fit
        logs = search.data._replace(x=self.sign * log(search.data.x - fit.params["loc"]))
        least = logs.minimum()
        c = _CORNER / (logs.mean() - least)
        scale = jnp.exp(self.sign * (least - _BEYOND_CORNER / c))
        return fit.or_limit({"c": c, "d": 0 * c + 1 / _CORNER, "scale": scale}, likelihood)


def _log_logistic(search: Search) -> list[Coordinate]:
    """The coordinates that suit d = 1: ``loc`` if it is fitted, then c and ``scale``."""
    if "loc" in search.fitted:
        return Receding("c", power=-1, centre=0).coordinates(search)
    c, scale = search.start["c"], search.start["scale"]
    return [
        Coordinate("c", lambda t, _: c * jnp.exp(t), 0 * c, -20, 20),
        Coordinate("scale", lambda t, _: scale * jnp.exp(t / c), 0 * c, -jnp.inf, jnp.inf),
    ]


def _rest(y: Array, d: Array) -> Array:
    """(1 + d) log(1 + exp(y)), less y where that is positive, so that no large terms cancel."""
    return (1 + d) * log1p(jnp.exp(jnp.where(y > 0, -y, y))) + d * jnp.where(y > 0, y, 0)
