"""Text cells to numbers: missing values, decimal marks and thousands separators."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import contiguous, from_numpy, from_strings, matches, to_numpy
from gofjax.io.cells import notations
from gofjax.io.cells.notations import COMMON_UNIT, CURRENCY, GROUPING, SPACES
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.options import ReadOptions
from gofjax.io.verdicts import ALONE, Verdicts, most, some

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "(null)"}
    | {"#n/a", "#na", "#nv", "\\n", ".", "..", "-", "--", "---", "?", "\u2013", "\u2014"}
)
# Cells parsed at once, which bounds the temporary arrays.
BLOCK_CELLS = 1 << 19
_JUDGED_STRAYS = 200


def _grammar(decimal: str, thousands: str) -> str:
    """The numbers written with this decimal mark, in a syntax that ``re`` and RE2 share."""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{GROUPING}][0-9]{{3}})+"
    if thousands == ",":
        whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    digits = rf"(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    sign = "[-+\u2212]?"
    before = rf"(?:{sign}(?:[{CURRENCY}][{SPACES}]?)?|[{CURRENCY}][{SPACES}]?{sign})"
    after = rf"(?:[eE]{sign}[0-9]+)?(?:[{SPACES}]?[{CURRENCY}])?"
    return rf"^(?:{before}{digits}{after}|{sign}(?:[iI][nN][fF](?:inity|INITY)?|{chr(0x221E)}))$"


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PATTERN = {mark: re.compile(grammar) for mark, grammar in _GRAMMAR.items()}
_DRESSED = (
    r"^\s*(?:[-+]?\p{Nd}[\p{Nd},]*(?:[.\x{FF0E}]\p{Nd}+)?(?:-|\s?[%°]\pL?|\s\pL\S{0,7})?"
    rf"|[-+]?\d+(?:{COMMON_UNIT})"
    r"|[-+]?\d+[.,]\d+\pL\S{0,7}|[(<>~]=?\s?[-+]?\d[\d.,]*\)?)\s*$"
)


class Tally(NamedTuple):
    """For each column, how many cells are numbers and how many words; then as in ``Numbers``."""

    found: np.ndarray
    words: np.ndarray
    codes: np.ndarray
    units: np.ndarray
    limited: np.ndarray
    """Whether it has words, and all of them are limits like <0.5."""


@dataclass
class Numbers:
    """Columns of cells as numbers. The three matrices have a row for each column.

    Attributes:
        values: NaN where a cell is missing or stray, but for the number of a limit.
        stray: The cells that are neither numbers nor missing. A limit is among them, so that it
            passes for a value only where ``accept_limits`` was called.
        sides: -1 for a limit like <0.5, 1 for one like >20, and otherwise 0.
        unsure: The columns whose stray cells include numbers like 1,234 with two readings.
        codes: The columns of zero-padded digits, such as 007.
        dressed: The columns of numbers that cannot be read for what surrounds them: ~5, or
            12 mm beside 3 cm.
        units: What each column's numbers are in: nothing, a unit such as %, BOOLEAN or DURATION.
    """

    values: np.ndarray
    stray: np.ndarray
    sides: np.ndarray
    unsure: np.ndarray
    codes: np.ndarray
    dressed: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Numbers":
        """Values that need no comment."""
        unsure, codes, dressed = np.zeros((3, len(values)), bool)
        units = np.full(len(values), "", object)
        stray, sides = np.zeros(values.shape, bool), np.zeros(values.shape, np.int8)
        return cls(values, stray, sides, unsure, codes, dressed, units)

    def accept_limits(self, columns: int | slice = slice(None)) -> None:
        """For a reader that keeps their ``sides``: the limits in some columns are not stray."""
        if self.stray[columns].any():
            self.stray[columns] &= self.sides[columns] == 0

    def unit(self, at: int) -> str | None:
        """A column's unit, or None if it has no values."""
        return None if np.isnan(self.values[at]).all() else self.units[at]

    def counts(self) -> np.ndarray:
        """Three rows: each column's values, its stray cells, and the limits among those."""
        limits = np.count_nonzero(self.sides, axis=1)
        found = (~np.isnan(self.values)).sum(axis=1) - limits
        return np.array([found, self.stray.sum(axis=1), limits])

    def tally(self, counts: np.ndarray | None = None) -> Tally:
        """What the columns hold. If these are only some of their rows, give ``counts`` of all."""
        found, words, limits = self.counts() if counts is None else counts
        # Without one number among them, cells like >50K are labels.
        limited = (limits > 0) & (limits == words) & ((found > 0) | (self.units == ""))
        found = np.maximum(found, self.dressed | limited)  # enough to be read, not to be chosen
        found, words = np.where(self.unsure, found + words, found), np.where(self.unsure, 0, words)
        return Tally(found, words, self.codes, self.units, limited)

    def take(self, where: np.ndarray) -> "Numbers":
        """A copy of some columns."""
        return Numbers(**{name: array[where] for name, array in vars(self).items()})

    def put(self, where: list[int], other: "Numbers") -> None:
        """Overwrite some columns."""
        self.values[where], self.stray[where] = other.values, other.stray
        self.sides[where] = other.sides
        self.unsure[where], self.codes[where] = other.unsure, other.codes
        self.dressed[where], self.units[where] = other.dressed, other.units


