"""The base of the schemes whose data are counts in cells.

Counts are fitted in their own cells, which loses nothing. They are tested in cells that also cover
whatever the replicates of that fit may hold.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import Partition, counts_within
from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.family import FitStatus
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.checks import checked_values
from gofjax.schemes.designs import Dependence, Design, Estimate, Instance
from gofjax.schemes.layouts.base import Inputs
from gofjax.schemes.layouts.cell_counts import fit_cells
from gofjax.schemes.packing.base import Packing
from gofjax.schemes.packing.counts import CountPacking, padded_counts
from gofjax.schemes.prepared import Prepared, PreparedBatch
from gofjax.schemes.refusals import constant, outside
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.theory.base import Theory
from gofjax.schemes.theory.cells import CellTheory

_OWN_CELLS = CountPacking(fewest_cells=64)


class Tally(NamedTuple):
    """A data set in its own cells: one for each distinct value or bin."""

    partition: Partition
    values: np.ndarray
    """A value from each cell that the data name, in ascending order."""
    counts: np.ndarray
    rounding: Rounding | None = None
    """The rounding that the data set turned out to have."""
    warnings: Sequence[str] = ()

    def within(self, partition: Partition) -> np.ndarray:
        """Return the data's count in each of some other cells."""
        return counts_within(partition, self.values, self.counts)


class CountedScheme(Scheme):
    """A scheme of counts in cells. Its defaults suit a rounded or binned continuous law."""

    packing: ClassVar[Packing] = CountPacking()
    theory: ClassVar[Theory] = CellTheory()
    one_value, all_values = "The value {}", "are {}"
    """The templates with which error messages name the content of a cell."""

    @abstractmethod
    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        """Count the data in their own cells. Raises ``DataError``."""

    @abstractmethod
    def test_cells(self, at: Instance, tally: Tally, landmarks: Any) -> Partition:
        """Return the cells in which the data, and the replicates of their fit, are tested."""

    def landmarks(self, engine: Engine, laws: Sequence[Instance]) -> Sequence[Any]:
        """Return whatever a kernel must find out about each law before its cells are chosen."""
        return [None] * len(laws)

    def checked(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        """Start the batch, with the errors of data that no such null could test."""
        return checked_values(setting, datasets)

    def settles_fit(self, partition: Partition, cell: int) -> bool:
        """Whether data that all lie in this cell can be fitted."""
        return False

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, design=True, limit_on_n=True)

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        (engine, model, _), batch = setting, self.checked(setting, datasets)
        tallies, own = dict[int, Tally](), dict[int, Prepared]()

        def count(place: int) -> None:
            tallies[place] = self.tally(model.distribution, datasets[place])
            own[place] = self._in_own_cells(model, tallies[place])

        batch.attempt(True, count)
        estimates = dict(zip(own, self._estimates(engine, model, [*own.values()]), strict=True))
        laws = {
            place: Instance(model, own[place].design, estimate.member)
            for place, estimate in estimates.items()
            if estimate.status != FitStatus.FAILED
        }
        landmarks = dict(zip(laws, self.landmarks(engine, [*laws.values()]), strict=True))

        def in_test_cells(place: int) -> Prepared:
            data, tally = own[place]._replace(estimate=estimates[place]), tallies[place]
            if place not in laws:
                return data
            cells = self.test_cells(laws[place], tally, landmarks[place])
            return data._replace(
                sample=tally.within(cells), design=data.design._replace(arrays=cells)
            )

        return batch.filled(in_test_cells)

    def _in_own_cells(self, model: StandardizedModel, tally: Tally) -> Prepared:
        occupied = np.flatnonzero(counts := tally.within(tally.partition))
        self._check_cells(model.distribution, tally, occupied)
        values = tally.partition.values[occupied] if len(occupied) > 1 else None
        scale, n = model.standardization(values), int(tally.counts.sum())
        return Prepared(counts, Design(n, scale, tally.partition, tally.rounding), tally.warnings)

    def _estimates(
        self, engine: Engine, model: StandardizedModel, datasets: Sequence[Prepared]
    ) -> list[Estimate]:
        calls, known = [], model.arrays()
        for counts, design, *_ in datasets:
            cells, given, _ = _OWN_CELLS.design(model, design)
            inputs = Inputs(np.int64(design.n), known | given, cells)
            calls.append((model.reduced, inputs, padded_counts(counts, _OWN_CELLS.fewest_cells)))
        return [Estimate.of(*found) for found in engine.call_each(fit_cells, calls)]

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
