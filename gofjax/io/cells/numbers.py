"""How each column writes its numbers, as all its cells decide, and the cells that do not fit."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from gofjax.io.cells import notations as kind
from gofjax.io.cells.arrow_types import Cells
from gofjax.io.cells.notations import BOOLEAN, COMMON_UNIT, CURRENCY, DURATION, Form
from gofjax.io.cells.sentinels import blank_sentinels
from gofjax.io.table import Table

_HEAD_ROWS = 100
_MARKS = {kind.POINT: ".", kind.COMMA: ",", kind.EITHER_POINT: ".", kind.EITHER_COMMA: ","}
_BIAS = "Leaving out such rows would bias the fit."
# What is wrong with a word, and what to do, by the first pattern that it matches in lower case.
_ADVICE = {
    r"\(.*\d.*\)": (
        "is in brackets, which may or may not mean a negative number",
        "Write it without them, and with a minus sign if it is negative.",
    ),
    r"\d+:\d\d(:\d\d)?([.,]\d+)?": ("is a time, not a number", "Convert the column to seconds."),
    rf"{kind.SAYS_BELOW}|u|tr|<": (
        "is not a number",
        f"It marks a value beyond a limit, so write <limit in its place, such as <0.5. {_BIAS}",
    ),
    rf"{kind.SAYS_ABOVE}|>|cens(ored)?|alive|(still )?running|surviv\w+|suspended|run.?out": (
        "is not a number",
        f"It marks a value beyond a limit, so write >limit in its place, such as >300. {_BIAS}",
    ),
    r"(?s).*": ("is not a number", "Correct it, or declare it missing with --missing."),
}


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

    def __init__(self, blocks: Iterable[Cells], count: int, table: Table) -> None:
        self._table, self._counts, self.head = table, dict[Form, np.ndarray](), np.empty((count, 0))
        for values, codes, forms in blocks:
            self.head = np.hstack([self.head, values[:, : _HEAD_ROWS - self.head.shape[1]]])
            places = codes + len(forms) * np.arange(count)[:, None]
            tally = np.bincount(places.ravel(), minlength=count * len(forms)).reshape(count, -1)
            for form, times in zip(forms, tally.T, strict=True):
                self._counts[form] = self._counts.get(form, 0) + times
        self.found, self.words = self._of(*range(kind.NUMBER, kind.MARRED)), self._of(kind.WORD)
        self.units, self._is_money = np.full(count, "", object), np.zeros(count, bool)
        labels = self._choose_units()
        self.words, self.found = self.words + labels, self.found - labels + self._of(kind.MARRED)
        self.found += self._of(kind.BEYOND) * ((self.found > 0) | (self.words == 0))
        are_whole = self._of(*_MARKS) == 0
        self.codes = are_whole & (self._of(kind.PADDED) > 0)
        with np.errstate(all="ignore"):
            is_rising = (np.diff(self.head) == 1).all(axis=1) & (self.head.shape[1] >= 5)
        self.counting = is_rising & are_whole & (not table.all_data)
        points, commas = self._of(kind.POINT), self._of(kind.COMMA)
        self._marks = np.where(commas > points, ",", np.where(points > 0, ".", ""))
        self._marks[:] = table.options.decimal or self._marks
        if self._of(kind.EITHER_POINT, kind.EITHER_COMMA)[self._marks == ""].any():
            self._marks[self._marks == ""] = table.shown_mark

    def _count(self, test: Callable[[Form], object]) -> np.ndarray:
        found = (times for form, times in self._counts.items() if test(form))
        return sum(found, np.zeros(len(self.head), int))

    def _of(self, *kinds: int) -> np.ndarray:
        return self._count(lambda form: form.kind in kinds)

    def _choose_units(self) -> np.ndarray:
        """Give each column the unit of most of its numbers, and count those that are labels."""
        numbers, are_limits = self.found, self._count(lambda form: form.side) == self.found
        labels, most = np.zeros((2, len(numbers)), int)
        for unit in sorted({form.unit for form in self._counts} - {""}):
            times = self._count(lambda form: form.unit == unit)  # noqa: B023
            is_common = is_currency(unit) or bool(re.fullmatch(COMMON_UNIT, unit))
            fits = (2 * times > numbers) & (2 * times >= numbers + self.words)
            if len(unit) == 1 and unit.isalpha() and not is_common:
                fits &= (times == numbers) & ~are_limits  # 1A, 2A and 3B are labels, as is <50K.
            fits = (fits | is_currency(unit)) & (times > most)
            self.units[fits], self._is_money[fits], most[fits] = (
                unit,
                is_currency(unit),
                times[fits],
            )
            labels += times * ~fits * (not is_common)
        # Limits among words are the names of classes, as in <25, 25-35 and >35.
        return np.where(are_limits & (self.words > 0), numbers, labels)

    def _fits_unit(self, form: Form) -> np.ndarray:
        may_be_bare = self._is_money | (self.units == BOOLEAN)
        return (self.units == form.unit) | (may_be_bare & (not form.unit))

    def _factor(self, form: Form) -> np.ndarray:
        """Return what the cells of a form are multiplied by in each column, or 0 if they stray."""
        factor = self._fits_unit(form) * (form.kind < kind.MARRED) | (form.kind == kind.MISSING)
        if form.kind not in _MARKS:
            return factor
        is_trusted = (self._marks == "") & (_MARKS[form.kind] == ".") & self._table.trust_point
        is_thousands = (self._marks != "") & (form.kind >= kind.EITHER_POINT)
        is_decimal = (self._marks == _MARKS[form.kind]) | is_trusted
        return factor * np.where(is_decimal, 1, 1000 * is_thousands)

    def read(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """Return the values of some rows, and mark the stray cells, which have none."""
        values, stray = cells.values, np.zeros(cells.values.shape, bool)
        factors = np.stack([*map(self._factor, cells.forms)], axis=1).astype(np.int16)
        if (factors != 1).any():
            factors = np.take_along_axis(factors, cells.codes, axis=1)
            values, stray, scaled = values.copy(), factors == 0, factors > 1
            values[scaled] = np.rint(values[scaled] * 1000)
        if (flags := self.units == BOOLEAN).any():
            stray[flags] |= ~np.isin(values[flags], (0, 1)) & ~np.isnan(values[flags])
        if self._table.options.missing:
            is_gap = np.isnan(blank_sentinels(values, self._table.options)) & ~np.isnan(values)
            is_gap &= cells.each(lambda form: form.side == 0)
            values, stray = np.where(is_gap, np.nan, values), stray & ~is_gap
        return np.where(stray, np.nan, values) if stray.any() else values, stray

    def complaint(self, form: Form, at: int, text: str) -> tuple[str, str]:
        """Say what is wrong with a cell that is stray or an unwanted limit, and what to do."""
        if form.kind >= kind.MARRED:
            return next(_ADVICE[words] for words in _ADVICE if re.fullmatch(words, text.lower()))
        if not self._fits_unit(form)[at] or self.units[at] == BOOLEAN:
            unit, remedy = self.units[at], "Write the whole column in one unit, or use --missing."
            return f"is among {described(unit)}" if unit else "has a unit that others lack", remedy
        if self._factor(form)[at]:
            return "is a limit, which cannot be used here", "Write the number itself."
        if self._marks[at]:
            return "does not fit the decimal mark in use", "Correct it, or give --decimal."
        remedy = "Say which mark is decimal with --decimal . or --decimal ,"
        return "could have a decimal mark or a thousands separator", remedy
