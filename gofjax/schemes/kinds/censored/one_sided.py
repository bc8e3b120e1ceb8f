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
from gofjax.schemes.kinds.censored.bounds import Bounds, BoundsBatch
from gofjax.schemes.kinds.censored.checks import Designs
from gofjax.schemes.kinds.censored.limits import Limits
from gofjax.schemes.kinds.censored.one_sided_rows import (
    LeftCensoredRows,
    LifeTest,
    RightCensoredRows,
)
from gofjax.schemes.kinds.censored.packing import LifetimePacking
from gofjax.schemes.kinds.censored.rounded_bounds import within_limits
from gofjax.schemes.kinds.censored.units import CensoredUnits
from gofjax.schemes.kinds.exact import Exact
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.steps import Rounding

_NO_LIMITS = np.empty(0)
_ATOMS = 4095
"""How many quantiles stand for the law of ``--censor-by``."""


def one_sided_designs(
    bounds: BoundsBatch, rounding: Rounding | None, mirrored: bool, most_ties: float
) -> Designs:
    """Tell which designs could have censored lifetimes, or if ``mirrored`` non-detects.

    Events at the limit show that the test stopped at one, unless there are over ``most_ties``:
    rounded values tie with a fixed limit too.
    """
    fixed = within_limits(bounds, rounding).limits_are_fixed()
    rows = bounds.rows.mirrored() if mirrored else bounds.rows
    ties = bounds.count(rows.high == bounds.spread(bounds.most(rows.low, rows.right)))
    type2 = fixed & (ties > 0) & ~bounds.delayed
    return Designs(fixed, type2, type2 & (ties <= most_ties))


class RightCensored(CensoredUnits):
    """The scheme in which some rows are known only to lie above a limit."""

    packing: ClassVar[LifetimePacking] = LifetimePacking(RightCensoredRows)

    def designs(self, bounds: BoundsBatch) -> Designs:
        most_ties = 1 if self.grade == "fine" else np.inf
        return one_sided_designs(bounds, self.rounding, self.packing.layout.mirrored, most_ties)

    def design(self, units: Bounds, taken: str | None) -> LifeTest:
        n, entry = len(units.low), units.entry if self.packing.delayed else None
        if taken == "type2":
            return LifeTest(Limits.known(np.full(n, np.inf)), units.exact.sum())
        lifetimes = units.mirrored() if self.packing.layout.mirrored else units
        return LifeTest(Limits.estimated(lifetimes), n + 1, entry)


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
