"""Counts beside exposures or trials: the rows that cannot be, and the files that hold them."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from gofjax.io.faults import Fault
from gofjax.schemes.roles import EXPOSURE, TRIALS

EXPOSURE_ROLES = (EXPOSURE, TRIALS)
"""Trials are read as exposures are, so the reader has one word for both."""
TOTAL = "total"
"""As the exposure of a screen: each observation's sum over the data sets."""
_RAW = "Give the raw counts, not rates, shares or values that were normalised."


def exposure_file(given: Any, home: Path | None = None) -> Path | None:
    """The file that ``--exposure`` or ``--trials`` names. A bare word is always a column."""
    if isinstance(given, os.PathLike):
        return Path(given)
    if not isinstance(given, str) or not re.search(r"[./\\]", given):
        return None
    path = Path(home or "", os.path.expanduser(given))
    return path if os.path.isfile(path) else None


def is_total(role: str, given: Any) -> bool:
    """Whether an option asks for each observation's sum."""
    return role == EXPOSURE and isinstance(given, str) and given == TOTAL


def exposure_faults(role: str, exposure: np.ndarray, present: np.ndarray) -> list[Fault]:
    """The exposures or trials that are wrong whatever the count, in the rows that have one."""
    if role == EXPOSURE:
        what, remedy = "the exposure", "Give the time or size itself, not its logarithm."
    else:
        what, remedy = "the number of trials", "Give the successes and failures together."
    correct = "Correct it, or leave the row out."
    faults = [
        Fault(
            present & np.isnan(exposure), f"{what} is missing", "Fill it in, or leave the row out."
        ),
        Fault(present & np.isinf(exposure), f"{what} is infinite", correct),
        Fault(present & (exposure < 0), f"{what} is negative", remedy),
    ]
    if role == TRIALS:
        remedy = "For a time or a size, use --exposure."
        faults.append(
            Fault(present & (exposure > np.floor(exposure)), f"{what} is not whole", remedy)
        )
    return faults


def count_faults(role: str, values: np.ndarray, limited: np.ndarray) -> list[Fault]:
    """The values that are not counts. Those that are ``limited`` were written like <5."""
    return [
        Fault(
            limited.copy(),
            f"the count is a limit like <5, and censored rows cannot go with --{role}",
            "Give the count itself.",
        ),
        Fault(np.isinf(values), "the count is infinite", "Correct it, or leave the row out."),
        Fault(values < 0, f"the value is negative, and --{role} is for counts", _RAW),
        Fault(
            values > np.floor(values), f"the value is not whole, and --{role} is for counts", _RAW
        ),
    ]


def excess_fault(role: str, values: np.ndarray, exposure: np.ndarray) -> Fault:
    """The counts that their own exposure or trials rule out."""
    if role == TRIALS:
        remedy = "Give --trials the successes and failures together, and check the columns' order."
        return Fault(values > exposure, "there are more successes than trials", remedy)
    remedy = "Nothing can be counted without exposure: correct one, or leave the row out."
    return Fault((values > 0) & (exposure == 0), "the count is above 0 at an exposure of 0", remedy)


def row_faults(
    role: str, values: np.ndarray, sides: np.ndarray, exposure: np.ndarray
) -> list[Fault]:
    """All the faults of some columns of values that share one of exposures or trials."""
    return [
        *exposure_faults(role, exposure, ~np.isnan(values)),
        *count_faults(role, values, sides != 0),
        excess_fault(role, values, exposure),
    ]
