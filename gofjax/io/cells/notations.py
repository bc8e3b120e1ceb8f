"""What each cell of text says by itself: a number, perhaps with a unit or as a limit, or a word.

Cells that differ only in their digits have one *shape*, such as "99,9 mm". A column has few shapes,
so each is judged once, and Arrow converts the digits. Whether 1,234 has a decimal mark, and whether
a unit is the column's, is left to ``numbers``.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.io import buffers
from gofjax.io.buffers import from_numpy, from_strings, text_bytes, text_of, text_offsets, to_numpy

# The kinds of cell. POINT and COMMA prove their decimal mark, while 1.234 and 1,234 read both ways.
# PADDED is like 007, MARRED like ~5 or (3.5), and BEYOND a word for a limit, such as BDL.
MISSING, NUMBER, PADDED, POINT, COMMA, EITHER_POINT, EITHER_COMMA, MARRED, BEYOND, WORD = range(10)
# These stand where a column's unit would. No written unit has a space in it.
BOOLEAN, DURATION = "true or false", "a duration"
CURRENCY = "$\u20ac\u00a3\u00a5\u20b9"
COMMON_UNIT = (
    r"(?:[kMGcdmn\u00b5\u03bcu]?(?:[mgslLNJWV]|mol|Pa|Hz|bar)[23\u00b2\u00b3]?|min|sec|h|hrs?|hours"
    r"|days|years|ft|in|lbs?|oz|mph|pp[mb]|[kKMGT]B|%|\u00b0[CF]?|deg ?[CF]?|USD|EUR|/)+"
)
MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "<na>", "(null)"}
    | {"#n/a", "#na", "#nv", "\\n", ".", "..", "-", "--", "---", "?", "\u2013", "\u2014"}
)

_GROUPING, _SPACE, _MINUS = " '\u00a0\u2009\u202f\u2019", "[ \u00a0\u202f]", "-\u2212"
_BELOW, _ABOVE = "<\u2264\u2266\u2a7d\uff1c", ">\u2265\u2267\u2a7e\uff1e"
_LETTER = "A-Za-z\u00b5\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u04ff\u2126\u3040-\u9fff\uac00-\ud7a3"
_UNIT_PART = f"m[23]|[{_LETTER}%\u2030\u00b0\u2103\u2109]"
_WRITTEN = (
    rf"(?:(?P<limit>[{_BELOW}{_ABOVE}])=?{_SPACE}*)?(?P<sign>[{_MINUS}+]?)"
    rf"(?P<before>[{CURRENCY}%]|(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD){_SPACE}|R\$|US\$|){_SPACE}*"
    rf"(?P<minus>[{_MINUS}]?)(?P<digits>[0-9.,](?:[0-9.,{_GROUPING}]*[0-9.,])?)"
    rf"(?P<power>[eE][{_MINUS}+]?[0-9]+|){_SPACE}?"
    f"(?P<after>[{CURRENCY}]|(?:{_UNIT_PART})(?:{_UNIT_PART}|[/$\u00b7\u00b2\u00b3]){{0,11}}|)"
)
# Complex numbers, ordinals, hours of the day and dates.
_NOT_A_UNIT = (
    "[ij]|(?i:st|nd|rd|th|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    "|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?|[ap]m)"
)
_DURATION = (
    r"(?P<days>-?[0-9]{1,12}) days?,? \+?(?P<hours>[0-9]{1,2}):(?P<minutes>[0-9]{2})"
    r":(?P<seconds>[0-9]{2})\.?(?P<fraction>[0-9]{0,9})"
)
_MARRED = (
    rf"[(~{_BELOW}{_ABOVE}]=? ?[-+]?(?:\d[\d.,]*%?\)?|inf)|[-+]?\d+(?:[.,]\d+)?[-*]+|#[A-Z/0]+[!?]"
)
_LIMIT_NAME = r"(?:m?d\.?l\.?|[lu]?lo[dq]|[mp]?ql|m?rl|lor|ld|lq|(?:detection )?limit)"
SAYS_BELOW = (
    rf"(?:[{_BELOW}]=?|b\.?|below|under)[ _]?{_LIMIT_NAME}|l?lo[dq]|m?dl|blq|n[./]?[dq]\.?|trace"
    rf"|(?:no[nt]|un)[ _-]?(?:detect|quantifi)[a-z]*|below detection"
)
SAYS_ABOVE = (
    rf"(?:[{_ABOVE}]=?|above|over)[ _]?(?:{_LIMIT_NAME}|range|max)|uloq|alq|aql|tntc|undetermined"
)
# Whatever this does not match is a plain word.
_NO_LABEL = rf"^(?:{_WRITTEN}|{_DURATION}|{_MARRED}|(?i:{SAYS_BELOW}|{SAYS_ABOVE})|.*\)|\D{{0,9}})$"


class Form(NamedTuple):
    """All that a cell says besides its value."""

    kind: int
    side: int = 0
    """-1 for a limit like <0.5, and 1 for one like >20."""
    unit: str = ""


@lru_cache(1 << 12)
def read_shape(shape: str) -> tuple[Form, str]:
    """Return the form of a shape or a cell, and its numeral, which is empty if it has no value.

    The numeral has each digit at the byte where the shape has it, and spaces for all that is no
    part of a plain number. A mark that reads both ways is taken as decimal.
    """
    lower, size = shape.lower(), len(shape.encode(errors="replace"))
    if lower in MISSING_WORDS:
        return Form(MISSING), ""
    if lower in ("true", "false"):
        return Form(NUMBER, unit=BOOLEAN), str(int(lower == "true")).ljust(size)
    if re.fullmatch(f"[{_MINUS}+]?(inf|infinity|\u221e)", lower):
        return Form(NUMBER), ("-inf" if lower[0] in _MINUS else "inf").ljust(size)
    if re.fullmatch(_DURATION, shape):
        return Form(NUMBER, unit=DURATION), "0".ljust(size)
    if number := _written_number(shape):
        return number
    if re.fullmatch(f"{SAYS_BELOW}|{SAYS_ABOVE}", lower):
        return Form(BEYOND), ""
    return Form(MARRED if re.fullmatch(_MARRED, shape) else WORD), ""


def _written_number(shape: str) -> tuple[Form, str] | None:
    if "(" in shape and shape.endswith(")") and {*shape} & {*CURRENCY}:
        shape = shape[:-1].replace("(", "-") + " "
    found = re.fullmatch(_WRITTEN, shape.rstrip(" "))
    if not found or (found["sign"] and found["minus"]) or re.fullmatch(_NOT_A_UNIT, found["after"]):
        return None
    digits = found["digits"]
    point, comma = _is_number(digits, ".", ","), _is_number(digits, ",", ".")
    if not point and not comma:
        return None
    mark = "," if comma and ("," in digits or not point) else "."
    if "." not in digits and "," not in digits:
        kind = PADDED if re.fullmatch("0[0-9]+", shape) else NUMBER
    elif point and comma and not found["power"]:
        kind = EITHER_COMMA if mark == "," else EITHER_POINT
    else:
        kind = COMMA if mark == "," else POINT
    side = 0 if not found["limit"] else -1 if found["limit"] in _BELOW else 1
    plain = {sign: sign for sign in "0123456789+-"} | {mark: ".", "\u2212": "-"}
    numeral = [plain.get(sign, "") for sign in shape[: found.end("power")]]
    if found["power"]:
        numeral[found.start("power")] = found["power"][0]
    padded = "".join(new.ljust(len(old.encode())) for new, old in zip(numeral, shape, strict=False))
    unit = found["before"].strip() + found["after"]
    return Form(kind, side, unit), padded.ljust(len(shape.encode()))


def _is_number(digits: str, decimal: str, thousands: str) -> bool:
    """Tell whether some digits and marks are a number with this decimal mark."""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{thousands}{_GROUPING}][0-9]{{3}})+"
    lakhs = r"|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}" * (thousands == ",")
    return bool(re.fullmatch(rf"({whole}{lakhs})([{decimal}][0-9]*)?|[{decimal}][0-9]+", digits))


def ascii_digits(cell: str) -> str:
    """Write digits and signs in ASCII. Unicode's compatibility forms would make 10 squared 102."""
    cell = cell.translate({0xFFE5: "\u00a5", 0x066A: "%", 0x066B: ".", 0x066C: "'"})
    cell = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), cell)
    return re.sub(r"[^\D0-9]", lambda digit: str(unicodedata.decimal(digit[0])), cell)


