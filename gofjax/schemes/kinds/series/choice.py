"""The default for values: each data set is tested as a series if it turns out to be one."""

from dataclasses import dataclass

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.times import Timeline
from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.schemes.base import Scheme, Setting, Settled
from gofjax.schemes.kinds.series.autoregression import on_grids
from gofjax.schemes.kinds.series.holds import are_held
from gofjax.schemes.kinds.series.recognition import INDEPENDENT, MOVING_LEVEL, SERIES, recognised
from gofjax.schemes.kinds.series.scheme import Series
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.wrapper import Choose, Wrapper

_WRONG_TIMES = -1
_CAUTION = 2.0
"""Where a series gets no p-value, it must be so plain that no independent data set is refused."""


class _Settled(Wrapper):
    """A wrapper that only ``PerhapsSeries`` chooses, and that shares the inner scheme's kernels."""

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> None:
        return None


class _MovingLevel(_Settled):
    """Independent values in a sorted table, whose result says that their level moves."""

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch = self.inner.prepare(setting, datasets)
        batch.level_moves[:] = True
        return batch


class _WrongTimes(_Settled):
    """Data sets that the times which the user gave do not put on a line of equal steps."""

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch = self.inner.prepare(setting, datasets)
        for place, fault in Timeline.of(datasets).faults.items():
            batch.errors[place] = InputError(fault)
        return batch


@dataclass(frozen=True)
class PerhapsSeries(Wrapper):
    """The wrapper that gives series their own scheme, and the other data sets the inner one."""

    recording: Recording

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        others = [*sorted(recording.columns), *["rate"] * bool(recording.rate)]
        if others and recording.time in ("rows", "given"):
            raise InputError(
                f"--time cannot go with --{others[0]}: only values that are known, and have a"
                " row each, can be tested as a series."
            )
        return None if others or recording.time == "none" else cls(choose(recording), recording)

    def variants(self) -> tuple[Scheme, ...]:
        return *self.inner.variants(), *map(Series, self.inner.variants())

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        (order, steps, timed, faults), kinds = (
            Timeline.of(datasets),
            np.full(len(datasets), INDEPENDENT),
        )
        refused = self.recording.method == "asymptotic" or self.recording.calibrated
        caution = _CAUTION if refused else 0
        for places, grid in on_grids(datasets, steps, datasets.values[order]):
            kinds[places] = recognised(
                grid, timed[places] | (self.recording.time == "rows"), caution
            )
            kinds[places[are_held(grid)]] = SERIES
        if self.recording.time == "given":
            kinds[[*faults]] = _WRONG_TIMES
        found, first = [], len(self.inner.variants())
        for variant, scheme, places in self.inner.settle(law, datasets):
            own = kinds[places]
            found += [
                Settled(variant, scheme, places[own == INDEPENDENT]),
                Settled(variant, _MovingLevel(scheme), places[own == MOVING_LEVEL]),
                Settled(variant, _WrongTimes(scheme), places[own == _WRONG_TIMES]),
                Settled(first + variant, Series(scheme), places[own == SERIES]),
            ]
        return [part for part in found if len(part.places)]
