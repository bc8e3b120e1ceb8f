"""The definition of a statistic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gofjax.statistics.views.sample import BatteryOptions

Columns = Mapping[str, np.ndarray]


class Tuning(NamedTuple):
    """For a statistic that is finished only once some critical values of the null are known."""

    thresholds: tuple[str, ...]
    """The columns whose critical values it needs."""
    finish: Callable[..., np.ndarray]
    """From its columns, those critical values, ``model`` and ``options`` to its values."""


@dataclass(frozen=True)
class Statistic:
    """A function of a sample whose large values reject."""

    name: str
    summary: str = field(compare=False, repr=False)
    forms: Mapping[type, Callable[[Any], Any]] = field(compare=False, repr=False)
    """Its function for each view of the data that it applies to, by the class of the view.

    A form takes the view, and returns a value for each sample. Only that for a ``SampleView`` has
    two stages: it takes a ``SampleContext``, prepares whatever depends on n alone, and returns the
    function of the view.
    """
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

    def column_names(self, options: BatteryOptions) -> list[str]:
        """The names of the rows that kernels return for it."""
        return self.columns(options) if self.columns else [self.name]
