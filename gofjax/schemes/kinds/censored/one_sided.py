"""Lifetimes and non-detects: exact values, and rows that lie beyond a limit on one side."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.frozen import FrozenDistribution
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme
from gofjax.schemes.designs import Dependence, Design
from gofjax.schemes.kinds.censored.base import Censored
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.limits import Limits
from gofjax.schemes.kinds.censored.one_sided_rows import (
    LeftCensoredRows,
    LifeTest,
    RightCensoredRows,
)
from gofjax.schemes.kinds.censored.packing import LifetimePacking
from gofjax.schemes.kinds.censored.rounded_bounds import within_limits
from gofjax.schemes.kinds.exact import Exact
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.steps import Rounding

_NO_LIMITS = np.empty(0)
_ATOMS = 4095
"""How many quantiles stand for the law of ``--censor-by``."""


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
    """The scheme in which some rows are known only to lie above a limit."""

    packing: ClassVar[LifetimePacking] = LifetimePacking(RightCensoredRows)

    def _as_lifetimes(self, bounds: Bounds) -> Bounds:
        return bounds.mirrored() if self.packing.layout.mirrored else bounds

    def designs(self, bounds: Bounds) -> list[str]:
        return one_sided_designs(bounds, self.rounding, 1 if self.grade == "fine" else np.inf)

    def design(self, bounds: Bounds, taken: str | None) -> LifeTest:
        n, entry = len(bounds.low), bounds.entry if self.packing.delayed else None
        if taken == "type2":
            return LifeTest(Limits.known(np.full(n, np.inf)), bounds.exact.sum())
        return LifeTest(Limits.estimated(self._as_lifetimes(bounds)), n + 1, entry)


class LeftCensored(RightCensored):
    """The scheme in which some rows are known only to lie below a limit, as non-detects are."""

    packing = LifetimePacking(LeftCensoredRows)


class DelayedEntry(RightCensored):
    """The scheme of left-truncated rows, seen only above their entries, and perhaps censored."""

    packing = LifetimePacking(RightCensoredRows, delayed=True)


@dataclass(frozen=True)
class PlannedLifeTest(RightCensored):
    """The scheme of a study without data, censored by whichever of its rules applies first."""

    at: float | None = None
    after: int | None = None
    by: Distribution | None = None

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> Scheme | None:
        at, after, by = recording.censor_at, recording.censor_after, recording.censor_by
        if (at, after, by) == (None, None, None) or recording.row_option:
            return None
        if recording.step or recording.bins:
            raise InputError(
                "A censored study has exact values. Leave out --resolution and --bins, or plan the"
                " inspections with --bins alone, whose outer cells are open."
            )
        if by and (by.outer or isinstance(by.family, CustomAlternative)):
            raise InputError(
                f"--censor-by needs the quantiles of a distribution, and {by.text} gives none."
                " Choose another."
            )
        return cls(at=at, after=after, by=by)

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Say which parameters matter: with type II censoring alone, the same as for exact values.

        Stopping at an event is equivariant in location and scale, and a fixed limit is not.
        """
        if self.at is None and self.by is None:
            return Exact().depends_on(model)._replace(design=True)
        return super().depends_on(model)

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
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
