"""The calls that fit users' data. Data sets of one design go into a call together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gofjax.engine.loop import Engine
from gofjax.engine.sizes import design_length
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.kinds.regression.layouts import Residuals, fit_of_data
from gofjax.schemes.kinds.regression.packing import RegressionPacking
from gofjax.schemes.kinds.regression.rows import ADRIFT, DRAWN, SCALE_SLOPES, SLOPES
from gofjax.schemes.layouts.base import Analysis, Inputs
from gofjax.schemes.prepared import PreparedBatch
from gofjax.statistics.battery import Battery
from gofjax.statistics.views.sample import BatteryOptions

_FEWEST_TOGETHER = 32
_NO_STATISTICS = Battery((), BatteryOptions(1))


class Fitted(NamedTuple):
    """The fits to some data sets of one design, which lie along the last axis of each array."""

    places: np.ndarray
    status: np.ndarray
    member: dict[str, np.ndarray]
    slopes: tuple[np.ndarray, np.ndarray]
    drawn: dict[str, np.ndarray]
    adrift: np.ndarray
    mean_loglik: np.ndarray
    residuals: Residuals


def fitted_in_blocks(
    engine: Engine,
    model: StandardizedModel,
    packing: RegressionPacking,
    batch: PreparedBatch,
    groups: Sequence[np.ndarray],
) -> Iterator[Fitted]:
    """Fit each of some groups of data sets, which have their ``Regressed`` arrays."""

    def blocks() -> Iterator[tuple[np.ndarray, int]]:
        for places in groups:
            lanes = packing.cost.rows_in_call // design_length(int(batch.n[places[0]]))
            lanes = max(lanes, 1) if len(places) >= _FEWEST_TOGETHER else 1
            yield from ((places[at : at + lanes], lanes) for at in range(0, len(places), lanes))

    def fitted(block: tuple[np.ndarray, int]) -> Fitted:
        places, lanes = block
        n, count = int(batch.n[places[0]]), len(places)
        size, name = design_length(n), model.distribution.family.name
        analysis = Analysis(packing.layout, model.reduced, _NO_STATISTICS, size, name=name)
        design = packing.design(model, batch.design(places[0])).arrays
        design = design._replace(limits=None, probes=design.probes._replace(bins=None))
        values = packing.values(batch.arrays[np.resize(places, lanes)], size)
        inputs = Inputs(np.int64(n), model.arrays(), design)
        (params, status), means, residuals = engine.call(fit_of_data, analysis, inputs, values)
        own = {name: entries[..., :count] for name, entries in params.items()}
        return Fitted(
            places,
            status[:count],
            {name: own[name] for name in model.reduced.fitted},
            (own[SLOPES], own[SCALE_SLOPES]),
            {name: entries for name, entries in own.items() if name.startswith(DRAWN)},
            own[ADRIFT],
            means[:count],
            Residuals(*(np.nan_to_num(part[:n, :count]) for part in residuals)),
        )

    return engine.map(fitted, blocks())
