"""The zeros of a hurdle.

Its likelihood splits into the share of zeros and a law for the rest. A fitted share fits perfectly,
so the zeros are set aside, and the positive values are tested given their number.
"""

import math
from typing import NamedTuple

from gofjax.distributions.distribution import ZERO_SHARE, Distribution
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.dataset import DataError, Dataset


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
        """That of which values are 0."""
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


def set_aside(law: Distribution, dataset: Dataset) -> tuple[Dataset, Zeros | None]:
    """The values that are tested, and the zeros if the law is a hurdle."""
    if not law.hurdle:
        return dataset, None
    kept, (values, counts, *_) = dataset.values != 0, dataset
    rest = dataset._replace(values=values[kept], counts=None if counts is None else counts[kept])
    return rest, Zeros(dataset.n - rest.n, dataset.n)


def expected_positives(null: Distribution, n: int, share: float) -> int:
    """The size at which a study without data tests samples of ``n`` with this share of zeros."""
    if share and not null.hurdle:
        raise InputError(
            f"Samples with zeros need a hurdle as their null, such as hurdle({null.text})."
        )
    return round(n * (1 - share))
