"""How each column writes its numbers, as all its cells decide, and the cells that do not fit."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from gofjax.io.cells import notations as kind
from gofjax.io.cells.notations import BOOLEAN, COMMON_UNIT, CURRENCY, DURATION, Cells
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.options import ReadOptions

_HEAD_ROWS = 100
# These words mean a limit only among numbers. A column that has nothing else is a label.
_SAYS_BELOW = rf"{kind.SAYS_BELOW}|u|tr|<"
_SAYS_ABOVE = (
    rf"{kind.SAYS_ABOVE}|>|cens(ored)?|alive|(still )?running|surviv\w+|suspended|run.?out"
)


def described(unit: str) -> str:
    """Name the values that have a unit, for a message."""
    kinds = {"": "bare numbers", BOOLEAN: "true and false", DURATION: "durations"}
    return kinds.get(unit, f"numbers in {unit!r}")


def is_currency(unit: str) -> bool:
    """Tell whether a unit is a currency sign, which some cells of a column may go without."""
    return len(unit) == 1 and unit in CURRENCY


class Notation:
    """The decimal mark and the unit of some columns, and what they hold, as arrays by column.

    Attributes:
        found: How many cells are meant as numbers, even if they cannot be read.
        words: How many cells are other words.
        codes: Whether the cells are zero-padded whole numbers, such as 007.
        counting: Whether the first values rise in ones, as row numbers and years do.
        head: The first values.
    """

    def __init__(self, blocks: Iterable[Cells], count: int, options: ReadOptions) -> None:
        self._options, self.head = options, np.empty((count, 0))
        self._counts, limits = np.zeros((len(kind.KINDS), count), int), np.zeros(count, int)
        uses: Counter[tuple[int, str]] = Counter()
        for cells in blocks:
            self.head = np.hstack([self.head, cells.values[:, : _HEAD_ROWS - self.head.shape[1]]])
            for code in range(kind.NUMBER, int(cells.kinds.max(initial=0)) + 1):
                self._counts[code] += np.count_nonzero(cells.kinds == code, axis=1)
            limits += np.count_nonzero(cells.sides, axis=1) if cells.sides.any() else 0
            for at in np.flatnonzero(cells.units.any(axis=1)).tolist():
                codes, times = np.unique(cells.units[at], return_counts=True)
                found = zip(codes, times, strict=True)
                uses.update({(at, cells.unit_names[code]): n for code, n in found if code})
        self.found = self._counts[kind.NUMBER : kind.MARRED].sum(axis=0)
        self.words, self.units = self._counts[kind.WORD].copy(), np.full(count, "", object)
        are_classes = (limits == self.found) & (self.words > 0)  # as <25, 25-35 and >35 are
        self._choose_units(uses, limits)
        self.words, self.found = self.words + self.found * are_classes, self.found * ~are_classes
        self.found += self._counts[kind.MARRED]
        self.found += self._counts[kind.BEYOND] * ((self.found > 0) | (self.words == 0))
        has_marks = self._counts[kind.POINT : kind.MARRED].any(axis=0)
        self.codes = (self._counts[kind.PADDED] > 0) & ~has_marks
        with np.errstate(all="ignore"):
            self.counting = (np.diff(self.head) == 1).all(axis=1) & (self.head.shape[1] >= 5)
        self.counting &= ~has_marks
        points, commas = self._counts[kind.POINT], self._counts[kind.COMMA]
        self.marks = np.where(commas > points, ",", np.where(points > 0, ".", ""))
        self.marks[:] = options.decimal or self.marks

    def _choose_units(self, uses: Counter[tuple[int, str]], limits: np.ndarray) -> None:
        """Give each column the unit of most of its numbers, or else count them as labels."""
        commonest: dict[int, tuple[str, int]] = {}
        with_unit: Counter[int] = Counter()
        for (at, unit), times in sorted(uses.items(), key=lambda use: (use[1], use[0])):
            commonest[at], with_unit[at] = (unit, times), with_unit[at] + times
        for at, (unit, times) in commonest.items():
            numbers, is_common = self.found[at], bool(re.fullmatch(COMMON_UNIT, unit))
            # 1A, 2A and 3B are labels, and so are <50K and >50K.
            is_letter = len(unit) == 1 and unit.isalpha() and not is_common
            is_label = is_letter and (times < numbers or limits[at] == numbers)
            is_usual = 2 * times > numbers and 2 * times >= numbers + self.words[at]
            if is_currency(unit) or (is_usual and not is_label):
                self.units[at] = unit
            elif not is_common:
                self.found[at] -= with_unit[at]
                self.words[at] += with_unit[at]

    @property
    def is_unsure(self) -> bool:
        """Whether some column has numbers like 1,234, and nothing to tell its decimal mark."""
        either = self._counts[[kind.EITHER_POINT, kind.EITHER_COMMA]].any(axis=0)
        return bool((either & (self.marks == "")).any())

    def read(self, cells: Cells, trust_point: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the values of some rows, and mark the stray cells, which have none."""
        values, stray = cells.values, cells.kinds >= kind.MARRED
        point, comma, unsure = (self.marks[:, None] == mark for mark in (".", ",", ""))
        for code, is_wrong in (
            (kind.POINT, comma),
            (kind.COMMA, point),
            (kind.EITHER_POINT, unsure & (not trust_point)),
            (kind.EITHER_COMMA, unsure),
        ):
            if self._counts[code].any():
                stray |= (cells.kinds == code) & is_wrong
        for code, is_thousands in ((kind.EITHER_POINT, comma), (kind.EITHER_COMMA, point)):
            if self._counts[code].any() and (scaled := (cells.kinds == code) & is_thousands).any():
                values = values.copy()
                values[scaled] = np.rint(values[scaled] * 1000)
        for at in np.flatnonzero(cells.units.any(axis=1) | (self.units != "")).tolist():
            unit, is_bare = self.units[at], cells.units[at] == 0
            fits = (np.array(cells.unit_names) == unit)[cells.units[at]]
            fits |= is_bare & (
                np.isin(values[at], (0, 1)) if unit == BOOLEAN else is_currency(unit)
            )
            stray[at] |= ~fits & ~np.isnan(values[at])
        if self._options.missing:
            values = np.where(cells.sides, values, blank_sentinels(values, self._options))
            stray &= ~np.isnan(values) | (cells.kinds >= kind.MARRED)
        return np.where(stray, np.nan, values) if stray.any() else values, stray

    def complaint(self, cells: Cells, at: int, row: int, text: str) -> tuple[str, str]:
        """Say what is wrong with a cell that is stray or an unwanted limit, and what to do."""
        unit, expected = cells.unit_names[cells.units[at, row]], self.units[at]
        if cells.kinds[at, row] >= kind.MARRED:
            return _word_complaint(text)
        if unit != expected and (unit or not is_currency(expected)):
            problem = (
                f"is among {described(expected)}"
                if expected
                else "has a unit that other cells lack"
            )
            return problem, "Write the whole column in one unit, or declare it with --missing."
        if cells.kinds[at, row] >= kind.EITHER_POINT and not self.marks[at]:
            remedy = "Say which mark is decimal with --decimal . or --decimal ,"
            return "could have a decimal mark or a thousands separator", remedy
        if cells.kinds[at, row] == (kind.POINT if self.marks[at] == "," else kind.COMMA):
            return "does not fit the decimal mark in use", "Correct it, or give --decimal."
        return "is a limit, which cannot be used here", "Write the number itself."


def _word_complaint(text: str) -> tuple[str, str]:
    if re.fullmatch(r"\(.*\d.*\)", text):
        remedy = "Write it without them, and with a minus sign if it is negative."
        return "is in brackets, which may or may not mean a negative number", remedy
    if re.fullmatch(r"\d+:\d\d(:\d\d)?([.,]\d+)?", text):
        return "is a time, not a number", "Convert the column to seconds."
    for pattern, sign, example in ((_SAYS_BELOW, "<", 0.5), (_SAYS_ABOVE, ">", 300)):
        if re.fullmatch(pattern, text.lower()):
            return "is not a number", (
                f"It marks a value beyond a limit, so write {sign}limit in its place, such as"
                f" {sign}{example}. Leaving out such rows would bias the fit."
            )
    return "is not a number", "Correct it, or declare it missing with --missing."
