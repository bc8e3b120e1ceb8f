"""The interval of a location, a scale, a slope or a quantile, from its errors in the clouds.

A fit's error, over the fit's own unit, is a pivot where no shape is fitted, and then the interval
is exact. Otherwise its law depends on the shape, so the errors are taken from clouds at several
shapes, weighted by how well each shape agrees with the data (Weerahandi 1993).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gofjax.estimation.standardize import StandardizedModel
from gofjax.intervals.clouds import Cloud
from gofjax.intervals.ranks import spread
from gofjax.schemes.estimands import Estimand, member_of


class WeightedFits(NamedTuple):
    """The fits of some clouds that have a weight, each with the truth that it came from."""

    fits: np.ndarray
    """The fits, and then the truths."""
    truth_of: np.ndarray
    """The column of each fit's truth."""
    weights: np.ndarray

    @classmethod
    def of(cls, weighted: Sequence[tuple[Cloud, np.ndarray]]) -> "WeightedFits":
        """Join clouds, given a weight for each of their fits."""
        fits = [cloud.fits[:, weights > 0] for cloud, weights in weighted]
        weights = np.concatenate([weights[weights > 0] for _, weights in weighted])
        truth_of = len(weights) + np.repeat(np.arange(len(fits)), [own.shape[1] for own in fits])
        truths = (cloud.truth for cloud, _ in weighted)
        return cls(np.column_stack([*fits, *truths]), truth_of, weights)

    @classmethod
    def even(cls, cloud: Cloud) -> "WeightedFits":
        """Give every fit of one cloud the same weight."""
        count = len(cloud.numbers)
        return cls(np.column_stack([cloud.fits, cloud.truth]), np.array(count), np.ones(count))

    def _errors(self, estimand: Estimand) -> tuple[np.ndarray, np.ndarray]:
        line, count = estimand.range.to_line(estimand.values), len(self.weights)
        units = np.broadcast_to(estimand.units, line.shape)
        return line[:count] - line[self.truth_of], units[:count]

    def offsets(self, estimand: Estimand, tail: float) -> np.ndarray:
        """Return how many units each end lies above an estimate, given the estimand of ``fits``."""
        errors, units = self._errors(estimand)
        return self._ends(-errors / units, tail)

    def quantile_offsets(self, quantile: Estimand, median: Estimand, tail: float) -> np.ndarray:
        """Do as ``offsets`` does for a quantile, evaluated for ``fits`` and then the data's fit.

        Its distance from the median grows by factors with a shape, so it errs by factors too.
        """
        (errors, units), count = self._errors(median), len(self.weights)
        reach = quantile.range.to_line(quantile.values) - median.range.to_line(median.values)
        factors = np.where(reach[-1] == 0, 1, reach[self.truth_of] / reach[:count])
        own = reach[-1] / np.ravel(quantile.units)[-1]
        return self._ends(own * (factors - 1) - errors / units, tail)

    def _ends(self, offsets: np.ndarray, tail: float) -> np.ndarray:
        known = np.flatnonzero(~np.isnan(offsets))
        if not len(order := known[offsets[known].argsort()]):
            return np.full(2, np.nan)
        weights, mean = self.weights[order], self.weights.mean()
        levels = (weights.cumsum() + (mean - weights) / 2) / (weights.sum() + mean)
        return np.interp([tail, 1 - tail], levels, np.clip(offsets[order], -1e100, 1e100))

    def std_error(self, estimand: Estimand) -> float:
        """Return the spread of the errors, in units of a typical fit."""
        errors, units = self._errors(estimand)
        return spread(errors) / float(np.median(units))


def limit_position(model: StandardizedModel, centre: Cloud) -> Callable[[np.ndarray], Estimand]:
    """Return the estimand that acts as a shape where a law without one is censored.

    The pivots then depend on where the limits lie in the law. The point at which the fits agree
    best stands for the limits, since heavy censoring leaves it next to them.
    """
    own, point = member_of(model, centre.fits), 0.0
    if len(own) == 2:
        loc, scale = (own[name].argsort().argsort() for name in ("loc", "scale"))
        slope = np.corrcoef(loc, scale)[0, 1] * spread(own["loc"]) / spread(own["scale"])
        point = np.median(own["loc"] - slope * own["scale"])

    def position(fits: np.ndarray) -> Estimand:
        own = member_of(model, fits)
        values = (point - own["loc"]) / own["scale"] if len(own) == 2 else fits[0]
        return Estimand(values, method="inversion")

    return position


def moved_by(estimand: Estimand, offset: Any) -> np.ndarray:
    """Move each estimate along the line of its range by so many of its units."""
    return estimand.range.from_line(
        estimand.range.to_line(estimand.values) + offset * estimand.units
    )
