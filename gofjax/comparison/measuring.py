"""The checks of a batch of data sets with groups, and their way to being pooled."""

from typing import NamedTuple

import numpy as np

from gofjax.comparison.pooled import GROUP, Pooled, local_groups
from gofjax.comparison.steps import each_on_one_step
from gofjax.datasets.columnar import objects
from gofjax.datasets.columns import TIME
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Status
from gofjax.schemes.blocks import Blocking, blocking

MOST_GROUPS, MOST_VALUES, _FEWEST_VALUES = 1000, 10_000_000, 4


class Compared(NamedTuple):
    """A batch, of which the data sets at ``places`` can be compared."""

    errors: np.ndarray
    """The ``DataError`` of each of the other data sets."""
    places: np.ndarray
    pooled: Pooled
    blocks: Blocking
    notes: np.ndarray
    """What the user should know of each pooled data set, as a tuple of sentences."""


def _errors(data: Datasets, time: str) -> np.ndarray:
    """Check data sets whose rows may each stand for several values."""
    n, groups, errors = data.n, local_groups(data)[1].lengths, objects(len(data))
    least, most = (data.reduce(extreme, data.values, 0) for extreme in (np.minimum, np.maximum))
    untimed = data.any(np.isnan(data.companions.get(TIME, data.values))) & (time == "given")
    checks: list[tuple[np.ndarray, Status, str]] = [
        (groups < 2, "too_few", "A comparison needs two groups with values, and this has {1:,}."),
        (
            (groups > MOST_GROUPS) | (n > MOST_VALUES),
            "too_many",
            f"A comparison takes up to {MOST_VALUES:,} values in {MOST_GROUPS:,} groups, and here"
            " there are {0:,} in {1:,}. Check what names the groups, or compare a part.",
        ),
        (
            n < np.maximum(_FEWEST_VALUES, groups + 1),
            "too_few",
            f"A comparison needs {_FEWEST_VALUES} values, and more values than groups; here there"
            " are {0:,} in {1:,} groups. Collect more, or check what names the groups.",
        ),
        (
            np.isinf(least) | np.isinf(most),
            "not_finite",
            "The data hold infinite values. Remove them, or mark them as missing.",
        ),
        (least == most, "constant", "All the values are equal, so the groups cannot differ."),
        (untimed, "not_finite", "A row has a value, but no time. Give it one, or leave it out."),
    ]
    for wrong, status, message in reversed(checks):
        for place in np.flatnonzero(wrong).tolist():
            errors[place] = DataError(status, message.format(n[place], groups[place]))
    for place, error in data.errors.items():
        errors[place] = error
    return errors


def _in_time_order(data: Datasets) -> tuple[Datasets, np.ndarray]:
    """Sort the data sets that have times, and mark them. Groups that share times go one by one."""
    if (times := data.companions.get(TIME)) is None:
        return data, np.zeros(len(data), bool)
    timed, owners = ~data.any(np.isnan(times)), data.spread(np.arange(len(data)))
    times = np.where(data.spread(timed), times, np.arange(len(times)))
    order = np.lexsort([times, owners])
    repeats = (np.diff(times[order], prepend=np.nan) == 0) & (np.diff(owners, prepend=-1) == 0)
    if (shared := data.any(repeats)).any():
        order = np.lexsort([times, data.companions[GROUP] * data.spread(shared), owners])
    return data.reordered(order), timed


def _views(pooled: Pooled) -> list[np.ndarray]:
    """Return the ranks within the groups, and their distances from the middle, which spells of
    wide and narrow values would show. Each has a mean of 0 in every group."""
    ranks, data = pooled.ranks_in_groups(), pooled.data
    keys = np.empty(len(ranks), np.int64)
    keys[pooled.order] = pooled.labels + len(pooled.sizes) * data.spread(np.arange(len(data)))
    means = np.bincount(keys, abs(ranks)) / np.maximum(np.bincount(keys), 1)
    # Among a few distinct values, the distances say nothing that the ranks do not.
    return [ranks, (abs(ranks) - means[keys]) * data.spread(pooled.dealt > pooled.n / 2)]


def compared(data: Datasets, time: str) -> Compared:
    """Check a batch, pool the groups of each data set, and find which are series.

    Args:
        time: "auto", "rows", "none", or "given" if the user named the times.
    """
    data = data if data.counts is None else data.where(data.counts > 0)
    errors, is_counted = _errors(data, time), data.counts is not None
    places = np.flatnonzero(~errors.astype(bool))
    data, timed = _in_time_order(data.take(places).one_by_one())
    pooled = Pooled(data)
    values, notes = each_on_one_step(pooled)
    if values is not None:
        pooled = pooled.with_values(values)
        if (is_flat := pooled.cells.lengths < 2).any():
            flat = DataError("constant", "All the values are equal, once they are rounded alike.")
            errors[places[is_flat]], kept = flat, np.flatnonzero(~is_flat)
            places, timed, notes = places[kept], timed[kept], notes[kept]
            pooled = Pooled(pooled.data.take(kept))
    views = [] if time == "none" or is_counted or not len(places) else _views(pooled)
    blocks = blocking(pooled.data, views, timed | (time == "rows"))
    return Compared(errors, places, pooled, blocks, notes)
