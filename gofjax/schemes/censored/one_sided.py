"""Lifetimes and non-detects: exact values, and rows that lie beyond a limit on one side."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.frozen import FrozenDistribution
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Dependence, Design, Prepared, Recording
from gofjax.schemes.censored.base import (
    Censored,
    entries_for_kernels,
    fine_for_kernels,
    side_by_side,
)
from gofjax.schemes.censored.bounds import Bounds
from gofjax.schemes.censored.limits import Limits
from gofjax.schemes.censored.one_sided_rows import (
    LeftCensoredRows,
    LifeTest,
    Lifetimes,
    RightCensoredRows,
)
from gofjax.schemes.censored.rounded_bounds import past_ties, within_limits
from gofjax.schemes.exact import Exact
from gofjax.schemes.rounding.steps import Rounding
from gofjax.statistics.statistic import Statistic

_NO_LIMITS = np.empty(0)
_ATOMS = 4095
"""How many quantiles stand for the law of ``--censor-by``."""
_SINGLE_UP_TO, _SINGLE_RANGE = 2000, 30
"""Sums of hazards cancel, and float32 has the digits for so many rows, at so many scales from 0."""


def one_sided_designs(bounds: Bounds, rounding: Rounding | None, most_ties: float) -> list[str]:
    """The designs that could have censored these rows, with the likeliest first.

    Events at the limit show that the test stopped at one, unless there are over ``most_ties``:
    rounded values tie with a fixed limit too.
    """
    if not (within_limits(bounds, rounding) if rounding else bounds).limits_are_fixed():
        return ["random"]
    rows = bounds.mirrored() if bounds.left.any() else bounds
    last = rows.low[rows.right].max(initial=-np.inf)
    tied = rows.counts @ (rows.high == last)
    if bounds.delayed or not tied:
        return ["fixed", "random"]
    likeliest = ["fixed", "type2"] if tied > most_ties else ["type2", "fixed"]
    return [*likeliest, "random"]


class RightCensored(Censored):
    """Some rows are only known to lie above a limit."""

    layout: ClassVar[type[RightCensoredRows]] = RightCensoredRows
    most_rows = 1_000_000
    delayed: ClassVar[bool] = False

    def _as_lifetimes(self, bounds: Bounds) -> Bounds:
        return bounds.mirrored() if self.layout.mirrored else bounds

    def single_precision(self, model: StandardizedModel, member: Values, n: int) -> bool:
        family, values = model.reduced.family, model.values(member)
        assert isinstance(family, Continuous)
        # The search for an end of the support goes closer to the data than float32 can.
        delicate = self.delayed or model.reduced.regular != model.reduced.fitted
        if delicate or not family.single_precision or n > _SINGLE_UP_TO:
            return False
        scale = values["scale"]
        return 1e-6 < scale < 1e6 and abs(values["loc"]) < _SINGLE_RANGE * scale

    def suits_single_precision(self, statistic: Statistic) -> bool:
        return True

    def designs(self, bounds: Bounds) -> list[str]:
        return one_sided_designs(bounds, self.rounding, 1 if self.grade == "fine" else np.inf)

    def design(self, bounds: Bounds, taken: str | None) -> LifeTest:
        n, entry = len(bounds.low), bounds.entry if self.delayed else None
        if taken == "type2":
            return LifeTest(Limits.known(np.full(n, np.inf)), bounds.exact.sum())
        return LifeTest(Limits.estimated(self._as_lifetimes(bounds)), n + 1, entry)

    def batch(self, model: StandardizedModel, rows: int, block: list[Prepared]) -> tuple[Any, Any]:
        values, events, entries = [], [], []
        for data in block:
            low, high, entry = self.working(model, data)
            x, event = -high if self.layout.mirrored else low, low == high
            order = np.lexsort([~event, x])
            values.append(x[order])
            events.append(np.append(event[order], False))
            entries.append(entry)
        parts = [values, events, *[entries] * self.delayed]
        sizes = np.array([data.design.n for data in block])
        return sizes, Lifetimes(*(side_by_side(part, rows) for part in parts))

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[LifeTest, dict[str, Any], int]:
        (limits, stop, entry, _), rounding = design.arrays
        sign = -1 if self.layout.mirrored else 1
        scale, logged = (
            (Standardization(), False) if law else (design.standardization, model.logged)
        )
        fine = fine_for_kernels(rounding, model, scale, entry)
        entry = entries_for_kernels(entry, scale, logged)
        with np.errstate(over="ignore"):
            limits = limits.for_kernels(
                lambda x: sign * scale.apply(past_ties(rounding, sign * x, sign), logged)
            )
        return LifeTest(limits, np.int32(stop), entry, fine), {}, 0


class LeftCensored(RightCensored):
    """Some rows are only known to lie below a limit, as non-detects are."""

    layout = LeftCensoredRows


class DelayedEntry(RightCensored):
    """Each row could only have been seen above its entry, and may be right censored."""

    delayed = True


@dataclass(frozen=True)
class PlannedLifeTest(RightCensored):
    """A study's samples are censored at whichever of its rules comes first."""

    at: float | None = None
    after: int | None = None
    by: Distribution | None = None

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self | None:
        at, after, by = recording.censor_at, recording.censor_after, recording.censor_by
        if (at, after, by) == (None, None, None) or recording.row_option:
            return None
        if recording.step or recording.bins:
            raise InputError(
                "A censored study has exact values. Leave out --resolution and --bins, or plan the"
                " inspections with --bins alone, whose outer cells are open."
            )
        if by and (by.hurdle or isinstance(by.family, CustomAlternative)):
            raise InputError(
                f"--censor-by needs the quantiles of a distribution, and {by.text} gives none."
                " Choose another."
            )
        return cls(at=at, after=after, by=by)

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Stopping at an event moves with a change of location or scale, and a limit does not."""
        if self.at is None and self.by is None:
            return Exact().depends_on(model)._replace(design=True)
        return super().depends_on(model)

    def plan(self, engine: Engine, model: StandardizedModel, n: int, member: Values) -> Design:
        law = model.distribution
        if self.after is not None and not model.smallest_n <= self.after <= n:
            raise InputError(
                f"--censor-after counts events, of which {law.text} needs {model.smallest_n} and a"
                f" sample has {n:,}. Give a number between those, not {self.after:,}."
            )
        if self.at is not None and self.at <= law.bounds[0]:
            raise InputError(f"--censor-at {self.at:g} would censor all of {law.text}. Raise it.")
        limits = _NO_LIMITS if self.at is None else np.array([self.at])
        if self.by:
            by = FrozenDistribution(self.by.family, dict(self.by.known))
            limits = np.minimum(
                by.quantile((np.arange(_ATOMS) + 0.5) / _ATOMS), limits.min(initial=np.inf)
            )
        test = LifeTest(Limits.equally_likely(limits), self.after or n + 1)
        return Design(n, model.standardization(), (test, None))
