"""Numbers, such as -999, that the user declared to mean a missing value."""

import numpy as np
from numpy.typing import DTypeLike

from gofjax.io.cells.notations import ascii_digits
from gofjax.io.options import ReadOptions


def blank_sentinels(
    values: np.ndarray, options: ReadOptions, stored: DTypeLike = np.float64
) -> np.ndarray:
    """Put NaN for the sentinels in float64 values, as a column of type ``stored`` holds them."""
    for word in options.missing or ():
        try:
            sentinel = float(ascii_digits(word).replace(",", "."))
        except ValueError:
            continue
        with np.errstate(over="ignore", under="ignore"):
            own = float(np.array(sentinel, stored)) if np.dtype(stored).kind == "f" else 0
            single = float(np.float32(sentinel))
        # Float32 data are often widened on their way here. -999.9000244140625 can only be the
        # sentinel -999.9, but 100000000 need not be the sentinel 99999999.
        rounded = [own, single] if float(f"{single:.12g}") != single else [own]
        # A sentinel beyond the range of a type must not match its infinities or zeros.
        forms = [sentinel, *(number for number in rounded if 0 < abs(number) < np.inf)]
        values = np.where(np.isin(values, forms), np.nan, values)
    return values