def is_number(cell: str, decimal: str | None = None) -> bool:
    """Whether a trimmed cell is a number, with this decimal mark or with either."""
    cell = notations.ascii_digits(cell)
    return any(_PATTERN[mark].match(cell) for mark in decimal or ".,")


def is_missing(cell: str, options: ReadOptions) -> bool:
    """Whether a trimmed cell spells a missing value."""
    return cell.lower() in _missing_words(options.missing)


@lru_cache(maxsize=8)
def _missing_words(extra: tuple[str, ...] | None) -> frozenset[str]:
    return MISSING | {word.lower() for word in extra or ()}


def shown_decimal(cells: pa.Array) -> str | None:
    """The decimal mark that cells prove, unless they prove neither or both."""
    cells = pc.utf8_trim_whitespace(cells)
    point, comma = matches(cells, _GRAMMAR["."]), matches(cells, _GRAMMAR[","])
    points, commas = (point & ~comma).any(), (comma & ~point).any()
    return None if points == commas else "." if points else ","


def parse(
    cells: pa.ChunkedArray,
    count: int,
    options: ReadOptions,
    shown: str | None,
    trust_point: bool,
    verdicts: Verdicts = ALONE,
) -> Numbers:
    """Read ``count`` columns of text that follow one another in ``cells``.

    A column's own numbers choose its decimal mark. Where they all read both ways, the mark
    ``shown`` by the whole table does. Failing that, 1.234 is a fraction if ``trust_point``.
    Whatever depends on other cells than the one in hand is left to ``verdicts``.
    """
    numbers = _parse_values(cells, count, options, shown, trust_point, verdicts)
    sides = np.zeros(numbers.stray.shape, np.int8)
    for span, block in _blocks(cells) if numbers.stray.any() else ():
        sides.reshape(-1)[span] = notations.sides(block) * numbers.stray.reshape(-1)[span]
    if len(again := np.flatnonzero(verdicts.decide(some, sides.any(axis=1)))):
        written, signed = _columns(cells, count, again), sides[again] != 0
        bare = pc.replace_substring_regex(written, f"^{notations.LIMIT_SIGN}", "")
        bare = pa.chunked_array([pc.if_else(from_numpy(signed.ravel()), bare, written)])
        reread = _parse_values(bare, len(again), options, shown, trust_point, verdicts)
        reread.sides = sides[again] * np.isfinite(reread.values)
        reread.values[signed & (reread.sides == 0)] = np.nan
        reread.stray, reread.dressed = reread.stray | signed, numbers.dressed[again]
        numbers.put(again.tolist(), reread)
    if options.missing:
        blanked = blank_sentinels(numbers.values, options)
        numbers.values = np.where(numbers.sides, numbers.values, blanked)
    return numbers


