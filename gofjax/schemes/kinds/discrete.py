"""Values of a discrete distribution."""

from functools import partial

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import Partition, integer_partition, just_below
from gofjax.distributions.discrete import SUMMED_REACH, Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme
from gofjax.schemes.designs import Dependence, Instance
from gofjax.schemes.kinds.counted import Tally
from gofjax.schemes.kinds.lattice import Lattice, check_countable
from gofjax.schemes.layouts.spreading import plotted_in_cells
from gofjax.schemes.plots.base import Plots, Vectors
from gofjax.schemes.plots.sketch import histogram
from gofjax.schemes.recording import Recording
from gofjax.schemes.refusals import outside
from gofjax.schemes.sharing.shapes import Sharing
from gofjax.schemes.theory.cells import IntegerTheory
from gofjax.statistics.vectors import COEFFICIENTS
from gofjax.statistics.views.counts import CountView

_CHANCE_BEYOND = 1e-7
"""The chance that a sample has a value beyond the cells, to be counted in the outermost one."""


def _tops(law: Distribution, member: Values, n: int) -> np.ndarray:
    assert isinstance(law.family, Discrete)
    return law.family.cell_tops({**law.known, **member}, _CHANCE_BEYOND / n)


def _within_reach(law: Distribution, values: np.ndarray) -> np.ndarray:
    """Move values beyond the reach of a law's summed tails into its last, open cell."""
    assert isinstance(law.family, Discrete)
    low, high = law.bounds
    if law.family.reach > SUMMED_REACH or np.isinf(low):
        return values
    return np.where(values <= high, np.minimum(values, low + law.family.reach), values)


def _plotted(at: Instance) -> Vectors:
    """Choose the vectors for a diagnosis of integers: those that have a form for counts."""
    return [vector for vector in plotted_in_cells(at)[0] if CountView in vector.forms], []


class Integers(Lattice):
    """The scheme of integers. Each has a cell, unless the null is so wide that they must share."""

    theory = IntegerTheory()
    plots = Plots(COEFFICIENTS, partial(histogram, step=1.0), _plotted)

    @property
    def sharing(self) -> Sharing:
        return Sharing(self.plan)

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> Scheme | None:
        return cls() if law.discrete else None

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, limit_on_n=True)

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        values, counts = dataset.tally()
        if (values % 1).any():
            raise outside(law, values[values % 1 != 0][0])
        values = _within_reach(law, values)
        check_countable(values, law)
        tops = np.union1d(just_below(values), values)
        tops = np.concatenate([tops[:1] - 1, tops, tops[-1:] + 1])
        return Tally(self.partition(law, tops), values, counts)

    def settles_fit(self, partition: Partition, cell: int) -> bool:
        return cell not in np.flatnonzero(partition.possible)[[0, -1]]

    def partition(self, law: Distribution, tops: np.ndarray) -> Partition:
        """Return the cells with these tops. Under a known law, inner empty ones are impossible."""
        partition = integer_partition(tops, *law.bounds)
        if law.fitted:
            return partition
        used = law.family.host_masses(partition.edges, law.known) > 0
        holes = ~used & (used.cumsum() > 0) & (used[::-1].cumsum()[::-1] > 0)
        return partition._replace(possible=partition.possible & ~holes)

    def tops_of(self, partition: Partition) -> np.ndarray:
        first = partition.values[0] - (partition.widths[0] + 1) / 2
        return first + np.concatenate([[0], partition.widths.cumsum()])

    def null_tops(self, at: Instance, landmarks: None) -> np.ndarray:
        return _tops(at.model.distribution, at.member, at.design.n)

    def population(
        self, engine: Engine, law: Distribution, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        tops = _tops(law, {}, n)
        return tops[1:], law.family.host_masses(tops, law.known)
