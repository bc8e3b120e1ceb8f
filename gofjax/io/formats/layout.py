"""Where a table starts among rows of text, and what its columns are called."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.cells.notations import LIMIT_SIGN, as_numeral, split_unit, without_limit
from gofjax.io.cells.numbers import is_missing, is_number
from gofjax.io.cutting.selection import fold
from gofjax.io.date_parts import split_part
from gofjax.io.options import ReadOptions

# A row's line number from 1, and its cells.
Row = tuple[int, list[str]]

HEAD_ROWS = 100
_JUDGED_COLUMNS = 60
_DAMAGED_NUMBER = re.compile(LIMIT_SIGN + r"[-+]?[\d.,]+|[-+]?\d+[.,]\d+\S{1,2}|#[A-Z/0]+[!?]")


@dataclass(frozen=True)
class Layout:
    """A table's column names, all empty if it has no header, and the line its data start on."""

    names: list[str]
    first_line: int


def is_comment(cell: str) -> bool:
    """Whether a row that starts with this cell is a remark. ``#N/A`` and ``#7`` are not."""
    return (
        cell == "#"
        or cell.startswith("```")
        or (cell.startswith(("# ", "##")) and cell.strip("#") != "")
    )


def find_layout(
    source: str, head: list[Row], options: ReadOptions, wanted: Sequence[str]
) -> Layout:
    """Judge the first rows that are not empty. ``wanted`` are names the header should hold."""
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in head]
    wanted = _as_in_file(wanted, rows)
    remarks = [row for row in rows if is_comment(row[1][0])]
    rows = [row for row in rows if not is_comment(row[1][0])]
    if not rows:
        raise InputError(f"{source} has no rows of data.")
    written = dict(rows)
    numeric = _numeric_columns(rows, options)
    only_row_numbers = numeric == [0] and not rows[0][1][0]
    if not numeric or only_row_numbers:
        # Above bare numbers, 5% or 1h is a name. Without any, such cells are the data.
        bare = [(line, _as_numerals(cells)) for line, cells in rows]
        if numeric := _numeric_columns(bare, options):
            rows = bare
    start = 0
    if options.skip_rows is None:
        start = _skip_titles(source, rows, numeric, options, wanted)
    (line, first), body = rows[start], [cells for _, cells in rows[start + 1 :]]
    worded = any(is_word(first[at], options) for at in numeric if at < len(first))
    if options.header is not False and numeric and not worded:
        for at, cells in remarks:
            if at == line - 1 and (names := _names_in_remark(cells, len(first))):
                return Layout(names, line)
    header = options.header
    if header is None:
        named = _holds(written[line], wanted)
        header = named or _is_header(f"{source}, line {line}", first, body, numeric, options)
    if header:
        return Layout(_with_row_names(written[line], body), line + 1)
    return Layout([""] * max(len(cells) for cells in [first, *body]), line)


def _as_in_file(wanted: Sequence[str], rows: list[Row]) -> list[str]:
    """The names that a header could hold: A and B for "A,B", time for "time.month", and none for
    the key of a folder."""
    unseen = {fold(name) for name in wanted}
    for _, cells in rows:
        if unseen:
            unseen -= {*map(fold, cells), fold(cells[0].lstrip("#"))}
    if not unseen:
        return list(wanted)
    seen = {fold(cell) for _, cells in rows for cell in cells}
    names = []
    for name in wanted:
        if fold(name) not in unseen:
            names.append(name)
        else:
            pieces = dated[:1] if (dated := split_part(name)) else name.split(",")
            names += [piece for piece in pieces if fold(piece) and fold(piece) in seen]
    return names


