"""The theory of counts in cells: of bins, rounded values and integers."""

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import counts_within, integer_partition
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.engine.sizes import coarse_bucket
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.packing.counts import CountPacking
from gofjax.schemes.prepared import Prepared
from gofjax.schemes.roles import UPPER
from gofjax.schemes.theory.base import LimitCells, Theory
from gofjax.schemes.theory.quadrature import check_theory, score_cells
from gofjax.statistics.chi_square import WELL_FILLED

_UNREACHED = 1e-6
_MOST_INTEGERS, _FAR_TAIL = 2**21, 1e-100


def cell_nodes(engine: Engine, at: Instance) -> Nodes:
    """Return a node for each cell of the design, at its value on the data's scale."""
    model, values = at.model, at.design.arrays.values
    cells, given, _ = CountPacking().design(model, at.design)
    params, size = model.arrays(at.member) | given, len(values)
    weights, scores = engine.call(score_cells, model.reduced, params, cells)
    weights = weights[:size] / weights[:size].sum()
    return Nodes(values, weights, scores[:, :size], np.zeros(size, bool))


class CellTheory(Theory):
    """The theory of a continuous law whose values are known only by their cells."""

    def points(self, data: Prepared) -> tuple[np.ndarray, np.ndarray]:
        occupied = data.sample > 0
        return data.design.arrays.values[occupied], data.sample[occupied] / data.design.n

    def coarsened(self, engine: Engine, at: Instance) -> Nodes | None:
        model = at.model.reduced
        check_theory(model)
        if not model.estimator.consistent_on_bins or model.noisy != model.fitted:
            raise NoTheory(
                f"This fit of {at.model.distribution.text} to bins is not asymptotically normal."
                " Fit by mle with the ends of the support and any whole number written, or use a"
                " simulation."
            )
        return cell_nodes(engine, at)

    def limit_cells(self, engine: Engine, at: Instance, level: int, values: bool) -> LimitCells:
        nodes = self.coarsened(engine, at) or cell_nodes(engine, at)
        n, cells = at.design.n, len(nodes.x)
        if (nodes.weights * n > _UNREACHED).sum() <= 1 + len(nodes.scores):
            raise NoTheory(
                f"{at.model.distribution.text} leaves no degree of freedom in these cells, so there"
                " is no limiting law. Use more cells, fewer fitted parameters, or --method"
                " simulation."
            )
        return LimitCells(nodes, np.arange(cells), coarse_bucket(cells), n)

    def pearson_cells(self, engine: Engine, at: Instance) -> tuple[Nodes, np.ndarray]:
        partition, nodes = at.design.arrays, self.coarsened(engine, at)
        assert nodes
        return nodes, partition.edges[1:][partition.possible][:-1]


class BinTheory(CellTheory):
    """The theory of a histogram, each of whose rows is a bin."""

    def frequencies(self, dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
        return dataset.companions[UPPER], np.asarray(dataset.counts)


class IntegerTheory(CellTheory):
    """The theory of a discrete law, whose values are not changed by counting them."""

    def law_nodes(self, engine: Engine, model: StandardizedModel, params: Values) -> Nodes:
        """Return a quadrature node for each integer, far into the tails."""
        law, values = model.distribution, model.values(params)
        assert isinstance(law.family, Discrete)
        first, last = law.family.window(values, _FAR_TAIL)
        if last - first > _MOST_INTEGERS:
            raise NoTheory(
                f"{law.text} spreads over more than {_MOST_INTEGERS:,} values here. Use a"
                " continuous distribution."
            )
        low, high = law.family.support(values)
        partition = integer_partition(np.arange(first - 1, last + 1), low, high)
        nodes = cell_nodes(engine, Instance(model, Design(0, Standardization(), partition), values))
        margin = 0.1 * (last - first)
        outer = (nodes.x < first + margin) & (low == -np.inf)
        return nodes._replace(outer=outer | ((nodes.x > last - margin) & (high == np.inf)))

    def coarsened(self, engine: Engine, at: Instance) -> None:
        return None

    def gathered(self, design: Design, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        partition = design.arrays
        return partition.values, counts_within(partition, nodes.x, nodes.weights)

    def pearson_cells(self, engine: Engine, at: Instance) -> tuple[Nodes, np.ndarray]:
        """Give each value a cell, but join those of each tail until it expects 5 values."""
        nodes, n = self.law_nodes(engine, at.model, at.member), at.design.n
        below = n * nodes.weights.cumsum()
        return nodes, nodes.x[(np.minimum(below, n - below) >= WELL_FILLED) & (nodes.weights > 0)]
