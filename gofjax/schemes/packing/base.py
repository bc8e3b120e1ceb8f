"""Packing, the host's side of a layout: it builds kernels' arguments and reads their results."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.layouts.base import Batch, Layout
from gofjax.schemes.prepared import Prepared, PreparedBatch
from gofjax.schemes.refusals import failed_fit
from gofjax.statistics.battery import Battery
from gofjax.statistics.repertoire import Repertoire

MOST_LANES = 32


class Cost(NamedTuple):
    """How much work a layout is, in units of the work on one exact value, and its limits."""

    host: int
    """The work of preparing one data set, beside that on its values."""
    rows_in_call: int = 0
    """The most rows, over several data sets, in one call. With 0, they are taken in turn."""
    most_rows: int = 50_000_000
    """The largest sample, if kernels need a row for each value."""
    of_value: int = 1
    of_sample: int = 16
    """A replicate costs ``of_sample``, and ``of_value`` more for each of its values."""
    fewest_rows: int = 0
    """Samples are padded to at least this, where other work dwarfs theirs. It saves kernels."""
    most_single: int = 2**17
    """The largest sample whose replicates may be float32."""

    def of_replicate(self, sizes: np.ndarray) -> np.ndarray:
        """Return the work of one replicate at each size, by which screens cut their shards."""
        return self.of_value * sizes + self.of_sample

    def lanes(self, rows: int, most: int = MOST_LANES) -> int:
        """Return how many data sets with this many padded rows go into one call."""
        return max(1, min(most, self.rows_in_call // max(rows, 1)))


class KernelDesign(NamedTuple):
    """A design as a layout takes it."""

    arrays: Any = None
    params: dict[str, Any] = {}  # noqa: RUF012
    """Parameters that the host works out, and adds to those of the law."""
    size: int = 0
    """The padded length of the arrays."""


class Packing(ABC):
    """Turns samples and designs into a layout's arguments, and reads what its kernels return.

    Schemes that differ only in their designs share a packing, and so their compiled kernels.
    """

    layout: type[Layout]
    repertoire: Repertoire
    """The statistics of the view that the layout makes."""
    likelihood: str
    """The kind of likelihood, "density" or "probability". Only those of one kind compare."""
    cost: Cost

    def reads_values(self, battery: Battery) -> bool:
        """Tell whether kernels need a row for each value."""
        return True

    def probabilities_only(self, model: StandardizedModel, battery: Battery) -> bool:
        """Tell whether the replicates of the standard uniform law can stand in for the null's."""
        return False

    def single_precision(
        self, model: StandardizedModel, battery: Battery, member: Values, design: Design
    ) -> bool:
        """Tell whether a test shows that a member's replicates in a design may be float32."""
        return False

    def alike(self, data: PreparedBatch) -> np.ndarray:
        """Return keys that are equal for the data sets whose first's design can serve them all."""
        return np.zeros(len(data.n))

    @abstractmethod
    def samples(
        self, model: StandardizedModel, rows: int, block: PreparedBatch
    ) -> tuple[Any, Batch]:
        """Return the sizes of some data sets, and their samples padded to this many rows."""

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        """Put a design on the null's working scale, or on the data's to draw from another law."""
        return KernelDesign()

    def log_likelihoods(
        self, model: StandardizedModel, data: PreparedBatch, means: np.ndarray
    ) -> np.ndarray:
        """Return each data set's log-likelihood on its own scale, from the layout's ``loglik``."""
        return data.design_n * means

    def failure(self, model: StandardizedModel, data: Prepared) -> DataError:
        """Return the error of a fit that failed, with its likely cause if the data show one."""
        return failed_fit(model)
