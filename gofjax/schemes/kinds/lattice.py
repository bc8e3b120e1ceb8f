"""The base of the schemes whose values are whole multiples of a step.

Cells are described by their *tops*: the greatest multiple in each, with one more below the first.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.cells import Partition, with_strays
from gofjax.distributions.discrete import WHOLE_REACH, Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import FitStatus, Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.kinds.counted import CountedScheme, Tally, check_has_cdf
from gofjax.schemes.refusals import check_count, failed_fit
from gofjax.schemes.rounding.steps import Rounding

_POPULATION = 1e6


def _most_steps(law: Distribution | None) -> float:
    family = law and law.family
    return max(WHOLE_REACH, family.reach if isinstance(family, Discrete) else 0)


def check_countable(steps: np.ndarray, law: Distribution | None = None) -> None:
    """Refuse values that lie too many steps from 0. A ``law`` may allow for huge ones."""
    if np.abs(steps).max() >= _most_steps(law):
        raise DataError(
            "fit_failed", "The values are too large to be counted. Use a continuous null."
        )


@dataclass(frozen=True)
class Lattice(CountedScheme):
    """A scheme whose cells cover the fitted null far into its tails, and any values beyond."""

    rounding: Rounding = Rounding(1.0)  # noqa: RUF009

    @abstractmethod
    def partition(self, law: Distribution, tops: np.ndarray) -> Partition:
        """Return the cells that have these tops."""

    @abstractmethod
    def tops_of(self, partition: Partition) -> np.ndarray:
        """Return the tops of some cells. This is the inverse of ``partition``."""

    @abstractmethod
    def null_tops(self, engine: Engine, at: Instance) -> np.ndarray:
        """The tops of cells that cover a member of the null."""

    @abstractmethod
    def population(
        self, engine: Engine, law: Distribution, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the multiples that samples of ``n`` from a known law reach, and their weights."""

    def test_cells(self, engine: Engine, at: Instance, tally: Tally) -> Partition:
        tops = with_strays(self.null_tops(engine, at), self.rounding.recorded(tally.values))
        return self.partition(at.model.distribution, tops)

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        design = Design(n, model.standardization())
        if isinstance(truth, Distribution):
            tops = self._tops_under(engine, model, design, truth)
        else:
            tops = self.null_tops(engine, Instance(model, design, truth))
        return design._replace(arrays=self.partition(model.distribution, tops))

    def _tops_under(
        self, engine: Engine, model: StandardizedModel, design: Design, alternative: Distribution
    ) -> np.ndarray:
        """Return tops that cover samples from an alternative, and the null as fitted to them."""
        check_has_cdf(alternative)
        seen, masses = self.population(engine, alternative, design.n)
        # A power law's farthest values are taken as the largest that the null can count.
        seen = (
            np.minimum(seen, _most_steps(model.distribution) / 2) if alternative.discrete else seen
        )
        if not model.distribution.fitted:
            tops = self.null_tops(engine, Instance(model, design, {}))
        else:
            try:
                tops = self._fitted_tops(
                    engine, model, self.rounding.value(seen), masses / masses.sum()
                )
            except (DataError, InputError) as error:
                raise InputError(
                    f"{model.distribution.text} cannot be fitted to data from {alternative.text}:"
                    f" {error}"
                ) from None
        return with_strays(tops, np.unique(seen))

    def _fitted_tops(
        self, engine: Engine, model: StandardizedModel, values: np.ndarray, masses: np.ndarray
    ) -> np.ndarray:
        """Return the tops of cells that cover the null, as fitted to a very large sample."""
        low, high = model.distribution.bounds
        inside = (
            (values >= low) & (values <= high) & ((values > 0) | (not self.rounding.above_zero))
        )
        counts = np.round(_POPULATION * masses) * inside
        check_count(model, int(counts.sum()))
        found = self.prepare_one(engine, model, Dataset(values, counts))
        if found.estimate and found.estimate.status == FitStatus.FAILED:
            raise failed_fit(model)
        return self.tops_of(found.design.arrays)
