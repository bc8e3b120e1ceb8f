"""One data set, and the errors that keep it from being tested."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.registry import FAMILIES
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel

Status = Literal[
    "ok", "too_few", "too_many", "constant", "not_finite", "outside_support", "fit_failed"
]
_MOST_COUNTED = 2.0**62


class DataError(Exception):
    """A data set gets no simulated p-value. Its result has this status and message instead."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status, self.message = status, message


class Dataset(NamedTuple):
    """Values without the missing ones, and what was recorded beside them."""

    values: np.ndarray
    counts: np.ndarray | None = None
    """How often each value occurs, if not once."""
    companions: Mapping[str, np.ndarray] = {}
    """Further columns, with an entry for each value: those that the scheme names, and those in
    ``roles``."""
    n_missing: int = 0
    warnings: tuple[str, ...] = ()
    """What the reader had to say."""

    @classmethod
    def cleaned(
        cls, values: np.ndarray, counts: np.ndarray | None = None, **companions: np.ndarray
    ) -> "Dataset":
        """From columns of one length. Rows whose value is NaN are left out, and counted."""
        present = ~np.isnan(values)
        companions = {name: column[present] for name, column in companions.items()}
        if counts is None:
            return cls(values[present], None, companions, int((~present).sum()))
        counts = np.where(~present & np.isnan(counts), 0, counts)
        wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.floor(counts))
        if wrong.any():
            row = int(wrong.argmax())
            found = "missing" if np.isnan(counts[row]) else number_text(counts[row])
            raise InputError(
                f"Counts must be whole numbers from 0 up, and the one in row {row + 1} is {found}."
                " Give frequencies, not shares or weights."
            )
        if (counts / _MOST_COUNTED).sum() > 1:
            raise InputError(
                "The counts add up to more than 4e18. Check that they are frequencies."
            )
        return cls(values[present], counts[present], companions, int(counts[~present].sum()))

    @property
    def n(self) -> int:
        """How many values there are."""
        return len(self.values) if self.counts is None else int(self.counts.sum())

    def where(self, kept: np.ndarray) -> "Dataset":
        """With only the rows that are marked."""
        counts = None if self.counts is None else self.counts[kept]
        companions = {name: column[kept] for name, column in self.companions.items()}
        return self._replace(values=self.values[kept], counts=counts, companions=companions)

    def tally(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values that occur, ascending, and how often each does."""
        distinct, place = np.unique(self.values, return_inverse=True)
        counts = np.bincount(place, self.counts, len(distinct)).astype(float)
        return distinct[counts > 0], counts[counts > 0]


def hurdle_advice(distribution: Distribution) -> str:
    """What to say of zeros under a positive law."""
    return f"If 0 has a cause of its own, as on dry days, test hurdle({distribution.text})."


def _end_advice(law: Distribution, value: float) -> str:
    """Name the parameters that, once fitted, would let the support reach a value, if any would."""
    family = law.family if law.family.fittable else FAMILIES.get(law.family.name, law.family)
    held = {p.name for p in family.parameters if p.name in law.known and p.fitted != "never"}
    for names in (("scale",), ("loc",), ("loc", "scale")):
        if not (family.fittable and held.issuperset(names)):
            continue
        known = {name: given for name, given in law.known.items() if name not in names}
        try:
            family.check(known, law.fitted + names)
        except InputError:
            continue
        low, high, span = family.bounds(known)
        if low < value < high and span == np.inf and not (law.hurdle and low < 0):
            written = ", ".join(f"{name}=fit" for name in names)
            return f" To fit the support to the data, write {written} among the parameters."
    return ""


def outside(distribution: Distribution, value: float, what: str = "The value {}") -> DataError:
    """The error of a value that the null cannot produce."""
    below = value == 0 < distribution.bounds[0] and not distribution.discrete
    what = what.format(number_text(value))
    advice = _end_advice(distribution, value) + f" {hurdle_advice(distribution)}" * bool(below)
    low, high = map(number_text, distribution.bounds)
    kind = "whole numbers with a probability, within " if distribution.discrete else ""
    return DataError(
        "outside_support",
        f"{what} lies outside the support of {distribution.text} ({kind}{low} to {high}), so the"
        f" p-value is 0.{advice}",
    )


def constant(distribution: Distribution, what: str) -> DataError:
    """The error of data to which nothing can be fitted."""
    return DataError(
        "constant",
        f"All the values {what}, so {distribution.text} cannot be fitted. Check the column, or"
        " write every parameter.",
    )


def failed_fit(model: StandardizedModel) -> DataError:
    """The error of a fit that did not converge, or left a statistic undefined."""
    return DataError(
        "fit_failed",
        f"{model.distribution.text} could not be fitted to these data, or a statistic is undefined"
        f" at the fit. Write some of its parameters, or try {model.reduced.estimator.fallback}.",
    )
