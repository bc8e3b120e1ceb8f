"""The exposures and the numbers of trials that go with counts, and the rows that cannot be."""

from functools import partial

import numpy as np

from gofjax.datasets.columns import Column, Fault, Rows
from gofjax.schemes.kinds.censored.columns import OPTIONS as CENSORING
from gofjax.schemes.roles import EXPOSURE, TRIALS

_CORRECT = "Correct it, or leave the row out."
_RAW = "Give the raw counts, not rates, shares or values that were normalised."
_CONFLICTS = dict.fromkeys(CENSORING, "censored counts are not supported. Leave out one.") | {
    "edges": "it needs each row's own count, which bins have lost. Give the counts themselves."
}


def _rules(role: str, rows: Rows) -> list[Fault]:
    counts, sizes = rows.values, rows.columns[role]
    present = ~np.isnan(counts)
    if role == EXPOSURE:
        what, if_negative = "the exposure", "Give the time or size itself, not its logarithm."
        excess = Fault(
            (counts > 0) & (sizes == 0),
            "the count is above 0 at an exposure of 0",
            "Nothing can be counted without exposure: correct one, or leave the row out.",
        )
    else:
        what, if_negative = "the number of trials", "Give the successes and failures together."
        excess = Fault(
            counts > sizes,
            "there are more successes than trials",
            "Give --trials the successes and failures together, and check the columns' order.",
        )
    broken_trials = present & (sizes > np.floor(sizes)) & (role == TRIALS)
    only_counts = f"and --{role} is for counts"
    return [
        Fault(present & np.isnan(sizes), f"{what} is missing", "Fill it in, or leave the row out."),
        Fault(present & np.isinf(sizes), f"{what} is infinite", _CORRECT),
        Fault(present & (sizes < 0), f"{what} is negative", if_negative),
        Fault(broken_trials, f"{what} is not whole", "For a time or a size, use --exposure."),
        Fault(np.isinf(counts), "the count is infinite", _CORRECT),
        Fault(counts < 0, f"the value is negative, {only_counts}", _RAW),
        Fault(counts > np.floor(counts), f"the value is not whole, {only_counts}", _RAW),
        excess,
    ]


_EITHER = {TRIALS: "give the trials for binom and betabinom, and the exposure for other counts."}
COLUMNS = (
    Column(
        EXPOSURE,
        EXPOSURE,
        rules=partial(_rules, EXPOSURE),
        conflicts=_CONFLICTS | _EITHER,
        shared=True,
        summed=True,
    ),
    Column(TRIALS, TRIALS, rules=partial(_rules, TRIALS), conflicts=_CONFLICTS, shared=True),
)
