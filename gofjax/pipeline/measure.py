"""From data sets to their fits and statistics, before any simulation."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.one import DataError, Dataset, Status
from gofjax.distributions.family import FitStatus, Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import Standardization
from gofjax.pipeline.evaluation import evaluate_data
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.padding import ALONE, TIGHT, Padding
from gofjax.schemes.base import Censoring, Design, Estimate, Instance, Prepared
from gofjax.schemes.layout import Inputs
from gofjax.schemes.zeros import Zeros, set_aside, without_dust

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


class Measurement(NamedTuple):
    """A data set under a null. Each step fills in more, until one of them sets another status."""

    n: int
    n_missing: int
    warnings: tuple[str, ...]
    params: dict[str, float]
    """The known parameters and, once they are found, the fitted ones, on the data's scale."""
    status: Status = "ok"
    message: str = ""
    data: Prepared = Prepared(np.empty(0), Design(0, Standardization()))
    fit_status: FitStatus | None = None
    member: Values = MappingProxyType({})
    """The fitted parameters on the working scale."""
    log_likelihood: float = np.nan
    values: np.ndarray = np.empty(0)
    """The battery's rows."""
    reference: Any = None
    """What a null source has worked out about the null distribution of this fit."""
    zeros: Zeros | None = None
    """Those that a hurdle set aside. Only ``reported`` counts them."""
    censoring: Censoring = Censoring(0, None)

    def reported(self) -> "Measurement":
        """With the size, the parameters and the likelihood of the whole data set."""
        if not self.zeros:
            return self
        whole = self.log_likelihood + self.zeros.log_likelihood
        params = self.params | self.zeros.params
        return self._replace(n=self.zeros.n, params=params, log_likelihood=whole, zeros=None)

    def failed(self, error: DataError) -> "Measurement":
        """With the reason that there is no p-value."""
        return self._replace(status=error.status, message=error.message)

    def warned(self, *warnings: str) -> "Measurement":
        """With more warnings."""
        return self._replace(warnings=self.warnings + warnings)

    def instance(self, null: NullHypothesis) -> Instance:
        """The null at this fit, recorded as these data were."""
        return Instance(null.model, self.data.design, self.member)


def measure(
    engine: Engine,
    null: NullHypothesis,
    dataset: Dataset,
    foresee: Callable[[Measurement], None] = lambda _: None,
) -> Measurement:
    """The fit and the statistics of one data set. Bad input raises ``InputError``.

    ``foresee`` is shown the data set as soon as it has a design, and may start on the next step.
    """
    prepared = prepare(engine, null, dataset, raise_errors=True)
    foresee(prepared)
    return evaluate(engine, null, [prepared], ALONE)[0]


def measure_many(
    engine: Engine, null: NullHypothesis, datasets: Sequence[Dataset], padding: Padding = TIGHT
) -> list[Measurement]:
    """The same for many. A bad one gets a status, and stops no other."""
    return evaluate(engine, null, [prepare(engine, null, dataset) for dataset in datasets], padding)


def unmeasured(null: NullHypothesis, dataset: Dataset) -> Measurement:
    """What is known of a data set before it is looked at."""
    known = dict(null.distribution.known)
    return Measurement(dataset.n, dataset.n_missing, dataset.warnings, known)


def prepare(
    engine: Engine, null: NullHypothesis, dataset: Dataset, raise_errors: bool = False
) -> Measurement:
    """Have the scheme check a data set and choose its design."""
    dataset = without_dust(null.distribution, dataset)
    dataset, zeros = set_aside(null.distribution, null.scheme.informative(dataset))
    scheme, n, found = null.scheme, dataset.n, unmeasured(null, dataset)._replace(zeros=zeros)
    try:
        found = found._replace(censoring=scheme.censoring(null.model, dataset))
        null.check_size(n)
        if zeros:
            zeros.check(null.model)
        scheme.check(null.model, dataset)
        found = found.warned(*scheme.size.warnings(n))
        data = scheme.prepare(engine, null.model, dataset)
    except DataError as error:
        return found.failed(error)
    except InputError as error:
        if raise_errors:
            raise
        status: Status = "too_many" if n > null.largest_n else "fit_failed"
        return found.failed(DataError(status, str(error)))
    found = found._replace(data=data, warnings=(*found.warnings, *data.warnings))
    return _fitted(null, found, data.estimate) if data.estimate else found


