"""What each cell of text says by itself: a number, perhaps with a unit or as a limit, or a word.

Whether 1,234 has a decimal mark, and whether a unit is the column's, is left to ``numbers``.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import from_numpy, from_strings, matches, text_bytes, text_offsets, to_numpy
from gofjax.io.options import ReadOptions

# The kinds of cell. POINT and COMMA prove their decimal mark, while 1.234 and 1,234 read both ways.
# PADDED is like 007, MARRED like ~5 or (3.5), and BEYOND a word for a limit, such as BDL.
KINDS = range(10)
MISSING, NUMBER, PADDED, POINT, COMMA, EITHER_POINT, EITHER_COMMA, MARRED, BEYOND, WORD = KINDS
# These stand where a column's unit would. No written unit has a space in it.
BOOLEAN, DURATION = "true or false", "a duration"
CURRENCY = "$\u20ac\u00a3\u00a5\u20b9"
COMMON_UNIT = (
    r"(?:[kMGcdmn\u00b5\u03bcu]?(?:[mgslLNJWV]|mol|Pa|Hz|bar)[23\u00b2\u00b3]?|min|sec|h|hrs?|hours"
    r"|days|years|ft|in|lbs?|oz|mph|pp[mb]|[kKMGT]B|%|\u00b0[CF]?|deg ?[CF]?|USD|EUR|/)+"
)

_MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "(null)"}
    | {"#n/a", "#na", "#nv", "\\n", ".", "..", "-", "--", "---", "?", "\u2013", "\u2014"}
)
_CONSTANTS = {"true": (1.0, BOOLEAN), "false": (0.0, BOOLEAN)} | {
    sign + word: (value, "")
    for sign, value in (("", np.inf), ("+", np.inf), ("-", -np.inf), ("\u2212", -np.inf))
    for word in ("inf", "infinity", "\u221e")
}
_GROUPING, _SPACE = " '\u00a0\u2009\u202f\u2019", "[ \u00a0\u202f]"
_BELOW, _ABOVE = "<\u2264\u2266\u2a7d\uff1c", ">\u2265\u2267\u2a7e\uff1e"
_LETTER = "A-Za-z\u00b5\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u04ff\u2126\u3040-\u9fff\uac00-\ud7a3"
_UNIT_PART = f"m[23]|[{_LETTER}%\u2030\u00b0\u2103\u2109]"
_UNIT = f"(?:{_UNIT_PART})(?:{_UNIT_PART}|[/$\u00b7\u00b2\u00b3]){{0,11}}"
_WRITTEN = (
    rf"^(?:(?P<limit>[{_BELOW}{_ABOVE}])=?{_SPACE}*)?(?P<sign>[-+\x{{2212}}]?)"
    rf"(?P<before>[{CURRENCY}%]|(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD){_SPACE}|R\$|US\$)?{_SPACE}?"
    rf"(?P<minus>[-\x{{2212}}]?)(?P<digits>[0-9.,](?:[0-9.,{_GROUPING}]*[0-9.,])?)"
    rf"(?P<power>[eE][-+\x{{2212}}]?[0-9]+)?{_SPACE}?(?P<after>[{CURRENCY}]|{_UNIT})?$"
)
# Complex numbers, ordinals, hours of the day and dates.
_NOT_A_UNIT = (
    "^(?:[ij]|(?i:st|nd|rd|th|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    "|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?|[ap]m))$"
)
_NEGATIVE_MONEY = rf"^(?:\( ?([{CURRENCY}].*?) ?\)|([{CURRENCY}]) *\((.*)\)|\((.*[{CURRENCY}])\))$"
_DURATION = (
    r"^(?P<days>-?[0-9]{1,12}) days?,? \+?(?P<hours>[0-9]{1,2}):(?P<minutes>[0-9]{2})"
    r":(?P<seconds>[0-9]{2})(?:\.(?P<fraction>[0-9]{1,9}))?$"
)
_MARRED = (
    rf"^(?:[(~{_BELOW}{_ABOVE}]=? ?[-+]?(?:\d[\d.,]*%?\)?|inf)|[-+]?\d+(?:[.,]\d+)?[-*]+"
    r"|#[A-Z/0]+[!?])$"
)
_LIMIT_NAME = r"(?:m?d\.?l\.?|[lu]?lo[dq]|[mp]?ql|m?rl|lor|ld|lq|(?:detection )?limit)"
SAYS_BELOW = (
    rf"(?:[{_BELOW}]=?|b\.?|below|under)[ _]?{_LIMIT_NAME}|l?lo[dq]|m?dl|blq|n[./]?[dq]\.?|trace"
    rf"|(?:no[nt]|un)[ _-]?(?:detect|quantifi)[a-z]*|below detection"
)
SAYS_ABOVE = (
    rf"(?:[{_ABOVE}]=?|above|over)[ _]?(?:{_LIMIT_NAME}|range|max)|uloq|alq|aql|tntc|undetermined"
)
# One quick test spares labels and dates all the others.
_MAY_BE_A_NUMBER = r"^(?:[^A-Za-z]|[A-Z]{3}[^A-Za-z0-9]|(?:R|US)\$)"
_DATE = r"^\d{1,4}[-/]\d"


@dataclass
class Cells:
    """Cells as numbers. All the arrays have one shape, and a row for each column of the table."""

    values: np.ndarray
    """NaN for what is no number. A mark that reads both ways is taken as decimal."""
    kinds: np.ndarray
    sides: np.ndarray
    """-1 for a limit like <0.5, 1 for one like >20, and otherwise 0."""
    units: np.ndarray
    """Positions in ``unit_names``, which starts with "", ``BOOLEAN`` and ``DURATION``."""
    unit_names: list[str]

    @classmethod
    def of(cls, values: np.ndarray) -> "Cells":
        """Describe numbers that were stored as such."""
        sides, units = np.zeros(values.shape, np.int8), np.zeros(values.shape, np.int32)
        return cls(
            values, (~np.isnan(values)).view(np.uint8), sides, units, ["", BOOLEAN, DURATION]
        )

    def arrays(self) -> tuple[np.ndarray, ...]:
        """Return all the arrays, in the order of the fields."""
        return self.values, self.kinds, self.sides, self.units


def missing_spellings(options: ReadOptions) -> frozenset[str]:
    """Return the words that stand for a missing value, in lower case."""
    return _MISSING_WORDS | {word.lower() for word in options.missing or ()}


@cache
def _ascii_forms() -> dict[int, str]:
    """Map other scripts to ASCII. Unicode's compatibility forms would turn 10 squared into 102."""
    forms = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    forms |= {0xFFE5: "\u00a5", 0x066A: "%", 0x066B: ".", 0x066C: "'"}
    digits = (chr(code) for code in range(0x80, 0x10000) if chr(code).isdecimal())
    return forms | {ord(digit): str(unicodedata.decimal(digit)) for digit in digits}


