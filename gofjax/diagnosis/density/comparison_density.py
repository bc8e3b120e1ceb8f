"""The CD-plot: the estimated comparison density with its band and errors (Algeri and Zhang)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from jax import Array

from gofjax.diagnosis.bands import upper_limit
from gofjax.diagnosis.density import smoothed_bootstrap
from gofjax.diagnosis.density.bidirectional import BidirectionalSampler
from gofjax.diagnosis.density.corrected import Corrected
from gofjax.diagnosis.density.density_estimates import (
    ESTIMATORS,
    DensityEstimator,
    kept,
    legendre_basis,
    simpson,
)
from gofjax.engine.frozen import FrozenDistribution, from_logit
from gofjax.engine.loop import Engine, Request
from gofjax.errors import InputError
from gofjax.numerics.sums import running_sum
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.statistics.lp import discrete_functions

MOST_BOOTSTRAP = 2000
_POINTS, _FINE_POINTS, _BATCH_VALUES = 201, 8193, 2**15
_UNUSED, _LEAST_ERROR = 1e-280, 1e-9


@dataclass(frozen=True)
class ComparisonDensity:
    """The data's density over the null's, at the null's probabilities ``u``.

    For counts it is a step function: ``u`` is the top of each cell, and ``x`` a value in it.
    """

    alpha: float
    estimator: str
    coefficients: np.ndarray
    """Before selection."""
    selected: list[int]
    """The orders that were kept, from 1."""
    deviance: float
    pvalue: float
    u: np.ndarray
    x: np.ndarray
    density: np.ndarray
    band_low: np.ndarray
    """Under the null, all of ``density`` lies within the band with chance 1 - ``alpha``."""
    band_high: np.ndarray
    std_error: np.ndarray
    _model: Corrected = field(repr=False)
    _sample: np.ndarray = field(repr=False)
    """The sorted values, or the count in each cell."""
    _cells: tuple[np.ndarray, np.ndarray] | None = field(repr=False)
    """For counts: the probability of each cell, and the LP functions on them."""

    @property
    def corrected(self) -> Any:
        """The fitted null times the comparison density, as a frozen SciPy distribution."""
        return self._model.frozen()

    def sampler(self, components: int = 3) -> BidirectionalSampler:
        """Draws from the fitted null and the corrected model at once, by their densities.

        Args:
            components: The number of normal laws in the instrumental mixture.
        """
        return BidirectionalSampler(self._model, components)

    def criterion(self, function: Callable[[np.ndarray], Any]) -> np.ndarray:
        """How much smoothing lowers the mean squared error in estimating E function(X).

        Returns:
            The estimated gain C(m) over the sample mean, when the first m coefficients are kept,
            for m from 0 to the order. Smoothing pays where it is positive.
        """
        if self._cells:
            (weights, basis), counts = self._cells, self._sample
            nodes, x, at_data = self.x, self.x, basis
        else:
            law, order, x = self._model.law, len(self.coefficients), self._sample
            cdf, sf = from_logit(np.linspace(-25, 25, 8192))
            nodes, weights, counts = law.quantile(cdf, sf), cdf * sf / (cdf @ sf), np.ones(len(x))
            basis, at_data = legendre_basis(cdf, order), legendre_basis(law.tails(x)[0], order)
        on_nodes, on_data = (np.asarray(function(points), float) for points in (nodes, x))
        if on_data.shape != x.shape or not np.isfinite(on_nodes.sum() + on_data.sum()):
            raise InputError("The function must give one finite number for each value in an array.")
        terms = (basis @ (weights * on_nodes))[:, None] * at_data
        smoothed = np.vstack([np.full(len(x), weights @ on_nodes), terms]).cumsum(0)
        rows, shares = np.vstack([on_data, smoothed]), counts / counts.sum()
        means = rows @ shares
        variances = (rows - means[:, None]) ** 2 @ shares / counts.sum()
        return variances[0] - variances[1:] - (means[0] - means[1:]) ** 2


def _functions(order: int, pmf: Array) -> Array:
    return discrete_functions(pmf, running_sum(pmf) - pmf / 2, order)


@dataclass(frozen=True)
class Estimating:
    """Turns a battery's rows into estimates: its LP coefficients, then for counts its cells."""

    engine: Engine
    null: NullHypothesis
    n: int
    estimator: DensityEstimator

    def selected(self, rows: np.ndarray) -> np.ndarray:
        """The coefficients after selection, a row for each replicate."""
        options = self.null.battery.options
        return kept(rows[: options.order].T, self.n, options.selection)

    def pmf(self, rows: np.ndarray) -> np.ndarray:
        """The fitted probabilities of the padded cells."""
        return np.split(rows[self.null.battery.options.order :], 2)[0]

    def basis(self, pmf: np.ndarray) -> np.ndarray:
        """The LP functions of each column's own fit."""
        padding = ((0, 0), (0, max(1, _BATCH_VALUES // len(pmf)) - pmf.shape[1]))
        order = self.null.battery.options.order
        functions = self.engine.call(_functions, order, np.pad(pmf, padding, "edge"))
        return np.moveaxis(functions[..., : pmf.shape[1]], -1, 0)

    def _batches(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        coefficients, estimate = self.selected(rows), ESTIMATORS[self.estimator]
        u, weights = simpson(_POINTS)
        basis = legendre_basis(u, coefficients.shape[1])
        step = max(1, _BATCH_VALUES // (len(self.pmf(rows)) if self.null.counted else _POINTS))
        for start in range(0, len(coefficients), step):
            if self.null.counted:
                pmf = self.pmf(rows[:, start : start + step])
                basis, weights = self.basis(pmf), pmf.T
            yield estimate(coefficients[start : start + step], basis, weights)

    def departures(self, rows: np.ndarray) -> np.ndarray:
        """The estimate less 1, for the replicates that keep some coefficient. The rest have 0."""
        points = len(self.pmf(rows)) if self.null.counted else _POINTS
        active = rows[:, self.selected(rows).any(1)]
        return np.concatenate([np.ones((0, points)), *self._batches(active)]) - 1


def _spread(departures: np.ndarray, size: int) -> np.ndarray:
    if size == 0:
        return np.full(departures.shape[1], np.nan)
    squares = np.einsum("ij,ij->j", departures, departures)
    return np.sqrt(np.maximum(squares / size - (departures.sum(0) / size) ** 2, 0))


def _std_error(
    how: Estimating, observed: Measurement, model: Corrected, masses: Any, size: int, seed: int
) -> tuple[np.ndarray, int]:
    """By the smoothed bootstrap; then the number of its replicates that could not be fitted."""
    if masses is None:
        problem = smoothed_bootstrap.of_values(how.null, observed, seed, model)
    else:
        problem = smoothed_bootstrap.of_counts(how.null, observed, seed, masses)
    rows = how.engine.simulate([Request(problem, size)])[0]
    rows = rows[:, np.isfinite(rows).all(0)]
    return _spread(how.departures(rows), rows.shape[1]), size - rows.shape[1]


def comparison_density(
    how: Estimating,
    observed: Measurement,
    rows: np.ndarray,
    replicates: np.ndarray,
    alpha: float,
    seed: int,
    notices: list[str],
) -> ComparisonDensity:
    """From the rows of the data and of the null's replicates."""
    null, size, own = how.null, replicates.shape[1], how.selected(rows[:, None])
    law, name = (
        FrozenDistribution(null.distribution.family, observed.params),
        null.distribution.text,
    )
    assert observed.sample is not None
    density = 1 + how.departures(rows[:, None]).sum(0)
    if observed.grid is not None:
        pmf = how.pmf(rows)
        used, masses = np.flatnonzero(pmf > _UNUSED), pmf * np.maximum(density, 0)
        u, x = np.minimum(pmf.cumsum()[used], 1), observed.grid.values[used]
        sample, cells = observed.sample[used], (pmf[used], how.basis(pmf[:, None])[0][:, used])
        pieces = pmf[used], density[used], density[used]
    else:
        u, (fine, weights) = simpson(_POINTS)[0], simpson(_FINE_POINTS)
        used, masses, x, sample, cells = (
            np.arange(len(u)),
            None,
            law.quantile(u),
            observed.sample,
            None,
        )
        heights = ESTIMATORS[how.estimator](own, legendre_basis(fine, own.shape[1]), weights)[0]
        pieces = np.diff(fine), heights[:-1], heights[1:]
    model = Corrected(f"corrected({name})", law, *pieces)

    departures = how.departures(replicates)
    null_error = std_error = _spread(departures, size)
    scale = np.maximum(null_error[used], _LEAST_ERROR)
    farthest = (np.abs(departures[:, used]) / scale).max(1)
    # Where a share below alpha selects any term the quantile is 0, and would mark every point.
    least = farthest.min() if len(farthest) else 0
    reach = scale * upper_limit(np.append(farthest, np.full(size - len(farthest), least)), alpha)
    if own.any():
        std_error, failed = _std_error(
            how, observed, model, masses, min(size, MOST_BOOTSTRAP), seed
        )
        if failed:
            notices.append(
                f"{failed:,} samples from the corrected model could not be fitted, and are left out"
                " of the CD-plot's standard errors."
            )
    deviance, deviances = (how.n * (c**2).sum(1) for c in (own, how.selected(replicates)))
    return ComparisonDensity(
        alpha=alpha,
        estimator=how.estimator,
        coefficients=rows[: own.shape[1]],
        selected=(np.flatnonzero(own[0]) + 1).tolist(),
        deviance=float(deviance[0]),
        pvalue=(1 + int((deviances >= deviance * (1 - 1e-6)).sum())) / (1 + size),
        u=u,
        x=x,
        density=density[used],
        band_low=1 - reach,
        band_high=1 + reach,
        std_error=std_error[used],
        _model=model,
        _sample=sample,
        _cells=cells,
    )
