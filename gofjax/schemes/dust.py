"""Dust: the error that arithmetic leaves in a value that should be 0, or a whole count."""

from dataclasses import replace

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.distributions.distribution import Distribution

_DUST = 1e-5
"""A value below this share of the larger values may be a 0 with an error of arithmetic."""
_GAP, _SPACINGS = 10, 10
"""A gap of ``_GAP`` times the mean of the next ``_SPACINGS`` spacings sets dust apart from the
other values. Chance leaves such a gap once in a thousand."""


def without_dust(law: Distribution, datasets: Datasets) -> Datasets:
    """Round off the dust from whole counts, or from zeros at the start of the support."""
    if not law.discrete:
        return each_swept(datasets, positive=False) if law.bounds[0] == 0 else datasets
    values, whole = datasets.values, np.rint(datasets.values)
    with np.errstate(invalid="ignore"):
        near = np.abs(values - whole) < _DUST
    return replace(datasets, values=np.where(near, whole + 0.0, values))


def each_swept(datasets: Datasets, positive: bool) -> Datasets:
    """Apply ``swept`` to the data sets that have a value that is small enough to be dust."""
    values = datasets.values
    if not (suspect := values != 0 if positive else values < 0).any():
        return datasets
    least = datasets.reduce(np.minimum, np.where(suspect, np.abs(values), np.inf), np.inf)
    dusty = np.flatnonzero(least < _DUST * datasets.reduce(np.maximum, values, 0))
    values = values.copy() if len(dusty) else values
    for start, stop in zip(datasets.offsets[dusty], datasets.offsets[dusty + 1], strict=True):
        values[start:stop] = swept(values[start:stop], positive)
    return replace(datasets, values=values)


def swept(values: np.ndarray, positive: bool = True) -> np.ndarray:
    """Set tiny negative values to 0, and with ``positive`` perhaps tiny positive ones too.

    A law may well have tiny positive values. So those count as 0 only if they are no larger than
    the negative ones, or if a gap parts their logarithms from the rest. Near 0 the distribution
    function is about a power, under which j times the j-th spacing of logarithms is exponential.
    """
    suspects = values[values != 0] if positive else values[values < 0]
    if not len(suspects) or not np.abs(suspects).min() < _DUST * values.max():
        return values
    sizes = np.unique(values[(values > 0) & (values < np.inf)])
    if len(sizes) < 4:
        return values
    limit = _DUST * sizes[-3]
    dust = float(-values[values > -limit].min(initial=0))
    logs, tiny = np.log(sizes), int(np.searchsorted(sizes, limit)) * positive
    gaps = np.diff(logs)
    for last in np.flatnonzero(gaps[:tiny] > 2)[::-1]:
        above = gaps[last + 1 : last + 1 + _SPACINGS]
        if gaps[last] > _GAP * np.mean(above * np.arange(1, len(above) + 1)):
            dust = max(dust, sizes[last])
            break
    return np.where((values > -limit) & (values <= dust * positive), 0.0, values)
