"""Units, accountants' negatives, other scripts' digits, booleans and durations."""

import datetime
import warnings

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import gofjax
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.options import ReadOptions
from gofjax.options import OneDataSet
from tests.io.reading import read_columns
from tests.support import read_data

RATES = "year,rate\n2019,4.1%\n2020,6.3%\n2021,NA\n2022,5%\n"
SPANS = pd.to_timedelta(pd.Series(["90s", None, "-1500ms", "2 days"]))


def table(cells):
    return "k\tx\n" + "".join(f"row\t{cell}\n" for cell in cells)


def quietly(read, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GofjaxWarning)
        return read(*arguments, **keywords)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["12 mm", "-3.5mm", "1e3\u00a0mm"], [12, -3.5, 1000]),
        (["4,1 %", "1.200,5 %"], [4.1, 1200.5]),
        (["3 152", "91 294"], [3152, 91294]),
        (["5 m2", "20m2"], [5, 20]),
        (["21°C", "\u22123°C"], [21, -3]),
        (["5 µg/m3", "7 µg/m3"], [5, 7]),
        (["EUR 5.50", "7 EUR"], [5.5, 7]),
        (["$1,200.50", "($2,393.98)", "$(7.00)"], [1200.5, -2393.98, -7]),
        (["($2.50)", "($3.50)"], [-2.5, -3.5]),
        (["5 €", "(2,50 €)", "7"], [5, -2.5, 7]),
        (["\uff11\uff12\uff0e\uff15", "\uff0d\uff13", "4"], [12.5, -3, 4]),
        (["\u0661\u0662\u066b\u0665", "\u0967\u0968"], [12.5, 12]),
        (["TRUE", "false", "True", "0"], [1, 0, 1, 0]),
        (["0 days 00:01:30", "-1 days +23:59:58.500000", "1 day, 0:00:01"], [90, -1.5, 86401]),
    ],
)
def test_a_column_in_one_notation(cells, expected, save, values):
    path = save(table(cells))
    assert read_columns(path, ["x"])[0].tolist() == expected
    assert quietly(values, path) == {"x": expected}
    assert quietly(values, path, by="k") == {"row": expected}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1 mm", "2 cm", "3 mm"], "line 3, column 'x': '2 cm' is among numbers in 'mm'"),
        (["4%", "5%", "0.06"], "line 4, column 'x': '0.06' is among numbers in '%'"),
        (["4", "5%", "6"], "line 3, column 'x': '5%' has a unit"),
        (["1mm", "2cm", "3m"], "line 2, column 'x': '1mm' has a unit"),
        (["4%", "oops", "5%"], "line 3, column 'x': 'oops' is not a number"),
        (["1,234 kg", "2,500 kg"], "line 2.*--decimal"),
        (["-1.5", "(0.2)", "3"], "line 3.*in brackets"),
        (["true", "2", "false"], "line 3, column 'x': '2' is among true and false"),
        (["1", "10\u00b2", "3"], "line 3.*is not a number"),
        (["1", "2:03:45", "3"], "line 3.*is a time"),
    ],
)
def test_the_odd_cell_is_named(cells, message, save, values):
    path = save(table(cells))
    with pytest.raises(InputError, match=message) as raised:
        read_columns(path, ["x"])
    assert quietly(values, path) == {"x": str(raised.value)}


@pytest.mark.parametrize(
    "labels",
    [
        ["1A", "2A", "3B"],
        ["4th", "5th"],
        ["1j", "2j"],
        ["S1", "S2"],
        ["<25", "25-35", ">35"],
        ["<=50K", ">50K"],
    ],
)
def test_labels_are_not_numbers(labels, save, values):
    path = save("k,x\n" + "".join(f"{label},2\n" for label in labels))
    assert values(path) == {"x": [2] * len(labels)}


