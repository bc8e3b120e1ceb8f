"""Which character separates the fields of a text file.

A sniffer needs rows of one length, and knows nothing of titles or decimal commas. So the delimiter
is the separator that the header and most rows of numbers have, unless it lies within the numbers.
"""

import re

from gofjax.errors import InputError
from gofjax.io.cells.notations import read_shape
from gofjax.io.formats.records import REMARK
from gofjax.io.options import ReadOptions

_HAS_NUMBER = re.compile(r"(?<![^\s,;|])[^\w\s,;|]{0,3}\d")
_DECIMAL_COMMA = re.compile(r"(?<!\S)[-+]?\d+(\.\d{3})*,\d+([eE][-+]?\d+)?%?(?!\S)")


def find_delimiter(source: str, head: list[str], options: ReadOptions) -> str:
    """Judge the first lines that are not blank. A file of one column has the delimiter ""."""
    lines = [re.sub(r'"[^"]*"', _unquoted, line[:2000]).strip(" \n") for line in head]
    numeric = [at for at, line in enumerate(lines) if _HAS_NUMBER.search(line)]
    numeric = [at for at in numeric if not re.match(REMARK, lines[at])] or [len(lines) - 1]
    body = [lines[at] for at in numeric[len(numeric) // 4 :]]
    # A header's names may look like numbers, as 5% does.
    is_headed = numeric[0] or not (read_shape(lines[0])[1] or _DECIMAL_COMMA.search(lines[0]))
    header = lines[max(numeric[0] - 1, 0)] if is_headed else ""
    having = {mark: [line for line in body if mark in line] for mark in "\t;|, "}
    is_usual = {mark: 2 * len(having[mark]) > len(body) for mark in having}
    marks = [mark for mark in having if is_usual[mark] or (having[mark] and mark != " ")]
    for mark in sorted(marks, key=lambda mark: (mark not in header, not is_usual[mark])):
        is_within = [_is_within_numbers(mark, line) for line in having[mark]]
        widths = {len(line.split(mark.strip() or None)) for line in body}
        has_names = ", " not in header and len(header.lstrip("# ").split(mark.strip() or None))
        if 2 * sum(is_within) <= len(is_within) or has_names == max(widths):
            return mark
        is_named = has_names and not re.match(REMARK, header)
        has_unit = mark == " " and not re.fullmatch(r"[-+\d., ]+", having[mark][0])
        if not ((header and is_named) or has_unit or options.decimal or len(widths) > 1):
            raise InputError(
                f"{source}: a line like {body[0][:60]!r} could be one number or several. Use"
                f" --decimal with the decimal mark for one, or --delimiter {mark!r} for several."
            )
    return ""


def _is_within_numbers(mark: str, line: str) -> bool:
    """Tell whether a line has a separator only as 1,5 has its comma, or 12 mm its space."""
    return bool(read_shape(line)[1]) or mark not in _DECIMAL_COMMA.sub("0", line)


def _unquoted(quoted: re.Match[str]) -> str:
    """Replace a quoted field by one that holds no separator."""
    return "0.5" if _HAS_NUMBER.match(quoted[0]) else "x"
