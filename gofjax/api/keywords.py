"""The keyword arguments that several public functions share."""

from collections.abc import Sequence
from typing import Any, Literal, SupportsFloat, TypedDict


class Shaping(TypedDict, total=False):
    """The fit, the form of the statistics, and the kind of data."""

    fit: Literal["mle", "moments"]
    depth: int
    order: int
    selection: Literal["bic", "aic", "none"]
    resolution: float
    rate: float


class Reading(TypedDict, total=False):
    """What settles an ambiguous file."""

    encoding: str
    delimiter: str
    decimal: str
    sheet: str | int
    skip_rows: int
    header: bool
    missing: str | SupportsFloat | Sequence[str | SupportsFloat]


class Local(TypedDict, total=False):
    """How work in this process runs."""

    device: Literal["auto", "cpu", "gpu"]
    quiet: bool


class Running(Local, total=False):
    """Where a job runs, and where its results go."""

    out: Any
    workers: int
    address: str
    overwrite: bool


class Calibrating(TypedDict, total=False):
    """Whether ``test`` and ``screen`` simulate samples, or their limit for large n."""

    method: Literal["simulation", "asymptotic"]


class DataOptions(Shaping, Calibrating, Reading, Local, total=False):
    """Of the functions that look at one data set."""


class CompareOptions(Reading, Local, total=False):
    """Of ``compare``."""


class JobOptions(Shaping, Running, total=False):
    """Of ``calibrate`` and ``power``."""


class ScreenOptions(JobOptions, Calibrating, Reading, total=False):
    """Of ``screen``."""
