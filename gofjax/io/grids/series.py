"""Turn a grid, however its file is chunked, into the series of one cell after another.

A file with one time step in each chunk holds a little of every series in every chunk. So the grid
is first read in blocks of whole chunks, each once, and these go to a temporary file a cell at a
time. Any band of consecutive cells is then one stretch of each block.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gofjax.io.input_limits import check_count
from gofjax.io.library_errors import library_errors
from gofjax.io.spill import Spill

BLOCK_VALUES = 1 << 22
MAX_CHUNK_BYTES = 2 * 2**30

Decode = Callable[[np.ndarray], np.ndarray]


def read_blocks(variable: Any, source: str) -> Iterator[tuple[dict[str, range], np.ndarray]]:
    """Yield boxes of as many whole chunks as make up ``BLOCK_VALUES``, with their numbers."""
    chunks = variable.chunksizes or variable.encoding.get("preferred_chunks") or {}
    box = {d: max(1, min(int(np.max(chunks.get(d, 1))), n)) for d, n in variable.sizes.items()}
    chunk_bytes = math.prod(box.values()) * variable.dtype.itemsize
    check_count(source, chunk_bytes, MAX_CHUNK_BYTES, "bytes in a chunk")
    for dim in reversed(variable.dims):
        times = max(1, BLOCK_VALUES // math.prod(box.values()))
        box[dim] = max(1, min(box[dim] * times, variable.sizes[dim]))
    cuts = [
        [range(n)[at : at + box[d]] for at in range(0, n, box[d])]
        for d, n in variable.sizes.items()
    ]
    for spans in itertools.product(*cuts):
        with library_errors(source):
            numbers = variable[tuple(slice(span.start, span.stop) for span in spans)].to_numpy()
        yield dict(zip(variable.dims, spans, strict=True)), numbers


class Series:
    """The series of every cell, gathered from files that follow one another along a dimension."""

    def __init__(self, along: str, sizes: dict[str, int]) -> None:
        """``sizes`` has the other dimensions, in the order in which the cells are numbered."""
        self._along, self._sizes, self._length, self._spill = along, sizes, 0, Spill()
        self._blocks: list[tuple[np.ndarray, slice, int, np.dtype, Decode]] = []
        self._cells_in: dict[tuple[range, ...], np.ndarray] = {}

    def add(self, variable: Any, decode: Decode, source: str) -> None:
        """Append the steps of an ``xarray.Variable``. One without the dimension is one step."""
        order = [variable.dims.index(d) for d in (*self._sizes, self._along) if d in variable.dims]
        for box, numbers in read_blocks(variable, source):
            own = box.get(self._along, range(1))
            steps = slice(self._length + own.start, self._length + own.stop)
            start = self._spill.append(numbers.transpose(order).ravel().view(np.uint8).data)
            cells = self._cells(tuple(box[dim] for dim in self._sizes))
            self._blocks.append((cells, steps, start, numbers.dtype, decode))
        self._length += variable.sizes.get(self._along, 1)

    def _cells(self, box: tuple[range, ...]) -> np.ndarray:
        """Return the ascending numbers of the cells in a box, which all its blocks share."""
        if box not in self._cells_in:
            numbers = np.ravel_multi_index(np.ix_([0], *box), [1, *self._sizes.values()])
            self._cells_in[box] = np.ravel(numbers)
        return self._cells_in[box]

    def bands(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield a cell's number, and a matrix with a row of values for it and those after."""
        count, height = math.prod(self._sizes.values()), max(1, BLOCK_VALUES // self._length)
        for first in range(0, count, height):
            band = np.empty((min(height, count - first), self._length))
            for cells, steps, start, dtype, decode in self._blocks:
                low, high = cells.searchsorted([first, first + len(band)]).tolist()
                if low < high:
                    width = steps.stop - steps.start
                    numbers = self._spill.array(start, dtype, low * width, high * width)
                    band[cells[low:high] - first, steps] = decode(numbers).reshape(-1, width)
            yield first, band
