"""The default for a continuous law: each data set is tested at the step that its values show."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.base import Recording, Scheme
from gofjax.schemes.exact import Exact
from gofjax.schemes.finely_rounded import FinelyRounded
from gofjax.schemes.rounded import Rounded
from gofjax.schemes.rounding.choice import sought
from gofjax.schemes.rounding.grades import Grade
from gofjax.schemes.rounding.steps import Rounding
from gofjax.schemes.zeros import set_aside, without_dust

_BY_GRADE: dict[Grade, Callable[..., Scheme]] = {
    "negligible": Exact,
    "fine": FinelyRounded,
    "coarse": Rounded,
}


@dataclass(frozen=True)
class PerhapsRounded(Exact):
    """It stands for exact values until a data set settles its scheme."""

    recording: Recording = Recording()  # noqa: RUF009

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self | None:  # type: ignore[override]
        if recording.resolution != "auto" or distribution.discrete:
            return None
        return cls(recording=Recording("auto", recording.rounding, recording.method))

    def variants(self) -> tuple[Scheme, ...]:
        anywhere = Rounding(1.0, direction=self.recording.rounding)
        return tuple(kind(anywhere, size=self.size) for kind in _BY_GRADE.values())

    def settled(self, law: Distribution, dataset: Dataset) -> Scheme:
        tested, _ = set_aside(law, without_dust(law, dataset))
        if tested.n <= max(2, len(law.fitted)):
            return Exact(size=self.size)  # There are too few values to test, whatever their step.
        rounding, grade = sought(law, self.recording, tested)
        return _BY_GRADE[grade](rounding, size=self.size)
