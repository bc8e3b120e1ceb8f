"""The run of every trial on every device. An exception is a finding, and stops no other trial."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gofjax.checking.findings import Checked, TrialOutcome, Tried, anonymous
from gofjax.checking.known import CASES
from gofjax.checking.trials import Error, Expected, NoReference, Trials, random_bits
from gofjax.engine.devices import cpus, find_devices, gpu_failure, gpus, host_device, usable_cores
from gofjax.options import Running, checked

_ANY_NULL = "any"


def check_devices(device: str | None, starting: Callable[[str], None]) -> Checked:
    """Try the devices of this kind, or all. ``starting`` is told the name of each in its turn."""
    choice, host = checked(Running, {"device": device}).device, host_device()
    failure = "" if choice == "cpu" else gpu_failure()
    devices = cpus() + gpus() if choice == "auto" else []
    if choice != "auto" and not failure:
        devices = find_devices(choice)
    cases, tried = [Expected(case, host) for case in CASES], []
    for one in devices:
        starting(_name(one))
        tried.append(_try_device(one, cases))
    if failure:
        finding = TrialOutcome(_ANY_NULL, "start", "wrong", message=anonymous(failure))
        tried.append(Tried("gpu", "not started", "", [finding], {}))
    return Checked(tried, _name(host))


def _name(device: Any) -> str:
    return f"{device.platform}:{device.id}"


def _try_device(device: Any, cases: list[Expected]) -> Tried:
    findings = [_attempt(_ANY_NULL, "random", functools.partial(random_bits, device))]
    speeds = {}
    for expected in cases:
        null, trials = expected.case.family, Trials(expected, device)
        findings += [_attempt(null, name, trial) for name, trial in trials.by_name().items()]
        try:
            speeds[null] = trials.speed()
        except Exception as error:
            findings.append(_raised(null, "speed", error))
    kind = f"{usable_cores()} cores" if device.platform == "cpu" else device.device_kind
    return Tried(_name(device), kind, anonymous(device.client.platform_version), findings, speeds)


def _attempt(null: str, name: str, trial: Callable[[], Error]) -> TrialOutcome:
    try:
        with np.errstate(all="ignore"):
            size, limit = map(float, trial())
    except NoReference as error:
        return TrialOutcome(null, name, "skipped", message=anonymous(str(error)))
    except Exception as error:
        return _raised(null, name, error)
    if not math.isfinite(size):
        return TrialOutcome(null, name, "wrong", None, limit, "Some values are not finite.")
    return TrialOutcome(null, name, "ok" if size <= limit else "wrong", size, limit)


def _raised(null: str, name: str, error: Exception) -> TrialOutcome:
    return TrialOutcome(null, name, "wrong", message=anonymous(f"{type(error).__name__}: {error}"))
