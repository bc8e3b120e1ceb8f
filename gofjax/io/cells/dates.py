"""Dates as times, and their parts as keys. Parts are on the clock that a date was written with."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.buffers import TEXT, from_strings, matches, text_scalar, to_numpy
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cells.notations import MISSING_WORDS
from gofjax.io.options import ReadOptions

SEASONS = ("DJF", "MAM", "JJA", "SON")
_OF_MOMENT: dict[str, Callable[[datetime], object]] = {
    "year": lambda moment: moment.year,
    "season": lambda moment: season(moment.month),
    "month": lambda moment: moment.month,
    "dayofyear": lambda moment: moment.timetuple().tm_yday,
    "weekday": lambda moment: moment.weekday(),
    "hour": lambda moment: moment.hour,
}
PARTS = tuple(_OF_MOMENT)

# The patterns match lower case. Only in ISO 8601 may an hour stand without minutes, am or pm.
_TIME = re.compile(
    r"(?:(?:(?<=\d)t|(?<=-\d\d-\d\d) )(?P<iso>\d\d)|,?\s+(?P<hour>\d\d?)(?=:|\s?[ap]\.?m))"
    r"(?P<rest>(?::?[0-5]\d(?::?(?:[0-5]\d|60))?)?(?:[.,]\d+)?)(?:\s?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt|[a-z]{1,3}[sde]t))?(?: ?[-+]\d\d?(?::?\d\d){0,2})?(?:\[[^\]]+\])?$"
)
# Minutes and seconds bear on no part, and without them a column has few distinct cells.
_SECONDS = r"([t ](?:[01]?\d|2[0-3])):[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?([^:\d]|$)"
_ORNAMENTS = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|z$|[-+]\d\d:\d\d$)"
# The format of strptime for each shape of date, once its fields are set apart by spaces.
_FORMATS = {
    r"\d{4} \d\d? \d\d?": "%Y %m %d",
    r"\d{8}": "%Y%m%d",
    r"\d{4} \d{3}": "%Y %j",
    r"\d{4} w \d\d \d": "%G w %V %u",
    r"\d{4} w \d{3}": "%G w %V%u",
    r"\d{4} \D{3} \d\d?": "%Y %b %d",
    r"\d\d? \D{3} \d{4}": "%d %b %Y",
    r"\D{3} \d\d? \d{4}": "%b %d %Y",
    r"\d{4} \d\d": "%Y %m",
    r"\D{3} \d{4}": "%b %Y",
}
_YEAR_LAST = r"^(?P<first>\d\d?)[-/. ]+(?P<second>\d\d?)[-/. ]+\d{4}"
_DATE_LIKE = re.compile(
    r"\d{4}-\d\d$|\d{1,4}([-/.])\d\d?\1\d\d?(\d\d)?(\D|$)"
    r"|(\d\d?[ -])?[a-z]{3,9}[ -](\d\d?,? )?\d{4}",
    re.IGNORECASE,
)
DATED_COLUMNS = 64
"""Dates that nobody names are looked for in so many of a table's first columns."""
_FLOAT = r"^[-+]?\d+(\.\d*)?([eE][-+]?\d+)?$"
_NUMBER = re.compile(r"(?![12]\d{3}[01]\d[0-3]\d$)[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?")
"""A time that is a plain number, and not a date like 20240301."""
_SECONDS_IN = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "date32[day]": 86400, "date64[ms]": 1e-3}
_NULL = pa.nulls(1, TEXT)[0]


def looks_like_date(cell: str) -> bool:
    """Tell whether a cell starts as a date does."""
    return bool(_DATE_LIKE.match(cell))


