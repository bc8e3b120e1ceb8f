"""``gofjax.load``, ``gofjax.show`` and ``gofjax.to_xarray``."""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import IO, TYPE_CHECKING, Any, Literal

import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io.export import write_csv
from gofjax.io.grids.export import write_netcdf
from gofjax.io.grids.results import as_dataset
from gofjax.report.latex import latex
from gofjax.report.page import Block, Destination, FigureFile, Shown, Text
from gofjax.report.questions import job_question
from gofjax.report.sample_sizes import sample_size_blocks
from gofjax.report.screens import screen_report
from gofjax.report.studies import critical_value_blocks, power_blocks
from gofjax.report.summaries import job_text, summary_blocks
from gofjax.report.text import prose
from gofjax.store import migration, uris
from gofjax.store.corrections import corrections_of
from gofjax.store.folder import Folder
from gofjax.store.storage import Storage

if TYPE_CHECKING:
    import xarray

_PROVISIONAL = " Below is what it had found when it last saved, and any verdict may still change."


def _chosen(tables: dict[str, pa.Table], name: str | None) -> str:
    if name is not None and name not in tables:
        raise InputError(f"This job has no table {name!r}. It has: {', '.join(tables)}.")
    return name or next(iter(tables))


def load(folder: Any, *, table: str | None = None) -> pa.Table:
    """Read the table of a finished job from its result folder.

    Args:
        folder: The ``out`` of the job: a path, a URI, or a ``pyarrow.fs.SubTreeFileSystem``.
        table: "critical_values", "power", "sample_sizes" or "screen", where a job has several. By
            default it is the first.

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
    tables = Folder(folder).tables()
    return tables[_chosen(tables, table)]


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
    so_far: pa.Table | None = None
    """The provisional table of an unfinished screen. Rows in doubt have the status "pending"."""

    def __repr__(self) -> str:
        if not (shown := self._shown()):
            return prose(self.message)
        return f"{prose(self._origin())}\n\n{job_text(shown, self.manifest['job'])}"

    def _shown(self) -> dict[str, pa.Table]:
        if self.so_far is not None:
            return {"screen": self.so_far}
        return {
            name: migration.with_every_column(table) if name == "screen" else table
            for name, table in self.tables.items()
        }

    def _origin(self) -> str:
        if self.state != "finished":
            return self.message + _PROVISIONAL * (self.so_far is not None)
        manifest = self.manifest
        every = [*manifest["earlier_versions"], manifest["versions"]]
        versions = " and ".join(dict.fromkeys(str(one.get("gofjax")) for one in every))
        text = f"Finished, with seed {manifest['seed']}, by gofjax {versions} on "
        later = [c for c in corrections_of(manifest["job"]) if c not in manifest["corrections"]]
        advice = f", before the correction of {' and '.join(later)}. Run its command again."
        return text + manifest["device"].removeprefix("cpu: ") + (advice if later else ".")

    def _blocks(self) -> Iterator[Block]:
        yield from [Text(self._origin(), "notice")] * (self.state != "finished")
        for name, table in self._shown().items():
            yield from _report_blocks(name, table, self.manifest["job"])
        yield from [Text(self._origin())] * (self.state == "finished")


def _report_blocks(name: str, table: pa.Table, job: dict[str, Any]) -> Iterator[Block]:
    studies = {"critical_values": critical_value_blocks, "power": power_blocks}
    if name == "screen":
        return screen_report(table, job)
    return studies.get(name, sample_size_blocks)(table)


def show(
    folder: Any,
    *,
    report: str | os.PathLike[str] | None = None,
    export: Literal["csv", "arrow", "latex", "netcdf"] | None = None,
    figure: str | os.PathLike[str] | None = None,
    table: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Summary:
    """Summarise a result folder, checking every file that it needs.

    Args:
        folder: The ``out`` of a job: a path, a URI, or a ``pyarrow.fs.SubTreeFileSystem``.
        report: Also write the results to this file, as one self-contained HTML page.
        export: Also write the table in this format: "csv", "arrow", or for a grid "netcdf". With
            "latex" it is laid out as it is printed.
        figure: Also write the main figure to this file, whose name ends in .pdf, .svg or .png.
        table: The table to export or draw, where a job has several, as ``load`` names it.
        out: The local file that ``export`` writes. By default it writes to standard output.

    Returns:
        A summary that prints as ``gofjax show`` does. It has the job's ``manifest``, its ``tables``
        by name, and a ``state`` of "finished", "unfinished" or "damaged". In the last two,
        ``message`` says what is wrong. An unfinished screen may have a table ``so_far``.

    Raises:
        InputError: The folder holds no job, an option is wrong, or a file is asked of a job
            that is unfinished or damaged. An unfinished screen can give a report.

    Examples:
        >>> import gofjax, os
        >>> _ = gofjax.calibrate("norm", 100, statistics="ks,ad", replicates=1e4, out="null")
        >>> summary = gofjax.show("null", export="csv", out="null.csv")
        >>> summary.state, list(summary.tables), os.path.exists("null.csv")
        ('finished', ['critical_values'], True)
    """
    if export not in (None, "latex", *_WRITERS) or (out and not export):
        raise InputError("--export takes csv, arrow, latex or netcdf, and --out names its file.")
    uris.require_local(out, "The file for --export")
    destination, found = Destination(report), Folder(folder)
    drawing, summary = FigureFile(figure) if figure else None, _summary(found)
    if summary.state != "finished" and (export or figure or (report and summary.so_far is None)):
        raise InputError(summary.message)
    if report:
        destination.write(job_question(summary.manifest["job"]), summary._blocks)
    if not (export or drawing):
        return summary
    is_implied = table is None and export == "netcdf" and "screen" in summary.tables
    name = _chosen(summary.tables, "screen" if is_implied else table)
    shown = name, summary._shown()[name], summary.manifest["job"]
    if drawing:
        drawing.write(_report_blocks(*shown))
    if export == "latex":
        _export(lambda sink: sink.write(latex(summary_blocks(*shown)).encode()), export, out)
    elif export:
        _export(partial(_WRITERS[export], summary.tables[name]), export, out)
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
        if manifest.state == "finished":
            return Summary("damaged", str(error), manifest.model_dump(), {})
        return Summary("unfinished", str(error), manifest.model_dump(), {}, folder.so_far())


def _write_arrow(table: pa.Table, sink: IO[bytes]) -> None:
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)


_WRITERS = {"csv": write_csv, "arrow": _write_arrow, "netcdf": write_netcdf}


def _export(write: Callable[[Any], object], form: str, out: str | os.PathLike[str] | None) -> None:
    if out is not None:
        parent, name = os.path.split(os.path.abspath(out))
        with Storage(parent).writing(name) as file:
            write(file)
        return
    if form not in ("csv", "latex") and sys.stdout.isatty():
        raise InputError(f"The format {form} is not text. Give --out FILE, or redirect the output.")
    sink = pa.BufferOutputStream()
    write(sink)
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(sink.getvalue())
    else:
        sys.stdout.write(sink.getvalue().to_pybytes().decode(errors="replace"))
