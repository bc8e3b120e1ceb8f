"""The default for a continuous law: each data set is tested at the step that its values show."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.base import Scheme, Settled
from gofjax.schemes.kinds.exact import Exact
from gofjax.schemes.kinds.finely_rounded import FinelyRounded
from gofjax.schemes.kinds.rounded import Rounded
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.choice import each_sought
from gofjax.schemes.rounding.grades import Grade
from gofjax.schemes.rounding.steps import Rounding

_BY_GRADE: dict[Grade, Callable[..., Scheme]] = {
    "negligible": Exact,
    "fine": FinelyRounded,
    "coarse": Rounded,
}


@dataclass(frozen=True)
class PerhapsRounded(Exact):
    """The scheme that acts as ``Exact`` until ``settle`` has found each data set's rounding."""

    recording: Recording = Recording()  # noqa: RUF009

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> Scheme | None:
        is_sought = recording.resolution == "auto" and not law.discrete
        return cls(recording=recording) if is_sought else None

    def variants(self) -> tuple[Scheme, ...]:
        any_step = self.recording.applied_to(Rounding(1.0))
        return tuple(kind(any_step) for kind in _BY_GRADE.values())

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        found = each_sought(law, self.recording, self.cleaned(law, datasets))
        return [
            Settled([*_BY_GRADE].index(grade), _BY_GRADE[grade](rounding), np.array(places))
            for (rounding, grade), places in found.items()
        ]
