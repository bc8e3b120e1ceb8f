"""The definition of a statistic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jax import Array

from gofjax.statistics.views.censored import CensoredView
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.rows import RowView
from gofjax.statistics.views.sample import BatteryOptions, Measure, SampleContext

Columns = Mapping[str, np.ndarray]


class Tuning(NamedTuple):
    """For a statistic that is finished only once some critical values of the null are known."""

    thresholds: tuple[str, ...]
    """The columns whose critical values it needs."""
    finish: Callable[..., np.ndarray]
    """From its columns, those critical values, ``model`` and ``options`` to its values."""


def no_form(_: SampleContext) -> Measure:
    """The ``on_sample`` of a vector that no scheme of exact values asks for."""
    raise NotImplementedError("It has no form for exact values.")


@dataclass(frozen=True)
class Statistic:
    """A function of a sample whose large values reject."""

    name: str
    summary: str = field(compare=False, repr=False)
    on_sample: Callable[[SampleContext], Measure] = field(compare=False, repr=False)
    """Prepares whatever depends on n alone, and returns the function of a block."""
    on_counts: Callable[[CountView], Array] | None = field(default=None, compare=False, repr=False)
    """The form for counts. Without one, a bin's count is spread by the quantile function."""
    on_censored: Callable[[CensoredView], Array] | None = field(
        default=None, compare=False, repr=False
    )
    """The form for censored rows. Without one, it does not apply to them."""
    on_rows: Callable[[RowView], Array] | None = field(default=None, compare=False, repr=False)
    """The same for counts whose rows have different laws."""
    needs_values: bool = False
    """It reads the values themselves, not only their probabilities."""
    needs_exact: bool = False
    """It means nothing unless every value was recorded exactly."""
    normal_only: bool = False
    single_precision: bool = True
    origin: float = 0.0
    """Kernels return the statistic less this, which float32 would otherwise spend its digits on."""
    columns: Callable[[BatteryOptions], list[str]] | None = field(
        default=None, compare=False, repr=False
    )
    """The names of its rows, if it returns several."""
    tuning: Tuning | None = field(default=None, compare=False, repr=False)
    code: str = ""
    """The digest of a user's function at a trial size. It gets samples without padding."""
    code_at: Callable[[int], str] | None = field(default=None, compare=False, repr=False)
    """Its digest at any size: functions that agree at one size may differ at another."""

    @property
    def needs_rows(self) -> bool:
        """Whether its only form is that for rows with different laws."""
        return bool(self.on_rows) and self.on_sample is no_form

    def column_names(self, options: BatteryOptions) -> list[str]:
        """The names of the rows that kernels return for it."""
        return self.columns(options) if self.columns else [self.name]
