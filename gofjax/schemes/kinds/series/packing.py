"""The packing of series: that of independent values, with the waves of their process."""

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.engine.sizes import design_length
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design, Process
from gofjax.schemes.kinds.series.autoregression import autocorrelations
from gofjax.schemes.kinds.series.cells import before_rounding
from gofjax.schemes.kinds.series.layouts import SeriesCounts, SeriesValues, Volatility, Waves
from gofjax.schemes.kinds.series.volatility import DEVIATION, MEMORY, margin_table
from gofjax.schemes.layouts.spreading import SERIES_CELLS
from gofjax.schemes.packing.base import KernelDesign, Packing
from gofjax.schemes.packing.counts import CountPacking
from gofjax.schemes.packing.values import RoundedValuePacking, ValuePacking

MOST_VALUES = 2_000_000


def waves_of(process: Process) -> Waves:
    """Embed a process in a circle. Frequencies that would need a negative power get none."""
    half = design_length(int(process.steps.max()) + 1)
    correlations = autocorrelations(process.partials[None], half + 1)[0]
    if process.masses is not None:
        correlations = before_rounding(correlations, process.masses)
    steps = np.resize(process.steps, design_length(len(process.steps)))
    volatility = None
    if own := process.volatility:
        of_h = DEVIATION[own] * _amplitudes(MEMORY[own] ** np.arange(half + 1))
        volatility = Volatility(of_h.astype(np.float32), margin_table(DEVIATION[own]))
    n_below = np.int32(process.n_below) or None
    return Waves(_amplitudes(correlations), steps.astype(np.int32), n_below, volatility)


def _amplitudes(correlations: np.ndarray) -> np.ndarray:
    powers = np.maximum(np.fft.hfft(correlations), 0)
    return np.sqrt(powers / powers.sum()).astype(np.float32)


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
