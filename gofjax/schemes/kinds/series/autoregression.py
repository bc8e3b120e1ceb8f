"""Autoregressions of many series at once.

The series are the rows of a matrix, with NaN in their gaps. An autoregression is given by its
partial autocorrelations, for any numbers between -1 and 1 describe a stationary one.
"""

from collections.abc import Iterator

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.ragged import equal_runs
from gofjax.engine.sizes import bucket

LONGEST_LAG = 50
"""The highest order, which covers two days of hourly values."""
_FEWEST_PAIRS = 8
_NEAR_ONE = 1 - 1e-6
_LONGEST_GAP = 128
"""Longer gaps are shortened to this many steps, so that they cost no time."""


def on_grids(
    series: Datasets, steps: np.ndarray, column: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Lay a column out at its rows' ascending ``steps``, with NaN between them.

    Yields:
        The places of the series that span as many steps, and those series as rows.
    """
    filled = np.flatnonzero(series.lengths)
    ends = np.cumsum(np.clip(np.diff(steps, prepend=0), 1, _LONGEST_GAP).astype(np.int64))
    firsts = ends[series.offsets[filled]]
    spans = ends[series.offsets[filled + 1] - 1] - firsts + 1
    line = np.full(ends[-1] + 1 if len(ends) else 0, np.nan)
    line[ends] = column
    for alike in equal_runs(spans[None]):
        yield filled[alike], line[firsts[alike, None] + np.arange(spans[alike[0]])]


def centred(series: np.ndarray) -> np.ndarray:
    """Return each series less its mean, with 0 in its gaps."""
    return np.nan_to_num(series - np.nanmean(series, 1, keepdims=True))


def lagged_sums(series: np.ndarray, lags: int) -> np.ndarray:
    """Return Σ x(t) x(t + k) of each series without NaN, for k from 0 up to ``lags`` - 1."""
    length = bucket(series.shape[1] + lags - 1)
    waves = np.fft.rfft(series, length)
    return np.fft.irfft(waves.real**2 + waves.imag**2, length)[:, :lags]


def pairs_by_lag(series: np.ndarray, lags: int) -> np.ndarray:
    """Count the pairs of values at each lag. If no series has a gap, one row serves them all."""
    if (gaps := np.isnan(series)).any():
        return np.rint(lagged_sums(~gaps, lags))
    return series.shape[1] - np.arange(float(lags))[None]


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second)


def longest_lag(n: np.ndarray | int) -> np.ndarray:
    """Return the longest lag that series of these sizes are searched for."""
    return np.clip(n // 4, 1, LONGEST_LAG)


def burg(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the partial autocorrelations of each series as a row: all, and those that are kept.

    By Burg's method, each lag uses the stretches without a gap that are long enough for it. BIC
    chooses the order. A later lag is kept by itself if it is worth twice BIC's price, as that of a
    daily cycle may be.
    """
    present = ~np.isnan(series)
    n, has_gaps = present.sum(1), not present.all()
    found, pairs = np.zeros((2, len(series), LONGEST_LAG))
    forward = backward = centred(series)
    for lag in range(longest_lag(n.max())):
        forward, backward, pairs[:, lag] = forward[:, 1:], backward[:, :-1], n - lag - 1
        if has_gaps:
            present = present[:, 1:] & present[:, :-1]
            forward, backward, pairs[:, lag] = forward * present, backward * present, present.sum(1)
        power = _dot(forward, forward) + _dot(backward, backward)
        usable = (pairs[:, lag] >= _FEWEST_PAIRS) & (lag < longest_lag(n)) & (power > 0)
        ratio = 2 * _dot(forward, backward) / np.where(usable, power, np.inf)
        k = found[:, lag : lag + 1] = np.clip(ratio, -_NEAR_ONE, _NEAR_ONE)[:, None]
        forward, backward = forward - k * backward, backward - k * forward
    gains = -pairs * np.log1p(-(found**2)) / np.log(np.maximum(n, 2))[:, None]
    order = 1 + np.cumsum(gains - 1, 1).argmax(1)
    return found, np.where((np.arange(LONGEST_LAG) < order[:, None]) | (gains > 2), found, 0)


def polynomials(partials: np.ndarray) -> np.ndarray:
    """Return the filters that turn autoregressions into their innovations, as rows."""
    found = np.repeat(np.eye(1, LONGEST_LAG + 1), len(partials), 0)
    for lag in np.flatnonzero(partials.any(0)) + 1:
        found[:, 1 : lag + 1] -= partials[:, lag - 1, None] * found[:, lag - 1 :: -1]
    return found


def innovations(series: np.ndarray, partials: np.ndarray) -> np.ndarray:
    """Return what an autoregression leaves of each series, on its scale, and NaN after a gap."""
    filters, found = polynomials(partials), series.copy()
    for lag in np.flatnonzero(filters.any(0))[1:]:
        rows = np.flatnonzero(filters[:, lag])
        earlier = np.pad(series[rows, :-lag], ((0, 0), (lag, 0)), constant_values=np.nan)
        found[rows] += filters[rows, lag, None] * earlier
    return found / np.sqrt(np.prod(1 - partials**2, 1, keepdims=True))


def autocorrelations(partials: np.ndarray, lags: int) -> np.ndarray:
    """Return the autocorrelations of autoregressions as rows, for lags from 0 up to ``lags`` - 1.

    They come from the spectrum, on a grid so fine that only a far longer memory would wrap round.
    """
    response = np.fft.rfft(polynomials(partials), 2 ** (max(4 * lags, 1024) - 1).bit_length())
    covariances = np.fft.irfft(1 / (response.real**2 + response.imag**2 + 1e-30))
    return covariances[:, :lags] / covariances[:, :1]


def partials_of(coefficients: tuple[float, ...]) -> np.ndarray | None:
    """Convert an autoregression's coefficients, or return None if it is not stationary."""
    found, rest = np.zeros(LONGEST_LAG), np.array(coefficients, float)
    while len(rest):
        if not abs(k := rest[-1]) < 1:
            return None
        found[len(rest) - 1], rest = k, (rest[:-1] + k * rest[-2::-1]) / (1 - k * k)
    return found
