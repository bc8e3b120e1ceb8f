"""Turn a grid, however its files are chunked, into the series of one cell after another.

A file with one time step in each chunk holds a little of every series in every chunk. So the grid
is first read in blocks of whole chunks, each once, and these go to a temporary file a cell at a
time. Any band of consecutive cells is then one stretch of each block.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from gofjax.io.grids.decoding import decoder_for
from gofjax.io.grids.joining import JoinedFiles
from gofjax.io.input_limits import check_count
from gofjax.io.library_errors import library_errors
from gofjax.io.options import ReadOptions
from gofjax.io.spill import Spill

BLOCK_VALUES = 1 << 22
MAX_CHUNK_BYTES = 2 * 2**30


def read_series(grid: JoinedFiles, name: str, options: ReadOptions) -> Iterator[np.ndarray]:
    """Yield bands of a variable: matrices of float64 values, with a row for each cell in turn."""

    @cache
    def cells_in(*box: range) -> np.ndarray:
        return np.ravel(np.ravel_multi_index(np.ix_([0], *box), [1, *grid.sizes.values()]))

    spill, blocks, length = Spill(), [], 0
    for file in grid.variables[name]:
        variable = file.variables[name]
        decode = decoder_for(variable, f"{file.name}: {name!r}", options)
        order = [variable.dims.index(d) for d in (*grid.sizes, file.along) if d in variable.dims]
        for box, numbers in _blocks(variable, file.name):
            own = box.get(file.along, range(1))
            steps = slice(length + own.start, length + own.stop)
            start = spill.append(numbers.transpose(order).ravel().view(np.uint8).data)
            cells = cells_in(*(box[dim] for dim in grid.sizes))
            blocks.append((cells, steps, start, numbers.dtype, decode))
        length += file.length
        file.release()
    count, height = math.prod(grid.sizes.values()), max(1, BLOCK_VALUES // length)
    for first in range(0, count, height):
        band = np.empty((min(height, count - first), length))
        for cells, steps, start, dtype, decode in blocks:
            low, high = cells.searchsorted([first, first + len(band)]).tolist()
            if low < high:
                width = steps.stop - steps.start
                numbers = spill.array(start, dtype, low * width, high * width)
                band[cells[low:high] - first, steps] = decode(numbers).reshape(-1, width)
        yield band


def _blocks(variable: Any, source: str) -> Iterator[tuple[dict[str, range], np.ndarray]]:
    """Yield boxes of as many whole chunks as make up ``BLOCK_VALUES``, with their numbers."""
    sizes = variable.sizes
    chunks = variable.chunksizes or variable.encoding.get("preferred_chunks") or {}
    box = {dim: max(1, min(int(np.max(chunks.get(dim, 1))), n)) for dim, n in sizes.items()}
    chunk_bytes = math.prod(box.values()) * variable.dtype.itemsize
    check_count(source, chunk_bytes, MAX_CHUNK_BYTES, "bytes in a chunk")
    for dim in reversed(variable.dims):
        times = max(1, BLOCK_VALUES // math.prod(box.values()))
        box[dim] = max(1, min(box[dim] * times, sizes[dim]))
    cuts = [[range(n)[at : at + box[d]] for at in range(0, n, box[d])] for d, n in sizes.items()]
    for spans in itertools.product(*cuts):
        with library_errors(source):
            numbers = variable[tuple(slice(span.start, span.stop) for span in spans)].to_numpy()
        yield dict(zip(variable.dims, spans, strict=True)), numbers
