"""The names of a matrix's genes and cells, from the files beside it."""

import csv
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io import input_limits as limits
from gofjax.io.buffers import TEXT, from_strings
from gofjax.io.matrices.files import BARCODES, FEATURES, name_file
from gofjax.io.options import ReadOptions
from gofjax.io.selection import numbered
from gofjax.io.sources import open_source, reading
from gofjax.io.sparse_frames import SparseFrame
from gofjax.io.text_encodings import as_utf8

_LINES_AT_ONCE = 1 << 16


@dataclass
class Names:
    """One file of names, with a line for each row or each column."""

    path: str
    identifiers: pa.ChunkedArray
    names: pa.ChunkedArray
    """A gene's symbol, or the identifier again if there is none."""
    kinds: list[str]

    def __len__(self) -> int:
        return len(self.names)

    def name_columns(self, frame: SparseFrame) -> None:
        """Names that repeat get their identifiers, by which any column can be found as well."""
        frame.names, identifiers = self.names.to_pylist(), self.identifiers.to_pylist()
        times = Counter(frame.names)
        labels = [
            name if times[name] == 1 or name == identifier else f"{name} ({identifier})"
            for name, identifier in zip(frame.names, identifiers, strict=True)
        ]
        frame.labels = numbered([label or str(at + 1) for at, label in enumerate(labels)])
        uses = Counter(identifiers)
        frame.aliases = {name: at for at, name in enumerate(identifiers) if uses[name] == 1}
        frame.aliases |= {label: at for at, label in enumerate(frame.labels) if label not in times}
        frame.kinds = self.kinds

    def name_rows(self, frame: SparseFrame) -> None:
        """For messages."""
        locate = frame.locate
        frame.locate = lambda row: f"{locate(row)} ({self.names[row].as_py()[:60]})"


def names_beside(
    path: str, shape: tuple[int, int], options: ReadOptions
) -> tuple[list[Names | None], int | None]:
    """The names of the rows and of the columns, and the axis that the features lie on, if known."""
    features = _read(name_file(path, FEATURES), options, symbols=True)
    barcodes = _read(name_file(path, BARCODES), options, symbols=False)
    for axis, order in enumerate([[features, barcodes], [barcodes, features]]):
        if all(n is None or len(n) == size for n, size in zip(order, shape, strict=True)):
            return order, None if features is None and barcodes is None else axis
    each = zip((features, barcodes), shape, ("rows", "columns"), strict=True)
    names, size, what = next(one for one in each if one[0] is not None and len(one[0]) != one[1])
    assert names is not None
    remedy = (
        "If its first line is a heading, delete that. Otherwise put"
        if len(names) == size + 1
        else "Put"
    )
    raise InputError(
        f"{names.path} has {len(names):,} names, but {path} has {size:,} {what}. {remedy} the"
        " matrix's own file of names beside it, or move this one away."
    )


def _read(path: str | None, options: ReadOptions, symbols: bool) -> Names | None:
    if path is None:
        return None
    identifiers, names, count = [], [], 0
    kinds: dict[str, None] = {}
    with reading(path):
        rows = _rows(path, options)
        while some := list(islice(rows, _LINES_AT_ONCE)):
            limits.check_count(path, count := count + len(some), limits.MAX_OBSERVATIONS, "names")
            identifiers.append(from_strings([row[0] for row in some]))
            names.append(from_strings([r[1] or r[0] for r in some]) if symbols else identifiers[-1])
            kinds |= dict.fromkeys(row[2] for row in some if symbols and row[2])
    return Names(path, pa.chunked_array(identifiers, TEXT), pa.chunked_array(names, TEXT), [*kinds])


def _rows(path: str, options: ReadOptions) -> Iterator[list[str]]:
    """The first three cells of each line that has any."""
    source = open_source(path)
    limits.check_count(path, source.size, limits.MAX_NAME_BYTES, "bytes")
    with as_utf8(source, options.encoding).lines() as stream:
        lines = (line for line in stream if line.strip())
        head = list(islice(lines, 100))
        # A spreadsheet may have saved the file with another delimiter.
        delimiter = next((d for d in "\t;,|" if all(d in line for line in head)), "\t")
        try:
            for cells in csv.reader(chain(head, lines), delimiter=delimiter, skipinitialspace=True):
                if any(row := [" ".join(cell.split()) for cell in (*cells, "", "")[:3]]):
                    yield row
        except csv.Error:
            raise InputError(
                f"{path} has a name that is too long. Look for a quote that is never closed."
            ) from None
