"""What the schemes share whose data are counts in cells.

Counts are fitted in their own cells, which loses nothing. They are tested in cells that also cover
whatever the replicates of that fit may hold.
"""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import GIVEN, Grid, column, padded
from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.family import FitStatus
from gofjax.engine.loop import Engine
from gofjax.engine.sizes import coarse_bucket
from gofjax.errors import InputError
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Dependence, Design, Estimate, Instance, Partition, Prepared, Scheme
from gofjax.schemes.cell_counts import CellCounts, fit_cells
from gofjax.schemes.layout import Inputs
from gofjax.schemes.refusals import constant, outside
from gofjax.schemes.spreading import plotted_in_cells
from gofjax.schemes.theory.quadrature import check_theory, score_cells
from gofjax.statistics.battery import Battery
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.vectors import COEFFICIENTS
from gofjax.statistics.views.counts import CountView

_UNREACHED = 1e-6


class Tally(NamedTuple):
    """A data set in its own cells: one for each distinct value or bin."""

    grid: Grid
    values: np.ndarray
    """Ascending, with one in each cell that the data name."""
    counts: np.ndarray

    def within(self, grid: Grid) -> np.ndarray:
        """The count in each cell of a grid."""
        cells = np.searchsorted(grid.edges, self.values) - 1
        return np.bincount(cells, self.counts, len(grid.values))


class CountedScheme(Scheme):
    """The defaults here are for a continuous law whose values are known only by their cells."""

    layout, view, likelihood, profile = CellCounts, CountView, "probability", COEFFICIENTS
    host_cost = 4000
    one_value, all_values = "The value {}", "are {}"
    """How messages name the content of a cell."""

    @abstractmethod
    def tally(self, law: Distribution, dataset: Dataset) -> Tally:
        """The data in their own cells. Raises ``DataError``."""

    @abstractmethod
    def test_cells(self, engine: Engine, at: Instance, tally: Tally) -> Grid:
        """The cells in which the data, and the replicates of their fit, are tested."""

    def settles_fit(self, grid: Grid, cell: int) -> bool:
        """Whether data that all lie in this cell can be fitted."""
        return False

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, design=True, limit_on_n=True)

    def obstacle(self, model: StandardizedModel, statistic: Statistic) -> str | None:
        if statistic.needs_exact:
            return "it needs exact values"
        return super().obstacle(model, statistic)

    def reads_values(self, battery: Battery) -> bool:
        return battery.needs_spreading

    def replicate_cost(self, sizes: np.ndarray) -> np.ndarray:
        return np.full(len(sizes), 64)

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        tally = self.tally(model.distribution, dataset)
        counts = tally.within(tally.grid)
        occupied = np.flatnonzero(counts)
        self._check_cells(model.distribution, tally, occupied)
        values = tally.grid.values[occupied] if len(occupied) > 1 else None
        own = Prepared(counts, Design(dataset.n, model.standardization(values), tally.grid))
        cells, given, _ = self.kernel_design(model, own.design)
        n, batch = self.batch(model, 0, [own])
        inputs = Inputs(n, model.arrays() | given, cells)
        estimate = Estimate.of(*engine.call(fit_cells, model.reduced, inputs, batch))
        if estimate.status == FitStatus.FAILED:
            return own._replace(estimate=estimate)
        grid = self.test_cells(engine, Instance(model, own.design, estimate.member), tally)
        return Prepared(tally.within(grid), own.design._replace(arrays=grid), (), estimate)

    def _check_cells(self, law: Distribution, tally: Tally, occupied: np.ndarray) -> None:
        grid, values = tally.grid, tally.values
        for cell in occupied[~grid.possible[occupied]]:
            value = values[np.searchsorted(values, grid.edges[cell], "right")]
            raise outside(law, value, self.one_value)
        if law.fitted and len(occupied) == 1 and not self.settles_fit(grid, occupied[0]):
            raise constant(law, self.all_values.format(number_text(values[0])))

    def batch(self, model: StandardizedModel, rows: int, block: list[Prepared]) -> tuple[Any, Any]:
        ((counts, design, *_),) = block
        return np.int64(design.n), column(counts, coarse_bucket(len(counts)) - len(counts))

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[Grid, dict[str, Any], int]:
        size = coarse_bucket(len(design.arrays.values))
        grid = padded(design.arrays, size)
        given = _host_logpmf(law or model.distribution, grid)
        if law is None:
            edges, values = (design.standardization.apply(x, model.logged) for x in grid[:2])
            floor = None if grid.floor is None else edges[1:2]
            grid = grid._replace(edges=edges, values=values, floor=floor)
        elif law.bounds[0] < 0:
            grid = grid._replace(floor=None)
        return grid, given, size

    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        return plotted_in_cells(at.design)

    def points(self, data: Prepared) -> tuple[np.ndarray, np.ndarray]:
        occupied = data.sample > 0
        return data.design.arrays.values[occupied], data.sample[occupied] / data.design.n

    def cell_nodes(self, engine: Engine, at: Instance) -> Nodes:
        """A node for each cell of the design, at its value on the data's scale."""
        model, values = at.model, at.design.arrays.values
        cells, given, _ = self.kernel_design(model, at.design)
        params, size = model.arrays(at.member) | given, len(values)
        weights, scores = engine.call(score_cells, model.reduced, params, cells)
        weights = weights[:size] / weights[:size].sum()
        return Nodes(values, weights, scores[:, :size], np.zeros(size, bool))

    def coarsened(self, engine: Engine, at: Instance) -> Nodes | None:
        model = at.model.reduced
        check_theory(model)
        if not model.estimator.consistent_on_bins or model.noisy != model.fitted:
            raise NoTheory(
                f"This fit of {at.model.distribution.text} to bins is not asymptotically normal."
                " Fit by mle with the ends of the support and any whole number written, or use a"
                " simulation."
            )
        return self.cell_nodes(engine, at)

    def partition(self, engine: Engine, at: Instance, level: int, values: bool) -> Partition:
        nodes = self.coarsened(engine, at) or self.cell_nodes(engine, at)
        n, cells = at.design.n, len(nodes.x)
        if (nodes.weights * n > _UNREACHED).sum() <= 1 + len(nodes.scores):
            raise NoTheory(
                f"{at.model.distribution.text} leaves no degree of freedom in these cells, so there"
                " is no limiting law. Use more cells, fewer fitted parameters, or --method"
                " simulation."
            )
        return Partition(nodes, np.arange(cells), coarse_bucket(cells), n)

    def pearson_cells(self, engine: Engine, at: Instance) -> tuple[Nodes, np.ndarray]:
        grid, nodes = at.design.arrays, self.coarsened(engine, at)
        assert nodes
        return nodes, grid.edges[1:][grid.possible][:-1]


def _host_logpmf(law: Distribution, grid: Grid) -> dict[str, np.ndarray]:
    """The log probabilities of a padded grid, as a parameter, if the host knows them best."""
    if law.fitted or not law.family.on_host:
        return {}
    masses = law.family.host_masses(grid.edges[:, 0], law.known)
    if grid.floor is not None and law.bounds[0] >= 0:
        masses = np.append(0, masses[1:] / masses[1:].sum())
    with np.errstate(divide="ignore"):
        return {GIVEN: np.log(masses)[:, None]}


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
