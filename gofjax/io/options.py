"""The options that settle what a data file leaves ambiguous."""

import codecs
import datetime
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gofjax.errors import InputError

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_DELIMITER_NAMES |= {"comma": ",", "semicolon": ";", "pipe": "|"}
_DECIMAL_NAMES = {"point": ".", "dot": ".", "comma": ","}


def missing_words(given: Any) -> list[str]:
    """Return one spelling of missing or several as text. Any of them may be a number."""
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
        date_format: How dates are written, for ``strptime``.
        layer: The layer of an ``AnnData``, or ``raw``.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_rows: int | None = None
    header: bool | None = None
    missing: tuple[str, ...] | None = None
    date_format: str | None = None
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
            if (codec := codecs.lookup(self.encoding).name) in ("utf-16", "utf-32"):
                object.__setattr__(self, "encoding", f"{codec}-le")  # if it has no mark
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
        if self.date_format is not None and not _keeps_the_year(self.date_format):
            raise InputError(
                "--date-format takes a format of strptime that has a year, such as %d/%m/%Y, not"
                f" {self.date_format!r}."
            )

    def for_second_file(self) -> "ReadOptions":
        """Keep the options on how cells are written. A second file's layout is its own."""
        kept = ("encoding", "decimal", "missing", "date_format")
        return ReadOptions(**{name: getattr(self, name) for name in kept})


def _keeps_the_year(form: str) -> bool:
    moment = datetime.datetime(2024, 3, 20, tzinfo=datetime.UTC)
    try:
        return datetime.datetime.strptime(moment.strftime(form), form).year == moment.year
    except (ValueError, re.error):
        return False


class Hints(NamedTuple):
    """What a command will ask of a table, which helps to find its header and to keep less of it."""

    names: Sequence[str] = ()
    """The columns and keys, as the user wrote them."""
    keys: Sequence[str] = ()
    row_names: Sequence[str] = ()
    only: bool = False
    """Whether no other columns than the ``names`` will be read."""
    rows: bool = False

    @property
    def may_be_list(self) -> bool:
        """Whether a lone line of numbers is to be taken as a column."""
        return not self.names and not self.rows


DEFAULT_OPTIONS = ReadOptions()
