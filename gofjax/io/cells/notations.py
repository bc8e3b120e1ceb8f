"""Values that are not written as bare numbers: 4.1%, ($5), True, durations, full-width digits.

What such a cell means depends on the rest of its column, so the functions here take whole columns:
``cells`` holds one column after another, and each mask has a row for each column.
"""

import re
import unicodedata
from collections import Counter
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io.buffers import TEXT, from_numpy, from_strings, matches, text_scalar, to_numpy
from gofjax.io.verdicts import Verdicts, most, some

# These stand where a column's unit would. No written unit has a space in it.
BOOLEAN, DURATION, FLAG = "true or false", "a duration", "a flag"

GROUPING = " '\u00a0\u2009\u202f\u2019"
CURRENCY = "$\u20ac\u00a3\u00a5\u20b9"
SPACES = " \u00a0\u202f"
# Units that are hardly ever labels, so that even a column which mixes them is known for numbers.
COMMON_UNIT = "[kcmn\u00b5\u03bc]?[mgs]|m[lL]|min|h|ft|in|lbs?|oz|[kKMGT]B"

_DIGITS = rf"(?:[0-9.,][0-9.,{GROUPING}]*)?[0-9](?:[eE][-+]?[0-9]+)?"
_LETTER = "A-Za-z\u00b5\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u04ff\u2126\u3040-\u9fff\uac00-\ud7a3"
_SYMBOL = "%\u2030\u00b0\u2103\u2109"
_UNIT_PART = f"m[23]|[{_LETTER}{_SYMBOL}]"
_UNIT = f"(?:{_UNIT_PART})(?:{_UNIT_PART}|[/$\u00b7\u00b2\u00b3]){{0,11}}"
_MEASURE = rf"^(?P<number>[-+{chr(0x2212)}]?[{CURRENCY}]?{_DIGITS})[{SPACES}]?(?P<unit>{_UNIT})$"
_UNIT_FIRST = rf"^(?:(USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD)[{SPACES}]|(R\$|US\$|%) ?)(-?{_DIGITS})$"
# Complex numbers, ordinals, hours of the day and dates.
_NOT_A_UNIT = re.compile(
    "[ij]|(?i:st|nd|rd|th|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    "|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?|[ap]m)"
)
_MONEY = rf"(?:[{CURRENCY}][{SPACES}]*)?"
_BRACKETED = (
    rf"^{_MONEY}\( ?{_MONEY}({_DIGITS}(?:[{SPACES}]?[%{CURRENCY}])?) ?\)(?: ?[{CURRENCY}])?$"
)
_DURATION = (
    r"^(?P<days>-?[0-9]{1,12}) days?,? \+?(?P<hours>[0-9]{1,2}):(?P<minutes>[0-9]{2})"
    r":(?P<seconds>[0-9]{2})(?:\.(?P<fraction>[0-9]{1,9}))?$"
)
_BOOLEAN = "^(?i:true|false)$"
_FOREIGN_DIGIT = r"[^\P{Nd}0-9]"
_BELOW, _ABOVE = "<\u2264\u2266\u2a7d\uff1c", ">\u2265\u2267\u2a7e\uff1e"
LIMIT_SIGN = f"[{_BELOW}{_ABOVE}]=?[{SPACES}]*"
"""What starts a censored cell, such as <0.5."""
_LIMIT_NAME = "(?:m?dl|[lu]?lo[dq]|[mp]?ql|m?rl|lor|ld|lq|(?:detection)?limit)"
_SAYS_BELOW = re.compile(
    f"(?:[{_BELOW}]=?|b|below|under){_LIMIT_NAME}|l?lo[dq]|m?dl|blq|n[dq]|u|[{_BELOW}]|tr(?:ace)?"
    "|(?:no[nt]|un)(?:detect|quantifi)[a-z]*|belowdetection"
)
_SAYS_ABOVE = re.compile(
    f"(?:[{_ABOVE}]=?|above|over)(?:{_LIMIT_NAME}|range|max)|uloq|alq|aql|tntc|[{_ABOVE}]"
    "|censored|alive|(?:still)?running|surviv(?:ed|or)|suspended|runout|undetermined"
)
# One test that spares columns of words and dates all the others.
MAY_BE_A_VALUE = "|".join([_MEASURE, _UNIT_FIRST, _BRACKETED, _DURATION, _BOOLEAN, _FOREIGN_DIGIT])


