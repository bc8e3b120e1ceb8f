"""Counts with means proportional to their rows' exposures. Parameters refer to an exposure of 1."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.discrete import Counting
from gofjax.distributions.families.counts import log_negative_binomial, log_poisson
from gofjax.distributions.family import Params, Values
from gofjax.distributions.observations import Observations
from gofjax.distributions.row_laws.base import (
    Cumulants,
    Likelihood,
    RowCounts,
    RowLaw,
    where_any,
    with_large_rows,
)
from gofjax.numerics.beta import wide_beta_tails
from gofjax.numerics.elementary import log, log1p, materialize, namespace, polynomial
from gofjax.numerics.gamma import deviance, gamma_constant, gamma_tails
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import TALLIED, Recurrence, rising_logs
from gofjax.numerics.slopes import to_second_order
from gofjax.numerics.sums import total
from gofjax.numerics.tails import Tails
from gofjax.numerics.variates import log_gamma_variate, poisson_variate

_SUMMED = 512
"""Up to this count, a row's distribution function is a sum of probabilities."""
_INVERTED = 2000
"""A row is drawn by inversion, adding up probabilities, if its counts seldom pass this."""
_BELOW_ONE = np.nextafter(1.0, 0.0)


class Exposed(RowLaw):
    """A family of counts with an exposure for each row. Fits measure it in units of its mean."""

    option = "exposure"

    def unit(self, mean_size: Any) -> Any:
        return mean_size

    def stand_in(self, data: RowCounts, n: Array) -> tuple[Observations, Params]:
        """Return rates weighted by exposure, which have the mean and variance of a unit's count."""
        counts, sizes = data
        return Observations(counts / jnp.where(sizes > 0, sizes, 1), sizes, n), {}


class _MixedPoisson(Exposed):
    """A Poisson count whose mean may itself be random."""

    def _recurrence(self, sizes: Array, params: Params) -> Recurrence:
        raise NotImplementedError

    def _upto(self, data: RowCounts, params: Params) -> Array:
        """P(X <= count), at a cost that does not grow with the count."""
        raise NotImplementedError

    def _intensity(self, stream: Stream, sizes: Array, params: Params) -> Array:
        """The mean of the Poisson count."""
        raise NotImplementedError

    def _around(self, data: RowCounts, params: Params) -> tuple[Array, Array]:
        large = data.counts > _SUMMED
        summed = self._recurrence(data.sizes, params).around(jnp.where(large, 0, data.counts))

        def at_once() -> Array:
            upto = self._upto(data, params)
            return jnp.stack([upto - jnp.exp(self.row_logpmf(data, params)), upto])

        below, upto = where_any(large, at_once, jnp.stack(summed))
        return below, upto

    def _draw(self, stream: Stream, sizes: Array, params: Params) -> Array:
        mean, variance, *_ = self.cumulants(sizes, params)
        large = mean + 4 * jnp.sqrt(variance) + 4 * variance / mean > _INVERTED
        large |= self.log_zero(sizes, params) < -600
        small = self._recurrence(jnp.where(large, 0, sizes), params)
        inverted = small.quantile(stream.uniform(0).cdf)

        def mixed() -> Array:
            intensity = self._intensity(stream.branch(0), sizes, params)
            return poisson_variate(stream.branch(1), intensity)

        return where_any(large, mixed, inverted)


