"""The zeros of a hurdle.

Its likelihood splits into the share of zeros and a law for the rest. A fitted share fits perfectly,
so the zeros are set aside, and the positive values are tested given their number.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.combinators.zero_share import WithZeroShare, chance_of_zero
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.distribution import ZERO_SHARE, Distribution
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel

_DUST = 1e-5
"""The share of the larger values below which one may be what arithmetic left of a 0."""
_GAP, _SPACINGS = 10, 10
"""So many times the mean of so many spacings is a gap that chance leaves once in a thousand."""


class Zeros(NamedTuple):
    """How many of ``n`` values were set aside."""

    aside: int
    n: int

    @property
    def params(self) -> dict[str, float]:
        """The fitted share."""
        return {ZERO_SHARE: self.aside / self.n} if self.n else {}

    @property
    def log_likelihood(self) -> float:
        """The binomial log-likelihood of which values are 0, at the fitted share."""
        return sum(k * math.log(k / self.n) for k in (self.aside, self.n - self.aside) if k)

    def check(self, model: StandardizedModel) -> None:
        """Raise the ``DataError`` of data with too few other values."""
        text, rest = model.distribution.text, self.n - self.aside
        if self.aside and not rest:
            raise DataError(
                "constant", f"All the values are 0, so {text} has no positive ones to test."
            )
        if self.aside and rest < model.smallest_n:
            raise DataError(
                "too_few",
                f"{text} needs at least {model.smallest_n} positive values, and {self.aside:,} of"
                f" the {self.n:,} are 0. Collect more, or join groups.",
            )


def without_dust(law: Distribution, dataset: Dataset) -> Dataset:
    """The data with each value that arithmetic left just off 0, or off a whole count, put there."""
    values = dataset.values
    if law.discrete:
        whole = np.rint(values)
        with np.errstate(invalid="ignore"):
            values = np.where(np.abs(values - whole) < _DUST, whole + 0.0, values)
    elif law.bounds[0] == 0 or law.hurdle:
        values = values if dataset.companions else swept(values, positive=law.hurdle)
    return dataset if values is dataset.values else dataset._replace(values=values)


def swept(values: np.ndarray, positive: bool = True) -> np.ndarray:
    """The values with 0 for any tiny negative ones, and perhaps for tiny ``positive`` ones too.

    A law may well have tiny positive values. So those count as 0 only if they are no larger than
    the negative ones, or if a gap parts their logarithms from the rest. Near 0 the distribution
    function is about a power, under which j times the j-th spacing of logarithms is exponential.
    """
    suspects = values[values != 0] if positive else values[values < 0]
    if not len(suspects) or not np.abs(suspects).min() < _DUST * values.max():
        return values
    sizes = np.unique(values[(values > 0) & (values < np.inf)])
    if len(sizes) < 4:
        return values
    limit = _DUST * sizes[-3]
    dust = float(-values[values > -limit].min(initial=0))
    logs, tiny = np.log(sizes), int(np.searchsorted(sizes, limit)) * positive
    gaps = np.diff(logs)
    for last in np.flatnonzero(gaps[:tiny] > 2)[::-1]:
        above = gaps[last + 1 : last + 1 + _SPACINGS]
        if gaps[last] > _GAP * np.mean(above * np.arange(1, len(above) + 1)):
            dust = max(dust, sizes[last])
            break
    return np.where((values > -limit) & (values <= dust * positive), 0.0, values)


def set_aside(law: Distribution, dataset: Dataset) -> tuple[Dataset, Zeros | None]:
    """The values that are tested, and the zeros if the law is a hurdle."""
    if not law.hurdle:
        return dataset, None
    rest = dataset.where(dataset.values != 0)
    return rest, Zeros(dataset.n - rest.n, dataset.n)


def as_tested(null: Distribution, alternative: Distribution) -> Distribution:
    """An alternative with its zeros set aside if the null sets them aside, and otherwise not.

    Only a discrete law can be written either way.
    """
    family = alternative.family
    if not (isinstance(family, Discrete) and null.discrete) or null.hurdle == alternative.hurdle:
        return alternative
    if alternative.hurdle:
        whole = WithZeroShare(family, alternative.zero_share)
        return replace(alternative, family=whole, hurdle=False, zero_share=0.0)
    share = chance_of_zero(family, alternative.known)
    if share > 1 - 1e-12:
        raise InputError(
            f"{alternative.text} gives only zeros, so {null.text} has nothing to test. Choose"
            " another alternative."
        )
    return replace(alternative, family=WithZeroShare(family, 0), hurdle=True, zero_share=share)


def expected_positives(null: Distribution, n: int, share: float) -> int:
    """The size at which a study without data tests samples of ``n`` with this share of zeros."""
    if share and not null.hurdle:
        raise InputError(
            f"Samples with zeros need a hurdle as their null, such as hurdle({null.text})."
        )
    return round(n * (1 - share))
