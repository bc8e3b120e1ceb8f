"""The result of testing one data set."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Dataclasses and arrays as strict JSON values: None stands for NaN and the infinities."""
    if is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.name[0] != "_"}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class StatisticResult:
    """One statistic on its own, not adjusted for the others."""

    statistic: float | None
    pvalue: float
    pvalue_se: float
    """The Monte Carlo standard error of the p-value."""
    at_floor: bool = False
    """No replicate was as extreme, so the p-value is only an upper bound."""
    details: dict[str, float] = field(default_factory=dict)
    """For ``cc``: the ``bars`` selected, the ``penalty``, the ``oracle`` and its critical value."""


@dataclass(frozen=True, kw_only=True)
class TestResult:
    """Whether a distribution fits. ``pvalue`` is that of all the statistics combined by min-p."""

    __test__ = False

    distribution: str
    params: dict[str, float]
    fitted: list[str]
    n: int
    n_missing: int
    method: str = "simulation"
    """Whether the replicates are samples, or with "asymptotic" draws from their limit."""
    replicates: int = 0
    """Those that the p-values rest on; ``failed_replicates`` could not be fitted."""
    failed_replicates: int = 0
    seed: int
    status: str
    message: str = ""
    """What is wrong, unless the status is "ok"."""
    warnings: list[str]
    fit_status: str | None = None
    """One of "converged", "boundary", "end_point" and "failed"; None if nothing was fitted."""
    log_likelihood: float | None = None
    alpha: list[float]
    pvalue: float | None = None
    pvalue_se: float | None = None
    at_floor: bool = False
    """Some statistic was beyond every replicate, so more replicates could lower the p-value."""
    tests: dict[str, StatisticResult] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return plain(self)
