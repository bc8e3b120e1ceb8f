"""Which devices do the work, and why a GPU does not."""

import contextlib
import functools
import logging
import warnings
from collections.abc import Iterator
from logging.handlers import BufferingHandler
from typing import Any, Literal

import jax

from gofjax.engine.cores import pools_within_quota, under_quota, usable_cores
from gofjax.errors import GofjaxWarning, InputError

DeviceChoice = Literal["auto", "cpu", "gpu", "host"]
"""A choice of device. Users have the first three; "host" is for planning and other small work."""

_DRIVER_REMEDY = "Check the GPU's driver and the CUDA libraries"
_GPU_BACKENDS = ("cuda", "rocm")
_LOGGERS = ("jax._src.xla_bridge", "jax_plugins")
# JAX fails an assertion when it has skipped every backend that JAX_PLATFORMS names.
_UNAVAILABLE = (RuntimeError, AssertionError)


def _devices(backend: str | None) -> list[Any]:
    try:
        return jax.local_devices(backend=backend)
    except _UNAVAILABLE:
        return []


@contextlib.contextmanager
def _held_log() -> Iterator[list[logging.LogRecord]]:
    """Collect JAX's warnings, and print at the end any that are left and have no other handler."""
    handler, loggers = BufferingHandler(1000), [logging.getLogger(name) for name in _LOGGERS]
    handler.setLevel(logging.WARNING)
    for logger in loggers:
        logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        for logger in loggers:
            logger.removeHandler(handler)
        for record in handler.buffer:
            if logging.lastResort and not logging.getLogger(record.name).hasHandlers():
                logging.lastResort.handle(record)


def _raised(backend: str | None) -> str:
    """Return the error that JAX raises when asked for this backend, or "" if there is none."""
    try:
        jax.local_devices(backend=backend)
    except _UNAVAILABLE as error:
        return str(error)
    return ""


def _logged(records: list[logging.LogRecord]) -> list[str]:
    """The failures of plugins, which JAX logs and does not raise."""
    return [
        record.getMessage() + (f": {record.exc_info[1]}" if record.exc_info else "")
        for record in records
        if record.name.startswith("jax_plugins") or "plugin" in record.getMessage().lower()
    ]


@functools.cache
def _start() -> str:
    """Start JAX's backends within any CPU quota, and return its reason if one failed.

    Only the first attempt gives the reason: later ones go on with whatever had started by then.
    """
    if under_quota():
        import pyarrow as pa

        pa.set_cpu_count(min(pa.cpu_count(), usable_cores()))
    with pools_within_quota(), _held_log() as records:
        raised = _raised(None)
        if _devices("gpu"):
            return ""
        kept = [text for text in map(_raised, _GPU_BACKENDS) if "failed to initialize" in text]
        reasons = [*_logged(records), *filter(None, [raised]), *kept]
        if reasons:
            records.clear()
    return "; ".join(" ".join(reason.split()).rstrip(".") for reason in dict.fromkeys(reasons))


def _platforms() -> str:
    return jax.config.jax_platforms or ""  # type: ignore[attr-defined]


def _gpus_excluded() -> bool:
    return bool(_platforms()) and not {"gpu", *_GPU_BACKENDS} & set(_platforms().split(","))


def gpu_failure() -> str:
    """JAX's reason, if its GPU support is installed and wanted but did not start."""
    return "" if _gpus_excluded() else _start()


def gpus() -> list[Any]:
    """The GPUs that JAX can use in this process."""
    _start()
    return _devices("gpu")


def cpus() -> list[Any]:
    """JAX's CPU devices. It has none if JAX_PLATFORMS leaves them out."""
    _start()
    return _devices("cpu")


def host_device() -> Any:
    """The CPU if JAX has one, and otherwise its default device."""
    found = cpus() or _devices(None)
    if not found:
        setting = f" with JAX_PLATFORMS={_platforms()}" if _platforms() else ""
        raise InputError(
            f"JAX cannot start{setting}: {_start() or 'it finds no such device'}. Set"
            " JAX_PLATFORMS=cpu to use the CPU."
        )
    return found[0]


def _no_gpu() -> InputError:
    if reason := gpu_failure():
        cause = f"JAX could not start it: {reason}. {_DRIVER_REMEDY}"
    elif _gpus_excluded():
        cause = f"JAX sees no GPU with JAX_PLATFORMS={_platforms()}. Unset that variable"
    else:
        cause = "JAX sees no GPU. Install gofjax with its `gpu` extra on a machine that has one"
    return InputError(f"--device gpu was asked for, but {cause}, or use --device cpu.")


def find_devices(choice: DeviceChoice) -> list[Any]:
    """Return every GPU, or the CPU if that is asked for or "auto" finds no GPU."""
    host = host_device()
    if choice == "host":
        return cpus() or [host]
    if choice == "cpu":
        if not cpus():
            raise InputError(
                f"--device cpu was asked for, but JAX_PLATFORMS={_platforms()} leaves JAX no CPU."
                " Unset that variable, or set JAX_PLATFORMS=cpu."
            )
        return cpus()
    if found := gpus():
        return found
    if choice == "gpu":
        raise _no_gpu()
    if reason := gpu_failure():
        warnings.warn(
            f"Using the CPU, because JAX could not start the GPU: {reason}. {_DRIVER_REMEDY}, or"
            " use --device cpu.",
            GofjaxWarning,
            stacklevel=2,
        )
    return cpus() or [host]
