"""The base of the schemes whose values are whole multiples of a step.

Cells are described by their *tops*: the greatest multiple in each, with one more below the first.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.cells import Partition, with_strays
from gofjax.distributions.discrete import WHOLE_REACH, Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import FitStatus, Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.kinds.counted import CountedScheme, Tally, check_has_cdf
from gofjax.schemes.refusals import failed_fit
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
    def null_tops(self, at: Instance, landmarks: Any) -> np.ndarray:
        """Return the tops of cells that cover a member of the null."""

    @abstractmethod
    def population(
        self, engine: Engine, law: Distribution, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the multiples that samples of ``n`` from a known law reach, and their weights."""

    def test_cells(self, at: Instance, tally: Tally, landmarks: Any) -> Partition:
        own = replace(self, rounding=tally.rounding) if tally.rounding else self
        tops = with_strays(own.null_tops(at, landmarks), own.rounding.recorded(tally.values))
        return own.partition(at.model.distribution, tops)

    def _covering(self, engine: Engine, at: Instance) -> np.ndarray:
        return self.null_tops(at, *self.landmarks(engine, [at]))

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        design = Design(n, model.standardization())
        if isinstance(truth, Distribution):
            tops = self._tops_under(engine, model, design, truth)
        else:
            tops = self._covering(engine, Instance(model, design, truth))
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
            tops = self._covering(engine, Instance(model, design, {}))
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
        sample = Datasets.of([Dataset(values, counts).where(counts > 0)])
        found = self.prepare(Setting(engine, model, lambda _: None), sample)
        if found.errors[0] or found.estimates[0].status == FitStatus.FAILED:
            raise found.errors[0] or failed_fit(model)
        return self.tops_of(found.arrays[0])
