"""What the functions of ``gofjax.theory`` share: their options, and one sample or many."""

import functools
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gofjax.asymptotics.components import Basis, basis_of, in_cells, shape_of, standardised
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.distribution import checked_value
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.errors import GofjaxWarning, InputError
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.nulls.limit import check_interior
from gofjax.options import OneDataSet, checked
from gofjax.pipeline.measure import measure, measure_many, prepare
from gofjax.pipeline.measurements import Measurement
from gofjax.schemes.base import Scheme
from gofjax.schemes.refusals import check_count, check_finite
from gofjax.schemes.roles import UPPER
from gofjax.schemes.theory.rounded import coarse_scheme, fit_in_cells

T = TypeVar("T")


class Fitted(NamedTuple):
    """A sample with its fit."""

    data: Dataset
    found: Measurement
    cells: Nodes | None = None
    """The fitted law of the recorded values, if they are rounded."""


def numbers(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
    """Convert an argument to floats, which must lie strictly between the limits."""
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if not ((array > low) & (array < high)).all():
        raise InputError(
            f"{name} cannot be {repr(value)[:60]}: it should hold finite numbers"
            + f" above {low:g}" * (low > -np.inf)
            + f" and below {high:g}" * (high < np.inf)
            + "."
        )
    return array


def _several(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and hasattr(value[0], "__len__") and not isinstance(value[0], str)
    return hasattr(value, "__array_namespace__") and value.ndim == 2


class Subject:
    """A null with checked options, and the bases of its members."""

    def __init__(self, dist: Any, **options: Any) -> None:
        self.options = checked(
            OneDataSet, {"statistics": ["ks"], "resolution": "none", "time": "none"} | options
        )
        self.null = self.options.null(resolve_one(dist).whole("used in this theory"))
        self.engine = Engine()
        self._bases = functools.lru_cache(8)(self._basis)

    def continuous(self, what: str) -> None:
        """Refuse a discrete null."""
        if self.null.distribution.discrete:
            raise InputError(
                f"{what} are for continuous distributions, and {self.null.distribution.text} is"
                " discrete. Use smooth_test, pearson_test or gofjax.test."
            )

    def member(self, at: Mapping[str, float] | None) -> dict[str, float]:
        """All the parameters, with those that are fitted from ``at`` or else at their default."""
        law, found = self.null.distribution, {}
        if not isinstance(at or {}, Mapping) or {*(at or {})} - {*law.fitted}:
            raise InputError(
                f"`at` should map fitted parameters to their true values, and {law.text} fits"
                f" {', '.join(law.fitted) or 'none'}."
            )
        for p in (p for p in law.family.parameters if p.name in law.fitted):
            if (value := (at or {}).get(p.name, p.default)) is None:
                raise InputError(
                    f"The answer depends on the true {p.name} of {law.text}. Give it, as in"
                    f" at={{{p.name!r}: ...}}."
                )
            found[p.name] = checked_value(p, float(numbers(p.name, value)), f"{p.name} in `at`")
        return law.known | found

    def working_member(self, at: Mapping[str, float] | None) -> dict[str, float]:
        """Return ``member`` on the working scale, or nothing if no result depends on it."""
        return {} if self.null.pivotal and not at else self.null.model.from_user(self.member(at))

    def basis(
        self, params: Mapping[str, float], cells: Nodes | None = None, whole: bool = True
    ) -> Basis:
        """The polynomials at these parameters; if ``whole``, all those of the order asked for."""
        basis = self._bases(tuple(shape_of(self.null, params).items()))
        basis = in_cells(basis, self.null, cells, params) if cells else basis
        if whole and (found := basis.polynomials.order) < self.options.order:
            raise NoTheory(
                f"{self.null.distribution.text} has {found} usable orthonormal polynomials here,"
                f" not {self.options.order}: order k needs 2k moments and k + 1 possible values."
                " Use a lower order, or the statistic lp."
            )
        return basis

    def _basis(self, shape: tuple[tuple[str, float], ...]) -> Basis:
        return basis_of(self.engine, self.null, dict(shape), self.options.order)

    def tally(self, sample: Fitted) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values on the scale of the basis, and their shares."""
        values, counts = sample.data.tally()
        if sample.cells:
            occupied = sample.found.data.sample > 0
            values, counts = sample.cells.x[occupied], sample.found.data.sample[occupied]
        return standardised(self.null, values, sample.found.params), counts / sample.data.n

    def each(
        self,
        work: Callable[[Fitted], T],
        data: Any,
        counts: Any = None,
        anywhere: bool = False,
    ) -> T | list[T | None]:
        """Do ``work`` on one sample or on many. ``anywhere`` allows values outside the support."""
        many = _several(data) or _several(counts)
        size = len(data if _several(data) else counts) if many else 1
        parts = [list(part) if _several(part) else [part] * size for part in (data, counts)]
        if len(parts[0]) != len(parts[1]):
            raise InputError("The samples and their counts differ in number. Give counts for each.")
        datasets = [self._read(x, c) for x, c in zip(*parts, strict=True)]
        for note in dict.fromkeys(note for dataset in datasets for note in dataset.warnings):
            warnings.warn(note, GofjaxWarning, stacklevel=3)
        law = self.null.distribution
        may_be_rounded = "edges" not in self.options.given_columns() and not law.discrete
        rounded = [coarse_scheme(law, one) if may_be_rounded else None for one in datasets]
        exact = [one for one, scheme in zip(datasets, rounded, strict=True) if not scheme]
        fits: Iterator[Measurement]
        if anywhere and not law.fitted:
            fits = map(self._unfitted, exact)
        elif many and exact:
            fits = iter(measure_many(self.engine, self.null, Datasets.of(exact)))
        else:
            fits = (measure(self.engine, self.null, one)[0] for one in exact)
        results: list[T | None] = []
        for place, (dataset, scheme) in enumerate(zip(datasets, rounded, strict=True)):
            try:
                if scheme:
                    result = work(self._in_cells(scheme, dataset, anywhere))
                else:
                    result = work(Fitted(dataset, self._regular(next(fits))))
            except NoTheory as error:
                if not many:
                    raise InputError(str(error)) from None
                warnings.warn(f"Sample {place} has no result: {error}", GofjaxWarning, stacklevel=3)
                results.append(None)
                continue
            if not many:
                return result
            results.append(result)
        return results

    def _regular(self, found: Measurement) -> Measurement:
        """Refuse a sample that has no fit, or whose fit lies on a boundary."""
        if found.status != "ok":
            raise NoTheory(found.message)
        check_interior(self.null, found)
        return found

    def _in_cells(self, scheme: Scheme, dataset: Dataset, anywhere: bool) -> Fitted:
        """A rounded sample with its fit. With ``anywhere``, an impossible value leaves it exact."""
        null = replace(self.null, scheme=scheme)
        (found,) = prepare(self.engine, null, Datasets.of([dataset]))
        if anywhere and found.status == "outside_support" and not null.distribution.fitted:
            return Fitted(dataset, self._regular(self._unfitted(dataset)))
        at = self._regular(found).instance(null)
        member, cells = fit_in_cells(self.engine, scheme, at, found.data.sample)
        params = null.model.to_user(member, at.design.standardization)
        return Fitted(dataset, found._replace(member=member, params=params), cells)

    def _read(self, values: Any, counts: Any) -> Dataset:
        """One data set. The outermost of any ``edges`` are taken as infinite."""
        data = self.options.model_copy(update={"counts": counts}).read(values)[0]
        if "edges" not in self.options.given_columns() or not len(data.values):
            return data
        low, high = data.values, data.companions[UPPER]
        upper = {UPPER: np.where(high == high.max(), np.inf, high)}
        return data._replace(values=np.where(low == low.min(), -np.inf, low), companions=upper)

    def _unfitted(self, data: Dataset) -> Measurement:
        found = Measurement(data.n, data.n_missing, (), dict(self.null.distribution.known))
        try:
            check_count(self.null.model, data.n)
            check_finite(data.values)
        except DataError as error:
            return found.failed(error)
        return found
