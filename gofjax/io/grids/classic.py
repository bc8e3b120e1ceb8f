"""The length that a NetCDF 3 file must have, by its header.

The NetCDF library reads zeros past the end of such a file, so a cut-off download would pass for
data. NetCDF 4 files check their own length.
"""

import math
import os
from typing import IO

from gofjax.errors import InputError

# By the format's type codes: byte, char, short, int, float, double, and version 5's integers.
_TYPE_BYTES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], 1))


def check_length(path: str) -> None:
    """Refuse a NetCDF 3 file that ends before its data do. Other formats pass."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        if file.read(3) != b"CDF":
            return
        try:
            needed = _Header(file, size).end_of_data()
        except (EOFError, LookupError):
            raise InputError(
                f"{path} is cut off or damaged: its header cannot be read. Copy the file again."
            ) from None
    if size < needed:
        raise InputError(
            f"{path} is cut off: it has {size:,} of its {needed:,} bytes. Copy the file again."
        )


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Walks through the lists of dimensions, attributes and variables, from the version byte."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self.file, self.size = file, size
        version = self.number(1)
        self.count_bytes, self.offset_bytes = {1: (4, 4), 2: (4, 8), 5: (8, 8)}[version]

    def number(self, width: int) -> int:
        if len(raw := self.file.read(width)) < width:
            raise EOFError
        return int.from_bytes(raw, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def skip(self, item_bytes: int = 1) -> None:
        """Pass a name, or the values of an attribute."""
        end = _padded(self.count() * item_bytes) + self.file.tell()
        if end > self.size:
            raise EOFError
        self.file.seek(end)

    def entries(self) -> range:
        self.number(4)  # The tag that says what the list holds.
        return range(self.count())

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip()
            self.skip(_TYPE_BYTES[self.number(4)])

    def end_of_data(self) -> int:
        records, lengths = self.count(), []
        for _ in self.entries():
            self.skip()
            lengths.append(self.count())
        self.skip_attributes()
        fixed_ends, record_ends, record_sizes = [0], [], []
        for _ in self.entries():
            self.skip()
            shape = [lengths[self.count()] for _ in range(self.count())]
            self.skip_attributes()
            size = _TYPE_BYTES[self.number(4)] * math.prod(filter(None, shape))
            self.count()  # The size as stored, which overflows for large variables.
            end = self.number(self.offset_bytes) + size
            # The dimension that grows has length 0 here, and its variables take turns in the file.
            if shape[:1] == [0]:
                record_ends.append(end)
                record_sizes.append(size)
            else:
                fixed_ends.append(end)
        is_streamed = records == 256**self.count_bytes - 1
        if not record_ends or not records or is_streamed:
            return max(fixed_ends)
        stride = record_sizes[0] if len(record_sizes) == 1 else sum(map(_padded, record_sizes))
        return max(*fixed_ends, max(record_ends) + (records - 1) * stride)
