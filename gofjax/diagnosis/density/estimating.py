"""Estimates of the comparison density from kernels' rows, and samples from such an estimate.

The rows are the LP coefficients, and then the fitted cells if the scheme plots those.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from gofjax.diagnosis.density.corrected import CorrectedModel
from gofjax.diagnosis.density.density_estimates import (
    ESTIMATORS,
    DensityEstimator,
    kept,
    legendre_basis,
    simpson,
)
from gofjax.distributions.cells import GIVEN
from gofjax.distributions.family import Family
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.engine.frozen import CHUNK, FrozenDistribution, from_logit
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem
from gofjax.estimation.standardize import Standardization
from gofjax.numerics.sums import running_sum
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement
from gofjax.pipeline.replicates import Replicates, under_null
from gofjax.schemes.layouts.base import Truth
from gofjax.statistics.lp import discrete_functions

_POINTS, _FINE_POINTS, _BATCH_VALUES, _UNUSED = 201, 8193, 2**15, 1e-280
_LOGITS = 1.6 * np.sinh(np.linspace(-3, 3, CHUNK))
_TABULATED = ScipyContinuous("corrected", None, ())


class Curve(NamedTuple):
    """The points at which the data's estimate is shown. Most fields are ``ComparisonDensity``'s."""

    used: np.ndarray
    """The indices of the estimate's points that are shown."""
    u: np.ndarray
    x: np.ndarray
    pieces: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The estimate as a linear spline: each piece's width, and its height at either end."""
    sample: np.ndarray
    cells: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True)
class Estimating:
    """The density's estimation on all of (0, 1), with Legendre's polynomials as LP functions."""

    engine: Engine
    null: NullHypothesis
    found: Measurement
    law: FrozenDistribution
    estimator: DensityEstimator

    def selected(self, rows: np.ndarray) -> np.ndarray:
        """The coefficients after selection, a row for each replicate."""
        options = self.null.battery.options
        return kept(rows[: options.order].T, self.found.n, options.selection)

    def departures(self, rows: np.ndarray) -> np.ndarray:
        """The estimate less 1, for the replicates that keep some coefficient. The rest have 0."""
        active = rows[:, self.selected(rows).any(1)]
        return np.concatenate([np.ones((0, self._points(rows))), *self._estimates(active)]) - 1

    def _estimates(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        step = max(1, _BATCH_VALUES // self._points(rows))
        for start in range(0, rows.shape[1], step):
            some = rows[:, start : start + step]
            yield ESTIMATORS[self.estimator](self.selected(some), *self._basis(some))

    def _points(self, rows: np.ndarray) -> int:
        return _POINTS

    def _basis(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The LP functions at the points, and the null's probability that each stands for."""
        u, weights = simpson(_POINTS)
        return legendre_basis(u, self.null.battery.options.order), weights

    def curve(self, rows: np.ndarray, density: np.ndarray) -> Curve:
        """Return the curve to show, from the data's rows and their estimated density."""
        own, u = self.selected(rows[:, None]), simpson(_POINTS)[0]
        fine, weights = simpson(_FINE_POINTS)
        heights = ESTIMATORS[self.estimator](own, legendre_basis(fine, own.shape[1]), weights)[0]
        pieces = np.diff(fine), heights[:-1], heights[1:]
        return Curve(np.arange(len(u)), u, self.law.quantile(u), pieces, self.found.data.sample)

    def smoothed(
        self, model: CorrectedModel, rows: np.ndarray, density: np.ndarray, seed: int
    ) -> Problem:
        """The LP-smoothed bootstrap: samples of the corrected model, analysed as the data were."""
        tails = model.null_tails(*from_logit(_LOGITS))
        if self.null.probabilities_only:
            x, (low, high) = tails[0], (0.0, 1.0)
        else:
            x, (low, high) = model.law.quantile(*tails), model.law.support
        params = {"table": (x[:, None], _LOGITS[:, None]), "low": low, "high": high}
        return self._drawn_from(_TABULATED, params, seed)

    def _drawn_from(self, family: Family, params: dict[str, Any], seed: int) -> Problem:
        null, design = self.null, self.found.data.design
        program, inputs, key, _ = under_null(null, design, self.found.member, seed, "smoothed")
        assert isinstance(program, Replicates)
        as_drawn = null.probabilities_only
        standardization = Standardization() if as_drawn else design.standardization
        truth = Truth(params, inputs.design, standardization, (-np.inf, np.inf, np.inf))
        logged = null.model.logged and not as_drawn
        program = replace(program, single=False, alternative=family, logged=logged)
        return Problem(program, inputs._replace(truth=truth), key)


def _functions(order: int, pmf: Array) -> Array:
    return discrete_functions(pmf, running_sum(pmf) - pmf / 2, order)


class EstimatingOnCells(Estimating):
    """The estimation of the density as a step function, with each fit's own LP functions."""

    def _pmf(self, rows: np.ndarray) -> np.ndarray:
        """The fitted probabilities of the padded cells."""
        return np.split(rows[self.null.battery.options.order :], 2)[0]

    def _points(self, rows: np.ndarray) -> int:
        return len(self._pmf(rows))

    def _basis(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pmf, order = self._pmf(rows), self.null.battery.options.order
        padding = ((0, 0), (0, max(1, _BATCH_VALUES // len(pmf)) - pmf.shape[1]))
        functions = self.engine.call(_functions, order, np.pad(pmf, padding, "edge"))
        return np.moveaxis(functions[..., : pmf.shape[1]], -1, 0), pmf.T

    def curve(self, rows: np.ndarray, density: np.ndarray) -> Curve:
        pmf, (counts, design, *_) = self._pmf(rows), self.found.data
        used = np.flatnonzero(pmf > _UNUSED)
        u, x = np.minimum(pmf.cumsum()[used], 1), design.arrays.values[used]
        cells = pmf[used], self._basis(rows[:, None])[0][0][:, used]
        return Curve(used, u, x, (pmf[used], density[used], density[used]), counts[used], cells)

    def smoothed(
        self, model: CorrectedModel, rows: np.ndarray, density: np.ndarray, seed: int
    ) -> Problem:
        masses = self._pmf(rows) * np.maximum(density, 0)
        with np.errstate(divide="ignore"):
            logs = np.log(masses / masses.sum())[:, None]
        return self._drawn_from(self.null.model.reduced.family, {GIVEN: logs}, seed)
