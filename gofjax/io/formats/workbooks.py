"""Spreadsheets: one sheet of a workbook, as rows of text."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gofjax.errors import InputError, suggestion
from gofjax.io import input_limits as limits
from gofjax.io.buffers import from_strings
from gofjax.io.cells.arrow_types import cell_text
from gofjax.io.formats.records import Records
from gofjax.io.formats.streams import ByteSource
from gofjax.io.formats.text_tables import text_table
from gofjax.io.library_errors import library_errors
from gofjax.io.names import fold, listing, position_of
from gofjax.io.options import Hints, ReadOptions
from gofjax.io.table import Table, row_spans

_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')
Grid = list[list[Any]]


def read_workbook(stream: ByteSource, options: ReadOptions, hints: Hints) -> Table:
    """Return the table in the chosen sheet, or in the only sheet that holds one."""
    data = stream.whole()
    with library_errors(f"{stream.name}, as a workbook without a password,"):
        if data.startswith(b"PK"):
            _check_size(stream.name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        has_merges = b"opendocument" not in data[:100]
        sheet, cells, merges = _choose(stream.name, book, options.sheet, has_merges)
    if any(type(cell) is float and not cell.is_integer() for row in cells for cell in row):
        # Stored numbers are written out below, and must be read back with the same mark.
        options = replace(options, decimal=options.decimal or ".")
    left = min(next((at for at, c in enumerate(row) if c != ""), len(row)) for row in cells)
    keys = {fold(name) for key in hints.keys for name in (key, key.rpartition(".")[0]) if name}
    for (top, column), (bottom, _) in merges:
        # A merged label stands for each of its rows. A merged value is one measurement.
        above = [str(row[column]) for row in cells[:top][:30] if column < len(row)]
        is_key = bool(keys & {str(column - left + 1), *map(fold, above)})
        if above and top < len(cells) and (is_key or isinstance(cells[top][column], str)):
            for row in cells[top + 1 : bottom + 1]:
                row[column] = cells[top][column]

    def records() -> Iterator[Records]:
        skipped, width = options.skip_rows or 0, len(cells[0]) - left
        for span in row_spans(max(len(cells) - skipped, 1), width):
            rows = cells[skipped + span.start : skipped + span.stop]
            texts = [_text(cell, options.decimal) for row in rows for cell in (*row[left:], "")]
            at, lines = np.arange(len(rows)), skipped + span.start + 1
            yield Records(from_strings(texts), at * (width + 1), 0 * at + width, at + lines)

    return text_table(f"{stream.name}, sheet {sheet!r}", records(), options, hints, "row")


def _text(cell: Any, decimal: str | None) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return cell_text(cell, decimal).strip()


def _check_size(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(f"{name}, decompressed,", sum(m.file_size for m in archive.infolist()))
        for member in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(member) as stream:
                extent = _EXTENT.search(stream.read(4096))
            if extent:
                columns = sum(26**at * (c - 64) for at, c in enumerate(reversed(extent[1])))
                cells = columns * int(extent[2])
                limits.check_count(name, cells, limits.MAX_SHEET_CELLS, "cells in a sheet")


def _choose(name: str, book: Any, asked: str | None, has_merges: bool) -> tuple[str, Grid, Grid]:
    """Return a sheet's name, its cells, and the corners of its merged ranges."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if asked is not None:
        if (at := position_of(names, asked, name, "sheet")) is None:
            near = suggestion(asked, names)
            raise InputError(f"{name} has no sheet {asked!r}.{near} It has {listing(names)}.")
        chosen = [names[at]]
    read = {n: book.get_sheet_by_name(n, load_merged_cells=has_merges) for n in chosen}
    cells = {n: sheet.to_python(skip_empty_area=False) for n, sheet in read.items()}
    filled = [n for n in chosen if cells[n]]
    tables = [n for n in filled if _has_numbers(cells[n])] or filled
    if not tables:
        raise InputError(f"{name} is empty{'' if asked is None else f' in sheet {asked!r}'}.")
    if len(tables) > 1:
        raise InputError(f"{name} has data in sheets {listing(tables)}. Choose one with --sheet.")
    return tables[0], cells[tables[0]], read[tables[0]].merged_cell_ranges if has_merges else []


def _has_numbers(rows: Grid) -> bool:
    return any(re.fullmatch(r" *[-+]?\d[\d.,e-]* *", str(cell)) for row in rows for cell in row)