def season(month: int) -> str:
    """Return the meteorological season of a month, which counts from 1."""
    return SEASONS[month % 12 // 3]


def split_part(key: str) -> tuple[str, str] | None:
    """Split a key into a date's name and one of ``PARTS``, or give None if it has another form."""
    name, _, part = key.rpartition(".")
    return (name, part.lower()) if name and part.lower() in PARTS else None


class Dates:
    """Reads the dates of one column. ``all_cells`` goes through it in every file."""

    def __init__(self, all_cells: Callable[[], Iterable[pa.Array]], options: ReadOptions) -> None:
        self._all_cells, self._format = all_cells, options.date_format
        self._missing = {"nat", *MISSING_WORDS, *map(str.lower, options.missing or ())}
        self._are_numbers: bool | None = None
        self._day = lru_cache(1 << 16)(self._read_day)

    def parts(self, cells: pa.Array, part: str, row: int, place: Callable[[int], str]) -> pa.Array:
        """Return that part of each date from this row on, as text. A missing one is empty."""

        def part_of(moment: datetime, form: str) -> str:
            if part not in ("year", "season", "month") and not re.search("%[djuwcx]", form):
                raise InputError(f"is a whole month, so it has no {part}")
            return str(_OF_MOMENT[part](moment))

        cells = as_text(cells.cast(TEXT) if pa.types.is_timestamp(cells.type) else cells)
        found, places = self._distinct(cells, part_of, "", lambda at: place(row + at))
        return from_strings(found).take(places)

    def numbers(self, cells: pa.Array, row: int, place: Callable[[int], str]) -> np.ndarray:
        """Return each time as a number, which is NaN if it is missing. Dates are in seconds."""
        if pa.types.is_temporal(cells.type):
            ticks = cells.view(pa.int32() if cells.type.bit_width == 32 else pa.int64())
            return to_numpy(ticks) * _SECONDS_IN[getattr(cells.type, "unit", str(cells.type))]
        text = as_text(cells)
        filled = pc.if_else(
            pc.is_in(pc.utf8_lower(text), from_strings([*self._missing])), _NULL, text
        )
        if self._are_numbers is None and (known := filled.drop_null()):
            self._are_numbers = not self._format and bool(_NUMBER.fullmatch(known[0].as_py()))
        if self._are_numbers:
            filled = pc.replace_substring(filled, ",", ".")
            for at in np.flatnonzero(~matches(pc.coalesce(filled, text_scalar("0")), _FLOAT))[:1]:
                problem = f"{text[at].as_py()[:60]!r} is no number, as the times before it are"
                raise InputError(f"{place(row + at)}: {problem}. Correct it.")
            return to_numpy(filled)
        # Arrow is quick for ISO 8601, if all the times or none of them have a zone.
        for zone in () if self._format else (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                filled[:16].cast(kind := pa.timestamp("us", zone))
                return self.numbers(filled.cast(kind), row, place)
        hours, places = self._distinct(text, _seconds, np.nan, lambda at: place(row + at))
        found = np.array(hours, float)[to_numpy(places, np.int32)]
        return found if self._format else found + _past_the_hour(text)

    def _distinct(
        self,
        cells: pa.Array,
        convert: Callable[[datetime, str], Any],
        missing: Any,
        place: Callable[[int], str],
    ) -> tuple[list[Any], pa.Array]:
        """Convert each distinct hour, with its day's format. Also return each cell's place."""
        coarse = pc.utf8_lower(cells)
        if not self._format:
            coarse = pc.replace_substring_regex(coarse, _SECONDS, r"\1:00\2")
        encoded, found = pc.dictionary_encode(coarse), []
        try:
            for cell in encoded.dictionary.to_pylist():
                found.append(missing if cell in self._missing else convert(*self._moment(cell)))
        except (ValueError, OverflowError) as error:
            at = int(np.argmax(to_numpy(encoded.indices, np.int32) == len(found)))
            problem = error if isinstance(error, InputError) else "cannot be read as a date"
            raise InputError(
                f"{place(at)}: {cells[at].as_py()[:60]!r} {problem}. Write it like"
                " 2024-03-01 14:30, or give the dates' format, as in --date-format %d/%m/%Y."
            ) from None
        return found, encoded.indices

    def _moment(self, cell: str) -> tuple[datetime, str]:
        form = self._format
        # A workbook's own dates come as ISO text, whatever the format of those that were typed.
        if form and (form.startswith("%Y-") or not re.match(r"\d{4}-\d\d-\d\d", cell)):
            return datetime.strptime(cell, form), form
        time = _TIME.search(cell[:100])
        day, form = self._day(cell[: time.start()] if time else cell[:100])
        return day + timedelta(hours=_hour(time) if time else 0), form

    def _read_day(self, text: str) -> tuple[datetime, str]:
        """Return the start of a day, and the format that its text has."""
        fields = re.findall(r"\d+|[a-z]+|[^-/., ]", re.sub(_ORNAMENTS, "", text))
        text = " ".join(field[:3] if field.isalpha() else field for field in fields)
        form = next((form for shape, form in _FORMATS.items() if re.fullmatch(shape, text)), "")
        if re.match(_YEAR_LAST, text) and min(map(int, fields[:2])) <= 12:
            form = "%d %m %Y" if int(fields[0]) == int(fields[1]) else self._year_last_format
        day = datetime.strptime(text, form or "%Y-%m-%d")
        if "%j" in form and day.year != int(fields[0]):
            raise ValueError(text)
        return day, form

    @cached_property
    def _year_last_format(self) -> str:
        """The one order of day and month that the numbers above 12 prove for the whole input."""
        proven = set()
        for cells in self._all_cells():
            first, second = map(to_numpy, pc.extract_regex(pc.unique(cells), _YEAR_LAST).flatten())
            for form, day, month in (("%d %m %Y", first, second), ("%m %d %Y", second, first)):
                if ((day > 12) & (day <= 31) & (month <= 12)).any():
                    proven.add(form)
        if len(proven) > 1:
            raise InputError("is among dates that have the day first and others that do not")
        if not proven:
            raise InputError("could have the day or the month first, and no other date tells which")
        return proven.pop()


def _seconds(moment: datetime, _: str) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _past_the_hour(cells: pa.Array) -> np.ndarray:
    """Return the seconds that the minutes and the zone of each time add to its hour."""

    def field(pattern: str) -> np.ndarray:
        (found,) = pc.extract_regex(cells, pattern).flatten()
        return np.nan_to_num(to_numpy(pc.replace_substring(found, ",", ".")))

    within = 60 * field(r"\d:(?P<m>\d\d)") + field(r"\d:\d\d:(?P<s>\d\d(?:[.,]\d+)?)")
    return within - 3600 * field(r"\d:\d\d[^-+]*(?P<h>[-+]\d\d?)")


def _hour(time: re.Match[str]) -> int:
    """Return the hours since the day began. ISO 8601 allows 24:00 for its end."""
    hour = int(time["iso"] or time["hour"])
    if time["half"] and 1 <= hour <= 12:
        return hour % 12 + 12 * (time["half"] == "p")
    if time["half"] or hour > 24 or (hour == 24 and time["rest"].strip("0:.,")):
        raise ValueError(time[0])
    return hour
