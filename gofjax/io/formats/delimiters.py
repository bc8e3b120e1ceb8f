"""Which character separates the fields of a text file."""

import csv
import re
from collections import Counter
from functools import lru_cache

from gofjax.errors import InputError
from gofjax.io.cells.notations import COMMON_UNIT, ascii_digits, read_shape
from gofjax.io.formats.records import REMARK
from gofjax.io.options import ReadOptions

_PREFERRED = "\t;|, "
_HAS_NUMBER = re.compile(r"(?<![^\s,;|])[^\w\s,;|]{0,3}\d")
_PLAIN_COMMA = re.compile(r"\D,\S|,[^\d\s]|\.\d+,\d+\.")
_COMMA_NUMBER = re.compile(
    r"(?<!\S)[-+]?(\d+(\.\d{3})*,\d+([eE][-+]?\d+)?|[1-9]\d{0,2}(,\d{3})+\.\d+)%?(?!\S)"
)
# A header like "Day 2" or "Length (mm)" is one name if it stands above lines like "23 mm".
_ENDS_IN_NO_NAME = re.compile(r" (\d+|\(\S+\)|\[\S+\])$")
_MEASURE = re.compile(rf"[-+<>]?\d+([.,]\d+)? {COMMON_UNIT}")


@lru_cache(256)
def _sniffed(line: str, delimiters: str) -> str:
    sniffer = csv.Sniffer()
    sniffer.preferred = list(delimiters)
    return sniffer.sniff(line, delimiters).delimiter if {*line} & {*delimiters} else ""


def _vote(lines: list[str], delimiters: str) -> str:
    """Sniff each line alone, so that rows may differ in length, and return the usual answer."""
    votes = Counter(_sniffed(re.sub(r"[^\t;|, ]+", "x", line), delimiters) for line in lines)
    del votes[""]
    if 2 * (votes[" "] + votes["\t"]) <= len(lines):
        del votes[" "]
    return max(votes, key=votes.__getitem__, default="")


def find_delimiter(source: str, head: list[str], options: ReadOptions) -> str:
    """Judge the first lines that are not blank. A file of one column has the delimiter ""."""
    lines = [re.sub(r'"[^"]*"', _unquoted, line[:2000]).strip(" \n") for line in head]
    is_remark = [bool(re.match(REMARK, line)) for line in lines]
    numeric = [
        at for at, line in enumerate(lines) if _HAS_NUMBER.search(line) and not is_remark[at]
    ]
    numeric = numeric or [len(lines) - 1]
    body = [lines[at] for at in numeric[len(numeric) // 4 :]]
    header = lines[numeric[0] - 1] if numeric[0] else ""
    # Other separators turn up inside cells, but only the delimiter is in the header too.
    shared = "".join(mark for mark in "\t;|," if mark in header and mark in body[-1])
    split = _vote(body, shared + " " if shared else _PREFERRED)
    if split not in (",", " ") or (split == "," and all(map(_PLAIN_COMMA.search, body))):
        return split

    # A comma or a space may be part of a number, as in 1,5 or 12 mm.
    if not header:  # A title or a name may have a number in it, as 5% has.
        first = next((at for at, line in enumerate(lines) if _without_numbers(line) != line), 0)
        header = lines[first - 1] if first else ""
        header = lines[0] if ", " in header else header
    rows = (line[:24] for line in body if line != header)
    if _ENDS_IN_NO_NAME.search(header) and all(map(_MEASURE.fullmatch, rows)) and body != [header]:
        return ""
    whole = _vote([*map(_without_numbers, body)], _PREFERRED)
    if whole == split:
        return split
    widths = {len(line.split(split.strip() or None)) for line in body}
    names = header.lstrip("# ").split(split.strip() or None)
    has_unit = split == " " and not re.fullmatch(r"[-+\d., ]+", body[0])
    if len(names) == max(widths) and ", " not in header:
        return split
    is_named = bool(header) and not re.match(REMARK, header) and ", " not in header
    if is_named or has_unit or options.decimal or (len(widths) > 1 and not whole):
        return whole
    for_one = f"--delimiter {_spelled(whole)}" if whole else "--decimal with the decimal mark"
    raise InputError(
        f"{source}: a line like {body[0][:60]!r} has what could be one number or several. Use"
        f" {for_one} for one, or --delimiter {_spelled(split)} for several."
    )


def _spelled(delimiter: str) -> str:
    return {" ": "space", "\t": "tab"}.get(delimiter, delimiter)


def _without_numbers(line: str) -> str:
    """Write 0 for each number like 1,5 or 1,234.5, and for a line that is one number."""
    return "0" if read_shape(ascii_digits(line))[1] else _COMMA_NUMBER.sub("0", line)


def _unquoted(quoted: re.Match[str]) -> str:
    """Replace a quoted field by one that holds no separator."""
    return "0.5" if _HAS_NUMBER.match(quoted[0]) else "x"