def ascii_digits(cell: str) -> str:
    """Write the digits and signs of a cell in ASCII, if its digits are of another script."""
    return cell.translate(_ascii_forms()) if re.search(r"[^\D0-9]", cell) else cell


def parse(text: pa.Array, count: int, options: ReadOptions) -> Cells:
    """Read ``count`` columns of trimmed text that follow one another."""
    cells, rest = Cells.of(np.full(len(text), np.nan)), np.diff(text_offsets(text)) > 0
    missing = from_strings([*missing_spellings(options)])
    if options.missing:
        rest &= ~to_numpy(pc.is_in(pc.utf8_lower(text), missing), bool)
    plain = rest & (np.diff(text_offsets(pc.ascii_ltrim(text, "0123456789.,+-eE"))) == 0)
    try:
        cells.values[plain], cells.kinds[plain] = _numerals(_some(text, plain))
    except pa.ArrowInvalid:  # Dates, dashes and thousands are made of the same characters.
        plain &= matches(text, r"^[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?$")
        cells.values[plain], cells.kinds[plain] = _numerals(_some(text, plain))
    if len(others := np.flatnonzero(rest & ~plain)):
        _read_words(cells, others, text.take(from_numpy(others)), missing)
    values, kinds, sides, units = (array.reshape(count, -1) for array in cells.arrays())
    return Cells(values, kinds, sides, units, cells.unit_names)


def _some(text: pa.Array, marked: np.ndarray) -> pa.Array:
    return text if marked.all() else text.filter(from_numpy(marked))