@pytest.mark.parametrize(
    "text",
    [
        "4%\n5%\n16%\n",
        "rate\n4%\n5%\n16%\n",
        "rate\n4,0%\n5,0%\n16,00%\n",
        "length\n4 mm\n5 mm\n16 mm\n",
        "value unit\n4 mm\n5 mm\n16 mm\n",
        "x k\n4 a\n5 b\n16 a\n",
        "k rate\na 4%\nb 5%\nc 16%\n",
        ",rate\n0,4%\n1,5%\n2,16%\n",
        "a,4%\nb,5%\nc,16%\n",
        "4%, 5%, 16%\n",
        "\uff14\n\uff15\n\uff11\uff16\n",
        '["4%", "5%", "16%"]',
    ],
)
def test_no_value_is_taken_for_a_header(text, save):
    assert read_columns(save(text), [None])[0].tolist() == [4, 5, 16]


def test_a_first_line_in_brackets_is_a_value(save):
    path = save("($2,393.98)\n$1,200.50\n$7.00\n")
    assert read_columns(path, [None])[0].tolist() == [-2393.98, 1200.5, 7]


def test_numbers_keep_their_meaning_among_thousands_of_labels(values):
    labels = [f"{at * 2654435761:x}_" for at in range(3000)]
    cells = ["($2.50)", "NA", "<$1", "$1,200.5", "$0.125", "$\uff15"] * 500
    found = values({"k": labels, "x": cells})
    assert found == {"x": [-2.5, -np.inf, 1200.5, 0.125, 5] * 500}


def test_names_may_have_units(save, values):
    assert values(save("5%,95%\n1,2\n3,4\n")) == {"5%": [1, 3], "95%": [2, 4]}


@pytest.mark.parametrize("text", ["4 mm,5 cm,6 mm\n", "4 mm\n5 cm\n6 mm\n", "4 cm\n5 mm\n6 mm\n"])
def test_a_list_has_one_unit(text, save):
    with pytest.raises(InputError, match="one unit"):
        read_columns(save(text), [None])


def test_joined_values_have_one_unit(save, tmp_path, values, monkeypatch):
    save("k,x\na,1 mm\n", "1.csv")
    save("k,x\na,2 cm\n", "2.csv")
    with pytest.raises(InputError, match=r"2\.csv, column 'x', has numbers in 'cm'"):
        read_columns(tmp_path, ["x"])
    found = quietly(values, tmp_path, by="k")
    assert "may be lost" in found["a"] and "one unit" in found["2.csv"]
    with pytest.raises(InputError, match="one unit"):
        gofjax.compare([["1 mm", "2 mm"], ["1 cm", "2 cm"]])
    monkeypatch.setattr("gofjax.io.table.BLOCK_CELLS", 2)
    for how in ({"by": "k"}, {"rows": True}):
        found = values({"k": list("aaaa"), "x": ["1 mm", "2 mm", "3 cm", "4 cm"]}, **how)
        assert "one unit" in found["a"]


def test_years_beside_rates(save, values):
    path = save(RATES)
    with pytest.raises(InputError, match=r"'year', 'rate'\. Choose one with --column"):
        read_data(path, OneDataSet())
    data = read_data(path, OneDataSet(column="rate"))
    assert (data.values.tolist(), data.n_missing) == ([4.1, 6.3, 5], 1)
    assert data.warnings == ("Numbers in '%' were read as written, without the unit.",)
    with pytest.warns(GofjaxWarning, match="'%'"):
        assert values(path)["rate"] == [4.1, 6.3, 5]


def test_the_column_taken_is_named(save, values):
    path, note = save("k,site,grams\na,p,1\n"), "Took the column 'grams', the only numeric one."
    assert read_data(path, OneDataSet()).warnings == (note,)
    assert read_data(path, OneDataSet(column="grams")).warnings == ()
    assert read_data([1, 2], OneDataSet()).warnings == ()
    assert note in gofjax.compare(path, by="k").warnings
    with pytest.warns(GofjaxWarning, match=note):
        assert values(path, by="k") == {"a": [1]}


def test_numeric_labels_are_not_the_values_to_compare():
    assert [g.name for g in gofjax.compare({"g": [1, 2] * 3, "x": range(6)}, by="g").groups] == [
        "1",
        "2",
    ]


