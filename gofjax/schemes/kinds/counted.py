"""The base of the schemes whose data are counts in cells.

Counts are fitted in their own cells, which loses nothing. They are tested in cells that also cover
whatever the replicates of that fit may hold.
"""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import Partition, counts_within
from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.family import FitStatus
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Dependence, Design, Estimate, Instance
from gofjax.schemes.layouts.base import Inputs
from gofjax.schemes.layouts.cell_counts import fit_cells
from gofjax.schemes.one_at_a_time import OneAtATime
from gofjax.schemes.packing.base import Packing
from gofjax.schemes.packing.counts import CountPacking, padded_counts
from gofjax.schemes.prepared import Prepared
from gofjax.schemes.refusals import constant, outside
from gofjax.schemes.theory.base import Theory
from gofjax.schemes.theory.cells import CellTheory


class Tally(NamedTuple):
    """A data set in its own cells: one for each distinct value or bin."""

    partition: Partition
    values: np.ndarray
    """A value from each cell that the data name, in ascending order."""
    counts: np.ndarray

    def within(self, partition: Partition) -> np.ndarray:
        """Return the data's count in each of some other cells."""
        return counts_within(partition, self.values, self.counts)


class CountedScheme(OneAtATime):
    """A scheme of counts in cells. Its defaults suit a rounded or binned continuous law."""

    packing: ClassVar[Packing] = CountPacking()
    theory: ClassVar[Theory] = CellTheory()
    one_value, all_values = "The value {}", "are {}"
    """The templates with which error messages name the content of a cell."""

    @abstractmethod
    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        """Count the data in their own cells. Raises ``DataError``."""

    @abstractmethod
    def test_cells(self, engine: Engine, at: Instance, tally: Tally) -> Partition:
        """Return the cells in which the data, and the replicates of their fit, are tested."""

    def settles_fit(self, partition: Partition, cell: int) -> bool:
        """Whether data that all lie in this cell can be fitted."""
        return False

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, design=True, limit_on_n=True)

    def prepare_one(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        tally = self.tally(model.distribution, dataset)
        counts = tally.within(tally.partition)
        occupied = np.flatnonzero(counts)
        self._check_cells(model.distribution, tally, occupied)
        values = tally.partition.values[occupied] if len(occupied) > 1 else None
        own = Prepared(counts, Design(dataset.n, model.standardization(values), tally.partition))
        cells, given, _ = self.packing.design(model, own.design)
        inputs = Inputs(np.int64(dataset.n), model.arrays() | given, cells)
        estimate = Estimate.of(
            *engine.call(fit_cells, model.reduced, inputs, padded_counts(counts))
        )
        if estimate.status == FitStatus.FAILED:
            return own._replace(estimate=estimate)
        partition = self.test_cells(engine, Instance(model, own.design, estimate.member), tally)
        return Prepared(
            tally.within(partition), own.design._replace(arrays=partition), (), estimate
        )

    def _check_cells(self, law: Distribution, tally: Tally, occupied: np.ndarray) -> None:
        partition, values = tally.partition, tally.values
        for cell in occupied[~partition.possible[occupied]]:
            value = values[np.searchsorted(values, partition.edges[cell], "right")]
            raise outside(law, value, self.one_value)
        if law.fitted and len(occupied) == 1 and not self.settles_fit(partition, occupied[0]):
            raise constant(law, self.all_values.format(number_text(values[0])))


def check_continuous(law: Distribution) -> None:
    """Refuse to round or bin a discrete law."""
    if law.discrete:
        raise InputError(
            f"{law.text} is discrete, so its values are not rounded or binned. Leave out"
            " --resolution, --edges and --bins; a frequency table needs --counts alone."
        )


def check_has_cdf(alternative: Distribution) -> None:
    """Refuse an alternative whose cells have no known probabilities."""
    if isinstance(alternative.family, CustomAlternative):
        raise InputError(
            f"{alternative.text} has only a sampler, and bins need a distribution function."
            " Define it as a gofjax.Family."
        )
