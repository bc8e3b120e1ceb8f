"""The gamma, Erlang, beta and inverse Gaussian families."""

from collections.abc import Callable
from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array, lax

from gofjax.distributions import axes
from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.ends import starting_gap, starting_location
from gofjax.distributions.family import Coordinate, Moments, Params, Search, Values, positive
from gofjax.distributions.limit_coordinates import Receding, beta_coordinates
from gofjax.distributions.observations import Observations
from gofjax.numerics.beta import log_beta_power, share_deviances, wide_beta_tails
from gofjax.numerics.elementary import log, log1p, log_add, log_subtract
from gofjax.numerics.gamma import gamma_constant, gamma_deviance, gamma_tails
from gofjax.numerics.normal import normal_logpdf, normal_tails
from gofjax.numerics.tails import Tails


class Gamma(LocationScale):
    name = summary = "gamma"
    shapes = (positive("a", high=1e14),)
    shape_axes = (axes.power("a", -1 / 2, 0.04, finer=16),)
    low, held = 0.0, ("loc",)
    smooth = True

    def single_precision_at(self, fitted: Values, n: int) -> bool:
        """Allow float32 unless a small shape underflows, or a large one or small n loses digits."""
        return {*fitted} == {"a", "scale"} and 0.7 <= fitted["a"] <= 50 and 20 <= n <= 5000

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return gamma_tails(z, shapes[0])

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        a = shapes[0]
        return gamma_constant(a) - a * gamma_deviance(z, a) - log(z)

    def standard_guess(self, *shapes: Array) -> Array:
        return log(shapes[0])

    def standard_moments(self, *shapes: Array) -> Moments:
        a = shapes[0]
        return a, a, 2 / jnp.sqrt(a), 6 / a

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return Receding("a", power=-2, centre=1).coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        loc = starting_location(data, known)
        mean = data.mean(data.x - loc)
        if "a" in known or "scale" in known:
            a = known["a"] if "a" in known else mean / known["scale"]
        else:
            a = _gamma_shape(data.mean(gamma_deviance(data.x - loc, mean)))
        return {"a": a, "loc": loc, "scale": mean / a}

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.start(data, known) if "loc" in known and "scale" not in known else None


def _gamma_shape(gap: Array) -> Array:
    """The root of log a - ψ(a) = gap. The left side is nearly linear in 1 / a."""

    def excess(inverse: Array) -> Array:
        return jax.jvp(gamma_constant, (1 / inverse,), (jnp.ones_like(inverse),))[1] - gap

    def improve(_: Array, inverse: Array) -> Array:
        value, slope = jax.jvp(excess, (inverse,), (jnp.ones_like(inverse),))
        return inverse - value / slope

    guess = 12 * gap / (3 - gap + jnp.sqrt((gap - 3) ** 2 + 24 * gap))
    return 1 / lax.fori_loop(0, 3, improve, guess)


class Erlang(Gamma):
    name = "erlang"
    summary = "gamma with a whole shape"
    shapes = (replace(Gamma.shapes[0], integer=True),)
    shape_axes = (axes.whole("a"),)

    def single_precision_at(self, fitted: Values, n: int) -> bool:
        return False


class Beta(LocationScale):
    name = "beta"
    summary = "beta, from loc to loc + scale"
    shapes = (positive("a", high=1e30), positive("b", high=1e30))
    shape_axes = (axes.power("a", -1 / 2, 0.05), axes.power("b", -1 / 2, 0.05))
    low, high, held = 0.0, 1.0, ("loc", "scale")
    smooth = True

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        return wide_beta_tails(Tails.of(z, 1 - z), *shapes)

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return log_beta_power(z, 1 - z, *shapes) - log(z) - log1p(-z)

    def standard_guess(self, *shapes: Array) -> Array:
        return log(shapes[0] / shapes[1])

    def standard_moments(self, *shapes: Array) -> Moments:
        a, b = shapes
        size, product = a + b, a * b
        skewness = 2 * (b - a) * jnp.sqrt((size + 1) / product) / (size + 2)
        kurtosis = 6 * ((a - b) ** 2 * (size + 1) / product - size - 2) / ((size + 2) * (size + 3))
        return a / size, product / (size**2 * (size + 1)), skewness, kurtosis

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return beta_coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        if "scale" in known:
            scale = known["scale"]
            loc = known.get("loc", (data.minimum() + data.maximum() - scale) / 2)
        else:
            loc = starting_location(data, known)
            scale = data.maximum() + starting_gap(data) - loc
        mean, variance = (data.mean() - loc) / scale, (data.deviation() / scale) ** 2
        size = jnp.maximum(mean * (1 - mean) / variance - 1, 0.01)
        size = known["a"] / mean if "a" in known else size
        size = known["b"] / (1 - mean) if "b" in known else size
        return {"a": mean * size, "b": (1 - mean) * size, "loc": loc, "scale": scale}

    def likelihood(self, data: Observations, known: Params) -> Callable[[Params], Array]:
        if "loc" not in known or "scale" not in known:
            return super().likelihood(data, known)
        z = self.standardize(data.x, known)
        mean, rest = data.mean(z), data.mean(1 - z)
        # The data enter through their mean, and how far the logarithms fall short of the mean's.
        left, right = (data.mean(part) for part in share_deviances(z, 1 - z, mean, rest))
        constant = left + right - log(mean * rest)

        def likelihood(params: Params) -> Array:
            a, b = params["a"], params["b"]
            return log_beta_power(mean, rest, a, b) - a * left - b * right + constant

        return likelihood


class InverseGaussian(LocationScale):
    name = "invgauss"
    summary = "inverse Gaussian"
    shapes = (positive("mu", low=1e-14),)
    shape_axes = (axes.power("mu", 1 / 2, 0.04),)
    low, held = 0.0, ("loc",)
    smooth = True

    def standard_tails(self, z: Array, *shapes: Array) -> Tails:
        mu, root = shapes[0], jnp.sqrt(z)
        score = (z / mu - 1) / root
        main, image = normal_tails(score), 2 / mu + normal_tails((z / mu + 1) / root).logsf
        lower = log_add(main.logcdf, image)
        below = lower < -0.1
        # Far out the difference cancels, and the density times its decay length is right.
        far = self.standard_logpdf(z, mu) - log(0.5 / mu**2 + 1.5 / z)
        upper = jnp.where(z > 1e6 * mu * jnp.maximum(mu, 1), far, log_subtract(main.logsf, image))
        return Tails.from_smaller(jnp.where(below, lower, upper), below)

    def standard_logpdf(self, z: Array, *shapes: Array) -> Array:
        return normal_logpdf((z / shapes[0] - 1) / jnp.sqrt(z)) - 1.5 * log(z)

    def standard_guess(self, *shapes: Array) -> Array:
        return log(shapes[0] / (1 + shapes[0] / 2))

    def standard_moments(self, *shapes: Array) -> Moments:
        mu = shapes[0]
        return mu, mu**3, 3 * jnp.sqrt(mu), 15 * mu

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return Receding("mu", power=2, centre=1).coordinates(search)

    def start(self, data: Observations, known: Params) -> Params:
        loc = starting_location(data, known)
        y = data.x - loc
        mean = data.mean(y)
        scale = mean / known["mu"] if "mu" in known else mean**2 / data.mean((y - mean) ** 2 / y)
        scale = known.get("scale", scale)
        return {"mu": mean / scale, "loc": loc, "scale": scale}

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.start(data, known) if "loc" in known and "mu" not in known else None
