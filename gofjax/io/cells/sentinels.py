"""Numbers, such as -999, that the user declared to mean a missing value."""

import numpy as np
from numpy.typing import DTypeLike

from gofjax.io.cells.notations import ascii_digits
from gofjax.io.options import ReadOptions


def blank_sentinels(
    values: np.ndarray, options: ReadOptions, stored: DTypeLike = np.float64
) -> np.ndarray:
    """Float64 values with NaN for the sentinels, as a column of the ``stored`` type holds them."""
    for word in options.missing or ():
        try:
            sentinel = float(ascii_digits(word).replace(",", "."))
        except ValueError:
            continue
        found = np.isin(values, _forms(sentinel, np.dtype(stored)))
        values = np.where(found, np.nan, values)
    return values


def _forms(sentinel: float, stored: np.dtype) -> list[float]:
    forms = [sentinel]
    if stored.kind == "f":
        forms.append(_rounded(sentinel, stored))
    # Float32 data are often widened on their way here. -999.9000244140625 can only be the
    # sentinel -999.9, but 100000000 need not be the sentinel 99999999.
    single = _rounded(sentinel, np.dtype(np.float32))
    if float(f"{single:.12g}") != single:
        forms.append(single)
    return forms


def _rounded(sentinel: float, stored: np.dtype) -> float:
    """The nearest number of a type. One beyond its range must not match infinities or zeros."""
    with np.errstate(over="ignore", under="ignore"):
        rounded = float(stored.type(sentinel))
    return rounded if 0 < abs(rounded) < np.inf else sentinel
