"""What is known of data sets under a null before any simulation: as a batch, and one by one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.columnar import objects
from gofjax.datasets.one import DataError, Status
from gofjax.distributions.family import FitStatus, Values
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.prepared import Censoring, Prepared, PreparedBatch, SetAside
from gofjax.schemes.sharing.shapes import Fits

_NOT_FITTED = -1


class Measurement(NamedTuple):
    """One data set under a null. Unless its status is "ok", the later fields may be unset."""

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
    set_aside: SetAside | None = None
    """The values that are not tested, such as a hurdle's zeros. Only ``reported`` counts them."""
    censoring: Censoring = Censoring()
    level_moves: bool = False
    coefficients: Mapping[str, Any] = MappingProxyType({})
    """A regression's coefficients, under the names that results give them."""

    def reported(self) -> "Measurement":
        """Return the measurement with the size, parameters and likelihood of the whole data set."""
        if self.set_aside is None:
            return self
        n, params, log_likelihood = self.set_aside
        return self._replace(
            n=self.n + n,
            params=self.params | params,
            log_likelihood=self.log_likelihood + log_likelihood,
            set_aside=None,
        )

    def failed(self, error: DataError) -> "Measurement":
        """Return the measurement with the status and message of an error."""
        return self._replace(status=error.status, message=error.message)

    def instance(self, null: NullHypothesis) -> Instance:
        """Return the null at this fit, recorded as these data were."""
        return Instance(null.model, self.data.design, self.member)


@dataclass(eq=False)
class Measurements:
    """The fields of ``Measurement`` for a batch, as arrays that each step fills in further."""

    model: StandardizedModel
    data: PreparedBatch
    """The prepared data sets, with their warnings and their errors, which are all ``DataError``."""
    n_missing: np.ndarray

    def __post_init__(self) -> None:
        count, model = len(self.n_missing), self.model
        self.fit_status = np.full(count, _NOT_FITTED)
        self.member = {name: np.full(count, np.nan) for name in model.reduced.fitted}
        unknown = model.each_to_user(self.member, self.data.standardization)
        self.params = {name: np.full(count, value, float) for name, value in unknown.items()}
        self.log_likelihood = np.full(count, np.nan)
        self.values = np.empty((0, count))
        self.references = objects(count)

    def __len__(self) -> int:
        return len(self.n_missing)

    def __iter__(self) -> Iterator[Measurement]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, place: int) -> Measurement:
        data, status = self.data, self.fit_status[place]
        rows, design = (column[place] for column in data.censoring)
        found = Measurement(
            n=int(data.n[place]),
            n_missing=int(self.n_missing[place]),
            warnings=data.warnings[place],
            params=dict(self.model.distribution.known),
            data=data.one(place),
            fit_status=None if status == _NOT_FITTED else FitStatus(status),
            reference=self.references[place],
            censoring=Censoring(int(rows), design),
            level_moves=bool(data.level_moves[place]),
        )
        if status not in (_NOT_FITTED, FitStatus.FAILED):
            params, member = _entries(self.params, place), _entries(self.member, place)
            log_likelihood = float(self.log_likelihood[place])
            found = found._replace(params=params, member=member, log_likelihood=log_likelihood)
            found = found._replace(coefficients=data.coefficients[place] or {})
        n, outer, log_likelihood = data.set_aside
        if outer:
            outer = _entries(outer, place) if found.n + n[place] else {}
            aside = SetAside(int(n[place]), outer, float(log_likelihood[place]))
            found = found._replace(set_aside=aside)
        error = data.errors[place]
        return found.failed(error) if error else found._replace(values=self.values[:, place])

    def status(self) -> np.ndarray:
        """Return the status of each data set."""
        found, failed = objects(len(self), "ok"), np.flatnonzero(self.data.errors)
        found[failed] = [error.status for error in self.data.errors[failed]]
        return found

    def messages(self) -> np.ndarray:
        """Return the error of each data set, or else its warnings, as one text."""
        found, errors, warnings = objects(len(self), ""), self.data.errors, self.data.warnings
        warned, failed = np.flatnonzero(warnings), np.flatnonzero(errors)
        found[warned] = [" ".join(texts) for texts in warnings[warned]]
        found[failed] = [error.message for error in errors[failed]]
        return found

    def fits(self, places: Sequence[int] | np.ndarray) -> Fits:
        """Return the fits of some data sets, at least one, as their sharing takes them."""
        data, first = self.data, self.data.roundings[places[0]]
        steps, offsets, digits = data.steps[:, places]
        steps[digits > 0] = np.nan
        middles = offsets + steps * (first.shift if first else 0)
        params = {name: column[places] for name, column in self.params.items()}
        return Fits(
            params, data.n[places], steps, middles, data.arrays[places], data.processes[places]
        )


def _entries(columns: dict[str, np.ndarray], place: int) -> dict[str, float]:
    return {name: float(column[place]) for name, column in columns.items()}
