"""A matrix of data sets, which is read a block at a time whatever the order of its entries."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.io.batches import spans
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.input_limits import check_count
from gofjax.io.library_errors import library_errors
from gofjax.io.names import numbered
from gofjax.io.options import ReadOptions
from gofjax.io.spill import Spill

MAX_DATASETS, MAX_OBSERVATIONS, MAX_ENTRIES = 1_000_000, 20_000_000, 2_000_000_000
PIECE_ENTRIES = 1 << 21

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The rows, columns and values of some entries, in any order. Duplicates add up."""


@dataclass
class Matrix:
    """Data sets that share their observations. No entry is read until a block is asked for."""

    source: str
    shape: tuple[int, int]
    entries: Callable[[], Iterable[Entries]]
    options: ReadOptions
    by_row: bool
    """Whether the data sets are the rows of the source, and not its columns."""
    dtype: Any = np.float64
    observations: pa.Table | None = None
    """The columns of an ``AnnData``'s ``obs``."""
    observation_names: pa.ChunkedArray | None = None
    hint: str = ""
    """A warning for a user who takes all the data sets, and may have meant the other axis."""

    def __post_init__(self) -> None:
        count, self.n_rows = self.shape if self.by_row else self.shape[::-1]
        check_count(self.source, count, MAX_DATASETS, "data sets")
        check_count(self.source, self.n_rows, MAX_OBSERVATIONS, "observations in a data set")
        if np.dtype(self.dtype).kind not in "fiub":
            raise InputError(f"{self.source} holds {self.dtype} values. Give real numbers.")
        if np.isnan(blank_sentinels(np.zeros(1), self.options)).any():
            raise InputError(
                f"The entries that {self.source} leaves out are zeros, so --missing cannot name 0."
                " To test the other values alone, use hurdle(...)."
            )
        self.symbols, self.names = [""] * count, [str(at + 1) for at in range(count)]
        self.aliases: dict[str, int] = {}
        self.summed = np.ones(count, bool)

    @classmethod
    def of_array(cls, source: str, array: Any, options: ReadOptions, by_row: bool) -> "Matrix":
        """Wrap a sparse or dense array, which stays as it is."""
        if len(array.shape) > 2:
            raise InputError(f"{source} has {array.ndim} dimensions, but a table has one or two.")
        check_count(source, getattr(array, "nnz", 0), MAX_ENTRIES, "entries")
        array = array if len(array.shape) == 2 else array.reshape(-1, 1)
        return cls(source, array.shape, partial(entries_of, array), options, by_row, array.dtype)

    def name_datasets(self, symbols: list[str], identifiers: list[str], kinds: list[str]) -> None:
        """Name each data set by its symbol, adding its identifier where the symbol repeats.

        ``names`` are distinct, while ``symbols`` stay as given. ``aliases`` maps further names to
        positions. ``summed`` marks what counts towards a total: the genes, if ``kinds`` has any.
        """
        times, uses = Counter(symbols), Counter(identifiers)
        for at, (symbol, identifier) in enumerate(zip(symbols, identifiers, strict=True)):
            is_enough = times[symbol] == 1 or symbol == identifier
            self.names[at] = (symbol if is_enough else f"{symbol} ({identifier})") or str(at + 1)
        self.symbols, self.names = symbols, numbered(self.names, Counter())
        self.aliases = {name: at for at, name in enumerate(identifiers) if uses[name] == 1}
        self.aliases |= {name: at for at, name in enumerate(self.names) if name not in times}
        if "Gene Expression" in kinds:
            self.summed = np.array(kinds) == "Gene Expression"

    def locate(self, observation: int) -> str:
        """Say where an observation lies in the source, for a message."""
        place = f"{'column' if self.by_row else 'row'} {observation + 1}"
        names = self.observation_names
        return place if names is None else f"{place} ({names[observation].as_py()[:60]})"

    def blocks(self, indices: Iterable[int]) -> Iterator[tuple[Sequence[int], Any]]:
        """Yield some of the indices at a time, with a ``csr_array`` that has a row for each.

        Its float64 entries are sorted, without duplicates or zeros, and NaN where missing.
        """
        chosen = np.fromiter(indices, np.int64)
        runs = np.split(chosen, np.flatnonzero(np.diff(chosen) != 1) + 1) if len(chosen) else []
        for run in runs:
            for span in spans(self._sorted.sizes[run]):
                taken = run[span].tolist()
                block = self._sorted.read(taken[0], taken[-1] + 1)
                block.data = blank_sentinels(block.data, self.options, self.dtype)
                yield taken, block

    @cached_property
    def _sorted(self) -> "_SortedEntries":
        pieces = ((r, c, v) if self.by_row else (c, r, v) for r, c, v in self.entries())
        with library_errors(self.source):
            return _SortedEntries((len(self.names), self.n_rows), pieces, self.source)


class _SortedEntries:
    """Pieces of a matrix in a temporary file, each sorted by row, so that rows are read quickly."""

    def __init__(self, shape: tuple[int, int], pieces: Iterable[Entries], source: str) -> None:
        from scipy import sparse

        self._width, self._spill, self.sizes = shape[1], Spill(), np.zeros(shape[0], np.int64)
        self._starts: list[Sequence[int]] = []
        for rows, columns, values in pieces:
            # Duplicates are summed in float64, since a narrow type could overflow.
            piece = sparse.csr_array((values.astype(np.float64), (rows, columns)), shape=shape)
            parts = (piece.indptr.astype(np.int32), piece.indices.astype(np.int32), piece.data)
            self._starts.append([self._spill.append(part.data) for part in parts])
            self.sizes += np.diff(piece.indptr)
            check_count(source, self.sizes.sum(), MAX_ENTRIES, "entries")

    def read(self, start: int, stop: int) -> Any:
        """Gather these rows from all the pieces into one ``csr_array``."""
        from scipy import sparse

        found: list[Entries] = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))]
        for bounds_at, columns_at, values_at in self._starts:
            bounds = self._spill.array(bounds_at, np.int32, start, stop + 1)
            span = int(bounds[0]), int(bounds[-1])
            rows = np.repeat(np.arange(stop - start, dtype=np.int32), np.diff(bounds))
            columns = self._spill.array(columns_at, np.int32, *span)
            found.append((rows, columns, self._spill.array(values_at, float, *span)))
        rows, columns, values = map(np.concatenate, zip(*found, strict=True))
        block = sparse.csr_array((values, (rows, columns)), shape=(stop - start, self._width))
        block.eliminate_zeros()
        return block


def refuse_layer(source: str, options: ReadOptions) -> None:
    """Refuse ``--layer`` for an input that has no layers."""
    if options.layer is not None:
        raise InputError(f"--layer is for AnnData, and {source} has no layers. Leave it out.")


def entries_of(array: Any) -> Iterator[Entries]:
    """Yield the entries of a sparse array, or the nonzero ones of a dense array, in pieces."""
    if hasattr(array, "tocoo"):
        listed = array.tocoo(copy=False)
        for start in range(0, len(listed.data), PIECE_ENTRIES):
            span = slice(start, start + PIECE_ENTRIES)
            yield listed.row[span], listed.col[span], listed.data[span]
        return
    height = max(1, PIECE_ENTRIES // max(1, array.shape[1]))
    for start in range(0, array.shape[0], height):
        rows, columns = np.nonzero(values := np.asarray(array[start : start + height]))
        yield start + rows, columns, values[rows, columns]
