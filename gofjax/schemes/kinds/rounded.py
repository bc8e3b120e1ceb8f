"""Values of a continuous distribution, rounded to a step and counted in its cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from jax import Array

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import Partition, interval_partition, lattice_edges
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Params
from gofjax.engine.frozen import shifted_quantiles
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.numerics.normal import normal_tails
from gofjax.schemes.base import Scheme
from gofjax.schemes.designs import Instance
from gofjax.schemes.kinds.counted import Tally, check_continuous
from gofjax.schemes.kinds.lattice import Lattice, check_countable
from gofjax.schemes.layouts.spreading import plotted_in_cells
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import rounded_histogram
from gofjax.schemes.recording import Recording
from gofjax.schemes.refusals import hurdle_advice, outside
from gofjax.schemes.rounding.choice import fitted_to
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.sharing.shapes import Sharing
from gofjax.schemes.sharing.steps import CoarseStepSharing
from gofjax.schemes.support import too_wide
from gofjax.statistics.vectors import COEFFICIENTS

_SCORES = np.linspace(-7, 7, 116)[:, None]
_BELOW = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES[:, 0]])


def _landmarks(family: Continuous, params: Params, scores: Array) -> Array:
    """Quantiles at equal steps of the normal score, far into both tails."""
    return family.quantile(normal_tails(scores), params)[:, 0]


@dataclass(frozen=True)
class Rounded(Lattice):
    """The scheme of coarsely rounded values, each of which stands for its whole interval.

    If the rounding is ``above_zero``, the values follow the law given that it exceeds the amounts
    that are rounded to 0.
    """

    given: bool = False
    """Whether the user gave the step, so that each data set has an offset of its own."""

    @property
    def plots(self) -> Plots:
        sketch = partial(rounded_histogram, rounding=self.rounding)
        return Plots(COEFFICIENTS, sketch, plotted_in_cells)

    @property
    def sharing(self) -> Sharing:
        return CoarseStepSharing(self.rounding, lambda moved: replace(self, rounding=moved).plan)

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> Scheme | None:
        if recording.step is None:
            return None
        check_continuous(law)
        return cls(recording.applied_to(Rounding(recording.step)), given=True)

    def cleaned(self, law: Distribution, datasets: Datasets) -> Datasets:
        """Set values under half a step to 0, so that a hurdle counts them among its zeros. Such
        values were recorded more finely than the rest."""
        datasets, (step, offset, *_) = super().cleaned(law, datasets), self.rounding
        if self.given or offset:
            return datasets
        small = np.abs(datasets.values) < 0.499 * step
        return replace(datasets, values=np.where(small, 0.0, datasets.values))

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        values, counts = dataset.tally()
        rounding = fitted_to(self.rounding, values, counts) if self.given else self.rounding
        check_countable(rounding.index_of(values))
        seen, counts = rounding.tallied(values, counts)
        if seen[0] < rounding.index_above(law.bounds[0]) or (rounding.above_zero and values[0] < 0):
            raise outside(law, values[0])
        if seen[-1] > rounding.index_below(law.bounds[1]):
            raise outside(law, values[-1])
        inner = rounding.top(seen[-1] - 1) - rounding.top(seen[0])
        if inner >= (1 - 1e-9) * law.family.bounds(law.known)[2]:
            raise too_wide(law, values)
        seen = np.maximum(seen, rounding.first_positive) if rounding.above_zero else seen
        partition = replace(self, rounding=rounding).partition(law, np.union1d(seen - 1, seen))
        middles, warnings = rounding.value(seen + rounding.shift), _of_zeros(law, dataset, rounding)
        return Tally(partition, middles, counts, rounding, warnings)

    def partition(self, law: Distribution, tops: np.ndarray) -> Partition:
        rounding, (low, high) = self.rounding, law.bounds
        if not rounding.above_zero:
            return interval_partition(rounding.top(tops), low, high)
        zero = rounding.first_positive - 1
        edges = rounding.top(np.union1d(zero, np.maximum(tops, zero + 1)))
        partition = interval_partition(edges, max(low, edges[0]), high)
        return partition._replace(floor=edges[:1]) if edges[0] > low else partition

    def tops_of(self, partition: Partition) -> np.ndarray:
        return np.round(self.rounding.index_of(partition.edges[1:-1]) - self.rounding.shift - 0.5)

    def landmarks(self, engine: Engine, laws: Sequence[Instance]) -> list[np.ndarray]:
        calls = [(at.model.reduced.family, at.model.arrays(at.member), _SCORES) for at in laws]
        shifted = [shifted_quantiles(family, at, _BELOW, _BELOW[::-1]) for family, at, _ in calls]
        known = [column[:, 0] for column in shifted if column is not None]
        return known or engine.call_each(_landmarks, calls)

    def null_tops(self, at: Instance, landmarks: np.ndarray) -> np.ndarray:
        marks = at.design.standardization.undo(landmarks, at.model.logged)
        with np.errstate(over="ignore"):
            steps = np.clip(self.rounding.recorded(marks), -(2.0**52), 2.0**52)
        if np.isnan(steps).any():
            raise InputError("The distribution has no usable quantiles. Check its parameters.")
        return lattice_edges(steps.min(), steps.max(), steps)

    def population(
        self, engine: Engine, law: Distribution, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        (marks,) = engine.call_each(
            _landmarks, [(law.family, law.family.arrays(law.known), _SCORES)]
        )
        return self.rounding.recorded(marks), np.exp(-(_SCORES[:, 0] ** 2) / 2)


def _of_zeros(law: Distribution, dataset: Dataset, rounding: Rounding) -> list[str]:
    """Warn if there are more zeros than a positive law is likely to have had rounded down."""
    if law.bounds[0] != 0 or not (zeros := dataset.where(dataset.values == 0).n):
        return []
    if zeros <= 3 * dataset.where(np.rint(rounding.index_of(dataset.values)) == 1).n + 3:
        return []
    return [
        f"{zeros:,} of the values are 0, which counts as rounded down from a positive value."
        f" {hurdle_advice(law)}"
    ]