@cache
def _ascii_forms() -> dict[int, str]:
    """Not Unicode's compatibility forms, which would turn ten squared into 102."""
    forms = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    forms |= {0xFFE5: "\u00a5", 0x066A: "%", 0x066B: ".", 0x066C: "'"}
    digits = (chr(code) for code in range(0x80, 0x10000) if chr(code).isdecimal())
    return forms | {ord(digit): str(unicodedata.decimal(digit)) for digit in digits}


def ascii_digits(cell: str) -> str:
    """A cell that has the digits of another script, with its digits and signs in ASCII."""
    if cell.isascii() or not re.search(r"[^\D0-9]", cell):
        return cell
    return cell.translate(_ascii_forms())


def split_unit(cell: str) -> tuple[str, str]:
    """A trimmed cell without its brackets and unit, and the unit. For judging a file's layout."""
    cell = re.sub(_BRACKETED, r"-\1", ascii_digits(cell))
    found = re.match(_MEASURE, re.sub(_UNIT_FIRST, r"\3 \1\2", cell))
    if found and not _NOT_A_UNIT.fullmatch(found["unit"]):
        return found["number"], found["unit"]
    return cell, ""


def as_numeral(cell: str) -> str:
    """A trimmed cell, or a bare number in its place if it may be a value in some notation."""
    return "1" if re.match(f"{_BOOLEAN}|{_DURATION}", cell) else split_unit(cell)[0]


def sides(cells: pa.Array) -> np.ndarray:
    """-1 for each trimmed cell that starts as an upper limit does, 1 for a lower one, or else 0."""
    return matches(cells, f"^[{_ABOVE}]").astype(np.int8) - matches(cells, f"^[{_BELOW}]")


def without_limit(cell: str) -> str:
    """A trimmed cell without the sign that makes it a limit."""
    return re.sub(f"^{LIMIT_SIGN}", "", cell)


def limit_advice(cell: str) -> str | None:
    """What to write for a word that says a value is censored, such as BDL. None for other words."""
    word = re.sub(r"[\s./_-]", "", cell.lower())
    for pattern, sign, example in ((_SAYS_BELOW, "<", 0.5), (_SAYS_ABOVE, ">", 300)):
        if pattern.fullmatch(word):
            return (
                f"It marks a value beyond a limit, so write {sign}limit in its place, such as"
                f" {sign}{example}. Leaving out such rows would bias the fit."
            )
    return None


def undressed(
    cells: pa.Array, present: np.ndarray, numeric: np.ndarray, verdicts: Verdicts
) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """Trimmed cells as bare numbers, each column's unit, and the cells that are in that unit.

    Args:
        cells: The columns, one after another.
        present: The cells that are not missing.
        numeric: The cells that are bare numbers already.
        verdicts: Decides what depends on a whole column.
    """
    if (foreign := matches(cells, _FOREIGN_DIGIT)).any():
        rewritten = [ascii_digits(cell) for cell in cells.filter(from_numpy(foreign)).to_pylist()]
        cells = pc.replace_with_mask(cells, from_numpy(foreign), from_strings(rewritten))
    cells = _bracketed_as_negative(cells, present, verdicts)
    cells, units, in_unit = _without_shared_unit(cells, present, numeric, verdicts)
    is_boolean = matches(cells, _BOOLEAN).reshape(present.shape) & present
    if (booleans := verdicts.decide(most, is_boolean.sum(axis=1), present.sum(axis=1))).any():
        units[booleans] = BOOLEAN
        in_unit[booleans] = (is_boolean | matches(cells, "^[01]$").reshape(present.shape))[booleans]
        digits = pc.cast(from_numpy(matches(cells, "^[tT]").astype(np.int8)), TEXT)
        cells = _replaced(cells, is_boolean & booleans[:, None], digits)
    return cells, units, in_unit


