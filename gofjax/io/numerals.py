"""Text cells to numbers: missing values, decimal marks and thousands separators."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import contiguous, from_numpy, from_strings, to_numpy
from gofjax.io.options import ReadOptions

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "(null)"}
    | {"#n/a", "#na", "#nv", "\\n", ".", "..", "-", "--", "---", "?", "\u2013", "\u2014"}
)
# Cells parsed at once, which bounds the temporary arrays.
BLOCK_CELLS = 1 << 19

_GROUPING = " '\u00a0\u2009\u202f\u2019"
_CURRENCY = "$\u20ac\u00a3\u00a5\u20b9"
_SPACES = " \u00a0\u202f"


def _grammar(decimal: str, thousands: str) -> str:
    """The numbers written with this decimal mark, in a syntax that ``re`` and RE2 share."""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_GROUPING}][0-9]{{3}})+"
    if thousands == ",":
        whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    digits = rf"(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    sign = "[-+\u2212]?"
    before = rf"(?:{sign}(?:[{_CURRENCY}][{_SPACES}]?)?|[{_CURRENCY}][{_SPACES}]?{sign})"
    after = rf"(?:[eE]{sign}[0-9]+)?(?:[{_SPACES}]?[{_CURRENCY}])?"
    return rf"^(?:{before}{digits}{after}|{sign}(?:[iI][nN][fF](?:inity|INITY)?|{chr(0x221E)}))$"


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PATTERN = {mark: re.compile(grammar) for mark, grammar in _GRAMMAR.items()}
_DRESSED = (
    r"^\s*(?:[-+]?\p{Nd}[\p{Nd},]*(?:[.\x{FF0E}]\p{Nd}+)?(?:-|\s?[%°]\pL?|\s\pL\S{0,7})?"
    r"|[-+]?\d+[.,]\d+\pL\S{0,7}|[(<>~]=?\s?[-+]?\d[\d.,]*\)?)\s*$"
)


@dataclass
class Numbers:
    """Columns of cells as numbers. The two matrices have a row for each column.

    Attributes:
        values: NaN where a cell is missing or stray.
        stray: The cells that are neither numbers nor missing.
        unsure: The columns whose stray cells include numbers like 1,234 with two readings.
        codes: The columns of zero-padded digits, such as 007.
        dressed: The columns of numbers that cannot be read for what surrounds them: 12 mm, 5%.
    """

    values: np.ndarray
    stray: np.ndarray
    unsure: np.ndarray
    codes: np.ndarray
    dressed: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Numbers":
        """Values that need no comment."""
        return cls(values, np.zeros(values.shape, bool), *np.zeros((3, len(values)), bool))

    def put(self, where: list[int], other: "Numbers") -> None:
        """Overwrite some columns."""
        self.values[where], self.stray[where] = other.values, other.stray
        self.unsure[where], self.codes[where] = other.unsure, other.codes
        self.dressed[where] = other.dressed


def is_number(cell: str, decimal: str | None = None) -> bool:
    """Whether a trimmed cell is a number, with this decimal mark or with either."""
    return any(_PATTERN[mark].match(cell) for mark in decimal or ".,")


def is_missing(cell: str, options: ReadOptions) -> bool:
    """Whether a trimmed cell spells a missing value."""
    return cell.lower() in _missing_words(options.missing)


@lru_cache(maxsize=8)
def _missing_words(extra: tuple[str, ...] | None) -> frozenset[str]:
    return MISSING | {word.lower() for word in extra or ()}


def blank_sentinels(values: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Values with NaN for the numbers, such as -999, that the user declared missing."""
    for word in options.missing or ():
        try:
            sentinel = float(word.replace(",", "."))
        except ValueError:
            continue
        values = np.where(values == sentinel, np.nan, values)
    return values


def shown_decimal(cells: pa.Array) -> str | None:
    """The decimal mark that cells prove, unless they prove neither or both."""
    cells = pc.utf8_trim_whitespace(cells)
    point, comma = _matches(cells, _GRAMMAR["."]), _matches(cells, _GRAMMAR[","])
    points, commas = (point & ~comma).any(), (comma & ~point).any()
    return None if points == commas else "." if points else ","


