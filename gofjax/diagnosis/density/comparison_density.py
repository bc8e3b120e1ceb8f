"""The CD-plot: the estimated comparison density with its band and errors (Algeri and Zhang)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gofjax.diagnosis.bands import upper_limit
from gofjax.diagnosis.density.bidirectional import BidirectionalSampler
from gofjax.diagnosis.density.corrected import CorrectedModel
from gofjax.diagnosis.density.density_estimates import legendre_basis
from gofjax.diagnosis.density.estimating import Curve, Estimating
from gofjax.engine.frozen import from_logit
from gofjax.engine.program import Request
from gofjax.errors import InputError
from gofjax.pipeline.pvalues import pvalue

MOST_BOOTSTRAP = 2000
_LEAST_ERROR = 1e-9


@dataclass(frozen=True)
class ComparisonDensity:
    """The data's density over the null's, at the null's probabilities ``u``.

    For counts it is a step function: ``u`` is the top of each cell, and ``x`` a value in it.
    """

    alpha: float
    estimator: str
    coefficients: np.ndarray
    """The LP coefficients before selection."""
    selected: list[int]
    """The orders of the coefficients that were selected, counted from 1."""
    deviance: float
    pvalue: float
    u: np.ndarray
    x: np.ndarray
    density: np.ndarray
    band_low: np.ndarray
    """The band's lower side. Under the null, ``density`` stays in it with chance 1 - ``alpha``."""
    band_high: np.ndarray
    std_error: np.ndarray
    _model: CorrectedModel = field(repr=False)
    _sample: np.ndarray = field(repr=False)
    """The sorted values, or the count in each cell."""
    _cells: tuple[np.ndarray, np.ndarray] | None = field(repr=False)
    """For counts: the probability of each cell, and the LP functions on them."""
    _at_floor: bool = field(repr=False)
    """Whether no replicate reached the data's deviance."""

    @property
    def corrected(self) -> Any:
        """The fitted null times the comparison density, as a frozen SciPy distribution."""
        return self._model.frozen()

    def sampler(self, components: int = 3) -> BidirectionalSampler:
        """Return a sampler that draws from the fitted null and the corrected model at once.

        Args:
            components: The number of normal laws in the instrumental mixture.
        """
        return BidirectionalSampler(self._model, components)

    def criterion(self, function: Callable[[np.ndarray], Any]) -> np.ndarray:
        """Estimate how much smoothing lowers the mean squared error in estimating E function(X).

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


def _spread(departures: np.ndarray, size: int) -> np.ndarray:
    """The standard deviation at each point, over ``size`` replicates of which the rest are 0."""
    if size == 0:
        return np.full(departures.shape[1], np.nan)
    squares = np.einsum("ij,ij->j", departures, departures)
    return np.sqrt(np.maximum(squares / size - (departures.sum(0) / size) ** 2, 0))


def _estimate(how: Estimating, rows: np.ndarray) -> tuple[np.ndarray, Curve, CorrectedModel]:
    """The data's comparison density at all the points, as it is drawn, and as a model."""
    density = 1 + how.departures(rows[:, None]).sum(0)
    curve = how.curve(rows, density)
    name = f"corrected({how.null.distribution.text})"
    return density, curve, CorrectedModel(name, how.law, *curve.pieces)


def bootstrap(how: Estimating, rows: np.ndarray, replicates: int, seed: int) -> Request | None:
    """Request samples from the corrected model, or return None if that model is the null."""
    if not how.selected(rows[:, None]).any():
        return None
    density, _, model = _estimate(how, rows)
    return Request.alone(how.smoothed(model, rows, density, seed), min(replicates, MOST_BOOTSTRAP))


def comparison_density(
    how: Estimating,
    rows: np.ndarray,
    replicates: np.ndarray,
    alpha: float,
    smoothed: Request | None,
) -> tuple[ComparisonDensity, list[str]]:
    """Estimate the density from the rows of the data and the replicates. Also return any notices.

    The band is 1 ± c s(u), for the null's standard deviation s and the c that holds the whole
    estimate with chance 1 - ``alpha``. The standard errors come from the ``smoothed`` bootstrap.
    """
    size, own = replicates.shape[1], how.selected(rows[:, None])
    density, curve, model = _estimate(how, rows)

    departures = how.departures(replicates)
    std_error = _spread(departures, size)
    scale = np.maximum(std_error[curve.used], _LEAST_ERROR)
    farthest = (np.abs(departures[:, curve.used]) / scale).max(1)
    # Where a share below alpha selects any term the quantile is 0, and would mark every point.
    least = farthest.min() if len(farthest) else 0
    reach = scale * upper_limit(np.append(farthest, np.full(size - len(farthest), least)), alpha)

    notices = []
    if smoothed:
        request = smoothed._replace(size=min(size, smoothed.size))
        drawn = how.engine.simulate([request])[0]
        drawn = drawn[:, np.isfinite(drawn).all(0)]
        std_error = _spread(how.departures(drawn), drawn.shape[1])
        if failed := request.size - drawn.shape[1]:
            notices.append(
                f"{failed:,} samples from the corrected model could not be fitted, and are left out"
                " of the CD-plot's standard errors."
            )
    deviance, deviances = (how.found.n * (c**2).sum(1) for c in (own, how.selected(replicates)))
    reached = int((deviances >= deviance * (1 - 1e-6)).sum())
    estimate = ComparisonDensity(
        alpha=alpha,
        estimator=how.estimator,
        coefficients=rows[: own.shape[1]],
        selected=(np.flatnonzero(own[0]) + 1).tolist(),
        deviance=float(deviance[0]),
        pvalue=pvalue(1 + reached, size),
        u=curve.u,
        x=curve.x,
        density=density[curve.used],
        band_low=1 - reach,
        band_high=1 + reach,
        std_error=std_error[curve.used],
        _model=model,
        _sample=curve.sample,
        _cells=curve.cells,
        _at_floor=not reached,
    )
    return estimate, notices