def _columns(cells: pa.ChunkedArray, count: int, chosen: np.ndarray) -> pa.Array:
    """The trimmed cells of some of ``count`` columns."""
    height = len(cells) // count
    places = np.add.outer(chosen * height, np.arange(height)).ravel()
    return pc.utf8_trim_whitespace(contiguous(cells.take(from_numpy(places))))


def _parse_values(
    cells: pa.ChunkedArray,
    count: int,
    options: ReadOptions,
    shown: str | None,
    trust_point: bool,
    verdicts: Verdicts,
) -> Numbers:
    """As ``parse``, but a limit is no more than stray, and sentinels are still there."""
    numbers = _parse_bare(cells, count, options, shown, trust_point, verdicts)
    hopeful = np.zeros(numbers.stray.shape, bool)
    for span, block in _blocks(cells) if numbers.stray.any() else ():
        hopeful.reshape(-1)[span] = matches(block, notations.MAY_BE_A_VALUE)
    again = np.flatnonzero(verdicts.decide(some, (hopeful & numbers.stray).any(axis=1)))
    if not len(again):
        return numbers
    written, numeric = _columns(cells, count, again), ~np.isnan(numbers.values[again])
    present = numeric | numbers.stray[again]
    bare, units, in_unit = notations.undressed(written, present, numeric, verdicts)
    if verdicts.decide(bool, not bare.equals(written)):
        bare = pa.chunked_array([bare])
        reread = _parse_bare(bare, len(again), options, shown, trust_point, verdicts)
    else:
        reread = numbers.take(again)
    seconds = notations.seconds(written).reshape(present.shape)
    timed = verdicts.decide(most, (~np.isnan(seconds)).sum(axis=1), present.sum(axis=1))
    reread.values[timed], units[timed] = seconds[timed], notations.DURATION
    reread.stray[timed] = (present & np.isnan(seconds))[timed]
    reread.stray |= present & ~in_unit
    reread.values[reread.stray], reread.units = np.nan, units
    numbers.put(again.tolist(), reread)
    return numbers


