"""Values of a discrete distribution."""

from typing import Self

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import Grid, integer_grid, just_below
from gofjax.distributions.discrete import SUMMED_REACH, Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Dependence, Design, Instance, Recording
from gofjax.schemes.counted import Tally
from gofjax.schemes.lattice import Lattice, check_countable
from gofjax.schemes.refusals import outside
from gofjax.statistics.chi_square import WELL_FILLED
from gofjax.statistics.statistic import Statistic

_CHANCE_BEYOND = 1e-7
"""The chance that a sample has a value beyond the cells, to be counted in the outermost one."""
_MOST_INTEGERS, _FAR_TAIL = 2**21, 1e-100


def _tops(law: Distribution, member: Values, n: int) -> np.ndarray:
    assert isinstance(law.family, Discrete)
    return law.family.cell_tops({**law.known, **member}, _CHANCE_BEYOND / n)


def _within_reach(law: Distribution, values: np.ndarray) -> np.ndarray:
    """Values too far out for a law's summed tails to tell apart join its last, open cell."""
    assert isinstance(law.family, Discrete)
    low, high = law.bounds
    if law.family.reach > SUMMED_REACH or np.isinf(low):
        return values
    return np.where(values <= high, np.minimum(values, low + law.family.reach), values)


class Integers(Lattice):
    """Each integer has a cell, unless the null spreads over so many that neighbours share one."""

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self | None:
        return cls() if distribution.discrete else None

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, limit_on_n=True)

    def obstacle(self, model: StandardizedModel, statistic: Statistic) -> str | None:
        if statistic.needs_rows:
            return super().obstacle(model, statistic)
        return None if statistic.on_counts else "it is defined for continuous distributions only"

    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        values, counts = dataset.tally()
        if (values % 1).any():
            raise outside(law, values[values % 1 != 0][0])
        values = _within_reach(law, values)
        check_countable(values, law)
        tops = np.union1d(just_below(values), values)
        tops = np.concatenate([tops[:1] - 1, tops, tops[-1:] + 1])
        return Tally(self.grid(law, tops), values, counts)

    def settles_fit(self, grid: Grid, cell: int) -> bool:
        return cell not in np.flatnonzero(grid.possible)[[0, -1]]

    def grid(self, law: Distribution, tops: np.ndarray) -> Grid:
        """A known law also rules out the cells without probability between cells with some."""
        grid = integer_grid(tops, *law.bounds)
        if law.fitted:
            return grid
        used = law.family.host_masses(grid.edges, law.known) > 0
        holes = ~used & (used.cumsum() > 0) & (used[::-1].cumsum()[::-1] > 0)
        return grid._replace(possible=grid.possible & ~holes)

    def tops_of(self, grid: Grid) -> np.ndarray:
        first = grid.values[0] - (grid.widths[0] + 1) / 2
        return first + np.concatenate([[0], grid.widths.cumsum()])

    def null_tops(self, engine: Engine, at: Instance) -> np.ndarray:
        return _tops(at.model.distribution, at.member, at.design.n)

    def population(
        self, engine: Engine, law: Distribution, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        tops = _tops(law, {}, n)
        return tops[1:], law.family.host_masses(tops, law.known)

    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        """Every plot of integers follows from the counts and the probabilities of their cells."""
        return [vector for vector in super().plotted(at)[0] if vector.on_counts], []

    def law_nodes(self, engine: Engine, model: StandardizedModel, params: Values) -> Nodes:
        """A node for each integer, far into the tails."""
        law, values = model.distribution, model.values(params)
        assert isinstance(law.family, Discrete)
        first, last = law.family.window(values, _FAR_TAIL)
        if last - first > _MOST_INTEGERS:
            raise NoTheory(
                f"{law.text} spreads over more than {_MOST_INTEGERS:,} values here. Use a"
                " continuous distribution."
            )
        low, high = law.family.support(values)
        grid = integer_grid(np.arange(first - 1, last + 1), low, high)
        nodes = self.cell_nodes(engine, Instance(model, Design(0, Standardization(), grid), values))
        margin = 0.1 * (last - first)
        outer = (nodes.x < first + margin) & (low == -np.inf)
        return nodes._replace(outer=outer | ((nodes.x > last - margin) & (high == np.inf)))

    def coarsened(self, engine: Engine, at: Instance) -> None:
        return None

    def gathered(self, design: Design, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        grid = design.arrays
        return grid.values, Tally(grid, nodes.x, nodes.weights).within(grid)

    def pearson_cells(self, engine: Engine, at: Instance) -> tuple[Nodes, np.ndarray]:
        """Each value is a cell, but each tail is gathered until it expects 5."""
        nodes, n = self.law_nodes(engine, at.model, at.member), at.design.n
        below = n * nodes.weights.cumsum()
        return nodes, nodes.x[(np.minimum(below, n - below) >= WELL_FILLED) & (nodes.weights > 0)]
