"""The fitting and measuring of data sets. One data set is a batch of one."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.columnar import joined, taken
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Dataset, Status
from gofjax.datasets.ragged import equal_runs
from gofjax.distributions.family import Fit, FitStatus
from gofjax.engine.loop import Engine
from gofjax.engine.stacking import STACKED
from gofjax.errors import InputError
from gofjax.pipeline.evaluation import evaluate_data
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement, Measurements
from gofjax.pipeline.padding import ALONE, TIGHT, Padding
from gofjax.schemes.base import Setting, Settled
from gofjax.schemes.layouts.base import Analysis, Batch, Inputs
from gofjax.schemes.prepared import PreparedBatch

_FIT_NOTES = {
    FitStatus.BOUNDARY: "The fit lies on a boundary of the parameters' range ({}). The p-value"
    " allows for that, but a simpler or limiting family may describe the data as well.",
    FitStatus.END_POINT: "The likelihood rises all the way to the extreme value, so the end of the"
    " support was set one spacing beyond it ({}).",
}
_UNCOVERED = (
    "The fitted support leaves out some of the values, so there is no likelihood. Their"
    " probabilities were clipped, as in the replicates, and the p-value stands."
)


def measure(
    engine: Engine,
    null: NullHypothesis,
    dataset: Dataset,
    precompile: Callable[[Measurement], None] = lambda _: None,
) -> Measurements:
    """Fit one data set, and compute its statistics. Bad input raises ``InputError``.

    ``precompile`` is called as soon as the data set has a design, and may start compiling kernels.
    """
    found = prepare(engine, null, Datasets.of([dataset]), raise_errors=True)
    precompile(found[0])
    return evaluate(engine, null, found, ALONE)


def measure_many(
    engine: Engine, null: NullHypothesis, datasets: Datasets, padding: Padding = TIGHT
) -> Measurements:
    """Fit and measure many data sets. A bad one gets a status, and stops no other."""
    return evaluate(engine, null, prepare(engine, null, datasets), padding)


def prepare(
    engine: Engine,
    null: NullHypothesis,
    datasets: Datasets,
    parts: Sequence[Settled] = (),
    raise_errors: bool = False,
) -> Measurements:
    """Have schemes check data sets and choose their designs.

    Args:
        parts: The data sets to take, in this order, with their own schemes. Those must use the
            kernels of the null's. By default all the data sets have the null's scheme.
        raise_errors: Raise the ``InputError`` of a data set, and do not turn it into a status.
    """
    parts = parts or [Settled(0, null.scheme, np.arange(len(datasets)))]
    setting, law = Setting(engine, null.model, null.check_size), null.distribution
    data = joined(
        [s.prepare(setting, s.cleaned(law, datasets.take(places))) for _, s, places in parts]
    )
    for place in np.flatnonzero(data.errors).tolist():
        if isinstance(error := data.errors[place], InputError):
            if raise_errors:
                raise error
            status: Status = "too_many" if data.n[place] > null.largest_n else "fit_failed"
            data.errors[place] = DataError(status, str(error))
    _add_doubts(null, data, datasets.warnings)

    places = np.concatenate([part.places for part in parts])
    found = Measurements(null.model, data, datasets.n_missing[places])
    if len(fitted := np.flatnonzero(data.estimates.astype(bool) & data.ok)):
        statuses, members, means = zip(*data.estimates[fitted], strict=True)
        params: Any = {name: np.array([m[name] for m in members]) for name in found.member}
        _record_fits(null, found, fitted, params, np.array(statuses), np.array(means))
    return found


def _add_doubts(null: NullHypothesis, data: PreparedBatch, notes: tuple[str, ...]) -> None:
    """Put the reader's notes, and any doubt about a random size, before the other warnings."""
    if not (notes or null.size.rate):
        return
    for place, n in enumerate(data.n.tolist()):
        error = data.errors[place]
        unchecked = error and error.status in ("too_few", "too_many", "not_finite", "unreadable")
        try:
            doubts = [] if unchecked else null.size.warnings(n)
        except DataError as impossible:
            data.errors[place], doubts = impossible, []
        data.warnings[place] = (*notes, *doubts, *data.warnings[place])


