"""``gofjax.load``, ``gofjax.show`` and ``gofjax.to_xarray``."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, Literal

import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io.export import write_csv
from gofjax.io.grids.export import write_netcdf
from gofjax.io.grids.results import as_dataset
from gofjax.report.page import Block, Destination, Shown, Text
from gofjax.report.screens import screen_report
from gofjax.report.studies import critical_value_blocks, power_blocks
from gofjax.report.tables import job_text
from gofjax.report.text import prose
from gofjax.store import migration, uris
from gofjax.store.corrections import corrections_of
from gofjax.store.folder import Folder
from gofjax.store.storage import Storage

if TYPE_CHECKING:
    import xarray


def _chosen(tables: dict[str, pa.Table], name: str | None) -> pa.Table:
    if name is not None and name not in tables:
        raise InputError(f"This job has no table {name!r}. It has: {', '.join(tables)}.")
    return tables[name or next(iter(tables))]


def load(folder: Any, *, table: str | None = None) -> pa.Table:
    """Read the table of a finished job from its result folder.

    Args:
        folder: The ``out`` of the job: a path, a URI, or a ``pyarrow.fs.SubTreeFileSystem``.
        table: "critical_values", "power" or "screen", where a job has several. By default it is the
            first.

    Returns:
        The table, as ``calibrate``, ``power`` or ``screen`` returned it.

    Raises:
        InputError: The job is unfinished or has no such table, or the folder is damaged.
        GofjaxError: The folder cannot be read, as when access is denied.

    Examples:
        >>> import gofjax
        >>> table = gofjax.calibrate("norm", 100, statistics="ks,ad", replicates=1e4, out="null")
        >>> gofjax.load("null").equals(table)
        True
    """
    return _chosen(Folder(folder).tables(), table)


def to_xarray(table: pa.Table) -> "xarray.Dataset":
    """Put the results of a gridded screen back on their grid.

    Args:
        table: What ``screen`` with ``along`` returned, or ``load`` gives of its folder. It may have
            been filtered or sorted.

    Returns:
        A variable for each column and each parameter, with the coordinates of the data. Each ``by``
        key is a dimension, and so are several distributions, variables or studies. Where the table
        has no value, a number is NaN and a text is empty.

    Raises:
        InputError: The table is not that of a grid, or has lost its key columns.

    Examples:
        >>> import gofjax, numpy as np, xarray
        >>> values = np.random.default_rng(0).normal(size=(100, 2, 3))
        >>> grid = xarray.DataArray(values, {"lat": [50, 40]}, ["time", "lat", "lon"])
        >>> results = gofjax.to_xarray(gofjax.screen(grid, "norm", along="time"))
        >>> results["qvalue"].dims, results["lat"].values.tolist()
        (('lat', 'lon'), [50, 40])
    """
    if not isinstance(table, pa.Table):
        raise InputError(
            f"to_xarray takes the Arrow table of a screen, not a {type(table).__name__}. Give it"
            " what gofjax.screen or gofjax.load returns."
        )
    return as_dataset(table)


@dataclass(frozen=True, repr=False)
class Summary(Shown):
    """What a result folder holds. Printing it gives what ``gofjax show`` prints."""

    state: Literal["finished", "unfinished", "damaged"]
    message: str
    """What is wrong, unless the job is finished."""
    manifest: dict[str, Any]
    tables: dict[str, pa.Table]

    def __repr__(self) -> str:
        if self.state != "finished":
            return prose(self.message)
        return f"{prose(self._origin())}\n\n{job_text(self._shown(), self.manifest['job'])}"

    def _shown(self) -> dict[str, pa.Table]:
        return {
            name: migration.with_every_column(table) if name == "screen" else table
            for name, table in self.tables.items()
        }

    def _origin(self) -> str:
        manifest = self.manifest
        every = [*manifest["earlier_versions"], manifest["versions"]]
        versions = " and ".join(dict.fromkeys(str(one.get("gofjax")) for one in every))
        text = f"Finished, with seed {manifest['seed']}, by gofjax {versions} on "
        later = [c for c in corrections_of(manifest["job"]) if c not in manifest["corrections"]]
        advice = f", before the correction of {' and '.join(later)}. Run its command again."
        return text + manifest["device"] + (advice if later else "")

    def _blocks(self) -> Iterator[Block]:
        for name, table in self._shown().items():
            if name == "screen":
                yield from screen_report(table, self.manifest["job"])
            else:
                yield from (power_blocks if name == "power" else critical_value_blocks)(table)
        yield Text(self._origin()) if self.state == "finished" else Text(self.message, "notice")


def show(
    folder: Any,
    *,
    report: str | os.PathLike[str] | None = None,
    export: Literal["csv", "arrow", "netcdf"] | None = None,
    table: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Summary:
    """Summarise a result folder, checking every file that it needs.

    Args:
        folder: The ``out`` of a job: a path, a URI, or a ``pyarrow.fs.SubTreeFileSystem``.
        report: Also write the results to this file, as one self-contained HTML page.
        export: Also write the table in this format: "csv", "arrow", or for a grid "netcdf".
        table: The table to export, where a job has several: "critical_values", "power" or "screen".
            By default it is the first.
        out: The local file that ``export`` writes. By default it writes to standard output.

    Returns:
        A summary that prints as ``gofjax show`` does. It has the job's ``manifest``, its ``tables``
        by name, and a ``state`` of "finished", "unfinished" or "damaged". In the last two,
        ``message`` says what is wrong.

    Raises:
        InputError: The folder holds no job, an option is wrong, or ``report`` or ``export`` is
            asked of a job that is unfinished or damaged.

    Examples:
        >>> import gofjax, os
        >>> _ = gofjax.calibrate("norm", 100, statistics="ks,ad", replicates=1e4, out="null")
        >>> summary = gofjax.show("null", export="csv", out="null.csv")
        >>> summary.state, list(summary.tables), os.path.exists("null.csv")
        ('finished', ['critical_values'], True)
    """
    if export not in (None, *_WRITERS) or (out and not export):
        raise InputError("--export takes csv, arrow or netcdf, and --out names the file for it.")
    uris.require_local(out, "The file for --export")
    destination, found = Destination(report), Folder(folder)
    summary = _summary(found)
    if (export or report) and summary.state != "finished":
        raise InputError(summary.message)
    destination.write(f"Results in {uris.last_name(found.label)}", summary._blocks)
    if export:
        is_implied = table is None and export == "netcdf" and "screen" in summary.tables
        _export(_chosen(summary.tables, "screen" if is_implied else table), export, out)
    return summary


def _summary(folder: Folder) -> Summary:
    try:
        manifest = folder.find_manifest()
    except InputError as error:
        return Summary("damaged", str(error), {}, {})
    manifest = manifest or folder.manifest()
    try:
        folder.verify_nulls()
        return Summary("finished", "", manifest.model_dump(), folder.tables())
    except InputError as error:
        state: Any = "damaged" if manifest.state == "finished" else "unfinished"
        return Summary(state, str(error), manifest.model_dump(), {})


def _write_arrow(table: pa.Table, sink: IO[bytes]) -> None:
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)


_WRITERS = {"csv": write_csv, "arrow": _write_arrow, "netcdf": write_netcdf}


def _export(table: pa.Table, form: str, out: str | os.PathLike[str] | None) -> None:
    if out is not None:
        parent, name = os.path.split(os.path.abspath(out))
        with Storage(parent).writing(name) as file:
            _WRITERS[form](table, file)
        return
    if form != "csv" and sys.stdout.isatty():
        raise InputError(f"The format {form} is not text. Give --out FILE, or redirect the output.")
    sink = pa.BufferOutputStream()
    _WRITERS[form](table, sink)
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(sink.getvalue())
    else:
        sys.stdout.write(sink.getvalue().to_pybytes().decode(errors="replace"))