def parse(
    cells: pa.ChunkedArray,
    count: int,
    options: ReadOptions,
    shown: str | None,
    trust_point: bool,
) -> Numbers:
    """Read ``count`` columns of text that follow one another in ``cells``.

    A column's own numbers choose its decimal mark. Where they all read both ways, the mark
    ``shown`` by the whole table does. Failing that, 1.234 is a fraction if ``trust_point``.
    """
    shape = (count, len(cells) // count)
    values, present = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    padded, missing = np.zeros(len(cells), bool), from_strings([*_missing_words(options.missing)])
    plain = (options.decimal or shown or ("." if trust_point else None)) == "."
    for span, block in _blocks(cells):
        absent = pc.is_in(pc.ascii_lower(block), value_set=missing)
        present[span] = ~to_numpy(absent, bool)
        zero_led = pc.and_(pc.starts_with(block, "0"), pc.ascii_is_decimal(block))
        padded[span] = to_numpy(zero_led, bool) & (to_numpy(pc.binary_length(block), np.int64) > 1)
        if plain:
            try:
                given = block.filter(pc.invert(absent))
                pc.cast(given[:16], pa.float64())  # A failed cast is slow: fail on a few.
                values[span][present[span]] = to_numpy(pc.cast(given, pa.float64()))
            except pa.ArrowInvalid:
                plain = False
    numbers = Numbers.of(values.reshape(shape))
    if not plain:
        given = present.reshape(shape)
        _parse_formatted(cells, numbers, given, options.decimal, shown, trust_point)
    if padded.any():
        whole = (numbers.values == np.floor(numbers.values)) | np.isnan(numbers.values)
        numbers.codes = padded.reshape(shape).any(axis=1) & whole.all(axis=1)
    return numbers


def _parse_formatted(
    cells: pa.ChunkedArray,
    numbers: Numbers,
    present: np.ndarray,
    chosen: str | None,
    shown: str | None,
    trust_point: bool,
) -> None:
    """Fill in ``numbers`` from cells that are not all plain numerals."""
    point, comma, marked = (np.zeros(present.shape, bool) for _ in range(3))
    for span, block in _blocks(cells):
        point.reshape(-1)[span] = _matches(block, _GRAMMAR["."])
        comma.reshape(-1)[span] = _matches(block, _GRAMMAR[","])
        marked.reshape(-1)[span] = _matches(block, "," if trust_point else "[.,]")
    point &= present
    comma &= present
    if chosen:
        use_comma = np.full(len(present), chosen == ",")
    else:
        points, commas = (point & ~comma).sum(axis=1), (comma & ~point).sum(axis=1)
        silent = points + commas == 0
        use_comma = np.where(silent, shown == ",", commas > points)
        if shown is None:
            doubt = point & marked & silent[:, None]
            numbers.unsure = doubt.any(axis=1)
            point &= ~doubt
    numbers.values[:] = np.nan
    for mark, good in ((".", point & ~use_comma[:, None]), (",", comma & use_comma[:, None])):
        flat = good.reshape(-1)
        for span, block in _blocks(cells) if flat.any() else ():
            chosen_cells = block.filter(from_numpy(flat[span]))
            numbers.values.reshape(-1)[span][flat[span]] = _convert(chosen_cells, mark)
    numbers.stray = present & np.isnan(numbers.values)
    strays = numbers.stray.sum(axis=1)
    for at in np.flatnonzero(2 * strays > present.sum(axis=1)):
        rows = np.flatnonzero(numbers.stray[at])[:200]
        sample = contiguous(cells.slice(at * present.shape[1] + rows[0], rows[-1] - rows[0] + 1))
        numbers.dressed[at] = 2 * _matches(sample, _DRESSED).sum() > len(rows)


def _convert(cells: pa.Array, decimal: str) -> np.ndarray:
    """The values of cells that match the grammar of ``decimal``."""
    cells = pc.replace_substring(cells, "," if decimal == "." else ".", "")
    if decimal == ",":
        cells = pc.replace_substring(cells, ",", ".")
    if _matches(cells, "[^-+.0-9eE]").any():
        cells = pc.replace_substring_regex(cells, f"[{_GROUPING}{_CURRENCY}]", "")
        cells = pc.replace_substring(pc.replace_substring(cells, "\u2212", "-"), "\u221e", "inf")
    return to_numpy(pc.cast(cells, pa.float64()))


def _blocks(cells: pa.ChunkedArray) -> Iterator[tuple[slice, pa.Array]]:
    for start in range(0, len(cells), BLOCK_CELLS):
        block = pc.utf8_trim_whitespace(contiguous(cells.slice(start, BLOCK_CELLS)))
        yield slice(start, start + len(block)), block


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return to_numpy(pc.match_substring_regex(cells, pattern), bool)
