"""The definition of a statistic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gofjax.statistics.views.sample import BatteryOptions

Columns = Mapping[str, np.ndarray]


class Tuning(NamedTuple):
    """How to finish a statistic that needs some critical values of the null distribution."""

    thresholds: tuple[str, ...]
    """The columns whose critical values it needs."""
    finish: Callable[..., np.ndarray]
    """A function that computes it from its columns, critical values, ``model`` and ``options``."""


@dataclass(frozen=True)
class Statistic:
    """A function of a sample whose large values reject."""

    name: str
    summary: str = field(compare=False, repr=False)
    forms: Mapping[type, Callable[[Any], Any]] = field(compare=False, repr=False)
    """The statistic's function for each view of the data that it applies to, by the view's class.

    A form takes the view, and returns a value for each sample. Only that for a ``SampleView`` has
    two stages: it takes a ``SampleContext``, prepares whatever depends on n alone, and returns the
    function of the view.
    """
    needs_values: bool = False
    """Whether the statistic reads the values themselves, not only their probabilities."""
    needs_exact: bool = False
    """Whether the statistic is meaningless unless every value was recorded exactly."""
    normal_only: bool = False
    single_precision: bool = True
    origin: float = 0.0
    """A constant that kernels subtract, so that float32 keeps the digits that vary."""
    columns: Callable[[BatteryOptions], list[str]] | None = field(
        default=None, compare=False, repr=False
    )
    """A function that names the statistic's rows, if it returns several."""
    tuning: Tuning | None = field(default=None, compare=False, repr=False)
    code: str = ""
    """The digest of a user's function at a trial size. Such a function gets unpadded samples."""
    code_at: Callable[[int], str] | None = field(default=None, compare=False, repr=False)
    """A function from n to that digest: functions that agree at one n may differ at another."""

    def column_names(self, options: BatteryOptions) -> list[str]:
        """The names of the rows that kernels return for it."""
        return self.columns(options) if self.columns else [self.name]
