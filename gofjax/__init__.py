"""Goodness-of-fit tests by fast Monte Carlo simulation.

The names here and in the modules ``diagnostics``, ``kernels`` and ``theory`` are public; all else
is internal. They are imported on first use, so that importing gofjax loads neither JAX nor Ray.
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

from gofjax.errors import GofjaxError, GofjaxWarning, InputError
from gofjax.version import __version__

if _typing.TYPE_CHECKING:
    from gofjax.api.comparing import compare
    from gofjax.api.custom import Alternative, Family, Statistic
    from gofjax.api.diagnosing import diagnose
    from gofjax.api.examples import examples
    from gofjax.api.folders import load, show, to_xarray
    from gofjax.api.listing import listing as list  # noqa: F401
    from gofjax.api.service import JobStatus, cancel, fetch, logs, status, submit
    from gofjax.api.studies import calibrate, power, run, screen
    from gofjax.api.testing import test
    from gofjax.report.results import TestResult

_MODULES = ("diagnostics", "kernels", "theory")
_HOMES = {
    "api.comparing": ("compare",),
    "api.diagnosing": ("diagnose",),
    "api.custom": ("Alternative", "Family", "Statistic"),
    "api.examples": ("examples",),
    "api.folders": ("load", "show", "to_xarray"),
    "api.service": ("JobStatus", "cancel", "fetch", "logs", "status", "submit"),
    "api.studies": ("calibrate", "power", "run", "screen"),
    "api.testing": ("test",),
    "report.results": ("TestResult",),
}

# `list` is left out, so that a star import does not hide the built-in.
__all__ = [
    "Alternative",
    "Family",
    "GofjaxError",
    "GofjaxWarning",
    "InputError",
    "JobStatus",
    "Statistic",
    "TestResult",
    "__version__",
    "calibrate",
    "cancel",
    "compare",
    "diagnose",
    "examples",
    "fetch",
    "load",
    "logs",
    "power",
    "run",
    "screen",
    "show",
    "status",
    "submit",
    "test",
    "to_xarray",
]

if "IPython" in _sys.modules:
    _importlib.import_module("gofjax.report.notebooks").register(_sys.modules["IPython"])


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return _importlib.import_module(f"gofjax.{name}")
    if name == "list":
        return _importlib.import_module("gofjax.api.listing").listing
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_importlib.import_module(f"gofjax.{module}"), name)
    raise AttributeError(f"module 'gofjax' has no attribute {name!r}")


def __dir__() -> _typing.Iterable[str]:
    return [*__all__, *_MODULES, "list"]
