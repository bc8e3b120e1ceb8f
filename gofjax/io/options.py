"""The options that settle what a data file leaves ambiguous."""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gofjax.errors import InputError

_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}
_DECIMAL_NAMES = {"point": ".", "dot": ".", "comma": ","}


def missing_words(given: Any) -> list[str]:
    """One spelling of missing or several, of which any may be a number, as text."""
    given = given[()] if isinstance(given, np.ndarray) else given
    words = []
    for word in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        words.append(str(word).strip())
        # A narrow float means both the number it prints as and the one it holds.
        if isinstance(word, np.floating) and np.isfinite(word) and float(word) != float(str(word)):
            words.append(repr(float(word)))
    return words


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. Whatever is None is worked out from the file itself.

    Attributes:
        encoding: The name of a text encoding, such as ``cp1250``.
        delimiter: One character, or ``tab``, ``space``, ``comma``, ``semicolon`` or ``pipe``.
        decimal: The decimal mark, ``.`` or ``,``.
        sheet: A workbook's sheet, by name or by its number from 1.
        skip_rows: How many lines or sheet rows lie above the table.
        header: Whether the table's first row holds the column names.
        missing: Spellings of a missing value, besides the usual ones.
        layer: The layer of an ``AnnData``, or ``raw``.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_rows: int | None = None
    header: bool | None = None
    missing: tuple[str, ...] | None = None
    layer: str | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is not a known text encoding. "
                    "Common ones are utf-8, utf-16 and cp1252."
                ) from None
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise InputError(
                    "--delimiter takes one ASCII character other than a quote, or tab or space, "
                    f"not {self.delimiter!r}."
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            decimal = _DECIMAL_NAMES.get(self.decimal.lower(), self.decimal)
            if decimal not in (".", ","):
                raise InputError(f"--decimal takes '.' or ',', not {self.decimal!r}.")
            object.__setattr__(self, "decimal", decimal)
        if self.skip_rows is not None and not 0 <= self.skip_rows < 2**31:
            raise InputError(f"--skip-rows takes a count of rows, not {self.skip_rows}.")
        if self.sheet is not None:
            object.__setattr__(self, "sheet", str(self.sheet))
        if self.missing is not None:
            object.__setattr__(self, "missing", tuple(missing_words(self.missing)))


DEFAULT_OPTIONS = ReadOptions()
