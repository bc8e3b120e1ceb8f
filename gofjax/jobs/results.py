"""The tables of a job's studies: joined at its end, and provisional before that."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

import pyarrow as pa

from gofjax.errors import GofjaxError
from gofjax.io.cutting.keys import KEY_PREFIX
from gofjax.io.names import unused
from gofjax.jobs.plan import Plan
from gofjax.jobs.screen.worst_fits import with_pictures_of
from gofjax.store.folder import Folder, TableName

_SECONDS_APART, _MOST_SHARE = 60, 0.03
"""A running screen stores what it has this often, unless that takes more than this share."""


class Results:
    """Collects the table of each study. ``folder`` gets the provisional ones, if it is given."""

    def __init__(self, plans: Sequence[Plan], labels: Sequence[str], folder: Folder | None) -> None:
        self._plans, self._labels, self._folder = plans, labels, folder
        self._due = time.monotonic() + _SECONDS_APART
        self.finished: dict[int, pa.Table] = {}

    def tables(self, more: Mapping[int, pa.Table] = {}) -> dict[TableName, pa.Table]:
        """Join the finished studies, and any ``more``, into one table for each kind."""
        kinds: dict[TableName, list[pa.Table]] = defaultdict(list)
        for index, table in sorted({**more, **self.finished}.items()):
            labels = pa.repeat(self._labels[index], len(table))
            kinds[self._plans[index].table].append(table.append_column("study", labels))
        return {kind: _joined(parts) for kind, parts in kinds.items()}

    def _store_so_far(self) -> None:
        """The job does not depend on this table, so a failure to write it is ignored."""
        if self._folder is None:
            return
        began, going = time.monotonic(), {*range(len(self._plans))} - self.finished.keys()
        with contextlib.suppress(GofjaxError):
            found = {index: table() for index in going if (table := self._plans[index].so_far)}
            if (screens := self.tables(found).get("screen")) is not None:
                self._folder.write_so_far(screens)
        now = time.monotonic()
        self._due = now + max(_SECONDS_APART, (now - began) / _MOST_SHARE)

    def store_if_due(self) -> None:
        """Store what the screens have so far, if enough time has passed."""
        if time.monotonic() >= self._due:
            self._store_so_far()

    @contextlib.contextmanager
    def kept_if_cut_short(self) -> Iterator[None]:
        """Store what the screens have so far, if an error or Ctrl-C ends the work inside."""
        try:
            yield
        except BaseException:
            self._store_so_far()
            raise


def _joined(tables: list[pa.Table]) -> pa.Table:
    """Join the tables of several studies. A key that is text in one becomes text in all."""
    tables = _with_keys_apart(tables)
    texts = {field.name for table in tables for field in table.schema if field.type == pa.string()}
    schemas = (
        pa.schema([f.with_type(pa.string()) if f.name in texts else f for f in t.schema])
        for t in tables
    )
    alike = [
        table.cast(schema.with_metadata(table.schema.metadata or {}))
        for table, schema in zip(tables, schemas, strict=True)
    ]
    return with_pictures_of(pa.concat_tables(alike, promote_options="permissive"), alike)


def _with_keys_apart(tables: list[pa.Table]) -> list[pa.Table]:
    """Rename a screen's key if another screen has a statistic or a vector of that name."""
    keys = [
        [*takewhile(lambda name: name not in ("distribution", "n"), t.column_names)] for t in tables
    ]
    own = {n for table, k in zip(tables, keys, strict=True) for n in table.column_names[len(k) :]}
    taken = own.union(*keys)
    apart = []
    for table, names in zip(tables, keys, strict=True):
        renamed = {key: unused(key, taken, KEY_PREFIX) for key in own & {*names}}
        apart.append(table.rename_columns(renamed).replace_schema_metadata(table.schema.metadata))
    return apart