def evaluate(
    engine: Engine, null: NullHypothesis, found: Measurements, padding: Padding
) -> Measurements:
    """Run the kernel on the data sets that are still ok, and fill in their fits and statistics."""
    found.values = np.full((len(null.battery.columns), len(found)), np.nan)
    # Taking the kernels in turn lets several of them compile at the same time.
    turns = itertools.zip_longest(*_blocks(null, found.data, padding))
    if not (blocks := [block for turn in turns for block in turn if block]):
        return found
    places = np.concatenate([block.places for block in blocks])
    results = joined(list(engine.map(partial(_evaluated, engine, null, found.data), blocks)))
    found.values[:, places] = results.values

    estimated = found.data.estimates[places].astype(bool)
    _record_failures(null, found, places[estimated & (results.fit.status == FitStatus.FAILED)])
    _, (member, status), means = taken(results, np.flatnonzero(~estimated))
    _record_fits(null, found, places[~estimated], member, status, means)
    return found


class _Block(NamedTuple):
    """The data sets of one call, and the shape that the call is compiled for."""

    places: np.ndarray
    rows: int
    lanes: int
    padding: Padding


class _Results(NamedTuple):
    """The kernel's statistics, fits and mean log-likelihoods for some data sets."""

    values: np.ndarray
    fit: Fit
    mean_loglik: np.ndarray


def _blocks(null: NullHypothesis, data: PreparedBatch, padding: Padding) -> Iterator[list[_Block]]:
    """For each padded size, yield the blocks of the data sets that have it."""
    ok = np.flatnonzero(data.ok)
    sizes, size_of = np.unique(data.n[ok], return_inverse=True)
    padded = np.array([null.rows(n, padding.rows) for n in sizes.tolist()], int)[size_of]
    for alike in equal_runs(np.array([padded, null.scheme.packing.alike(data)[ok]])):
        rows = int(padded[alike[0]])
        lanes = 1 if padding.few else null.scheme.packing.cost.lanes(rows, padding.most_lanes)
        step = lanes if padding.few or null.scheme.packing.cost.rows_in_call else STACKED
        starts = range(0, len(alike), step)
        yield [_Block(ok[alike[at : at + step]], rows, lanes, padding) for at in starts]


def _evaluated(
    engine: Engine, null: NullHypothesis, data: PreparedBatch, block: _Block
) -> _Results:
    """Call the kernel on one block. Its spare lanes repeat its last data set."""
    places, rows, lanes, (few, *_, effort) = block
    if not few and not null.scheme.packing.cost.rows_in_call:
        calls = [_arguments(null, taken(data, one), rows) for one in places[:, None]]
        return joined([_Results(*one) for one in engine.call_each(evaluate_data, calls)])
    filled = taken(data, places[np.minimum(np.arange(lanes), len(places) - 1)])
    results = engine.call(evaluate_data, *_arguments(null, filled, rows), seldom=few, effort=effort)
    return taken(_Results(*results), np.arange(len(places)))


def _arguments(
    null: NullHypothesis, data: PreparedBatch, rows: int
) -> tuple[Analysis, Inputs, Batch]:
    """Return the arguments of ``evaluate_data`` for some data sets, padded to these rows."""
    n, batch = null.scheme.packing.samples(null.model, rows, data)
    law_unused = null.probabilities_only and null.distribution.family.on_host
    on_device = null.as_uniform() if law_unused else null
    undrawn = data.design(0)._replace(process=None)
    arrays, given, design_size = null.scheme.packing.design(null.model, undrawn)
    analysis = replace(on_device.analysis(rows, design_size), name=null.distribution.family.name)
    return analysis, Inputs(n, on_device.model.arrays() | given, arrays), batch


def _record_failures(null: NullHypothesis, found: Measurements, places: np.ndarray) -> None:
    for place in places.tolist():
        found.data.errors[place] = null.scheme.packing.failure(null.model, found.data.one(place))


def _record_fits(
    null: NullHypothesis,
    found: Measurements,
    places: np.ndarray,
    member: Any,
    status: np.ndarray,
    means: np.ndarray,
) -> None:
    """Take the fits of some data sets to their own scales, and warn of the irregular ones."""
    found.fit_status[places], model, good = status, null.model, status != FitStatus.FAILED
    _record_failures(null, found, places[~good])
    if not len(places := places[good]):
        return
    data, member = taken(found.data, places), {name: member[name][good] for name in found.member}
    params = model.each_to_user(member, data.standardization)
    for columns, entries in ((found.member, member), (found.params, params)):
        for name, column in columns.items():
            column[places] = entries[name]
    found.log_likelihood[places] = null.scheme.packing.log_likelihoods(model, data, means[good])
    if not model.reduced.estimator.covers_data:
        for place in places[found.log_likelihood[places] == -np.inf].tolist():
            found.data.warn(place, _UNCOVERED)
    for irregular, note in _FIT_NOTES.items():
        for place in places[status[good] == irregular].tolist():
            shown = (
                f"{name}={found.params[name][place]:.6g}" for name in model.distribution.fitted
            )
            found.data.warn(place, note.format(", ".join(shown)))
