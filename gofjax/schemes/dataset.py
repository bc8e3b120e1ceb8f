"""One data set, and the faults that keep it from being tested."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gofjax.distributions.distribution import number_text
from gofjax.errors import InputError
from gofjax.pipeline.hypothesis import NullHypothesis

Status = Literal[
    "ok", "too_few", "too_many", "constant", "not_finite", "outside_support", "fit_failed"
]

# Ties matter once they add this much to Cramér-von Mises, whose mean is 0.06 for a fitted normal.
_TIE_EFFECT = 1e-3
# The chance of a sample size so far from --rate, below which it is doubted and is refused.
_UNUSUAL_SIZE, _IMPOSSIBLE_SIZE = 1e-4, 1e-9
_MOST_COUNTED = 2.0**62


class DataError(Exception):
    """A data set gets no simulated p-value."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status, self.message = status, message


@dataclass
class Dataset:
    """Values, perhaps with how often each occurs. For bins, the values are the lower edges."""

    values: np.ndarray
    counts: np.ndarray | None = None
    upper: np.ndarray | None = None
    n_missing: int = 0
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def cleaned(
        cls, values: np.ndarray, counts: np.ndarray | None = None, upper: np.ndarray | None = None
    ) -> "Dataset":
        """Without the missing values, which are counted."""
        present = ~np.isnan(values)
        if counts is None:
            return cls(values[present], n_missing=int((~present).sum()))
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
        if upper is not None:
            half = np.isnan(upper) == present
            if half.any():
                raise InputError(
                    f"The bin in row {int(half.argmax()) + 1} has only one edge. Write inf or -inf"
                    " for an open end."
                )
            upper = upper[present]
        return cls(values[present], counts[present], upper, int(counts[~present].sum()))

    @property
    def n(self) -> int:
        """How many values there are."""
        return len(self.values) if self.counts is None else int(self.counts.sum())

    def tally(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values that occur, ascending, and how often each does."""
        distinct, place = np.unique(self.values, return_inverse=True)
        counts = np.bincount(place, self.counts, len(distinct)).astype(float)
        return distinct[counts > 0], counts[counts > 0]


def check_size(null: NullHypothesis, data: Dataset) -> None:
    """The faults that need no look at the null's support."""
    if data.n < null.smallest_n:
        raise DataError(
            "too_few",
            f"{null.distribution.text} needs at least {null.smallest_n} values, and there"
            f" {'is' if data.n == 1 else 'are'} {data.n}. Collect more, or check the column.",
        )
    if data.upper is None and np.isinf(data.values).any():
        raise DataError(
            "not_finite",
            f"The data hold {data.values[np.isinf(data.values)][0]}. Remove infinite values, or"
            " mark them as missing.",
        )
    if null.rate is not None:
        _check_rate(null.rate, data)


def _check_rate(rate: float, data: Dataset) -> None:
    """Replicates have sizes near the rate, and say nothing of a sample whose size is far off."""
    from scipy.special import pdtr, pdtrc

    chance = min(pdtr(data.n, rate), pdtrc(data.n - 1, rate))
    sizes = f"from --rate {rate:g}, whose sizes have the standard deviation {rate**0.5:.3g}"
    remedy = "Give the expected number of values as --rate, or leave it out."
    if chance < _IMPOSSIBLE_SIZE:
        raise DataError("fit_failed", f"n = {data.n:,} cannot have come {sizes}. {remedy}")
    if chance < _UNUSUAL_SIZE:
        data.warnings.append(
            f"n = {data.n:,} is very unlikely to have come {sizes}, so the p-value may be off."
            f" {remedy}"
        )


def outside(null: NullHypothesis, what: str) -> DataError:
    """The fault of a value that the null cannot produce."""
    low, high, _ = null.distribution.family.bounds(null.distribution.known)
    kind = "whole numbers with a probability, within " if null.distribution.discrete else ""
    return DataError(
        "outside_support",
        f"{what} lies outside the support of {null.distribution.text}"
        f" ({kind}{number_text(low)} to {number_text(high)}), so the p-value is 0.",
    )


def constant(null: NullHypothesis, what: str) -> DataError:
    """The fault of data to which nothing can be fitted."""
    return DataError(
        "constant",
        f"All the values {what}, so {null.distribution.text} cannot be fitted. Check the column,"
        " or write every parameter.",
    )


def exact_values(null: NullHypothesis, data: Dataset) -> np.ndarray:
    """The sorted values for a continuous null, strictly inside its support."""
    if data.counts is None:
        x = np.sort(data.values)
    else:
        distinct, counts = data.tally()
        x = np.repeat(distinct, counts.astype(int))
    low, high, span = null.distribution.family.bounds(null.distribution.known)
    (low_slack, high_slack), fitted = _rounding(low, high), null.distribution.fitted
    below = x[0] < low - low_slack and x[0] != _in_float32(low)
    if below or (x[-1] > high + high_slack and x[-1] != _in_float32(high)):
        raise outside(null, f"The value {number_text(x[0] if below else x[-1])}")
    if x[0] < low or x[-1] > high:
        x = np.clip(x, low, high)
    if x[0] == x[-1] and fitted:
        raise constant(null, f"are {number_text(x[0])}")
    if "loc" in fitted and span < np.inf:
        low, high = _spanned(null, x, span) or (low, high)
    if ties := describe_ties(x):
        data.warnings.append(
            f"The data have ties: {ties}. Ties make a continuous distribution fit worse; if the"
            " data were rounded, give the step with --resolution."
        )
    return _off_the_ends(x, low, high, data.warnings) if x[0] == low or x[-1] == high else x


def _rounding(low: float, high: float) -> tuple[float, float]:
    """How far each end of the support may be off, as the sum of a location and a scale."""
    sizes = [abs(end) if math.isfinite(end) else 0.0 for end in (low, high)]
    return 2 * math.ulp(sizes[0]) * bool(sizes[0]), 2 * math.ulp(max(sizes)) * any(sizes)


def _in_float32(end: float) -> float:
    return float(np.float32(end)) if 1e-37 < abs(end) < 1e38 else end


def _spanned(null: NullHypothesis, x: np.ndarray, span: float) -> tuple[float, float] | None:
    """The ends of a support of known width, if the values fill it and so leave it no choice."""
    excess, slack = x[-1] / 2 - x[0] / 2 - span / 2, _rounding(x[0], x[-1])[1]
    if excess > slack:
        raise DataError(
            "outside_support",
            f"The values run from {number_text(x[0])} to {number_text(x[-1])}, which no"
            f" {null.distribution.text} can cover, so the p-value is 0.",
        )
    return (x[0], x[-1]) if excess >= -slack else None


def describe_ties(x: np.ndarray) -> str:
    """The ties among sorted values, if they are enough to matter."""
    steps = np.flatnonzero(x[1:] != x[:-1])
    if len(steps) == len(x) - 1:
        return ""
    runs = np.diff(steps, prepend=-1, append=len(x) - 1).astype(float)
    if (runs**3 - runs).sum() / (12 * len(x) ** 2) <= _TIE_EFFECT:
        return ""
    commonest = x[np.append(steps, -1)[runs.argmax()]]
    return (
        f"{len(runs):,} distinct values among {len(x):,}, of which {runs.max():,.0f} are"
        f" {number_text(commonest)}"
    )


def _off_the_ends(x: np.ndarray, low: float, high: float, warnings: list[str]) -> np.ndarray:
    """Spread the values on an end of the support evenly between it and the nearest other value."""
    inner, x = x[(x > low) & (x < high)], x.copy()
    middle = low / 2 + high / 2 if np.isfinite(high - low) else None
    for end, side, inward in ((low, 0, 1), (high, -1, -1)):
        on_end = x == end
        if count := int(on_end.sum()):
            nearest = inner[side] if len(inner) else end + inward if middle is None else middle
            x[on_end] = np.sort(end + (nearest - end) * np.arange(1, count + 1) / (count + 1))
            warnings.append(
                f"{count:,} of the values {'is' if count == 1 else 'are'} {number_text(end)},"
                " the very end of the support, and had to be moved just inside it. If the data were"
                " rounded, give the step with --resolution."
            )
    return x