def _parse_bare(
    cells: pa.ChunkedArray,
    count: int,
    options: ReadOptions,
    shown: str | None,
    trust_point: bool,
    verdicts: Verdicts,
) -> Numbers:
    """As ``_parse_values``, but a cell in any of the other notations is stray."""
    shape = (count, len(cells) // count)
    values, present = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    padded, missing = np.zeros(len(cells), bool), from_strings([*_missing_words(options.missing)])
    plain = pointed = (options.decimal or shown or ("." if trust_point else None)) == "."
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
    numbers, given = Numbers.of(values.reshape(shape)), present.reshape(shape)
    forms = None if plain else _forms(cells, given, trust_point)
    # While nothing speaks against the point, each block of a long column is read on its own.
    contested = forms is not None and not options.decimal and (not pointed or forms.has_commas())
    jointly = verdicts.decide(bool, contested)
    if jointly or forms is not None:
        forms = forms or _forms(cells, given, trust_point)
        judge = verdicts if jointly else ALONE
        _parse_formatted(cells, numbers, forms, options.decimal, shown, judge)
        numbers.stray = given & np.isnan(numbers.values)
    wordy = np.flatnonzero(verdicts.decide(most, numbers.stray.sum(axis=1), given.sum(axis=1)))
    if len(wordy):
        firsts = _FirstStrays.of(cells, numbers.stray, wordy)
        numbers.dressed[wordy] = verdicts.decide(_FirstStrays.mostly_dressed, firsts)
    if (zero_led := verdicts.decide(some, padded.reshape(shape).any(axis=1))).any():
        fractional = (numbers.values != np.floor(numbers.values)) & ~np.isnan(numbers.values)
        numbers.codes = zero_led & ~verdicts.decide(some, fractional.any(axis=1))
    return numbers


class _Forms(NamedTuple):
    """The cells that are numbers with a decimal point, those with a comma, and those that hold a
    mark which could be either."""

    point: np.ndarray
    comma: np.ndarray
    marked: np.ndarray

    def has_commas(self) -> bool:
        return bool((self.comma & (self.marked | ~self.point)).any())


def _forms(cells: pa.ChunkedArray, present: np.ndarray, trust_point: bool) -> _Forms:
    point, comma, marked = (np.zeros(present.shape, bool) for _ in range(3))
    for span, block in _blocks(cells):
        point.reshape(-1)[span] = matches(block, _GRAMMAR["."])
        comma.reshape(-1)[span] = matches(block, _GRAMMAR[","])
        marked.reshape(-1)[span] = matches(block, "," if trust_point else "[.,]")
    return _Forms(point & present, comma & present, marked)


def _parse_formatted(
    cells: pa.ChunkedArray,
    numbers: Numbers,
    forms: _Forms,
    chosen: str | None,
    shown: str | None,
    verdicts: Verdicts,
) -> None:
    """Fill in the values from cells that are not all plain numerals."""
    point, comma, marked = forms
    if chosen:
        use_comma = np.full(len(point), chosen == ",")
    else:
        points, commas = (point & ~comma).sum(axis=1), (comma & ~point).sum(axis=1)
        silent = ~verdicts.decide(some, points + commas)
        use_comma = np.where(silent, shown == ",", verdicts.decide(np.greater, commas, points))
        if shown is None:
            doubt = point & marked & silent[:, None]
            numbers.unsure = verdicts.decide(some, doubt.any(axis=1))
            point = point & ~doubt
    numbers.values[:] = np.nan
    for mark, good in ((".", point & ~use_comma[:, None]), (",", comma & use_comma[:, None])):
        flat = good.reshape(-1)
        for span, block in _blocks(cells) if flat.any() else ():
            chosen_cells = block.filter(from_numpy(flat[span]))
            numbers.values.reshape(-1)[span][flat[span]] = _convert(chosen_cells, mark)


@dataclass
class _FirstStrays:
    """For each of some columns, which of its first stray cells are numbers in some dress."""

    dressed: list[np.ndarray]

    @classmethod
    def of(cls, cells: pa.ChunkedArray, stray: np.ndarray, columns: np.ndarray) -> "_FirstStrays":
        """All in one match, as the pattern compiles slowly."""
        firsts = [
            at * stray.shape[1] + np.flatnonzero(stray[at])[:_JUDGED_STRAYS] for at in columns
        ]
        found = matches(cells.take(from_numpy(np.concatenate(firsts))), _DRESSED)
        return cls(np.split(found, np.cumsum([len(rows) for rows in firsts[:-1]], dtype=int)))

    def __add__(self, later: "_FirstStrays") -> "_FirstStrays":
        pairs = zip(self.dressed, later.dressed, strict=True)
        return _FirstStrays([np.concatenate(pair)[:_JUDGED_STRAYS] for pair in pairs])

    def mostly_dressed(self) -> np.ndarray:
        return np.array([2 * flags.sum() > len(flags) for flags in self.dressed])


def _convert(cells: pa.Array, decimal: str) -> np.ndarray:
    """The values of cells that match the grammar of ``decimal``."""
    cells = pc.replace_substring(cells, "," if decimal == "." else ".", "")
    if decimal == ",":
        cells = pc.replace_substring(cells, ",", ".")
    if matches(cells, "[^-+.0-9eE]").any():
        cells = pc.replace_substring_regex(cells, f"[{GROUPING}{CURRENCY}]", "")
        cells = pc.replace_substring(pc.replace_substring(cells, "\u2212", "-"), "\u221e", "inf")
    return to_numpy(pc.cast(cells, pa.float64()))


def _blocks(cells: pa.ChunkedArray) -> Iterator[tuple[slice, pa.Array]]:
    for start in range(0, len(cells), BLOCK_CELLS):
        block = pc.utf8_trim_whitespace(contiguous(cells.slice(start, BLOCK_CELLS)))
        yield slice(start, start + len(block)), block