def _numerals(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and kinds of bare numbers that have one mark at most."""
    has_comma = np.zeros(len(text), bool)
    if (text_bytes(text) == ord(",")).any():
        has_comma = to_numpy(pc.match_substring(text, ","), bool)
        text = pc.replace_substring(text, ",", ".")
    text[:16].cast(pa.float64())  # A cast that fails is slow, so let it fail on a few.
    values, length = to_numpy(text.cast(pa.float64())), np.diff(text_offsets(text))
    mark = to_numpy(pc.find_substring(text, "."), np.int64)
    kinds = np.where(mark < 0, np.uint8(NUMBER), np.uint8(POINT) + has_comma)
    if (whole := (mark < 0) & (length > 1)).any():
        kinds[whole & to_numpy(pc.starts_with(text, "0"), bool)] = PADDED
    if (either := (mark > 0) & (length - mark == 4)).any():
        either &= (np.abs(values) >= 1) & (np.abs(values) < 1000)
        either &= np.diff(text_offsets(pc.ascii_rtrim(text, "0123456789"))) == mark + 1
        kinds[either] += EITHER_POINT - POINT
    return values, kinds


def _read_words(cells: Cells, at: np.ndarray, text: pa.Array, missing: pa.Array) -> None:
    """Fill in the cells at these positions, whose ``text`` is no bare number."""
    lower = pc.ascii_lower(text)
    is_missing = to_numpy(pc.is_in(lower, missing), bool)
    cells.kinds[at] = np.where(is_missing, MISSING, WORD)
    cells.kinds[at[matches(lower, f"^(?:{SAYS_BELOW}|{SAYS_ABOVE})$") & ~is_missing]] = BEYOND
    constants = to_numpy(pc.index_in(lower, from_strings([*_CONSTANTS])))
    for code in np.unique(constants[(constants >= 0) & ~is_missing]):
        _put(cells, at[(constants == code) & ~is_missing], *[*_CONSTANTS.values()][int(code)])
    hopeful = matches(text, _MAY_BE_A_NUMBER) & (cells.kinds[at] == WORD)
    if not (hopeful := hopeful & ~matches(text, _DATE)).any():
        return
    at, text = at[hopeful], _some(text, hopeful)
    if (foreign := matches(text, r"[\x{660}-\x{1FFF}\x{FF10}-\x{FF19}]")).any():
        rewritten = from_strings([*map(ascii_digits, _some(text, foreign).to_pylist())])
        text = pc.replace_with_mask(text, from_numpy(foreign), rewritten)
    cells.kinds[at[matches(text, _MARRED)]] = MARRED
    if (timed := matches(text, _DURATION)).any():
        *parts, fraction = pc.extract_regex(_some(text, timed), _DURATION).flatten()
        seconds = np.array([86400, 3600, 60, 1]) @ np.array([to_numpy(part) for part in parts])
        nanoseconds = seconds * 1e9 + to_numpy(pc.utf8_rpad(fraction, 9, "0"))
        _put(cells, at[timed], nanoseconds / 1e9, DURATION)
    text = pc.replace_substring_regex(text, _NEGATIVE_MONEY, r"-\1\2\3\4")
    found = pc.extract_regex(text, _WRITTEN)
    _read_written(cells, at[to_numpy(found.is_valid(), bool)], found.drop_null())


def _put(cells: Cells, at: np.ndarray, values: np.ndarray | float, unit: str) -> None:
    cells.values[at], cells.kinds[at] = values, NUMBER
    cells.units[at] = cells.unit_names.index(unit)


def _grammar(decimal: str, thousands: str) -> str:
    """Return the pattern of the digits that are a number with this decimal mark."""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands}{_GROUPING}][0-9]{{3}})+"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" * (thousands == ",")
    return rf"^(?:(?:{whole}{lakhs})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)$"


def _read_written(cells: Cells, at: np.ndarray, found: pa.StructArray) -> None:
    """Fill in the cells at these positions from the groups of ``_WRITTEN``."""
    limit, sign, before, minus, digits, power, after = found.flatten()
    point, comma = matches(digits, _grammar(".", ",")), matches(digits, _grammar(",", "."))
    has_point, has_comma = matches(digits, r"\."), matches(digits, ",")
    use_comma = comma & (has_comma | ~point)
    nothing = from_strings([""])[0]
    bare = pc.if_else(
        from_numpy(use_comma),
        pc.replace_substring(pc.replace_substring(digits, ".", ""), ",", "."),
        pc.replace_substring(digits, ",", ""),
    )
    bare = pc.binary_join_element_wise(bare, pc.replace_substring(power, "\u2212", "-"), nothing)
    bare = pc.replace_substring_regex(bare, f"[{_GROUPING}]", "")
    signs = pc.binary_join_element_wise(sign, minus, nothing)
    good = (point | comma) & ~matches(after, _NOT_A_UNIT) & ~matches(signs, "..")
    either = point & comma & (np.diff(text_offsets(power)) == 0)
    marked = np.where(use_comma, COMMA, POINT) + either * (EITHER_POINT - POINT)
    values = to_numpy(_some(bare, good)) * np.where(matches(signs, r"[^+]"), -1, 1)[good]
    sides = matches(limit, f"[{_ABOVE}]").astype(np.int8) - matches(limit, f"[{_BELOW}]")
    units = pc.binary_join_element_wise(pc.utf8_rtrim_whitespace(before), after, nothing)
    units, at = pc.dictionary_encode(_some(units, good)), at[good]
    codes = to_numpy(units.indices, np.int32) + len(cells.unit_names)
    cells.unit_names += units.dictionary.to_pylist()
    cells.values[at], cells.sides[at] = values, sides[good]
    cells.kinds[at] = np.where(has_point | has_comma, marked, NUMBER)[good]
    cells.units[at] = codes * (np.array(cells.unit_names)[codes] != "")
