"""Spreadsheets: one sheet of a workbook, as rows of text."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gofjax.errors import InputError, suggestion
from gofjax.io import input_limits as limits
from gofjax.io.cells.numbers import is_number
from gofjax.io.cutting.selection import fold, listing
from gofjax.io.formats.layout import HEAD_ROWS, Row, find_layout
from gofjax.io.formats.objects import cell_text
from gofjax.io.formats.records import gather
from gofjax.io.formats.sources import Source
from gofjax.io.options import ReadOptions
from gofjax.io.table import Frame

_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')


def read_workbook(source: Source, options: ReadOptions, wanted: Sequence[str]) -> Frame:
    """The table in the chosen sheet, or in the only sheet that holds one."""
    data = source.read()
    try:
        if data.startswith(b"PK"):
            _check_size(source.name, data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet, cells = _choose(source.name, workbook, options)
    except (CalamineError, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(
            f"{source.name} cannot be read as a workbook: {error}. Unpack it if it is an archive, "
            "and remove its password if it has one."
        ) from error
    name = f"{source.name}, sheet {sheet!r}"
    if any(type(cell) is float and not cell.is_integer() for row in cells for cell in row):
        # Stored numbers are written out below, and must be read back with the same mark.
        options = replace(options, decimal=options.decimal or ".")
    left = min(next((at for at, c in enumerate(row) if c != ""), len(row)) for row in cells)

    def rows() -> Iterator[Row]:
        for number, row in islice(enumerate(cells, 1), options.skip_rows, None):
            texts = [_text(cell, options.decimal) for cell in row[left:]]
            if "".join(texts).strip():
                yield number, texts

    layout = find_layout(name, list(islice(rows(), HEAD_ROWS)), options, wanted)
    return gather(name, rows(), layout, options, unit="row")


def _text(cell: Any, decimal: str | None) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return cell_text(cell, decimal)


def _check_size(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(f"{name}, decompressed,", sum(m.file_size for m in archive.infolist()))
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            with archive.open(member) as stream:
                extent = _EXTENT.search(stream.read(4096))
            if extent:
                columns = sum(26**at * (c - 64) for at, c in enumerate(reversed(extent[1])))
                cells = columns * int(extent[2])
                limits.check_count(name, cells, limits.MAX_SHEET_CELLS, "cells in a sheet")


def _choose(name: str, book: CalamineWorkbook, options: ReadOptions) -> tuple[str, list[list[Any]]]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if (asked := options.sheet) is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        chosen = [n for n in names if n == asked] or [n for n in names if fold(n) == fold(asked)]
        chosen = chosen or [n for at, n in enumerate(names, 1) if str(at) == asked]
        if not chosen:
            raise InputError(
                f"{name} has no sheet {asked!r}.{suggestion(asked, names)} "
                f"Its sheets are {listing(names)}."
            )
    read = {
        n: book.get_sheet_by_name(n, load_merged_cells=False).to_python(skip_empty_area=False)
        for n in chosen
    }
    filled = [n for n in chosen if read[n]]
    tables = [n for n in filled if _has_numbers(read[n])] or filled
    if not tables:
        raise InputError(f"{name} is empty{'' if asked is None else f' in sheet {asked!r}'}.")
    if len(tables) > 1:
        raise InputError(f"{name} has data in sheets {listing(tables)}. Choose one with --sheet.")
    return tables[0], read[tables[0]]


def _has_numbers(rows: list[list[Any]]) -> bool:
    return any(is_number(cell_text(cell, None).strip()) for row in rows for cell in row)
