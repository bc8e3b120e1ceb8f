"""The ``Scheme`` base class. Nothing outside this folder asks which kind of data it has.

A scheme describes how data were recorded. It checks data sets on the host, and plans what their
replicates inherit from them. Its other concerns are parts, which schemes may share.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from gofjax.datasets.columns import Column
from gofjax.datasets.many import Datasets
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Dependence, Design
from gofjax.schemes.dust import without_dust
from gofjax.schemes.estimands import Estimands
from gofjax.schemes.packing.base import Packing
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.sharing.shapes import Sharing
from gofjax.schemes.theory.base import Theory


class Setting(NamedTuple):
    """The engine, the model and the size limit with which a scheme prepares data sets."""

    engine: Engine
    model: StandardizedModel
    check_size: Callable[[int], None]
    """A check that raises ``InputError`` if a sample is too large for the battery."""


class Settled(NamedTuple):
    """Some data sets of a batch that were recorded in the same way."""

    variant: int
    """The index, in ``Scheme.variants``, of the scheme whose kernels serve these data sets."""
    scheme: "Scheme"
    places: np.ndarray


@dataclass(frozen=True)
class Scheme(ABC):
    """One way of recording data, such as exactly, rounded, in bins or with censoring."""

    columns: ClassVar[tuple[Column, ...]] = ()
    """The columns that such data have beside their values. Their options follow from these."""

    @property
    @abstractmethod
    def packing(self) -> Packing:
        """The part that turns such data into kernel arguments, and knows what kernels cost."""

    @property
    @abstractmethod
    def plots(self) -> Plots:
        """The part that says how such data are drawn."""

    @property
    def sharing(self) -> Sharing | None:
        """The part that lets data sets with similar fits share replicates, if they can."""
        return None

    @property
    def theory(self) -> Theory | None:
        """The part that describes such data to large-sample theory, if that covers them."""
        return None

    @property
    def estimands(self) -> Estimands:
        """The part that says what its fits estimate."""
        return Estimands()

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> "Scheme | None":
        """Return the scheme if the options describe it. Some kinds only ``settle`` can choose."""
        return None

    def admit(self, model: StandardizedModel, recording: Recording) -> None:  # noqa: B027
        """Raise ``InputError`` for a null or an option that cannot go with such data."""

    def variants(self) -> "tuple[Scheme, ...]":
        """Return one scheme of each kind that ``settle`` can give, from the plainest."""
        return (self,)

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        """Group the data sets by scheme, where the options leave that choice to the data."""
        return [Settled(0, self, np.arange(len(datasets)))]

    def cleaned(self, law: Distribution, datasets: Datasets) -> Datasets:
        """Return the values as they are tested and drawn. ``prepare`` is given these."""
        return without_dust(law, datasets)

    @abstractmethod
    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Say what data sets must agree in to have the same null distribution."""

    @abstractmethod
    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        """Check data sets, and give each its sample and its design, or else its error."""

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        """Return a design without data, for samples from a member of the null or an alternative."""
        return Design(n, model.standardization())