def test_flags_and_durations_yield_to_a_numeric_column(values):
    frame = pd.DataFrame({"ok": [True, False], "x": [1.5, 2], "wait": SPANS[[0, 3]].to_numpy()})
    data = read_data(frame, OneDataSet())
    assert data.values.tolist() == [1.5, 2]
    assert "Took the column 'x' and passed over 'ok', 'wait'" in data.warnings[0]
    with pytest.raises(InputError, match=r"'ok', 'wait'\. Choose"):
        read_data(frame[["ok", "wait"]], OneDataSet())
    with pytest.warns(GofjaxWarning, match="seconds"):
        assert values(frame) == {"ok": [1, 0], "x": [1.5, 2], "wait": [90, 172800]}


def test_the_values_of_a_row_have_one_unit(save, values):
    assert values(save("dose,a,b\n5 mg,1,2\n9 mg,3,4\n"), rows=True)["9 mg"] == [3, 4]
    with pytest.warns(GofjaxWarning, match="'%'"):
        assert values(save("dose,a,b\n5 mg,1%,2%\n"), rows=True) == {"5 mg": [1, 2]}
    with pytest.warns(GofjaxWarning, match="left out 'ok'"):
        assert values(save("k,ok,a\np,true,2\n"), rows=True) == {"p": [2]}
    assert values(np.array([[True, False], [True, True]]), rows=True) == {"1": [1, 0], "2": [1, 1]}


def written(writer, **how):
    def write(series, path):
        getattr(pd.DataFrame({"k": "a", "x": series}), writer)(path, **how)
        return path

    return write


def objects(series):
    return [None if pd.isna(cell) else cell for cell in series]


HOLDERS = {
    "pandas": lambda series, path: series,
    "categorical": lambda series, path: series.astype("category"),
    "list": lambda series, path: objects(series),
    "arrow": lambda series, path: pa.array(series),
    "polars": lambda series, path: pl.from_pandas(series),
    "parquet": written("to_parquet"),
    "csv": written("to_csv", index=False),
}


@pytest.mark.parametrize("holder", [*HOLDERS, "json", "xlsx"])
def test_booleans(holder, tmp_path, values):
    writers = {"json": written("to_json", orient="records"), "xlsx": written("to_excel")}
    series = pd.Series([True, None, False], dtype="boolean")
    data = (HOLDERS | writers)[holder](series, tmp_path / f"x.{holder}")
    assert_array_equal(read_columns(data, [None])[0], [1, np.nan, 0])
    assert list(values(data).values()) == [[1, 0]]


@pytest.mark.parametrize("holder", [*HOLDERS, "numpy", "scalars", "python"])
def test_durations(holder, tmp_path, values):
    others = {
        "numpy": lambda series, path: series.to_numpy().astype("m8[100ms]"),
        "scalars": lambda series, path: list(series.to_numpy()),
        "python": lambda series, path: [c and c.to_pytimedelta() for c in objects(series)],
    }
    data = (HOLDERS | others)[holder](SPANS, tmp_path / "x")
    found = read_data(data, OneDataSet())
    assert (found.values.tolist(), found.n_missing) == ([90, -1.5, 172800], 1)
    assert "Durations were read as seconds." in found.warnings
    with pytest.warns(GofjaxWarning, match="seconds"):
        assert list(values(data).values()) == [[90, -1.5, 172800]]


def test_durations_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for cell in ("wait", datetime.timedelta(seconds=90), datetime.timedelta(hours=30)):
        book.active.append([cell])
    book.save(tmp_path / "x.xlsx")
    assert read_columns(tmp_path / "x.xlsx", [None])[0].tolist() == [90, 108000]


def test_months_have_no_length():
    with pytest.raises(InputError, match="cannot be read as seconds"):
        read_columns(np.array([1, 2], "m8[M]"), [None])


@given(st.lists(st.timedeltas(datetime.timedelta(-9999), datetime.timedelta(9999)), min_size=1))
def test_any_durations(spans):
    expected = [span.total_seconds() for span in spans]
    assert_allclose(read_columns(spans, [None], ReadOptions(decimal=","))[0], expected, rtol=1e-15)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=6),
    st.sampled_from(["%", " %", "mm", " eV", " m/s", "°", " \u5186"]),
)
def test_any_numbers_with_a_unit(numbers, unit):
    assert read_columns([f"{x!r}{unit}" for x in numbers], [None])[0].tolist() == numbers
