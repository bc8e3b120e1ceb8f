"""Mixtures of members of one family, with the weights and all their parameters fitted."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.combinators.mixture_cells import refined
from gofjax.distributions.combinators.mixture_em import fit_by_em, status_at
from gofjax.distributions.combinators.mixture_floor import LEAST_SCALE, Floor
from gofjax.distributions.combinators.mixture_starts import Components
from gofjax.distributions.continuous import Continuous, LocationScale, Sampler
from gofjax.distributions.family import Fit, FitStatus, Likelihood, Parameter, Params, Values
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.numerics.elementary import log, log_add, materialize
from gofjax.numerics.inversion import Law, invert, strictly_inside
from gofjax.numerics.random import Stream
from gofjax.numerics.sorting import sort_flagged
from gofjax.numerics.sums import largest, rows, smallest
from gofjax.numerics.tails import Tails

_Member = tuple[Array, Params]
"""A component's weight, and its ``loc`` and ``scale`` on the line."""
_NARROWING = 4
"""A component whose scale is a cell's standard deviation over this lies wholly in the cell."""


class FittedMixture(Continuous):
    """A mixture of k members of ``base``, numbered in the order of their locations.

    On *the line*, which holds the values or their logarithms, the components differ only in
    location and scale. The last weight is what the others leave, and so is not a parameter.
    """

    name = "mixture"
    has_moments = False
    multimodal_likelihood = True

    def __init__(self, base: LocationScale, k: int) -> None:
        self.base, self.k = base, k
        self._family = base.logged.family if base.logged else base
        self._own = [p for p in base.parameters if p.fitted == "always"]
        each = [Parameter("w", 0, 1), *self._own]
        every = (Parameter(f"{p.name}{j}", p.low, p.high) for j in self._numbers for p in each)
        self.parameters = tuple(p for p in every if p.name != f"w{k}")
        self.implied = (Parameter(f"w{k}", 0, 1),)

    @property
    def signature(self) -> str:
        return f"mixture({self.base.signature}, {self.k})"

    @property
    def _numbers(self) -> range:
        return range(1, self.k + 1)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        return self.base.low, math.inf

    def components(self, params: Mapping[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
        """Return each component's weight, and its parameters as ``base`` names them."""
        weights = [params[f"w{j}"] for j in self._numbers[:-1]]
        own = [{p.name: params[f"{p.name}{j}"] for p in self._own} for j in self._numbers]
        return list(zip([*weights, 1 - sum(weights)], own, strict=True))

    def reported(self, params: dict[str, Any]) -> dict[str, Any]:
        return {
            f"{name}{j}": value
            for j, (weight, own) in enumerate(self.components(params), 1)
            for name, value in ({"w": weight} | own).items()
        }

    def check_member(self, values: Values) -> None:
        if self.components(values)[-1][0] <= 0:
            names = " and ".join(f"w{j}" for j in self._numbers[:-1])
            raise InputError(f"{names} must add up to less than 1, for w{self.k} is the rest.")

    # The mixture on the line, where its components are of one location-scale family.

    def _members(self, params: Params) -> list[_Member]:
        if not (logged := self.base.logged):
            return self.components(params)
        shape = self.base.shapes[0].name
        return [
            (weight, {"loc": log(own["scale"]), "scale": own[shape] ** logged.power})
            for weight, own in self.components(params)
        ]

    def _params(self, found: Components) -> Params:
        weight, loc, scale = jnp.exp(found.log_weight), found.loc, jnp.exp(found.log_scale)
        own = {"w": weight, "loc": loc, "scale": scale}
        if logged := self.base.logged:
            own |= {self.base.shapes[0].name: scale**logged.power, "scale": jnp.exp(loc)}
        return {p.name: own[p.name[:-1]][int(p.name[-1]) - 1] for p in self.parameters}

    def _to_line(self, x: Array) -> Array:
        return log(x) if self.base.logged else x

    def _from_line(self, y: Array) -> Array:
        return jnp.exp(y) if self.base.logged else y

    def _line_tails(self, y: Array, members: list[_Member]) -> Tails:
        parts = [(log(weight), self._family.tails(y, own)) for weight, own in members]
        lower = functools.reduce(log_add, [share + tails.logcdf for share, tails in parts])
        upper = functools.reduce(log_add, [share + tails.logsf for share, tails in parts])
        return Tails.from_smaller(jnp.where(lower < upper, lower, upper), lower < upper)

    def _line_logpdf(self, y: Array, members: list[_Member]) -> Array:
        terms = [log(weight) + self._family.logpdf(y, own) for weight, own in members]
        # A finite floor keeps the derivatives of a component with no density from being NaN.
        return functools.reduce(log_add, [jnp.where(t < -1e100, -1e100, t) for t in terms])

    # The mixture on the scale of the data.

    def tails(self, x: Array, params: Params) -> Tails:
        tails = self._line_tails(self._to_line(x), self._members(params))
        return tails.within(x, *self.support(params))

    def logpdf(self, x: Array, params: Params) -> Array:
        y = self._to_line(x)
        logs = self._line_logpdf(y, self._members(params))
        return jnp.where(x <= 0, -jnp.inf, logs - y) if self.base.logged else logs

    def quantile(self, p: Tails, params: Params) -> Array:
        members = self._members(params)
        centre, unit = (sum(w * own[name] for w, own in members) for name in ("loc", "scale"))
        members = [
            (weight, {"loc": (own["loc"] - centre) / unit, "scale": own["scale"] / unit})
            for weight, own in members
        ]
        tails = functools.partial(self._line_tails, members=members)
        logpdf = functools.partial(self._line_logpdf, members=members)
        start = jnp.zeros(jnp.broadcast_shapes(p.cdf.shape, jnp.shape(centre)), p.cdf.dtype)
        z = invert(Law(tails, logpdf, -math.inf, math.inf), p, start)
        return self._from_line(centre + unit * z)

    def integration_rule(
        self, nodes: Tails, weights: Array, params: Params
    ) -> tuple[Array, Tails, Array]:
        """Give each component its own nodes, since the quantile function leaps between them."""
        members, z = self._members(params), self._family.standard_quantile(nodes)
        y = materialize(jnp.concatenate([own["loc"] + own["scale"] * z for _, own in members]))
        shares = jnp.concatenate([weight * weights for weight, _ in members])
        return self._from_line(y), self._line_tails(y, members), shares

    def sampler(self, params: Params, dtype: DTypeLike, shared: bool = True) -> Sampler:
        """Draw a component for each value and then sort, which is cheaper than the quantiles."""
        members = self._members(params)

        def sample(stream: Stream, n: Array, size: int) -> Array:
            place = rows(size)
            z = materialize(self._family.standard_quantile(stream.uniform(place, dtype)))
            choice, y = materialize(stream.branch(0).uniform(place, dtype).cdf), z * jnp.nan
            for weight, own in members:
                y = jnp.where(choice >= 0, own["loc"] + own["scale"] * z, y)
                choice -= weight
            y = materialize(y)
            y = jnp.where(place < n, y, largest(jnp.where(place < n, y, -jnp.inf)))
            y, _ = sort_flagged(y, jnp.zeros(y.shape, bool))
            return materialize(strictly_inside(self._from_line(y), *self.support(params)))

        return sample

    def _spread(self, values: Array) -> Array:
        """Split each value into two points, with the variance of a cell one least gap wide."""
        gaps = jnp.diff(values, axis=0)
        real = gaps > LEAST_SCALE * jnp.abs(values[1:])
        reach = smallest(jnp.where(real, gaps, jnp.inf)) / math.sqrt(12)
        reach = jnp.minimum(reach, (values - self.base.low) / math.sqrt(3))
        return jnp.stack([values - reach, values + reach])

    def own_fit(self, data: Observations, loglik: Likelihood | None) -> Fit:
        """Fit by EM. For rounded values, EM gives the start of a search on their likelihood."""
        shape = jnp.broadcast_shapes(data.x.shape, data.weight.shape)
        data = data._replace(weight=jnp.broadcast_to(data.weight, shape))
        spread = jnp.broadcast_to(self._to_line(self._spread(data.x)), (2, *shape))
        points = spread if loglik else jnp.broadcast_to(self._to_line(data.x), (1, *shape))
        least, most = data._replace(x=points[0]).minimum(), data._replace(x=points[-1]).maximum()
        centre, unit = least / 2 + most / 2, most / 2 - least / 2
        working = materialize(jnp.where(data.weight > 0, (points - centre) / unit, 0))
        blur = jnp.where(data.weight > 0, (spread[1] - spread[0]) / (2 * unit), 0)
        floor = Floor.of(data._replace(x=working.mean(0)), blur / (_NARROWING if loglik else 1))
        found, settled = fit_by_em(self._family, data._replace(x=working), floor, self.k)
        narrowest = unit * floor.at(found)
        found = found._replace(loc=centre + unit * found.loc, log_scale=found.log_scale + log(unit))
        if loglik:
            found, converged = refined(found, narrowest, lambda at: loglik(self._params(at)))
            settled &= converged
        status = jnp.where(settled, status_at(found, narrowest, data.n), FitStatus.FAILED)
        order = jnp.argsort(found.loc, axis=0)
        found = jax.tree.map(lambda each: jnp.take_along_axis(each, order, 0), found)
        return Fit(self._params(found), status)
