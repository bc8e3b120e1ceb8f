"""The rootogram and the P-P plot of counts whose rows have different laws."""

from dataclasses import replace

import numpy as np

from gofjax.diagnosis.frequencies import Frequencies
from gofjax.diagnosis.probability_plots import ProbabilityPlot, of_counts
from gofjax.diagnosis.rootogram import Rootogram, rootogram
from gofjax.statistics.row_plots import FrequencyRows
from gofjax.statistics.views.rows import EDGES


def rootogram_of_rows(own: np.ndarray, replicates: np.ndarray, alpha: float) -> Rootogram | None:
    """Build the rootogram from ``FREQUENCIES``. A cell expects the sum of the rows' chances."""
    tops, cells = np.unique(FrequencyRows.of(own).tops, return_index=True)

    def in_cells(rows: np.ndarray) -> Frequencies:
        _, observed, expected = FrequencyRows.of(rows)
        counts = (np.diff(up_to[cells], axis=0, prepend=0) for up_to in (observed, expected))
        return Frequencies(*(np.maximum(part, 0) for part in counts))

    return rootogram(np.append(-1, tops), (0, tops[-1]), in_cells(own), in_cells(replicates), alpha)


def pooled_plot(
    n: int, gaps: np.ndarray, replicates: np.ndarray, alpha: float
) -> ProbabilityPlot | None:
    """Build the P-P plot of the pooled probability transform, from the rows of ``POOLED``."""
    plot = of_counts(n, np.diff(EDGES, prepend=0), gaps, replicates, alpha)
    return plot and replace(plot, _kind="pooled")
