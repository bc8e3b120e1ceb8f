"""The packing of series: that of independent values, with the waves of their process."""

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.engine.sizes import coarse_bucket
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design, Process
from gofjax.schemes.kinds.series.autoregression import autocorrelations
from gofjax.schemes.kinds.series.layouts import SeriesCounts, SeriesValues, Waves
from gofjax.schemes.kinds.series.processes import before_rounding
from gofjax.schemes.layouts.spreading import SERIES_CELLS
from gofjax.schemes.packing.base import KernelDesign, Packing
from gofjax.schemes.packing.counts import CountPacking
from gofjax.schemes.packing.values import RoundedValuePacking, ValuePacking

MOST_VALUES = 2_000_000
_SHORTEST = 128


def waves_of(process: Process) -> Waves:
    """Embed a process in a circle. Frequencies that would need a negative power get none."""
    half = coarse_bucket(max(int(process.steps[-1]) + 1, _SHORTEST))
    correlations = autocorrelations(process.partials[None], half + 1)[0]
    if process.masses is not None:
        correlations = before_rounding(correlations, process.masses)
    powers = np.maximum(np.fft.hfft(correlations), 0)
    steps = np.resize(process.steps, coarse_bucket(max(len(process.steps), _SHORTEST)))
    amplitudes = np.sqrt(powers / powers.sum()).astype(np.float32)
    return Waves(amplitudes, steps.astype(np.int32), np.int32(process.n_below) or None)


class _WithWaves(Packing):
    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        arrays, given, size = super().design(model, design, law)
        if design.process is None:
            return KernelDesign((arrays, None), given, size)
        waves = waves_of(design.process)
        return KernelDesign((arrays, waves), given, max(size, len(waves.amplitudes)))


class _Values(_WithWaves, ValuePacking):
    layout = SeriesValues
    cost = ValuePacking.cost._replace(host=400, most_rows=MOST_VALUES, fewest_rows=64)


class _RoundedValues(_WithWaves, RoundedValuePacking):
    layout, cost = _Values.layout, _Values.cost


class _Counts(_WithWaves, CountPacking):
    layout, cost = SeriesCounts, CountPacking.cost._replace(of_value=1, most_single=0)


PACKINGS: dict[type[Packing], Packing] = {
    ValuePacking: _Values(),
    RoundedValuePacking: _RoundedValues(),
    CountPacking: _Counts(fewest_cells=SERIES_CELLS),
}
"""The packing of a series, by the packing of such values when they are independent."""
