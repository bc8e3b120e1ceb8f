"""The normal scores of data sets' values under their fitted nulls."""

from collections.abc import Sequence

import numpy as np
from jax import Array

from gofjax.datasets.columnar import taken
from gofjax.datasets.ragged import equal_runs
from gofjax.distributions.cells import Partition, cell_logpmf
from gofjax.distributions.family import Family, FitStatus, Params
from gofjax.engine.loop import Engine
from gofjax.engine.sizes import design_length
from gofjax.estimation.base import Model
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Instance
from gofjax.schemes.kinds.series.cells import cell_scores
from gofjax.schemes.layouts.base import Analysis, Inputs
from gofjax.schemes.layouts.sorted_values import Samples, SortedValues
from gofjax.schemes.layouts.spreading import SERIES_CELLS
from gofjax.schemes.packing.base import Packing
from gofjax.schemes.packing.counts import CountPacking
from gofjax.schemes.prepared import PreparedBatch
from gofjax.statistics.battery import Battery
from gofjax.statistics.views.sample import BatteryOptions

_CELLS = CountPacking(fewest_cells=SERIES_CELLS)
_FARTHEST = 700.0
"""The greatest logit that is scored, which values outside the fitted support get too."""

Scored = tuple[list[np.ndarray], list[np.ndarray | None]]
"""Each data set's scores in ascending order, and the probabilities of its cells, if it has any."""


def scored(
    engine: Engine, model: StandardizedModel, packing: Packing, data: PreparedBatch
) -> Scored:
    """Score data sets that have no error. One that cannot be fitted gets scores of 0."""
    if not isinstance(packing, CountPacking):
        return _of_values(engine, model, packing, data), [None] * len(data.n)
    fitted = [at for at, fit in enumerate(data.estimates) if fit.status != FitStatus.FAILED]
    laws = [Instance(model, data.design(at), data.estimates[at].member) for at in fitted]
    masses = dict(zip(fitted, cell_masses(engine, laws), strict=True))
    scores = [
        cell_scores(masses[at]).repeat(data.samples[at].astype(int))
        if at in masses
        else np.zeros(n)
        for at, n in enumerate(data.n.tolist())
    ]
    return scores, [*map(masses.get, range(len(data.n)))]


def _logpmf(family: Family, partition: Partition, params: Params) -> Array:
    return cell_logpmf(family, partition, params)[:, 0]


def cell_masses(engine: Engine, laws: Sequence[Instance]) -> list[np.ndarray]:
    """Return the probabilities that some laws give the cells of their designs."""
    calls = []
    for model, design, member in laws:
        cells, given, _ = _CELLS.design(model, design)
        calls.append((model.reduced.family, cells, model.arrays(member) | given))
    logs = zip(engine.call_each(_logpmf, calls), laws, strict=True)
    return [np.exp(own[: len(at.design.arrays.values)]) for own, at in logs]


def _fitted_logits(model: Model, inputs: Inputs, batch: Samples) -> Array:
    analysis = Analysis(SortedValues, model, Battery((), BatteryOptions(1)), len(batch.x))
    layout = SortedValues(analysis, inputs, float, False)
    return layout.context.family.tails(batch.x, layout.fit(batch).params).logit


def _of_values(
    engine: Engine, model: StandardizedModel, packing: Packing, data: PreparedBatch
) -> list[np.ndarray]:
    from scipy.special import expit, ndtri

    found = [np.empty(0)] * len(data.n)
    padded = np.array([design_length(n) for n in data.n.tolist()], int)
    for alike in equal_runs(padded[None]):
        lanes = packing.cost.lanes(rows := int(padded[alike[0]]))
        for places in np.split(alike, range(lanes, len(alike), lanes)):
            n, batch = packing.samples(model, rows, taken(data, np.resize(places, lanes)))
            if batch.tails is None:
                logits = engine.call(
                    _fitted_logits, model.reduced, Inputs(n, model.arrays()), batch
                )
            else:
                logits = batch.tails[2] - batch.tails[3]
            logits = np.clip(np.nan_to_num(logits), -_FARTHEST, _FARTHEST)
            scores = np.copysign(ndtri(expit(-np.abs(logits))), logits)
            for lane, place in enumerate(places.tolist()):
                found[place] = scores[: n[lane], lane]
    return found
