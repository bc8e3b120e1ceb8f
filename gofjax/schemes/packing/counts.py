"""The packing of counts in cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gofjax.distributions.cells import GIVEN, Partition, column, padded
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.sizes import coarse_bucket
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.layouts.cell_counts import CellCounts
from gofjax.schemes.packing.base import Cost, KernelDesign, Packing
from gofjax.schemes.prepared import PreparedBatch
from gofjax.statistics.battery import Battery
from gofjax.statistics.repertoire import COUNTS


@dataclass
class CountPacking(Packing):
    """The packing that gives each call the counts of one data set, with its cells as the design."""

    likelihood: str = "probability"
    fewest_cells: int = 0
    """Cells are padded to at least this many, which saves kernels where they cost little."""

    layout, repertoire = CellCounts, COUNTS
    cost = Cost(host=4000, of_value=0, of_sample=64, most_single=512)

    def single_precision(
        self, model: StandardizedModel, battery: Battery, member: Values, design: Design
    ) -> bool:
        """Allow float32 for rounded values with so many outcomes that ties among them are rare.

        It would break such ties. With a fitted location and scale, only equal counts give them.
        """
        family, estimator = model.reduced.family, model.reduced.estimator
        suits = isinstance(family, Continuous) and family.single_precision
        if not (suits and design.rounding) or family.end_parameters:
            return False
        if {*member} != {"loc", "scale"} or design.arrays.floor is not None:
            return False
        edges = design.standardization.apply(design.arrays.edges, model.logged)
        central = int(np.sum(abs(edges - member["loc"]) < member["scale"]))
        usual = {*battery.names} <= {*COUNTS.default} and not battery.has_user_code
        return usual and estimator.efficient and central >= 3 and design.n >= 20

    def reads_values(self, battery: Battery) -> bool:
        return battery.needs_spreading

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        return block.design_n[0], padded_counts(block.samples[0], self.fewest_cells)

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        size = coarse_bucket(max(len(design.arrays.values), self.fewest_cells))
        partition = padded(design.arrays, size)
        given = _host_logpmf(law or model.distribution, partition)
        if law is None:
            edges, values = (design.standardization.apply(x, model.logged) for x in partition[:2])
            floor = None if partition.floor is None else edges[1:2]
            partition = partition._replace(edges=edges, values=values, floor=floor)
        elif law.bounds[0] < 0:
            partition = partition._replace(floor=None)
        return KernelDesign(partition, given, size)


def padded_counts(counts: np.ndarray, fewest: int = 0) -> np.ndarray:
    """Return the counts in some cells as a column, with as many rows as the padded cells have."""
    return column(counts, coarse_bucket(max(len(counts), fewest)) - len(counts))


def _host_logpmf(law: Distribution, partition: Partition) -> dict[str, np.ndarray]:
    """Return the log probabilities of padded cells as a parameter, if the host knows them best."""
    if law.fitted or not law.family.on_host:
        return {}
    masses = law.family.host_masses(partition.edges[:, 0], law.known)
    if partition.floor is not None and law.bounds[0] >= 0:
        masses = np.append(0, masses[1:] / masses[1:].sum())
    with np.errstate(divide="ignore"):
        return {GIVEN: np.log(masses)[:, None]}
