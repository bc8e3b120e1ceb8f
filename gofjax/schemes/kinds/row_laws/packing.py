"""The packing of counts with a size for each row."""

from typing import Any

import numpy as np

from gofjax.distributions.cells import column
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.rowwise import RowCounts
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.kinds.row_laws.layout import SizedCounts
from gofjax.schemes.kinds.series.packing import waves_of
from gofjax.schemes.packing.base import Cost, KernelDesign, Packing
from gofjax.schemes.prepared import PreparedBatch
from gofjax.statistics.repertoire import ROWS


class RowPacking(Packing):
    """The packing of a column of counts beside one of sizes, padded with rows of size 0."""

    layout, repertoire, likelihood = SizedCounts, ROWS, "probability"
    cost = Cost(host=1000, rows_in_call=2**14, most_rows=1_000_000)

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        both = np.zeros((2, rows, len(block.n)))
        for lane, sizes in enumerate(block.arrays):
            both[:, : len(sizes), lane] = block.samples[lane], sizes
        return block.design_n, RowCounts(*both)

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        """Pad the sizes to a long column. The layout cuts it, so one length serves many n."""
        length = max(1024, 2 ** (design.n - 1).bit_length())
        sizes = column(design.arrays, length - design.n)
        waves = design.process and waves_of(design.process)
        return KernelDesign((sizes, waves), size=len(waves.amplitudes) if waves else 0)
