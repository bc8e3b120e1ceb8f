"""Check a NetCDF 3 file's length against its header.

The NetCDF library reads zeros past the end of such a file, so a cut-off download would pass for
data. NetCDF 4 files check their own length.
"""

import math
import os
from collections.abc import Iterator
from typing import IO

from gofjax.errors import InputError

# By the format's type codes: byte, char, short, int, float, double, and version 5's integers.
_TYPE_BYTES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], 1))
# The bytes of a count and of an offset, in each version.
_WIDTHS = {b"CDF\x01": (4, 4), b"CDF\x02": (4, 8), b"CDF\x05": (8, 8)}


def check_length(path: str) -> None:
    """Refuse a NetCDF 3 file that ends before its data do. Other formats pass."""
    with open(path, "rb") as file:
        widths = _WIDTHS.get(file.read(4))
        needed = _end_of_data(file, *widths) if widths else 0
    if (size := os.path.getsize(path)) < needed:
        raise InputError(
            f"{path} is cut off: it has {size:,} of its {needed:,} bytes. Copy it again."
        )


def _end_of_data(file: IO[bytes], count_bytes: int, offset_bytes: int) -> int:
    """Walk through the header's lists of dimensions, attributes and variables."""

    def number(width: int = count_bytes) -> int:
        if len(raw := file.read(width)) < width:
            raise EOFError("its header is incomplete")
        return int.from_bytes(raw, "big")

    def skip_array(item_bytes: int = 1) -> None:
        size = number() * item_bytes
        file.seek(size + -size % 4, os.SEEK_CUR)

    def named_items() -> Iterator[None]:
        number(4)  # The tag that says what the list holds.
        for _ in range(number()):
            skip_array()
            yield

    def skip_attributes() -> None:
        for _ in named_items():
            skip_array(_TYPE_BYTES[number(4)])

    records, lengths = number(), [number() for _ in named_items()]
    skip_attributes()
    ends, record_ends, record_sizes = [0], list[int](), list[int]()
    for _ in named_items():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_BYTES[number(4)] * math.prod(filter(None, shape))
        number()  # The size as stored, which overflows for large variables.
        # The dimension that grows has length 0 here, and its variables take turns in the file.
        is_growing = shape[:1] == [0]
        (record_ends if is_growing else ends).append(number(offset_bytes) + size)
        record_sizes += [size] * is_growing
    if record_ends and 0 < records < 256**count_bytes - 1:  # The largest count means unknown.
        stride = sum(size + -size % 4 * (len(record_sizes) > 1) for size in record_sizes)
        ends.append(max(record_ends) + (records - 1) * stride)
    return max(ends)