def evaluate(
    engine: Engine, null: NullHypothesis, prepared: Sequence[Measurement], padding: Padding
) -> list[Measurement]:
    """Run the kernel on the data sets that are still "ok"."""
    results = list(prepared)

    def run(block: _Block) -> None:
        chosen = [prepared[place] for place in block.places]
        for place, found in zip(block.places, _evaluated(engine, null, chosen, block), strict=True):
            results[place] = found

    # Taking the kernels in turn lets several of them compile at the same time.
    turns = itertools.zip_longest(*_blocks(null, prepared, padding))
    list(engine.map(run, (block for turn in turns for block in turn if block)))
    return results


class _Block(NamedTuple):
    """The data sets of one call, and the shape that the call is compiled for."""

    places: list[int]
    rows: int
    lanes: int
    few: bool


def _blocks(
    null: NullHypothesis, found: Sequence[Measurement], padding: Padding
) -> Iterator[list[_Block]]:
    """For each padded size, the blocks of the data sets that have it."""
    by_rows: dict[int, list[int]] = {}
    few = padding.few
    rows_for = {n: null.rows(n, padding.rows) for n in {measurement.n for measurement in found}}
    for place, measurement in enumerate(found):
        if measurement.status == "ok":
            by_rows.setdefault(rows_for[measurement.n], []).append(place)
    for rows, places in by_rows.items():
        lanes = 1 if few else null.scheme.lanes(rows)
        starts = range(0, len(places), lanes)
        yield [_Block(places[start : start + lanes], rows, lanes, few) for start in starts]


def _evaluated(
    engine: Engine, null: NullHypothesis, chosen: list[Measurement], block: _Block
) -> Iterator[Measurement]:
    scheme, data = null.scheme, [measurement.data for measurement in chosen]
    data += data[-1:] * (block.lanes - len(data))
    n, batch = scheme.batch(null.model, block.rows, data)
    law_unused = null.probabilities_only and null.distribution.family.on_host
    on_device = null.as_uniform() if law_unused else null
    arrays, given, design_size = scheme.kernel_design(null.model, data[0].design)
    inputs = Inputs(n, on_device.model.arrays() | given, arrays)
    analysis = replace(
        on_device.analysis(block.rows, design_size), name=null.distribution.family.name
    )
    values, fit, loglik = engine.call(evaluate_data, analysis, inputs, batch, seldom=block.few)
    for lane, found in enumerate(chosen):
        if not found.data.estimate:
            found = _fitted(null, found, Estimate.of(fit, loglik, lane))
        elif fit.status[lane] == FitStatus.FAILED:
            found = found.failed(scheme.failure(null.model, found.data))
        yield found._replace(values=values[:, lane]) if found.status == "ok" else found


def _fitted(null: NullHypothesis, found: Measurement, estimate: Estimate) -> Measurement:
    (status, member, loglik), model = estimate, null.model
    if status == FitStatus.FAILED:
        return found._replace(fit_status=status).failed(null.scheme.failure(model, found.data))
    params = model.to_user(member, found.data.design.standardization)
    loglik = null.scheme.log_likelihood(model, found.data, loglik)
    found = found._replace(fit_status=status, member=member, params=params, log_likelihood=loglik)
    if loglik == -np.inf and not model.reduced.estimator.covers_data:
        found = found.warned(_UNCOVERED)
    if status not in _FIT_NOTES:
        return found
    shown = ", ".join(f"{name}={params[name]:.6g}" for name in null.distribution.fitted)
    return found.warned(_FIT_NOTES[status].format(shown))