def seconds(cells: pa.Array) -> np.ndarray:
    """The length of each duration written like ``2 days 01:30:00``, and NaN for other cells."""
    values, is_duration = np.full(len(cells), np.nan), matches(cells, _DURATION)
    if is_duration.any():
        durations = cells.filter(from_numpy(is_duration))
        *parts, fraction = pc.extract_regex(durations, _DURATION).flatten()
        whole = np.array([86400, 3600, 60, 1]) @ np.array([to_numpy(part) for part in parts])
        values[is_duration] = (whole * 1e9 + to_numpy(pc.utf8_rpad(fraction, 9, "0"))) / 1e9
    return values


def duration_text(nanoseconds: int) -> str:
    """A duration as pandas prints it, which ``seconds`` reads back."""
    rest, fraction = divmod(nanoseconds, 10**9)
    days, rest = divmod(rest, 86400)
    clock = f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"
    decimals = f".{fraction:09}".removesuffix("000") if fraction else ""
    return f"{days} days {'+' if days < 0 else ''}{clock}{decimals}"


def _replaced(cells: pa.Array, where: np.ndarray, others: pa.Array) -> pa.Array:
    return pc.if_else(from_numpy(where.ravel()), others, cells)


def _bracketed_as_negative(cells: pa.Array, present: np.ndarray, verdicts: Verdicts) -> pa.Array:
    """Accountants' negatives. Footnotes and standard errors are bracketed too, so it takes a
    currency sign, or else a column with other numbers of which none has a minus sign."""

    def having(pattern: str) -> np.ndarray:
        return matches(cells, pattern).reshape(present.shape) & present

    bracketed = having(_BRACKETED)
    if not verdicts.decide(bool, int(bracketed.sum())):
        return cells
    signed = verdicts.decide(some, having("^[-\u2212]").any(axis=1, keepdims=True))
    unsigned = verdicts.decide(some, having(f"^{_MONEY}[0-9.,]").any(axis=1, keepdims=True))
    negative = bracketed & (having(f"[{CURRENCY}]") | (unsigned & ~signed))
    return _replaced(cells, negative, pc.replace_substring_regex(cells, _BRACKETED, r"-\1"))


def _without_shared_unit(
    cells: pa.Array, present: np.ndarray, numeric: np.ndarray, verdicts: Verdicts
) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """A column's unit is that of most of its numbers, so that a message can name the odd one."""
    turned = pc.replace_substring_regex(cells, _UNIT_FIRST, r"\3 \1\2")
    number, unit = pc.extract_regex(turned, _MEASURE).flatten()
    encoded = pc.dictionary_encode(pc.coalesce(unit, text_scalar("")))
    spellings = encoded.dictionary.to_pylist()
    names = np.array(["" if _NOT_A_UNIT.fullmatch(u) else u for u in spellings], object)
    codes = to_numpy(encoded.indices, np.int32).reshape(present.shape)
    with_unit = present & (names != "")[codes]
    pairs, counts = np.unique(
        np.nonzero(with_unit)[0] * len(names) + codes[with_unit], return_counts=True
    )
    columns, written = (pairs // len(names)).tolist(), names[pairs % len(names)]
    uses = Counter(dict(zip(zip(columns, written, strict=True), counts.tolist(), strict=True)))
    counted = (with_unit | (present & numeric)).sum(axis=1)
    units = verdicts.decide(_shared_units, uses, counted, present.sum(axis=1))
    code_of = {name: code for code, name in enumerate(names) if name}
    sharing = present & (codes == np.array([code_of.get(unit, -1) for unit in units])[:, None])
    return _replaced(cells, sharing, number), units, sharing | (units == "")[:, None]


def _shared_units(
    uses: Counter[tuple[int, str]], numbers: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """Each column's unit, from how often it uses each and how many numbers and cells it has."""
    units = np.full(len(cells), "", object)
    for (column, unit), count in uses.items():
        if 2 * count > numbers[column] and 2 * count >= cells[column]:
            # 1A, 2A, 3B are labels, so a lone letter is a unit only if every cell has it.
            is_label = re.fullmatch("[A-Za-z]", unit) and count < numbers[column]
            units[column] = "" if is_label else unit
    return units
