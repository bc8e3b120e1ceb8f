"""The data sets of a screen of differences: with a key that names their groups, or in pairs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.comparison.pooled import GROUP, as_groups
from gofjax.datasets.many import Datasets, offsets_of
from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.io.names import listing
from gofjax.jobs.names import digest
from gofjax.jobs.screen.batch import DatasetBatch
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.options import ScreenStudy
from gofjax.schemes.formulas import sorted_levels

SIDES = ("reference", "new")


class _Keyed(NamedTuple):
    """A batch whose groups are numbered, as it is loaded, in the order of their names."""

    batch: DatasetBatch
    codes: np.ndarray
    names: list[str]

    def load(self) -> Datasets:
        data = self.batch.load()
        codes = self.codes[data.companions.get(GROUP, np.empty(0)).astype(np.int64)]
        levels = {**data.levels, GROUP: self.names}
        return replace(data, companions={**data.companions, GROUP: codes}, levels=levels)


class KeyedStore:
    """Data sets in which a key names the group of each row."""

    def __init__(self, study: ScreenStudy) -> None:
        request = study.comparing_request()
        store = self._store = DatasetStore(study, request)
        self.digest, self.lengths, self.labelled = store.digest, store.lengths, store.labelled
        if len(names := request.levels.get(GROUP, [])) < 2:
            has = f"only the group {names[0]!r}" if names else "no group"
            raise InputError(f"--compare needs two groups at least, and its key has {has}.")
        order = sorted_levels(names)
        self._groups = np.argsort(order), [names[at] for at in order]

    def take(self, rows: Sequence[int] | np.ndarray) -> _Keyed:
        """Return the data sets at these rows."""
        return _Keyed(self._store.take(rows), *self._groups)


class _Pairs(NamedTuple):
    """The two sides of some data sets, and which of those each side has."""

    batches: list[DatasetBatch]
    has: np.ndarray

    def load(self) -> Datasets:
        sides = []
        for side, batch, has in zip(SIDES[::-1], self.batches, self.has, strict=True):
            data, at = batch.load(), np.flatnonzero(has)
            lengths, missing = np.zeros((2, len(has)), int)
            lengths[at], missing[at] = data.lengths, data.n_missing
            lacking = DataError("too_few", f"Only the {side} data have it.")
            errors = dict.fromkeys(np.flatnonzero(~has).tolist(), lacking)
            errors |= {int(at[place]): error for place, error in data.errors.items()}
            sides.append(
                replace(data, offsets=offsets_of(lengths), n_missing=missing, errors=errors)
            )
        return as_groups(sides, SIDES)


def _matched(new: pa.ChunkedArray, reference: pa.ChunkedArray) -> np.ndarray:
    """Return the reference's place for each new name, or -1. Case counts only where it must."""
    if new.equals(reference) or len(new) == len(reference) == 1:
        return np.arange(len(new))
    for names, side in ((reference, "reference"), (new, "new data")):
        counts = pc.value_counts(names)
        for name in counts.filter(pc.greater(counts.field("counts"), 1)).field("values")[:1]:
            raise InputError(f"Two data sets of the {side} are named {name}. Tell them apart.")
    folded = [pc.utf8_lower(names) for names in (new, reference)]
    is_clear = all(pc.count_distinct(names).as_py() == len(names) for names in folded)
    own, others = folded if is_clear else (new, reference)
    if (places := pc.index_in(own, others.combine_chunks())).null_count == len(new):
        ours, theirs = (listing(names[:3].to_pylist(), 3) for names in (new, reference))
        raise InputError(
            f"No data set has its name in the reference. The data start with {ours}, and the"
            f" reference with {theirs}."
        )
    return places.fill_null(-1).to_numpy()


class PairedStore:
    """Each data set with the one of its name in a reference, and then those that only that has."""

    def __init__(self, study: ScreenStudy) -> None:
        request = study.comparing_request()
        new = DatasetStore(study, request)
        try:
            reference = DatasetStore(study.model_copy(update={"data": study.against}), request)
        except InputError as error:
            raise InputError(f"In the reference: {error}") from None
        matched = _matched(new.names, reference.names)
        rest = np.setdiff1d(np.arange(len(reference)), matched)
        own = np.append(np.arange(len(new)), np.full(len(rest), -1))
        self._stores, self._places = (reference, new), np.array([np.append(matched, rest), own])
        self.digest = digest(reference.digest, new.digest)
        each = zip(self._stores, self._places, strict=True)
        self.lengths = np.sum([np.where(at < 0, 0, store.lengths[at]) for store, at in each], 0)

    def take(self, rows: Sequence[int] | np.ndarray) -> _Pairs:
        """Return the data sets at these rows."""
        places = self._places[:, np.asarray(rows)]
        each = zip(self._stores, places, strict=True)
        return _Pairs([store.take(at[at >= 0]) for store, at in each], places >= 0)

    def labelled(self, table: pa.Table, datasets: np.ndarray) -> pa.Table:
        """Put names and keys before a table with a row for each data set, in their order."""
        (reference, new), count = self._stores, len(self._stores[1])
        parts = [new.labelled(table[:count], datasets[:count])]
        if len(table) > count:
            parts.append(reference.labelled(table[count:], self._places[0, count:]))
        return pa.concat_tables(parts, promote_options="permissive")
