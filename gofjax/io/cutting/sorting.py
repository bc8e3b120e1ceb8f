"""Rows sorted by their group. Those that are too many for memory are sorted by DuckDB."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.columns import VALUES
from gofjax.io.buffers import from_numpy, text_bytes, text_of
from gofjax.io.cutting.scans import Columns
from gofjax.store.scratch import no_room, scratch_folder

_SEGMENT_ROWS = 16
"""Longer segments are a little quicker, but DuckDB holds too many of them while it merges."""
_SETTINGS = {"memory_limit": "128MB", "threads": 1, "autoinstall_known_extensions": False}
_SETTINGS |= {"autoload_known_extensions": False}


class Sorter(ExitStack):
    """Takes runs of rows, and gives back each group's rows in the order in which they came.

    DuckDB gets a group's neighbouring rows as the bytes of one segment, which is far quicker than
    row by row. Its statements hold no text of the user's.
    """

    def __init__(self) -> None:
        super().__init__()
        self._only_run: Columns = {}
        self._database: Any = None
        self._roles: list[str] = []
        self._stored = 0

    def add(self, groups: np.ndarray, columns: Columns, is_last: bool) -> None:
        """Take in a run. One that lacks a column of the others has its values there."""
        order = np.argsort(groups, kind="stable")
        run = {role: column.take(order) for role, column in columns.items()}
        if is_last and not self._database:
            self._only_run = run
        else:
            with _translating_errors():
                self._store(groups.take(order), run)

    def _store(self, groups: np.ndarray, columns: Columns) -> None:
        if self._database is None:
            import duckdb

            folder = self.enter_context(scratch_folder())
            settings: dict[str, Any] = _SETTINGS | {"temp_directory": str(folder / "rows")}
            self._database = self.enter_context(duckdb.connect(config=settings))
            self._database.execute("SET enable_external_access = false")
            self._database.execute("SET enable_progress_bar = false")
            self._database.execute("CREATE TABLE segments (place BIGINT)")
        for role in (role for role in columns if role not in self._roles):
            self._database.execute(f"ALTER TABLE segments ADD COLUMN c{len(self._roles)} BLOB")
            self._roles.append(role)
        is_first = np.append(True, groups[1:] != groups[:-1])
        is_first[::_SEGMENT_ROWS] = True
        starts = np.flatnonzero(is_first)
        places = (groups[starts].astype(np.int64) << 40) + self._stored + np.arange(len(starts))
        offsets, run = 8 * np.append(starts, len(groups)), {"place": from_numpy(places)}
        for role, column in columns.items():
            run[f"c{self._roles.index(role)}"] = text_of(offsets, column).cast(pa.large_binary())
        self._database.register("run", pa.Table.from_arrays([*run.values()], [*run]))
        self._database.execute("INSERT INTO segments BY NAME FROM run").unregister("run")
        self._stored += len(starts)

    def sorted(self) -> Iterator[Columns]:
        """Yield all the rows, some at a time."""
        if self._only_run:
            yield self._only_run
            return
        values = self._roles.index(VALUES)
        selected = ", ".join(f"coalesce(c{at}, c{values})" for at in range(len(self._roles)))
        with _translating_errors():
            query = self._database.sql(f"SELECT {selected} FROM segments ORDER BY place")
            for batch in query.to_arrow_reader(1 << 13):
                found = (text_bytes(cells.cast(pa.large_binary())).view(float) for cells in batch)
                yield dict(zip(self._roles, found, strict=True))


@contextmanager
def _translating_errors() -> Iterator[None]:
    import duckdb

    try:
        yield
    except (duckdb.IOException, duckdb.OutOfMemoryException, OSError) as error:
        # DuckDB says that memory ran out also when it cannot spill.
        raise no_room(str(error).partition("\n")[0]) from None
