"""The tables of a job's studies: joined at its end, and provisional before that."""

import contextlib
import json
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from gofjax.errors import GofjaxError
from gofjax.io.cutting.keys import KEY_PREFIX
from gofjax.io.names import unused
from gofjax.jobs.plan import Plan
from gofjax.jobs.sample_sizes import POWER_CURVES
from gofjax.jobs.screen.comparison_plan import DIFFERENCE_CURVES
from gofjax.jobs.screen.table import leading_columns
from gofjax.jobs.screen.worst_fits import with_pictures_of
from gofjax.store.folder import Folder, StoredTable, TableName

_SECONDS_APART, _MOST_SHARE = 60, 0.03
"""A running screen stores what it has this often, unless that takes more than this share."""


class Results:
    """Collects the table of each study. Only a ``lasting`` folder gets provisional ones."""

    def __init__(
        self, plans: Sequence[Plan], labels: Sequence[str], folder: Folder, lasting: bool
    ) -> None:
        self._plans, self._labels, self._folder, self._lasting = plans, labels, folder, lasting
        self._due = time.monotonic() + _SECONDS_APART
        self._finished: dict[int, pa.Table] = {}

    def add(self, index: int, table: pa.Table) -> None:
        """Take a study's table, and let go of the working arrays that it was made from."""
        self._finished[index], self._plans[index].so_far = table, None

    def written(self) -> dict[TableName, StoredTable]:
        """Store the tables of the finished job, and free their memory."""
        tables, self._finished = self._by_kind(self._finished), {}
        return {name: self._folder.write_table(name, table) for name, table in tables.items()}

    def _by_kind(self, tables: Mapping[int, pa.Table]) -> dict[TableName, pa.Table]:
        kinds: dict[TableName, list[pa.Table]] = defaultdict(list)
        for index, table in sorted(tables.items()):
            labels = pa.repeat(self._labels[index], len(table))
            kinds[self._plans[index].table].append(table.append_column("study", labels))
        return {kind: _joined(parts) for kind, parts in kinds.items()}

    def _store_so_far(self) -> None:
        """The job does not depend on this table, so a failure to write it is ignored."""
        if not self._lasting:
            return
        began = time.monotonic()
        with contextlib.suppress(GofjaxError):
            found = {index: plan.so_far() for index, plan in enumerate(self._plans) if plan.so_far}
            if (screens := self._by_kind(found | self._finished).get("screen")) is not None:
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
    joined = pa.concat_tables(alike, promote_options="permissive")
    if "dataset" in joined.column_names:  # The keys of every screen lead, and not just the first's.
        keys = (name for table in tables for name in leading_columns(table))
        joined = joined.select([*dict.fromkeys([*keys, *joined.column_names])])
    return with_pictures_of(_with_curves_of(joined, alike), alike)


def _with_curves_of(joined: pa.Table, parts: list[pa.Table]) -> pa.Table:
    """Give a table the curves that its parts keep for reports. Arrow keeps only the first's."""
    kept: dict[bytes, list[Any]] = defaultdict(list)
    for place, metadata in enumerate(part.schema.metadata or {} for part in parts):
        points = json.loads(metadata.get(POWER_CURVES, "[]"))
        kept[POWER_CURVES] += [point | {"study": place} for point in points]
        kept[DIFFERENCE_CURVES] += json.loads(metadata.get(DIFFERENCE_CURVES, "[]"))
    metadata = (joined.schema.metadata or {}) | {k: json.dumps(v) for k, v in kept.items() if v}
    return joined.replace_schema_metadata(metadata or None)


def _with_keys_apart(tables: list[pa.Table]) -> list[pa.Table]:
    """Rename a screen's key if another screen has a statistic or a vector of that name."""
    keys = [leading_columns(table) for table in tables]
    own = {n for table, k in zip(tables, keys, strict=True) for n in table.column_names[len(k) :]}
    taken = own.union(*keys)
    apart = []
    for table, names in zip(tables, keys, strict=True):
        renamed = {key: unused(key, taken, KEY_PREFIX) for key in own & {*names}}
        apart.append(table.rename_columns(renamed).replace_schema_metadata(table.schema.metadata))
    return apart
