"""The values of one or more columns, and of any that go with them, split by keys."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.checking import Errors, datasets_of, joined_blocks
from gofjax.datasets.columns import VALUES
from gofjax.datasets.one import DataError
from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.batches import Batch, spans
from gofjax.io.buffers import from_strings, text_scalar, to_numpy
from gofjax.io.cutting import keys as keying
from gofjax.io.cutting.choice import numeric_columns
from gofjax.io.cutting.scans import Columns, Scan
from gofjax.io.cutting.sorting import Sorter
from gofjax.io.formats.sources import folder_keys
from gofjax.io.inputs import Input
from gofjax.io.names import fold, numbered

RUN_ROWS = 1 << 21
"""So many rows are sorted in memory."""
_MOST_WAITING = 1000


class _Block(NamedTuple):
    """Rows in long form, with their ``codes`` and ``errors`` numbered by position in ``keys``."""

    codes: np.ndarray
    keys: list[pa.Array]
    columns: Columns
    errors: Errors


class _SeveralColumnsError(Exception):
    """A table has several columns of values, but the tables before it were taken to have one."""


def by_group(source: Input, failures: dict[str, InputError]) -> Iterator[Batch]:
    """Yield a data set for each group of each column. Files that fail go into ``failures``."""
    for several in (None, True) if source.by else (True,):
        with Sorter() as sorter:
            groups = _Groups(source, sorter, several)
            try:
                groups.gather(failures)
            except _SeveralColumnsError:
                source.units.clear()
                continue
            yield from groups.batches(failures)
            return


class _Groups:
    """The groups of all the tables, of which only the keys stay in memory.

    With ``several`` columns of values, the column's name is one more key. Without, each table's
    only column of values joins those of the others, whatever it is called.
    """

    def __init__(self, source: Input, sorter: Sorter, several: bool | None) -> None:
        self._source, self._sorter, self._several = source, sorter, several
        self._key_names: list[str] = []
        self._keys: list[pa.Array] = []
        self._sizes, self._errors = np.zeros(0, np.int64), Errors()
        self._spellings: dict[str, str] = {}

    def gather(self, failures: dict[str, InputError]) -> None:
        """Read every table. Numbering groups costs as much as there are, so it waits for a run."""
        waiting, count = list[_Block](), 0
        for path in self._source.paths:
            for block in self._blocks(path, failures):
                if count >= max(RUN_ROWS, len(self._sizes)) or len(waiting) >= _MOST_WAITING:
                    self._add(waiting, is_last=False)
                    waiting, count = [], 0
                waiting.append(block)
                count += len(block.codes)
        if waiting:
            self._add(waiting, is_last=True)
        elif len(failures) < len(self._source.paths):
            raise InputError("The input has no rows of data.")

    def _blocks(self, path: str, failures: dict[str, InputError]) -> Iterator[_Block]:
        source = self._source
        try:
            table = source.open(path)
            keys = keying.Keys(source, table)
            self._key_names = self._key_names or keys.names
            if not table.n_rows:
                return
            columns = table.find_all(source.names) or numeric_columns(source, table, keys.columns)
            labels, count = self._labels([*map(table.name, columns)]), len(columns)
            scan = Scan(source, table, columns, source.request, keys.columns)
            for piece in scan.pieces(range(count), [(label,) for label in labels]):
                height, errors = piece.columns[VALUES].shape[1], Errors()
                texts = keys.texts(piece.cells, piece.start, height)
                owners, found = keying.groups_of(texts) if texts else (np.zeros(height, int), [])
                if self._several:
                    owners = owners * count + np.arange(count, dtype=np.int32)[:, None]
                    own = [from_strings(labels)]
                    found = keying.crossed(found, own) if found else own
                errors.note(piece.flaws, owners)
                long = {role: cells.ravel() for role, cells in piece.columns.items()}
                yield _Block(owners.ravel(), found, long, errors)
        except InputError as error:
            failures[path] = error

    def _labels(self, names: list[str]) -> list[str]:
        """Name the columns of values, as the first table to have each one spells it."""
        self._several = len(names) > 1 if self._several is None else self._several
        if not self._several and len(names) > 1:
            raise _SeveralColumnsError
        names = numbered(names, Counter()) if self._several else [""]
        if len(set(map(fold, names))) < len(names):
            return names  # Here x and X are two columns.
        return [self._spellings.setdefault(fold(name), name) for name in names]

    def _add(self, blocks: list[_Block], is_last: bool) -> None:
        # The known groups come first, and so keep their numbers.
        listed = [keys for keys in (self._keys, *(block.keys for block in blocks)) if keys]
        columns = [*map(pa.concat_arrays, zip(*listed, strict=True))]
        numbers, self._keys = keying.number_groups(columns)
        limits.check_count("The input", len(self._keys[0]), limits.MAX_DATASETS, "data sets")
        starts = np.cumsum([len(self._sizes), *(len(block.keys[0]) for block in blocks)])
        # NumPy sorts 16-bit numbers by radix, which is several times faster.
        owners = np.split(numbers.astype(np.min_scalar_type(len(self._keys[0]))), starts)[1:-1]
        for block, own in zip(blocks, owners, strict=True):
            self._errors.absorb(block.errors, own)
        groups = np.concatenate([own.take(b.codes) for b, own in zip(blocks, owners, strict=True)])
        sizes = np.bincount(groups, minlength=len(self._keys[0]))
        sizes[: len(self._sizes)] += self._sizes
        self._sizes = sizes
        self._sorter.add(groups, joined_blocks([block.columns for block in blocks]), is_last)

    def batches(self, failures: dict[str, InputError]) -> Iterator[Batch]:
        """Yield every group in order of appearance, with its values in the order of the rows."""
        if not self._keys:
            return
        limits.check_count("A group", int(self._sizes.max()), limits.MAX_VALUES, "values")
        for name, key in zip(self._source.by, self._keys, strict=False):
            self._check_case(name, key)
        errors = self._lost_rows(failures) | self._errors.by_dataset()
        faulty = np.array(sorted(errors), np.int64)
        names = [*self._key_names, *[keying.COLUMN_KEY] * bool(self._several)]
        chunks, held = self._sorter.sorted(), list[Columns]()
        for span in spans(self._sizes):
            lacking = (count := int(self._sizes[span].sum())) - sum(len(c[VALUES]) for c in held)
            while lacking > 0:
                held.append(next(chunks))
                lacking -= len(held[-1][VALUES])
            rows = joined_blocks(held)
            held = [{role: column[count:] for role, column in rows.items()}]
            own = faulty[slice(*np.searchsorted(faulty, [span.start, span.stop]))].tolist()
            columns = {role: column[:count] for role, column in rows.items()}
            wrong, keys = {at - span.start: errors[at] for at in own}, [k[span] for k in self._keys]
            found = datasets_of(columns, self._sizes[span], wrong)
            yield Batch(found, keying.join_keys(keys), keying.key_columns(names, keys))

    def _lost_rows(self, failures: dict[str, InputError]) -> dict[int, DataError]:
        """Return an error for each group that may have rows in a file that failed.

        That is every group, except those that the file's folders rule out.
        """
        errors: dict[int, DataError] = {}
        by, folders = self._source.by, {path: folder_keys(path) for path in reversed(failures)}
        partitions = {tuple(f.get(fold(key)) for key in by): p for p, f in folders.items()}
        for constants, path in partitions.items():
            is_hit = np.ones(len(self._sizes), bool)
            for constant, key in zip(constants, self._keys, strict=False):
                if constant is not None:
                    own = keying.clean_key(from_strings([constant]))
                    is_hit &= to_numpy(pc.is_in(key, own), bool)
            error = DataError("unreadable", f"Some of its rows may be lost. {failures[path]}")
            errors |= dict.fromkeys(np.flatnonzero(is_hit).tolist(), error)
        return errors

    def _check_case(self, name: str, key: pa.Array) -> None:
        spellings = pc.unique(pc.coalesce(key, text_scalar("")))
        codes, _ = keying.number_groups([pc.utf8_lower(spellings)])
        for at in np.flatnonzero(codes != np.arange(len(codes)))[:1].tolist():
            pair = f"{spellings[int(codes[at])].as_py()!r} and {spellings[at].as_py()!r}"
            self._source.warn(f"The keys {pair} in {name!r} differ only in case, and stay apart.")
