"""Which character separates the fields of a text file."""

import csv
import re
from collections import Counter
from itertools import takewhile

from gofjax.errors import InputError
from gofjax.io.cells.notations import COMMON_UNIT, LIMIT_SIGN, as_numeral, split_unit
from gofjax.io.cells.numbers import is_missing, is_number
from gofjax.io.formats.layout import is_comment
from gofjax.io.options import ReadOptions

WHITESPACE = " "
# The delimiter of a file with one column: a control character that text does not hold.
SINGLE = "\x1f"

_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?![^ \t\r\n])|([^ \t\r\n]+)')
_JUDGED_CHARACTERS = 20_000
_SIGNED = re.compile(rf"(?<![^\s,;|\"]){LIMIT_SIGN}(?=[-+]?[.,]?\d)")
"""The sign of a limit like > 20, whose space separates no fields."""


def split_spaces(line: str) -> list[str]:
    """The fields between runs of spaces and tabs. Quotes keep a field together."""
    if line.isascii() and '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _TOKEN.findall(line)]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return split_spaces(line)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def find_delimiter(source: str, head: list[str], options: ReadOptions) -> str:
    """Judge the first lines that are not blank."""
    lines = [line[:_JUDGED_CHARACTERS].strip("\r\n") for line in head]
    # A remark just above the first line may be the header.
    top = list(takewhile(lambda line: is_comment(line.strip()), lines))[-1:]
    lines = [_SIGNED.sub("", line) for line in lines if not is_comment(line.strip())]
    lines = _undressed(lines, options)
    body = lines[len(lines) // 3 :] if len(lines) > 2 else lines[-1:]
    if not body:
        return SINGLE
    if not _has_word(lines[0], options):
        body = lines

    def splits(delimiter: str) -> bool:
        return 2 * sum(len(_split(line, delimiter)) > 1 for line in body) > len(body)

    def width(delimiter: str) -> int:
        return Counter(len(_split(line, delimiter)) for line in body).most_common(1)[0][0]

    def heads(delimiter: str) -> bool:
        """Whether a line near the top has as many fields as the body, and a word in it."""
        fields = width(delimiter)
        return any(
            len(_split(line, delimiter)) == fields
            and _has_word(line, options)
            and not any(delimiter in token and is_number(token) for token in line.split())
            for line in (lines[:12] if _has_word(lines[0], options) or delimiter == " " else top)
        )

    candidates = [delimiter for delimiter in "\t;|," if splits(delimiter)]
    if len(candidates) > 1:
        # Other separators turn up inside cells, but only the delimiter is in the header too.
        candidates = [delimiter for delimiter in candidates if heads(delimiter)] or candidates
    if candidates and candidates[0] != ",":
        if candidates[0] == "\t" and all(_is_aligned(line) for line in body):
            return WHITESPACE
        return candidates[0]

    given = [line.strip() for line in body if not is_missing(line.strip(), options)]
    separator = "," if candidates else WHITESPACE
    if not candidates and not splits(WHITESPACE):
        # Most rows of a ragged table may be short, or lack their trailing delimiters.
        for delimiter in "\t;|,":
            cut = [line for line in body if len(_split(line, delimiter)) > 1]
            if cut and delimiter in lines[0] and not any(is_number(line.strip()) for line in cut):
                return delimiter
        return SINGLE
    if sum(is_number(line, options.decimal) for line in given) >= 0.8 * len(given) > 0:
        # Each line is both one number and several: 1,5 or 1 234.
        if heads(separator):
            spaced_unit = separator == "," and any(", " in line for line in lines[:1])
            if not spaced_unit:
                return separator
        elif (
            _has_word(lines[0], options)
            or len({len(_split(line, separator)) for line in given}) > 1
        ):
            return SINGLE
        if options.decimal:
            return SINGLE
        raise InputError(
            f"{source}: a line like {given[0]!r} could be one number or several. Use --decimal "
            f"with the decimal mark for one, or --delimiter {',' if candidates else 'space'} "
            "for several."
        )
    if candidates:
        tokens = [token for line in body for token in split_spaces(line)[:50] if "," in token]
        decimal_commas = sum(map(is_number, tokens)) > 0.9 * len(tokens) and splits(WHITESPACE)
        return WHITESPACE if decimal_commas and not heads(",") else ","
    numbers = sum(any(map(_is_value, split_spaces(line)[:50])) for line in body)
    return WHITESPACE if 2 * numbers > len(body) else SINGLE


def _is_value(cell: str) -> bool:
    return is_number(as_numeral(cell))


def _undressed(lines: list[str], options: ReadOptions) -> list[str]:
    """Bare numbers in place of lines like 12 mm or 4,1%, if the file is one column of them."""
    later = [line.strip() for line in lines[1:] if not is_missing(line.strip(), options)]
    values = [line for line in later if _is_value(line)]
    if len(values) < 0.8 * len(later) or all(map(is_number, values)):
        return lines
    units = {split_unit(line)[1] for line in values if " " in line} - {""}
    if units:
        # 12 a and 13 b are values with labels, as is anything below two names.
        two_names = len(split_spaces(lines[0])) == 2 and not _is_value(lines[0].strip())
        common = all(re.fullmatch(COMMON_UNIT, unit) for unit in units) and max(map(len, units)) > 1
        if two_names or not (len(units) == 1 or common):
            return lines
    return [as_numeral(line.strip()) if _is_value(line.strip()) else line for line in lines]


def _has_word(line: str, options: ReadOptions) -> bool:
    tokens = re.split(r'[\s,;|"]+', line.strip())
    return not all(is_number(token) or is_missing(token, options) for token in tokens)


def _is_aligned(line: str) -> bool:
    """Whether spaces separate some of the numbers that tabs do not."""
    cells = [cell.strip() for cell in line.split("\t")]
    return any(" " in c and not is_number(c) and all(map(is_number, c.split())) for c in cells)
