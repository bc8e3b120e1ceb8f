"""Turns a grid, however its file is chunked, into the series of one cell after another.

A file with one time step in each chunk holds a little of every series in every chunk. So the grid
is first read in blocks of whole chunks, each once, and these go to a temporary file a cell at a
time. Any band of consecutive cells is then one stretch of each block.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

import numpy as np

from gofjax.errors import InputError
from gofjax.io.grids.files import library_errors
from gofjax.io.grids.values import Decoder

BLOCK_VALUES = 1 << 22
MAX_CHUNK_BYTES = 2 * 2**30


def block_shape(shape: Sequence[int], chunks: Sequence[int]) -> list[int]:
    """As many whole chunks as make up to ``BLOCK_VALUES``, and at least one."""
    block = [max(1, min(chunk, size)) for chunk, size in zip(chunks, shape, strict=True)]
    for axis in reversed(range(len(shape))):
        times = max(1, BLOCK_VALUES // math.prod(block))
        block[axis] = max(1, min(block[axis] * times, shape[axis]))
    return block


def _chunks(variable: Any, source: str) -> list[int]:
    """The shape of what the variable's storage can only read whole."""
    if variable.chunks:
        chunks = [max(sizes, default=1) for sizes in variable.chunks]
    else:
        preferred = variable.encoding.get("preferred_chunks") or {}
        chunks = [int(np.max(preferred.get(dim, 1))) for dim in variable.dims]
    if math.prod(map(min, chunks, variable.shape)) * variable.dtype.itemsize > MAX_CHUNK_BYTES:
        raise InputError(
            f"{source} has chunks of over {MAX_CHUNK_BYTES / 2**30:g} GiB, which is the limit."
            " Save it with smaller ones."
        )
    return chunks


class _Block(NamedTuple):
    """Some steps of some cells, which lie in the temporary file from byte ``start``."""

    cells: np.ndarray
    steps: slice
    start: int
    dtype: np.dtype
    decode: Decoder


class Series:
    """The series of a variable, gathered from one or more pieces that follow one another."""

    def __init__(self, file: IO[bytes], along: str, sizes: dict[str, int]) -> None:
        """``sizes`` has the other dimensions, in the order in which the cells are numbered."""
        self._file, self._along, self._sizes = file, along, sizes
        self._blocks: list[_Block] = []
        self._tiles: dict[tuple[range, ...], np.ndarray] = {}
        self.length = 0

    def add(self, variable: Any, decode: Decoder, source: str) -> None:
        """Append the steps of an ``xarray.Variable``, whose dimensions may be in any order."""
        block = block_shape(variable.shape, _chunks(variable, source))
        order = [variable.dims.index(dim) for dim in (*self._sizes, self._along)]
        cuts = [
            [range(size)[start : start + width] for start in range(0, size, width)]
            for size, width in zip(variable.shape, block, strict=True)
        ]
        for ranges in itertools.product(*cuts):
            with library_errors(source):
                numbers = variable[tuple(slice(r.start, r.stop) for r in ranges)].to_numpy()
            *tile, steps = (ranges[axis] for axis in order)
            within = slice(self.length + steps.start, self.length + steps.stop)
            cells, start = self._cells(tuple(tile)), self._file.tell()
            self._blocks.append(_Block(cells, within, start, numbers.dtype, decode))
            self._file.write(numbers.transpose(order).ravel().view(np.uint8).data)
        self.length += variable.sizes[self._along]

    def _cells(self, tile: tuple[range, ...]) -> np.ndarray:
        """The numbers of the cells in a box, which ascend."""
        if tile not in self._tiles:
            cells = np.zeros(1, np.int64)
            for span, size in zip(tile, self._sizes.values(), strict=True):
                cells = np.add.outer(cells * size, np.arange(span.start, span.stop)).ravel()
            self._tiles[tile] = cells
        return self._tiles[tile]

    def bands(self) -> Iterator[tuple[int, np.ndarray]]:
        """The number of a cell, and a matrix with a row of values for it and each of the next."""
        count = math.prod(self._sizes.values())
        height = max(1, BLOCK_VALUES // max(self.length, 1))
        for first in range(0, count, height):
            band = np.empty((min(height, count - first), self.length))
            for block in self._blocks:
                low, high = block.cells.searchsorted([first, first + len(band)]).tolist()
                if low < high:
                    band[block.cells[low:high] - first, block.steps] = self._rows(block, low, high)
            yield first, band

    def _rows(self, block: _Block, low: int, high: int) -> np.ndarray:
        row_bytes = (block.steps.stop - block.steps.start) * block.dtype.itemsize
        self._file.seek(block.start + low * row_bytes)
        numbers = np.frombuffer(self._file.read((high - low) * row_bytes), block.dtype)
        return block.decode(numbers).reshape(high - low, -1)
