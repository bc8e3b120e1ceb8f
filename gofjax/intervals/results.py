"""What the result of one test gains from its intervals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.registry import FAMILIES
from gofjax.engine.loop import Engine
from gofjax.intervals.clouds import Simulation
from gofjax.intervals.estimating import Asked, Clouds, Fits
from gofjax.intervals.frozen import FittedLaw
from gofjax.nulls.base import Group
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurements
from gofjax.pipeline.result import Quantile, Result
from gofjax.schemes.roles import UPPER

_EXTREME = ("genextreme", "gumbel_r", "genpareto", "glo", "pearson3", "invweibull")
"""The families that floods and storms are fitted with, whose reports draw return levels."""
_OWN_REPLICATES, _OWN_VALUES = 2048, 2**22
"""A test without fits of its own draws this many, or fewer if they would hold more values."""
_MOST_POINTS = 400


class ReturnCurve(NamedTuple):
    """Return levels with their intervals, and the data at their plotting positions."""

    periods: np.ndarray
    levels: np.ndarray
    """Three columns: the level, and its lower and upper end."""
    points: np.ndarray
    """Two rows: periods and values."""


@dataclass(frozen=True, eq=False)
class ReturnLevels:
    """The clouds of a fit, which a result keeps and turns into a curve only if that is drawn."""

    clouds: Clouds
    fits: Fits
    points: np.ndarray
    longest: float

    def curve(self) -> ReturnCurve:
        """Evaluate the quantiles, which may compile a small kernel."""
        periods = -1 / np.expm1(-np.geomspace(3, -np.log1p(-1 / self.longest), 24))
        levels = self.clouds.quantiles(self.fits, [*1 - 1 / periods])[..., 0]
        return ReturnCurve(periods, levels, self.points)


def _plotted(dataset: Dataset) -> np.ndarray:
    """Return Weibull's periods of the largest values, and of some of the others, with those."""
    values, counts = dataset.tally()
    ranks = np.unique(np.geomspace(1, dataset.n, _MOST_POINTS).round())
    return np.array(
        [(dataset.n + 1) / ranks, values[::-1][counts[::-1].cumsum().searchsorted(ranks)]]
    )


class IntervalStep(NamedTuple):
    """The step that adds intervals to the result of one test."""

    asked: Asked
    periods: Mapping[float, float]
    """The return period of each probability that was asked for as one."""

    def added(
        self,
        engine: Engine,
        null: NullHypothesis,
        tested: tuple[Dataset, Measurements, Group],
        result: Result,
    ) -> Result:
        """Add the fitted law and its intervals, given the test's data, fit and replicates."""
        (dataset, found, group), asked = tested, self.asked
        result = replace(result, confidence=asked.confidence)
        if result.status != "ok":
            return result
        how = Simulation(result.seed, is_asymptotic=result.method == "asymptotic", kept=group.kept)
        cost = null.scheme.packing.cost.of_replicate(found.data.n)[0]
        count = min(_OWN_REPLICATES, _OWN_VALUES // int(cost))
        clouds = Clouds.drawn(engine, null, found, 0, asked, how, count)
        fits = Fits.of(null.scheme.estimands, found, np.array([0]))
        params, p = clouds.parameters(fits), asked.probabilities
        se, lows, highs = ({k: float(own[row, 0]) for k, own in params.items()} for row in range(3))
        ends = clouds.quantiles(fits, p)[..., 0].tolist() if p else []
        each = zip(p, ends, strict=True)
        quantiles = [
            Quantile(at, q, low, high, self.periods.get(at)) for at, (q, low, high) in each
        ]
        family, return_levels = null.distribution.working_family, None
        is_extreme = family.name in _EXTREME and FAMILIES[family.name] == family
        if is_extreme and params and (asked.given or not result.coefficients):
            is_plain = not (result.coefficients or result.n_censored or UPPER in dataset.companions)
            points = _plotted(dataset) if is_plain else np.empty((2, 0))
            longest = max(1000, 2 * result.n, *self.periods.values())
            return_levels = ReturnLevels(clouds, fits, points, longest)
        return replace(
            result,
            params_se=se,
            params_low=lows,
            params_high=highs,
            quantiles=quantiles,
            intervals_doubtful=bool(params or p) and result.pvalue <= result.alpha[0],
            _law=FittedLaw(null.distribution, result.params | clouds.law(fits)),
            _return_levels=return_levels,
        )