class ExposedPoisson(_MixedPoisson):
    closed_form = given_total = True

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        return dict(params) | ({"mu": params["mu"] * unit} if "mu" in params else {})

    def row_logpmf(self, data: RowCounts, params: Params) -> Array:
        return log_poisson(data.counts, params["mu"] * data.sizes)

    def log_zero(self, sizes: Array, params: Params) -> Array:
        return -params["mu"] * sizes

    def cumulants(self, sizes: Array, params: Params) -> Cumulants:
        return Cumulants(*[params["mu"] * sizes] * 4)

    def _recurrence(self, sizes: Array, params: Params) -> Recurrence:
        mean = params["mu"] * sizes
        return Recurrence(materialize(jnp.exp(-mean)), lambda k: mean * (1 / (k + 1)))

    def _upto(self, data: RowCounts, params: Params) -> Array:
        return gamma_tails(params["mu"] * data.sizes, data.counts + 1).sf

    def _intensity(self, stream: Stream, sizes: Array, params: Params) -> Array:
        return params["mu"] * sizes

    def plotted_cdf(self, k: np.ndarray, sizes: np.ndarray, params: Values) -> np.ndarray:
        from scipy import stats

        return stats.poisson.cdf(k, params["mu"] * sizes)

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        count, exposure = total(data.counts), total(data.sizes)
        rate = jnp.maximum(count, 1) / jnp.where(exposure > 0, exposure, 1)

        def likelihood(params: Params) -> Array:
            """Return the log-likelihood less its value near the maximum, to avoid cancellation."""
            excess = params["mu"] / rate - 1
            return count * log1p(excess) - excess * rate * exposure

        return likelihood


def _odds(params: Params) -> Array:
    """The variance over the mean, less 1, at an exposure of 1."""
    return (1 - params["p"]) / params["p"]


class ExposedNegativeBinomial(_MixedPoisson):
    """A negative binomial with one ``n``, and odds (1 - p) / p proportional to the exposure."""

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        if "p" not in params:
            return dict(params)
        odds = _odds(params) * unit
        moved = dict(params) | {"p": namespace(odds).minimum(1 / (1 + odds), _BELOW_ONE)}
        # A p next to 1 has few digits of the odds. The mean, n times the odds, stays exact.
        return moved | ({"n": params["n"] * odds / _odds(moved)} if "n" in fitted else {})

    def row_logpmf(self, data: RowCounts, params: Params) -> Array:
        odds = _odds(params) * data.sizes
        return log_negative_binomial(data.counts, params["n"], 1 / (1 + odds), odds / (1 + odds))

    def log_zero(self, sizes: Array, params: Params) -> Array:
        return -params["n"] * log1p(_odds(params) * sizes)

    def cumulants(self, sizes: Array, params: Params) -> Cumulants:
        odds = _odds(params) * sizes
        variance = (mean := params["n"] * odds) * (1 + odds)
        return Cumulants(
            mean, variance, variance * (1 + 2 * odds), variance * (1 + 6 * odds * (1 + odds))
        )

    def _recurrence(self, sizes: Array, params: Params) -> Recurrence:
        n, odds = params["n"], _odds(params) * sizes
        failure, first = materialize(odds / (1 + odds)), jnp.exp(self.log_zero(sizes, params))
        return Recurrence(materialize(first), lambda k: failure * ((n + k) * (1 / (k + 1))))

    def _upto(self, data: RowCounts, params: Params) -> Array:
        odds, ones = _odds(params) * data.sizes, jnp.ones_like(data.counts)
        point = Tails.of(ones / (1 + odds), ones * odds / (1 + odds))
        return wide_beta_tails(point, ones * params["n"], data.counts + 1).cdf

    def _intensity(self, stream: Stream, sizes: Array, params: Params) -> Array:
        factor = jnp.exp(log_gamma_variate(stream, params["n"]))
        return params["n"] * _odds(params) * sizes * factor

    def plotted_cdf(self, k: np.ndarray, sizes: np.ndarray, params: Values) -> np.ndarray:
        from scipy import stats

        p = params["p"]
        return stats.nbinom.cdf(k, params["n"], p / (p + (1 - p) * sizes))

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        """Return the log-likelihood. With odds θ, exposure e, m = n θ and x = θ e, a count k adds

        Σ_j<k log(1 + j / n) + k log m - m e + n (x - log(1 + x)) - k log(1 + x).

        Nothing in that cancels near the Poisson limit, and each sum depends on one number.
        """
        large = data.counts > TALLIED
        counts, sizes = materialize(jnp.where(large, 0, data.counts)), data.sizes
        rising, count = rising_logs(counts), total(counts)
        exposure = total(jnp.where(large, 0, sizes))

        def sums(odds: Array) -> Array:
            """Return the sums that n and 1 multiply (columns), with two derivatives (rows)."""
            x = jnp.where(large, 0, odds * sizes)
            logs = materialize(log1p(x))
            slope = materialize(jnp.where(large, 0, sizes / (1 + x)))
            series = x * x * polynomial((1 / 2, -1 / 3, 1 / 4, -1 / 5), x)
            of_rows = (jnp.where(x < 1e-4, series, x - logs), slope * x, slope * slope)
            of_counts = (-counts * logs, -counts * slope, counts * slope * slope)
            return jnp.array(
                [[total(a), total(b)] for a, b in zip(of_rows, of_counts, strict=True)]
            )

        def likelihood(params: Params) -> Array:
            n, odds = params["n"], _odds(params) + jnp.zeros_like(count)
            of_rows, of_counts = to_second_order(sums, odds)
            poisson = count * log(mean := n * odds) - mean * exposure
            return rising(1 / n) + poisson + n * of_rows + of_counts

        def of_large(params: Params) -> Array:
            """Return ``row_logpmf`` less its constant, by Stirling's series, to compile faster."""
            n, odds, k = params["n"], _odds(params) * sizes, data.counts
            whole, excess = (n + k) / (1 + odds), (k - n * odds) / (1 + odds)
            misfit = k * deviance(odds * whole / k, -excess / k)
            misfit += n * deviance(whole / n, excess / n)
            return gamma_constant(n) - log(n + k) / 2 + 1 / (12 * (n + k)) - misfit

        return with_large_rows(likelihood, large, of_large)


