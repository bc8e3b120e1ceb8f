"""A column of dates, as the month, season or other part of each.

Stored dates and timestamps come here as ISO text too, on the clock of their own time zone.
"""

import datetime
import re
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.buffers import contiguous, from_strings, to_numpy
from gofjax.io.cells.numbers import is_missing
from gofjax.io.date_parts import season
from gofjax.io.options import ReadOptions

_OF_MOMENT: dict[str, Callable[[datetime.datetime], object]] = {
    "year": lambda moment: moment.year,
    "season": lambda moment: season(moment.month),
    "month": lambda moment: moment.month,
    "dayofyear": lambda moment: moment.timetuple().tm_yday,
    "weekday": lambda moment: moment.weekday(),
    "hour": lambda moment: moment.hour,
}
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, len(name))
} | {"sept": 9}

# These match lower case. Only in ISO 8601 may an hour stand without minutes, am or pm.
_REST_OF_HOUR = r"(?::?[0-5]\d(?::?(?:[0-5]\d|60))?)?(?:[.,]\d+)?"
_ZONE = r"(?: ?(?:z|utc|gmt|[a-z]{1,3}[sde]t))?(?: ?[-+]\d\d?(?::?\d\d){0,2})?(?:\[[^\]]+\])?"
_TIME = re.compile(
    r"(?:(?:(?<=\d)t|(?<=-\d\d-\d\d) )(?P<iso>\d\d)|,?\s+(?P<hour>\d\d?)(?=:|\s?[ap]\.?m))"
    rf"(?P<rest>{_REST_OF_HOUR})(?:\s?(?P<half>[ap])\.?m\.?)?{_ZONE}$"
)
# Minutes and seconds bear on no part, and without them a column has few distinct cells.
_SECONDS = r"([t ](?:[01]?\d|2[0-3])):[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?([^:\d]|$)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DAY, _NAME, _YEAR = (
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    r"(?P<month>[a-z]{3,9})\.?",
    r"(?P<year>\d{4})",
)
_DATES = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.](?P<month>\d\d?|[a-z]{{3,9}})[-/.]{_DAY}(?:z|[-+]\d\d:\d\d)?",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_WEEKDAY}{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_WEEKDAY}{_NAME}[-/ ]{_DAY},?[-/ ]{_YEAR}",
        rf"{_YEAR}-(?P<month>\d\d)",
        rf"{_NAME}[- ]{_YEAR}",
    )
]
_EITHER_WAY = r"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?(?P<year>\d{4})"
_REMEDY = "Write the dates with the year first, as in 2024-03-01 or 2024-03-01 14:30"


class _UnreadableError(Exception):
    """Says what is wrong with a cell, and what to do."""


class DateColumn:
    """Reads one column's dates. ``all_cells`` goes through it again, a run of rows at a time."""

    def __init__(self, all_cells: Callable[[], Iterable[pa.ChunkedArray]], options: ReadOptions):
        self._all_cells, self._options = all_cells, options

    def parts(self, cells: pa.ChunkedArray, part: str, place: Callable[[int], str]) -> pa.Array:
        """That part of each date, as text, and empty where the date is missing.

        Raises:
            InputError: A cell is no date or could be two. ``place`` says where its row is.
        """
        written = pc.utf8_trim_whitespace(contiguous(cells))
        coarse = pc.replace_substring_regex(pc.utf8_lower(written), _SECONDS, r"\1:00\2")
        encoded = pc.dictionary_encode(coarse)
        found: list[str] = []
        for cell in encoded.dictionary.to_pylist():
            try:
                found.append(self._part(cell, part))
            except _UnreadableError as error:
                row = int(np.argmax(to_numpy(encoded.indices, np.int32) == len(found)))
                raise InputError(f"{place(row)}: {written[row].as_py()[:60]!r} {error}") from None
        return from_strings(found).take(encoded.indices)

    def _part(self, cell: str, part: str) -> str:
        if cell == "nat" or is_missing(cell, self._options):
            return ""
        time = _TIME.search(cell) if len(cell) < 100 else None
        try:
            day, is_whole_month = self._day(cell[: time.start()] if time else cell)
            moment = day + datetime.timedelta(hours=_hour(time) if time else 0)
        except (ValueError, OverflowError):
            raise _UnreadableError(
                f"cannot be read as a date. {_REMEDY}, or declare it missing with --missing."
            ) from None
        if is_whole_month and part not in ("year", "season", "month"):
            raise _UnreadableError(f"is a whole month, so it has no {part}. Choose another part.")
        return str(_OF_MOMENT[part](moment))

    def _day(self, text: str) -> tuple[datetime.datetime, bool]:
        """The start of a day, and whether the text gives only its month."""
        for pattern in _DATES:
            if found := pattern.fullmatch(text):
                month, day = found["month"], found.groupdict().get("day")
                month = _MONTHS.get(month) or int(month)
                return datetime.datetime(int(found["year"]), month, int(day or 1)), day is None
        if found := re.fullmatch(_EITHER_WAY, text):
            first, second, year = map(int, found.groups())
            if first == second or self._is_day_first(first, second):
                return datetime.datetime(year, second, first), False
            return datetime.datetime(year, first, second), False
        if re.fullmatch(r"\d{4}-\d{3}", text):
            start = datetime.datetime.strptime(text, "%Y-%j")
            if start.year == int(text[:4]):
                return start, False
        if re.fullmatch(r"\d{4}-?w\d\d-?\d", text):
            return datetime.datetime.fromisoformat(text.upper()), False
        raise ValueError(text)

    def _is_day_first(self, first: int, second: int) -> bool:
        if min(first, second) > 12:
            raise ValueError("neither is a month")
        if len(self._orders) == 1:
            return "day first" in self._orders
        fault = "is among dates that have the day first and others that have the month first"
        if not self._orders:
            fault = "could have the day or the month first, and no other date tells which"
        raise _UnreadableError(f"{fault}. {_REMEDY}.")

    @cached_property
    def _orders(self) -> set[str]:
        """The orders that the column's dates prove, by a number that is too large for a month."""
        orders = set()
        for cells in self._all_cells():
            trimmed = pc.utf8_trim_whitespace(contiguous(cells))
            fields = pc.extract_regex(trimmed, f"^{_EITHER_WAY}").flatten()
            first, second, _ = map(to_numpy, fields)
            for order, day, month in (("day first", first, second), ("month first", second, first)):
                if ((day > 12) & (day <= 31) & (month <= 12)).any():
                    orders.add(order)
        return orders


def _hour(time: re.Match[str]) -> int:
    """The hours since the day began. ISO 8601 allows 24:00 for its end."""
    hour = int(time["iso"] or time["hour"])
    if time["half"] and 1 <= hour <= 12:
        return hour % 12 + 12 * (time["half"] == "p")
    if time["half"] or hour > 24 or (hour == 24 and time["rest"].strip("0:.,")):
        raise ValueError(time[0])
    return hour
