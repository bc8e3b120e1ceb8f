"""The types of the public functions' keywords, and the way from those to checked options.

A keyword that is None counts as not given, since a calibration or a job file may then supply it.
Each function ends in ``**unknown``, so that a misspelt keyword gets an error with a suggestion.
"""

import os
from collections.abc import Sequence
from typing import Any, Literal, SupportsFloat

Bootstrap = Literal["single", "double"]
Censoring = Literal["auto", "fixed", "type2", "random"]
Count = int | float | str
Device = Literal["auto", "cpu", "gpu"]
FilePath = str | os.PathLike[str]
Fitting = Literal["mle", "moments", "lmoments"]
Method = Literal["simulation", "asymptotic"]
Missing = str | SupportsFloat | Sequence[str | SupportsFloat]
Resolution = float | Literal["auto", "none"]
Rounding = Literal["nearest", "up", "down"]
Selection = Literal["bic", "aic", "none"]


def keywords(arguments: dict[str, Any], *others: str) -> dict[str, Any]:
    """From the ``locals()`` at the top of a public function: its options, less the ``others``."""
    named = {name: value for name, value in arguments.items() if name not in (*others, "unknown")}
    return named | arguments["unknown"]
