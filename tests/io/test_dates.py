"""Parts of dates as keys."""

import datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax.errors import InputError
from gofjax.io.cells.dates import PARTS, split_part
from tests.io.reading import rows_of, store

EVERY_PART = [f"time.{part}" for part in PARTS]
SEASONS = dict(enumerate(["DJF"] * 2 + ["MAM"] * 3 + ["JJA"] * 3 + ["SON"] * 3 + ["DJF"], 1))
TIMES = pd.to_datetime(["1969-12-31 23:30", "2020-02-29 00:00", "2020-12-31 13:05"])


def parts_read(data):
    """The parts of each row's date, where the column x numbers the rows."""
    rows = rows_of(store(data, column="x", by=EVERY_PART))
    found = {x: [row[part] for part in PARTS] for row in rows for x in row["values"]}
    return [found[x] for x in sorted(found)]


def parts_by_pandas(times):
    return [
        [*map(str, (t.year, SEASONS[t.month], t.month, t.day_of_year, t.day_of_week, t.hour))]
        for t in map(pd.Timestamp, times)
    ]


def test_splitting_a_key():
    assert split_part("a.b.Hour") == ("a.b", "hour")
    assert [split_part(key) for key in ("month", ".month", "time.day")] == [None] * 3


@given(
    times=st.lists(
        st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2200, 1, 1)),
        min_size=1,
        max_size=4,
    ),
    form=st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S.%fZ",
            "%Y-%m-%d %H:%M:%S-08:00",
            "%Y-%m-%dT%H:%M+0530",
            "%Y-%m-%dT%H",
            "%Y-%m-%d %H",
            "%Y%m%dT%H%M%S",
            "%Y/%m/%d %H:%M UTC",
            "%Y-%jT%H:%M",
            "%G-W%V-%uT%H:%M",
            "%d-%b-%Y %H:%M",
            "%a, %d %b %Y %H:%M:%S +0100",
            "%B %d, %Y, %I:%M %p",
            "%d %B %Y %I%p",
        ]
    ),
)
def test_written_times_give_the_parts_that_pandas_gives(times, form):
    table = {"time": [time.strftime(form) for time in times], "x": list(range(len(times)))}
    assert parts_read(table) == parts_by_pandas(times)


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
@pytest.mark.parametrize("kind", ["pandas", "index", "polars", "arrow", "parquet", "csv"])
def test_stored_times_keep_their_own_clock(kind, zone, tmp_path):
    table = pd.DataFrame({"time": TIMES.tz_localize(zone), "x": [0.0, 1.0, 2.0]})
    pq.write_table(arrow := pa.table(table), tmp_path / "parquet")
    table.to_csv(tmp_path / "csv", index=False)
    held = {"pandas": table, "index": table.set_index("time"), "arrow": arrow}
    data = pl.from_arrow(arrow) if kind == "polars" else held.get(kind, tmp_path / kind)
    assert parts_read(data) == parts_by_pandas(TIMES)


def test_workbooks_and_plain_dates(tmp_path):
    times = TIMES[1:]
    pd.DataFrame({"time": times, "x": [0, 1]}).to_excel(tmp_path / "t.xlsx", index=False)
    assert parts_read(tmp_path / "t.xlsx") == parts_by_pandas(times)
    numbered = [int(time.strftime("%Y%m%d")) for time in times]
    zoned = ["2020-02-29Z", "2020-12-31-08:00"]
    for dates in (pa.array(times.date), times.values.astype("M8[D]"), numbered, zoned):
        assert parts_read({"time": dates, "x": [0, 1]}) == parts_by_pandas(times.normalize())


def test_the_end_of_a_day_is_the_start_of_the_next():
    table = {"time": ["2020-12-31T24:00:00"], "x": [0]}
    assert parts_read(table) == parts_by_pandas(["2021-01-01"])


@pytest.mark.parametrize(
    ("proof", "months"), [("25/12/2020 8:15", ["2", "12"]), ("12/25/2020", ["1", "12"])]
)
def test_a_later_date_settles_the_order_of_day_and_month(proof, months, values, monkeypatch):
    monkeypatch.setattr("gofjax.io.table.BLOCK_CELLS", 2)
    table = {"t": ["01/02/2020"] * 4 + [proof], "x": [1, 2, 3, 4, 5]}
    assert list(values(table, by="t.month")) == months


@pytest.mark.parametrize(
    ("first", "cell", "fault"),
    [
        ("2020-01-01", "01/02/2020", "could have the day or the month first"),
        ("2020-01-01", "2021-02-29", "cannot be read as a date"),
        ("2020-01-01", "2021-366", "cannot be read as a date"),
        ("2020-01-01", "01/02/20", "cannot be read as a date"),
        ("2020-01-01", "31/31/2020", "cannot be read as a date"),
        ("2020-01-01", "2020-01-01T24:30", "cannot be read as a date"),
        ("2020-01-01", "2020-01-01 10:61", "cannot be read as a date"),
        ("2020-01-01", "2020-01-01 13:00 pm", "cannot be read as a date"),
        ("2020-01-01", "1600000000", "cannot be read as a date"),
        ("2020-01-01", "2020-03", "is a whole month, so it has no weekday"),
        ("1/1/2020", "13/01/2020\t2\n01/13/2020", "is among dates that have the day first"),
    ],
)
def test_a_doubtful_date_is_never_guessed(first, cell, fault, save, values):
    path = save(f"t\tx\n{first}\t1\n{cell}\t2\n")
    with pytest.raises(InputError, match=f"line 3, column 't': '{cell.split(chr(9))[0]}' {fault}"):
        values(path, column="x", by="t.weekday")


def test_missing_dates_and_whole_months(save, records):
    found = records(save("t,x\n2020-03,1\n,2\nNA,3\nMar 2021,4\nNaT,5\n"), by="t.season")
    assert [(r["dataset"], r["season"], r["values"]) for r in found] == [
        ("MAM", "MAM", [1, 4]),
        ("(missing)", None, [2, 3, 5]),
    ]


@pytest.mark.parametrize(
    ("by", "keys"),
    [
        (["a.month", "b.month", "a.year"], {"a_month": "1", "b_month": "2", "year": "2020"}),
        (["month", "a.month"], {"month": "May", "a_month": "1"}),
        (["b.year"], {"b.year": "own"}),
    ],
)
def test_the_names_of_key_columns(by, keys, save, records):
    path = save("a,b,month,b.year,x\n2020-01-05,2021-02-06,May,own,1\n")
    (row,) = records(path, column="x", by=by)
    assert dict(list(row.items())[4:]) == keys


def test_the_weather_by_season(shared, tmp_path, values):
    table = pd.read_csv(shared / "data" / "weather.csv").dropna(subset="temp")
    table["time"] = pd.to_datetime(table[["month", "day", "hour"]].assign(year=2013))
    table.to_csv(tmp_path / "weather.csv", index=False)
    groups = table.groupby(["origin", table["month"].map(SEASONS)], sort=False)["temp"]
    found = values(tmp_path / "weather.csv", column="temp", by=["origin", "time.season"])
    assert found == {"/".join(key): group.tolist() for key, group in groups}
