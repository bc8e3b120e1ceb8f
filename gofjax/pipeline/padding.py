"""How a job's data sets are padded and put into calls, so that few kernels measure them all."""

from typing import NamedTuple

import numpy as np

from gofjax.engine.effort import Effort
from gofjax.engine.sizes import coarse_bucket, power_of_two_within
from gofjax.schemes.packing.base import MOST_LANES

_FEW_ROWS = 2**15
"""A job has few data sets if their rows, each padded on its own, add up to at most this."""
_MANY, _VERY_MANY = 2**13, 2**17
"""The numbers of data sets for which wider calls pay, and then a fully optimised kernel."""
_SPARE_ROWS = 2**22
"""The most rows of padding that a job spends to save compilations."""


class Padding(NamedTuple):
    """A rule for padding, chosen from the sizes of all the job's data sets."""

    few: bool = False
    """Whether each data set has its own call, to a kernel that compiles fast and runs slowly."""
    least_rows: int = 0
    most_lanes: int = MOST_LANES
    """The most data sets in one call."""
    effort: Effort | None = None
    """The compiler's effort, unless that follows from the size of a call."""

    @classmethod
    def of(cls, sizes: np.ndarray) -> "Padding":
        """Choose the padding for a job with data sets of these sizes."""
        if len(sizes) <= _FEW_ROWS and sum(map(ALONE.rows, sizes.tolist())) <= _FEW_ROWS:
            return ALONE
        affordable = power_of_two_within(_SPARE_ROWS // len(sizes))
        least_rows = min(affordable, coarse_bucket(int(sizes.max())))
        if len(sizes) >= _VERY_MANY:
            return cls(False, least_rows, 1024, Effort.FULL)
        return cls(False, least_rows, 256 if len(sizes) >= _MANY else MOST_LANES)

    def rows(self, n: int) -> int:
        """The padded size of a data set."""
        steps = (128, 1024, 8192) if self.few else (self.least_rows,)
        return next((rows for rows in steps if n <= rows), coarse_bucket(n))


ALONE = Padding(few=True)
"""The rule that gives each data set a call of its own, padded to one of a few sizes."""
TIGHT = Padding()
"""The rule that puts several data sets in a call, each padded only to its own bucket."""
