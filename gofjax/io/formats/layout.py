"""Where a table starts and ends among rows of text, and what its columns are called.

The header is the widest row above the first row of numbers. What lies above the header is a title,
so no row of numbers is passed over, unless the user names columns that a later row holds.
"""

import re
import warnings

import numpy as np
import pyarrow.compute as pc

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.buffers import matches, text_offsets, text_scalar, to_numpy
from gofjax.io.cells import notations as kind
from gofjax.io.cells.arrow_types import read_cells
from gofjax.io.cells.dates import split_part
from gofjax.io.formats.records import Records
from gofjax.io.names import fold
from gofjax.io.options import Hints, ReadOptions

HEAD_ROWS, FOOT_ROWS = 100, 20
TOTAL = r"(grand |sub)?totals?|sum|summe|gesamt|average|mean"
_SUMMARY = rf"({TOTAL}|median|min|max|minimum|maximum|count|n|sd|std|st\.? ?dev):?"
_NOTE = r"(?i)((data )?sources?|notes?|quelle|copyright): \S|\u00a9"
_SENTENCE = r"[^\d<>+-]\S*(: | [^\W\d]\S* | \S+ [^\W\d])"
_JUDGED_COLUMNS = 60


class Head:
    """The first rows of a table, without remarks, and what their cells are."""

    def __init__(self, source: str, rows: Records, options: ReadOptions) -> None:
        self._source, self._rows, self._options = source, rows, options
        count = min(int(rows.widths.max()), _JUDGED_COLUMNS)
        text = rows.columns(range(count))
        cells = read_cells([text], count, options)
        kinds = cells.each(lambda form: form.kind)
        self._filled = np.diff(text_offsets(text)).reshape(count, -1) > 0
        is_sodium = to_numpy(pc.equal(text, text_scalar("Na")), bool).reshape(count, -1)
        numbers = (kinds > kind.MISSING) & (kinds <= kind.MARRED)
        words, later = (kinds == kind.WORD) | is_sodium, slice(len(rows) // 2, None)
        found = numbers[:, later].sum(axis=1)
        is_numeric = (found > 0) & (found >= words[:, later].sum(axis=1))
        # Above several columns of bare numbers, 5% or 1h is a name.
        has_unit = cells.each(lambda form: form.unit not in ("", *kind.CURRENCY))
        is_bare = is_numeric & ~has_unit[:, later].any(axis=1)
        names = has_unit & is_bare[:, None] & (is_bare.sum() > 1)
        self.numeric = np.flatnonzero(is_numeric) if is_numeric.any() else np.arange(count)
        self.numbers, self._words = (numbers & ~names)[self.numeric], (words | names)[self.numeric]
        self.values, self._kinds = cells.values[self.numeric], kinds[self.numeric]
        self._extents = (self._filled * np.arange(1, count + 1)[:, None]).max(axis=0)
        self._usual = np.sort(self._extents[later])[len(self._extents[later]) // 2]

    def find_header(self, hints: Hints) -> tuple[int, bool]:
        """Return the position of the table's first row, and whether that row is a header."""
        options, is_wide = self._options, 2 * self._extents > self._usual
        has_numbers = self.numbers.any(axis=0)
        first_data = int(has_numbers.argmax()) if has_numbers.any() else len(self._rows)
        above = np.flatnonzero((is_wide & self._words.any(axis=0))[:first_data])
        if options.skip_rows is not None:
            is_wide[0], above = True, above[above == 0]
        if options.header is not False:
            if (named := self._named(hints, is_wide)) is not None:
                return named, True
            if len(above):
                # Of rows that are equally wide, the first after an empty line is the header.
                paragraph = np.cumsum(np.diff(self._rows.lines, prepend=0) > 1)
                widths = np.minimum(self._extents, self._usual)
                return int(max(above, key=lambda at: (widths[at], paragraph[at], -at))), True
        start = int((is_wide | has_numbers).argmax())
        return start, self._is_header(start) if options.header is None else options.header

    def _named(self, hints: Hints, is_wide: np.ndarray) -> int | None:
        """Return the first of the rows that hold the most of the names that the user gave."""
        given = [*hints.names, *(piece for name in hints.names for piece in name.split(","))]
        given += [dated[0] for name in hints.names if (dated := split_part(name))]
        wanted = {fold(name) for name in given if not re.fullmatch(r"[-+\d., ]*", name)}
        rows = np.flatnonzero(is_wide[: 30 if self._options.skip_rows is None else 1]).tolist()
        found = [len(wanted & {*map(fold, self._rows.row(at, 200))}) for at in rows if wanted]
        return int(rows[np.argmax(found)]) if any(found) else None

    def _is_header(self, at: int) -> bool:
        """Judge a first row that holds numbers. Stop if they could be names."""
        values, below = self.values[:, at], self.values[:, at + 1 :]
        values = values[~np.isnan(values)]
        with np.errstate(all="ignore"):
            is_rising = (values == np.floor(values)).all() and (np.diff(values) > 0).all()
            is_next_rising = (np.diff(below[:, :1], axis=0) > 0).all()
        has_labels = not self._filled[0, at] and self._filled[0, at + 1 :].all() and below.size > 1
        if has_labels and len(values) and is_rising and (self.numeric[0] or values[0] == 0):
            return True  # pandas leaves the corner above its index empty.
        marked = self._kinds[:, at + 1 :] >= kind.POINT
        are_years = len(values) > 1 and values[0] >= 1800 and values[-1] <= 2200
        are_counted = len(values) > 1 and np.array_equal(values, range(len(values)))
        if marked.sum() > 0.75 * marked.size:
            is_doubtful = is_rising and (are_years or are_counted or len(values) > 3)
        else:
            is_doubtful = is_rising and (are_years or len(values) > 7) and not is_next_rising
        is_worded = self._words[:, at].any() or (self._kinds[:, at] == kind.BEYOND).all()
        if below.size and (is_doubtful or is_worded):
            raise InputError(
                f"{self._source}, line {self._rows.lines[at]} could be column names or data:"
                f" {', '.join(self._rows.row(at, 6))[:80]!r}. Say which with --header or"
                " --no-header, and give --skip-rows if the table starts further down."
            )
        return False

    def holds_units(self, at: int) -> bool:
        """Tell whether a row has only units, such as mm or (g), in the columns of numbers."""
        if at + 1 >= len(self._rows) or self.numbers[:, at].any():
            return False
        cells, worded = self._rows.row(at), self.numeric[self._words[:, at]]
        if not len(worded):  # A dash says that there is no unit, or else that a value is missing.
            return {*cells} == {"", "-"} and len(self.numeric) < len(cells)
        unit = rf"{kind.COMMON_UNIT}|\(.*\)|\[.*\]"
        return all(re.fullmatch(unit, cells[column][:20]) for column in worded)


def with_row_names(names: list[str], body: Records) -> list[str]:
    """Give the header a place for the column of row names that R leaves out of it."""
    if len(body) and (body.widths == len(names) + 1).all() and body.filled_from(len(names)).any():
        labels = body.columns([0])
        is_counted = labels.to_pylist() == [str(row + 1) for row in range(len(body))]
        if is_counted or not matches(labels, r"^[-+]?[\d.,]+$").any():
            return ["", *names]
    return names


def names_in_remark(cells: list[str], width: int) -> list[str]:
    """Return the header in a line like numpy.savetxt's "# x,y", or like "# of cells,mass"."""
    if cells[0] == "#" and len(cells) == width + 1:
        return cells[1:]
    if len(cells) != width or cells[0][0] != "#":
        return []
    return [cells[0].split()[1] if len(cells[0].split()) == 2 else cells[0], *cells[1:]]


def without_footer(
    source: str, rows: Records, width: int, is_spaced: bool, hints: Hints
) -> Records:
    """Leave out the notes, the sentences below an empty line, and then the totals at the end."""
    end = len(rows)
    last = {at: rows.row(at, _JUDGED_COLUMNS) for at in range(max(end - FOOT_ROWS, 1), end)}
    for at in reversed(last):
        cells = last[at]
        is_alone = not any(cells[1:]) or (is_spaced and len(cells) > max(width, 2))
        # The commas of a note cut it into cells, and its year would pass for a value.
        if re.match(_NOTE, cells[0]) and at > 1 and not re.match(_NOTE, rows.row(1, 1)[0]):
            end = at
            continue
        if not is_alone or not re.match(_SENTENCE, " ".join(filter(None, cells))):
            break
        end = at if rows.lines[at] > rows.lines[at - 1] + 1 else end
    labels = {at: fold(next(filter(None, cells), "")) for at, cells in last.items() if at < end}
    kept, notes_start = {*map(fold, hints.row_names)}, end
    for at in reversed(labels):
        label = labels[at]
        is_key = label in kept or [*labels.values()].count(label) > 1
        if at < 2 or width < 2 or is_key or not re.fullmatch(_SUMMARY, label):
            break
        end = at if re.fullmatch(f"({TOTAL}):?", label) else end
    if end < notes_start:
        label = next(filter(None, last[end]))
        note = f"{source}: left out the row labelled {label!r}, which sums up the others"
        warnings.warn(note + ", and those below" * (notes_start > end + 1) + ".", GofjaxWarning, 2)
    return rows[:end]
