"""Which character separates the fields of a text file.

A sniffer needs rows of one length, and knows nothing of titles or decimal commas. So the delimiter
is the separator that the most lines have, unless it lies within their numbers. Spaces come last.
"""

import re

from gofjax.errors import InputError
from gofjax.io.cells.notations import read_shape
from gofjax.io.formats.records import REMARK
from gofjax.io.options import ReadOptions

_NINES = str.maketrans("012345678", "9" * 9)
_HAS_NUMBER = re.compile(r"(?<![^\s,;|])[^\w\s,;|]{0,3}\d")
_DECIMAL_COMMA = re.compile(r"(?<![^\s;|])[-+]?\d+(\.\d{3})*,\d+([eE][-+]?\d+)?%?(?![^\s;|])")


def find_delimiter(source: str, head: list[str], options: ReadOptions) -> str:
    """Judge the first lines that are not blank. A file of one column has the delimiter ""."""
    lines = [re.sub(r'"[^"]*"', _unquoted, line[:2000]).strip(" \n") for line in head]
    rows = [line for line in lines if not re.match(REMARK, line)] or lines
    numeric = [*filter(_HAS_NUMBER.search, rows)] or rows[-1:]
    body = numeric[len(numeric) // 4 :]
    having = {mark: [line for line in body if mark in line] for mark in "\t;|, "}
    is_usual = {mark: 2 * len(having[mark]) > len(body) for mark in having}
    marks = [mark for mark in having if is_usual[mark] or (having[mark] and mark != " ")]
    without_prose = [row.replace(", ", " ") for row in rows]
    times = {mark: sum(mark in row for row in without_prose) for mark in marks}
    for mark in sorted(marks, key=lambda mark: (not is_usual[mark], mark == " ", -times[mark])):
        within = [line for line in having[mark] if _is_within_numbers(mark, line)]
        if 2 * len(within) <= len(having[mark]):
            return mark
        # The line above such numbers tells how many columns there are, unless it is prose.
        first = next(at for at, line in enumerate(lines) if _is_within_numbers(mark, line))
        header = lines[first - 1] if first and ", " not in lines[first - 1] else ""
        widths = {len(line.split(mark.strip() or None)) for line in body}
        if len(header.lstrip("# ").split(mark.strip() or None)) == max(widths):
            return mark
        has_unit = mark == " " and not re.fullmatch(r"[-+\d., ]+", within[0])
        is_named = header and not re.match(REMARK, header)
        if not (is_named or has_unit or options.decimal or len(widths) > 1):
            raise InputError(
                f"{source}: a line like {within[0][:60]!r} could be one number or several. Use"
                f" --decimal with the decimal mark for one, or --delimiter {mark!r} for several."
            )
    return ""


def _is_within_numbers(mark: str, line: str) -> bool:
    """Tell whether a line has a separator, but only as 1,5 has its comma or 12 mm its space."""
    shape = line.translate(_NINES)
    is_number = not re.search(r",(\D|$)", shape) and bool(read_shape(shape)[1])
    return mark in shape and (is_number or mark not in _DECIMAL_COMMA.sub("0", shape))


def _unquoted(quoted: re.Match[str]) -> str:
    """Replace a quoted field by one that holds no separator."""
    return "0.5" if _HAS_NUMBER.match(quoted[0]) else "x_"
