"""A series in the order of time, and its autocorrelation beside that of its replicates."""

from dataclasses import dataclass

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.datasets.times import Timeline
from gofjax.schemes.designs import Process

_MOST_DRAWN = 5000


@dataclass(frozen=True)
class SeriesPlot:
    """The values of a series, and how they depend on each other."""

    steps: np.ndarray
    """The step of each value that is shown, from 0. They are the first 5,000."""
    values: np.ndarray
    observed: np.ndarray
    """The autocorrelation of the values' normal scores at each lag, from 0."""
    fitted: np.ndarray
    """The autocorrelation that the replicates were given."""
    of_sizes: bool = False
    """Whether both are those of the scores' sizes, as they are if the volatility clusters."""


def series_plot(dataset: Dataset, process: Process) -> SeriesPlot:
    """Put a series in order, beside the process that was fitted to it."""
    order, steps, *_ = Timeline.of(Datasets.of([dataset]))
    shown = steps[:_MOST_DRAWN] - steps[0], dataset.values[order][:_MOST_DRAWN]
    observed, fitted = process.correlogram
    return SeriesPlot(*shown, observed, fitted, bool(process.volatility))