class ExposedZeroInflated(Exposed):
    """A count that is replaced by 0 with the same probability ``w``, whatever its exposure."""

    def __init__(self, base: Counting, kept: Exposed) -> None:
        super().__init__(base)
        self.kept = kept

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        return self.kept.rescaled(params, unit, fitted)

    def row_logpmf(self, data: RowCounts, params: Params) -> Array:
        kept = log1p(-params["w"]) + self.kept.row_logpmf(data, params)
        return jnp.where(data.counts == 0, self.log_zero(data.sizes, params), kept)

    def log_zero(self, sizes: Array, params: Params) -> Array:
        # The floor keeps the likelihood's slope in w finite when zeros are all but impossible.
        zero = jnp.exp(jnp.maximum(self.kept.log_zero(sizes, params), -300))
        return log(params["w"] + (1 - params["w"]) * zero)

    def cumulants(self, sizes: Array, params: Params) -> Cumulants:
        """Combine the central moments of the two parts, taken about the mean of the whole."""
        w, (mean, variance, third, fourth) = params["w"], self.kept.cumulants(sizes, params)
        down, up = (1 - w) * mean, w * mean
        second = (1 - w) * (variance + up * mean)
        cubes = (1 - w) * (third + 3 * variance * up + up**3) - w * down**3
        kept = fourth + 3 * variance**2 + 4 * third * up + 6 * variance * up**2 + up**4
        return Cumulants(down, second, cubes, (1 - w) * kept + w * down**4 - 3 * second**2)

    def _around(self, data: RowCounts, params: Params) -> tuple[Array, Array]:
        w, (below, upto) = params["w"], self.kept._around(data, params)
        return jnp.where(data.counts > 0, w + (1 - w) * below, 0), w + (1 - w) * upto

    def _draw(self, stream: Stream, sizes: Array, params: Params) -> Array:
        counts = self.kept._draw(stream, sizes, params)
        return jnp.where(stream.uniform(1).cdf < params["w"], 0, counts)

    def plotted_cdf(self, k: np.ndarray, sizes: np.ndarray, params: Values) -> np.ndarray:
        return params["w"] * (k >= 0) + (1 - params["w"]) * self.kept.plotted_cdf(k, sizes, params)

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        positive = data.counts > 0
        of_positive = self.kept.row_likelihood(data.where(positive))
        how_many = total(positive * 1.0)

        def likelihood(params: Params) -> Array:
            zeros = materialize(self.log_zero(data.sizes, params))
            kept = how_many * log1p(-params["w"]) + of_positive(params)
            return kept + data.sum(jnp.where(positive, 0, zeros))

        return likelihood