def _shapes(text: pa.Array) -> pa.DictionaryArray:
    """Write every digit as 9, except a leading 0 and the exponent in a unit like m2."""
    codes, offsets = text_bytes(text), text_offsets(text)
    previous = np.append(np.uint8(0), codes)
    previous[offsets - offsets[0]] = 0
    is_digit, follows_digit = (found - np.uint8(ord("0")) < 10 for found in (codes, previous[:-1]))
    is_hidden = is_digit & (follows_digit | (codes != ord("0"))) & (previous[:-1] != ord("m"))
    nines = is_hidden.view(np.uint8) * np.uint8(ord("9"))
    encoded = pc.dictionary_encode(text_of(offsets, np.maximum(codes, nines)))
    if len(shapes := encoded.dictionary) < 1000:
        return encoded
    # So many shapes are mostly labels, which need not be judged one by one.
    fewer = pc.if_else(pc.match_substring_regex(shapes, _NO_LABEL), shapes, from_strings(["x"])[0])
    return pc.dictionary_encode(fewer).take(encoded.indices)


def parse(text: pa.Array) -> tuple[np.ndarray, np.ndarray, list[Form]]:
    """Return the values of trimmed cells, the position of each one's form, and those forms."""
    is_ascii = text_bytes(text).max(initial=0) < 128
    if not is_ascii and (foreign := buffers.matches(text, r"[^\P{Nd}0-9]")).any():
        rewritten = [*map(ascii_digits, text.filter(from_numpy(foreign)).to_pylist())]
        text = pc.replace_with_mask(text, from_numpy(foreign), from_strings(rewritten))
    encoded = _shapes(text)
    shapes, codes = encoded.dictionary.to_pylist(), to_numpy(encoded.indices, np.int32)
    forms, numerals = zip(*map(read_shape, shapes), strict=True)
    has_value = np.array([*map(bool, numerals)]).take(codes)
    numbers = text if all(numerals) else text.filter(from_numpy(has_value))
    # Most columns hold plain numbers, which need no rewriting.
    if any(new and (new != old or " " in new) for new, old in zip(numerals, shapes, strict=True)):
        plain = text_bytes(from_strings(numerals).take(encoded.indices))
        plain = np.where(plain == ord("9"), text_bytes(numbers), plain)
        numbers = pc.replace_substring(text_of(text_offsets(numbers), plain), " ", "")
    values = np.full(len(text), np.nan)
    values[has_value] = to_numpy(numbers)
    if any(is_duration := [form.unit == DURATION for form in forms]):
        timed = np.array(is_duration)[codes]
        *parts, fraction = pc.extract_regex(text.filter(from_numpy(timed)), _DURATION).flatten()
        seconds = np.array([86400, 3600, 60, 1]) @ np.array([*map(to_numpy, parts)])
        values[timed] = (seconds * 1e9 + to_numpy(pc.utf8_rpad(fraction, 9, "0"))) / 1e9
    return values, codes, [*forms]
