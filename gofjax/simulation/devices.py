"""Which devices do the work."""

import os
from typing import Any, Literal

import jax

from gofjax.errors import InputError

DeviceChoice = Literal["auto", "cpu", "gpu"]


def gpus() -> list[Any]:
    """The GPUs that JAX can use in this process."""
    try:
        return jax.local_devices(backend="gpu")
    except RuntimeError:
        return []


def find_devices(choice: DeviceChoice) -> list[Any]:
    """Every GPU, unless the CPU is asked for or, under "auto", there is none."""
    found = [] if choice == "cpu" else gpus()
    if choice == "gpu" and not found:
        raise InputError(
            "--device gpu was asked for, but JAX sees no GPU. Install gofjax with its `gpu` extra"
            " on a machine that has one, or use --device cpu."
        )
    return found or jax.local_devices(backend="cpu")


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