def _numeric_columns(rows: list[Row], options: ReadOptions) -> list[int]:
    later = [cells for _, cells in rows[len(rows) // 2 :]]
    return [
        at
        for at in range(min(max(map(len, later)), _JUDGED_COLUMNS))
        if _is_numeric([cells[at] for cells in later if at < len(cells)], options)
    ]


def _as_numerals(cells: list[str]) -> list[str]:
    """The cells without their units. A limit keeps its sign."""
    judged = ((cell, without_limit(cell)) for cell in cells[:_JUDGED_COLUMNS])
    bare = [cell.removesuffix(value) + as_numeral(value) for cell, value in judged]
    return bare + cells[_JUDGED_COLUMNS:]


def _names_in_remark(cells: list[str], width: int) -> list[str]:
    """The header in a line like numpy.savetxt's "# x,y", or one like "# of cells,mass"."""
    words = cells[0].split()
    if cells[0] == "#" and len(cells) == width + 1:
        return cells[1:]
    if len(cells) != width or cells[0][0] != "#":
        return []
    return [words[1] if len(words) == 2 else cells[0], *cells[1:]]


def is_word(cell: str, options: ReadOptions) -> bool:
    """Whether a trimmed cell could be a name: it is not missing, nor meant as a number."""
    if cell == "Na":  # sodium
        return True
    if "(" in cell and not cell.strip("()").isdecimal() and is_number(split_unit(cell)[0]):
        return False  # an accountant's negative, whereas (1) may be a column's name
    is_value = is_number(without_limit(cell)) or _DAMAGED_NUMBER.fullmatch(cell)
    return not (is_value or is_missing(cell, options))


def _is_numeric(cells: list[str], options: ReadOptions) -> bool:
    numbers = sum(is_number(without_limit(cell)) for cell in cells)
    return numbers > 0 and numbers >= sum(is_word(cell, options) for cell in cells)


def _holds(cells: list[str], wanted: Sequence[str]) -> bool:
    names = {fold(name) for name in wanted if not is_number(name)}
    return bool(names) and names <= set(map(fold, cells))


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _skip_titles(
    source: str, rows: list[Row], numeric: list[int], options: ReadOptions, wanted: Sequence[str]
) -> int:
    """The position of the table's first row."""
    counts = sorted(_filled(cells) for _, cells in rows[len(rows) // 2 :])
    typical = counts[len(counts) // 2]

    def wordy(cells: list[str]) -> bool:
        judged = [cells[at] for at in numeric if at < len(cells) and cells[at]]
        return bool(judged) and all(is_word(cell, options) for cell in judged)

    for at, (_, cells) in enumerate(rows[:30]):
        if 2 * _filled(cells) > typical and _holds(cells, wanted):
            return at
    # A preamble of settings, such as "Runs,3", ends at an empty line above a wider header.
    for at, ((line, cells), (next_line, following)) in enumerate(pairwise(rows[:60]), 1):
        if _filled(cells) > 2 or not is_word(cells[0], options):
            break
        if next_line > line + 1 and _filled(following) > 2 and wordy(following):
            return at
    for at, ((line, cells), (next_line, following)) in enumerate(pairwise(rows)):
        lead = next(filter(None, cells), "")
        if not is_word(lead, options):
            return at
        if 2 * _filled(cells) <= typical or (_filled(cells) == 2 < typical and wordy(following)):
            names_only = len(cells) == len(following) and not cells[0] and not wordy(following)
            if names_only and following[0]:
                return at
        elif not (wordy(following) and _filled(following) >= _filled(cells) - 1):
            return at
        elif next_line == line + 1:
            # Either a title above the header, or the header above a stray word.
            if _filled(cells) > 1 or len(lead.split()) < 3:
                return at
            warnings.warn(
                f"{source}, line {line}: {lead[:60]!r} was taken for a title, and the next line "
                "for the header. If not, use --skip-rows.",
                GofjaxWarning,
                stacklevel=2,
            )
    return len(rows) - 1


def _rising(cells: list[str], numeric: list[int]) -> list[float]:
    """A row's numbers if they rise from left to right, as those of a header do."""
    try:
        values = [float(cells[at].replace(",", ".")) for at in numeric if is_number(cells[at])]
    except (ValueError, IndexError):
        return []
    return values if all(a < b for a, b in pairwise(values)) else []


def _is_header(
    place: str, first: list[str], body: list[list[str]], numeric: list[int], options: ReadOptions
) -> bool:
    judged = [first[at] for at in numeric if at < len(first)]
    numbers = [cell for cell in judged if is_number(cell)]
    whole = all(cell.isdecimal() for cell in numbers)
    if not numeric:
        return any(is_word(cell, options) for cell in first)
    if any(is_word(cell, options) for cell in judged):
        if 2 * len(numbers) < len(judged) or (whole and _rising(first, numeric)):
            return True
    elif not body:
        return False
    elif not first[0] and numbers and all(cells[0] for cells in body) and len(body) > 1:
        if whole and _rising(first, numeric) and (0 not in numeric or numbers[0] == "0"):
            return True
        if 0 in numeric:
            return False
    else:
        rising = _rising(first, numeric)
        years = whole and len(rising) > 1 and rising[0] >= 1800 and rising[-1] <= 2200
        counting = whole and len(rising) > 1 and rising == list(range(len(rising)))
        below = [cells[at] for cells in body for at in numeric if at < len(cells)]
        fractional = sum("." in cell or "," in cell for cell in below) > 0.75 * len(below)
        if fractional and whole and (years or counting or len(rising) > 3):
            return True
        if not (years or len(rising) > 7) or _rising(body[0], numeric):
            return False
    raise InputError(
        f"{place} could be column names or data: {', '.join(first[:6])[:80]!r}. "
        "Say which with --header or --no-header."
    )


def _with_row_names(names: list[str], body: list[list[str]]) -> list[str]:
    """The header, with a place for the column of row names that R leaves out of it."""
    if body and all(len(cells) == len(names) + 1 for cells in body):
        labels = [cells[0] for cells in body]
        counted = labels == [str(row + 1) for row in range(len(body))]
        if any(cells[-1] for cells in body) and (counted or not any(map(is_number, labels))):
            return ["", *names]
    return names
