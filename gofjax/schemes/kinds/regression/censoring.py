"""The limits and entries of a regression's rows, which its replicates keep or draw again."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.limits import Limits
from gofjax.schemes.refusals import outside

_Rescale = Callable[[np.ndarray], np.ndarray]


def check_bounds(model: StandardizedModel, rows: Bounds) -> None:
    """Refuse rows whose censoring replicates could not follow, or that cannot be fitted."""
    law, (least, most) = model.distribution, model.distribution.bounds
    if rows.between.any():
        raise InputError(
            "With covariates a row may be censored on one side, but not lie between two"
            " inspections, whose times a replicate would need. Give equal classes as --resolution."
        )
    if (rows.left & rows.right).any() or np.isinf(rows.low[rows.exact]).any():
        raise DataError("not_finite", "A row is infinite, or has no limit inside the support.")
    if len(impossible := rows.high[(rows.high <= least) | (rows.low >= most)]):
        raise outside(law, impossible[0])
    is_status = rows.left.any() and rows.right.any() and not rows.exact.any()
    if not is_status and (events := int(rows.exact.sum())) < model.smallest_n:
        problem = f"needs at least {model.smallest_n} values that are not censored"
        raise DataError("too_few", f"{law.text} {problem}, and has {events}. Collect more.")


def limits_of(rows: Bounds, rescale: _Rescale) -> tuple[Any, Any]:
    """Return the laws of the limits above the rows, and of those below as negatives.

    If no row is exact, each was inspected once, and keeps the time of that.
    """

    def above(own: Bounds, rescale: _Rescale) -> Limits | None:
        if not own.right.any():
            return None
        found = Limits.estimated(own) if own.exact.any() else Limits.known(own.last_seen)
        return found.for_kernels(rescale)

    return above(rows, rescale), above(rows.mirrored(), lambda x: -rescale(-x))


def design_of(rows: Bounds) -> str:
    """Say whether the limits are "fixed", with none passed by a value, or "random"."""
    passed = (
        own.last_seen > own.low[own.right].min(initial=np.inf) for own in (rows, rows.mirrored())
    )
    return "random" if rows.exact.any() and any(map(np.any, passed)) else "fixed"
