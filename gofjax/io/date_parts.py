"""Names the parts of a date that can serve as keys, as in ``--by time.month``."""

PARTS: tuple[str, ...] = ("year", "season", "month", "dayofyear", "weekday", "hour")
SEASONS = ("DJF", "MAM", "JJA", "SON")


def season(month: int) -> str:
    """The meteorological season of a month, which counts from 1."""
    return SEASONS[month % 12 // 3]


def split_part(key: str) -> tuple[str, str] | None:
    """Split a key into a date's name and one of ``PARTS``, or give None if it has another form.

    The caller first looks for a column that has the whole key as its name.

    >>> split_part("start.time.Month")
    ('start.time', 'month')
    >>> split_part("sepal.length") is None
    True
    """
    name, _, part = key.rpartition(".")
    return (name, part.lower()) if name and part.lower() in PARTS else None
