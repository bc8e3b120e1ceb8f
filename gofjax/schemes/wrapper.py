"""The base of schemes that are made of another scheme."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from gofjax.datasets.many import Datasets
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting, Settled
from gofjax.schemes.designs import Dependence, Design
from gofjax.schemes.estimands import Estimands
from gofjax.schemes.packing.base import Packing
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.sharing.shapes import Sharing
from gofjax.schemes.theory.base import Theory

Choose = Callable[[Recording], Scheme]
"""A function that chooses among the schemes that follow a wrapper in the registry."""


@dataclass(frozen=True)
class Wrapper(Scheme):
    """A scheme that does as its ``inner`` one does, except where a subclass says otherwise."""

    inner: Scheme

    @classmethod
    @abstractmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        """Return the wrapper around a chosen scheme, or None if the options do not call for it."""

    @property
    def packing(self) -> Packing:
        return self.inner.packing

    @property
    def plots(self) -> Plots:
        return self.inner.plots

    @property
    def sharing(self) -> Sharing | None:
        return self.inner.sharing

    @property
    def theory(self) -> Theory | None:
        return self.inner.theory

    @property
    def estimands(self) -> Estimands:
        return self.inner.estimands

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        self.inner.admit(model, recording)

    def variants(self) -> tuple[Scheme, ...]:
        return tuple(replace(self, inner=variant) for variant in self.inner.variants())

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        parts = self.inner.settle(law, datasets)
        return [part._replace(scheme=replace(self, inner=part.scheme)) for part in parts]

    def cleaned(self, law: Distribution, datasets: Datasets) -> Datasets:
        return self.inner.cleaned(law, datasets)

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return self.inner.depends_on(model)

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        return self.inner.prepare(setting, datasets)

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        return self.inner.plan(engine, model, n, truth)
