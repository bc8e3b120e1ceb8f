"""Ordinary files that are easily misread give the right data sets, or a message with the cause."""

import io
import os

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet as pq
import pytest

import gofjax
from gofjax import GofjaxWarning, InputError
from gofjax.io.formats.sources import expand
from gofjax.store.folder import SO_FAR, TABLES
from tests.io.reading import loaded, one, store
from tests.support import unsimulated

INF = np.inf


def statuses(data, **how):
    batch = loaded(store(data, **how))
    return {
        n: batch.errors[at].status if at in batch.errors else "ok"
        for at, n in enumerate(batch.names)
    }


@pytest.mark.parametrize("how", [{}, {"header": False}])
@pytest.mark.parametrize("top", ["", "Runs of March\n\n"])
@pytest.mark.parametrize("short", [[1.2, 3.4, 5.6, 2.2], [7]])
def test_a_short_first_row_of_numbers_is_no_title(short, top, how, save, values):
    rows = [short, *np.random.default_rng(0).normal(size=(5, 11)).round(2).tolist()]
    text = "".join(f"s{at},{','.join(map(str, row))}\n" for at, row in enumerate(rows))
    assert [*values(save(top + text), rows=True, **how).values()] == rows


def test_settings_with_numbers_above_the_header_are_passed_over_only_on_request(save, values):
    path = save("Operator,Kim\nRuns,3\n\nsite,mass,depth\na,1.5,3\nb,2.5,4\n")
    with pytest.raises(InputError, match="--skip-rows"):
        values(path)
    assert (
        one(path, column="mass").values.tolist() == values(path, skip_rows=3)["mass"] == [1.5, 2.5]
    )


@pytest.mark.parametrize("keys", [["a", "b", "c"], [2019, 2020, 2021]])
def test_a_merged_key_stands_for_each_of_its_rows(keys, tmp_path, values):
    index = pd.MultiIndex.from_product([keys, range(20)], names=["site", "jar"])
    pd.DataFrame({"x": np.arange(60) + 0.5}, index).to_excel(path := tmp_path / "b.xlsx")
    found = values(path, column="x", by="site")
    assert found == dict(
        zip(map(str, keys), np.arange(0.5, 60).reshape(3, 20).tolist(), strict=True)
    )


def test_a_merged_value_is_one_measurement(tmp_path):
    book = openpyxl.Workbook()
    for row in (["k", "x"], ["a", 1.5], ["b", None], ["c", 2.5]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(path := tmp_path / "b.xlsx")
    assert (one(path).values.tolist(), one(path).n_missing) == ([1.5, 2.5], 1)


@pytest.mark.parametrize(("data", "out"), [("", "results"), ("", ""), ("**/*.*", "results")])
def test_a_result_folder_is_never_data(data, out, save, tmp_path):
    for at, x in enumerate(np.random.default_rng(0).normal(size=(3, 20))):
        save("\n".join(map(str, x)), f"data/{at}.csv")
    how = {"out": tmp_path / "data" / out, "statistics": "ks", "max_replicates": 99, "quiet": True}
    runs = [
        gofjax.screen(tmp_path / "data" / data, "norm", **how, overwrite=o)
        for o in (False, False, True)
    ]
    assert runs[0]["dataset"].to_pylist() == ["0.csv", "1.csv", "2.csv"]
    assert runs[1] == runs[2] == runs[0]


@pytest.mark.parametrize("name", [*(f"{table}.parquet" for table in TABLES), SO_FAR])
def test_no_table_of_a_result_folder_is_data(name, save, tmp_path):
    for file in ("a.parquet", f"out/{name}", "out/manifest.json", "out/shards/0.arrow"):
        save("", f"data/{file}")
    assert expand(tmp_path / "data/**/*.parquet")[0] == [str(tmp_path / "data/a.parquet")]


def test_dates_have_one_order_in_all_the_files(save, tmp_path, values):
    for day in range(1, 15):
        save(f"date,x\n{day:02}/03/2024,{day}\n", f"days/{day}.csv")
    how = {"column": "x", "by": "date.month"}
    assert values(tmp_path / "days", **how) == {"3": [*range(1, 15)]}
    early = tmp_path / "days/[12].csv"
    with pytest.raises(InputError, match=r"day or the month first.*--date-format"):
        values(early, **how)
    assert values(early, **how, date_format="%d/%m/%Y") == {"3": [1, 2]}
    assert values(early, **how, date_format="%m/%d/%Y") == {"1": [1], "2": [2]}


def test_a_date_format_reads_what_is_otherwise_refused(save, values):
    path = save("t,x\n01.03.24 14h,1\nNA,2\n")
    assert values(path, column="x", by="t.hour", date_format="%d.%m.%y %Hh") == {
        "14": [1],
        "(missing)": [2],
    }
    with pytest.raises(InputError, match=r"line 2.*cannot be read as a date"):
        values(path, column="x", by="t.hour", date_format="%Y/%m/%d")
    for form in ("%d/%m", "%Q", "%Y%Y"):
        with pytest.raises(InputError, match="--date-format takes"):
            values(path, date_format=form)


@pytest.mark.parametrize(
    "bad", ["t,x\n2020-01-01,5\nsoon,7\n", b"PAR1\x15\0", "t,y\n2020-01-01,5\n"]
)
def test_a_group_that_may_have_lost_rows_is_not_tested(bad, save, tmp_path):
    for site in "ab":
        save("t,x\n2020-01-01,1\n", f"site={site}/1.csv")
    save(bad, "site=b/2.csv")
    assert {*statuses(tmp_path, column="x", by="t.month").values()} == {"unreadable"}
    found = statuses(tmp_path, column="x", by="site,t.month")
    assert found == {"a/1": "ok", "b/1": "unreadable", "site=b/2.csv": "unreadable"}


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        ("k,x\na,1\nb,2\nTotal,3\n", "'Total'"),
        ("k,x\n2019,1\n2020,2\n\nTOTAL:,3\n", "'TOTAL:'"),
        ("k;x\na;1\nb;2\nMean;1,5\nSD;0,7\n\nSource: the yearly report\n", "'Mean'"),
        ("k,x\n,-\na,1\nb,2\n", "units"),
        ("k,x\n,g\na,1\nb,2\n", "units"),
        ("k,x\n-,(furlongs)\na,1\nb,2\n", "units"),
        ("k\tx\nname\tmg/L\na\t1\nb\t2\n", "units"),
    ],
)
def test_rows_of_totals_and_units_are_left_out_and_the_result_says_so(text, left_out, save, values):
    found = one(save(text), column="x")
    assert found.values.tolist() == [1, 2] and left_out in found.warnings[0]
    with pytest.warns(GofjaxWarning, match=left_out):
        assert [*values(save(text), column="x", by="k").values()] == [[1], [2]]


def test_a_total_that_is_a_key_or_the_exposure_stays(save, values, screened):
    assert values(save("k,x\na,1\ntotal,2\na,3\ntotal,4\n"), column="x", by="k")["total"] == [2, 4]
    found = screened(save("gene,x,y\na,1,0\nb,2,5\nSum,8,9\n"), rows=True, exposure="Sum")
    assert found["b"].companions["exposure"].tolist() == [8, 9]
    with pytest.warns(GofjaxWarning, match="left out 'Total'"):
        assert values(save("k,a,b,Total\np,1,2,3\n"), rows=True) == {"p": [1, 2]}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["12.1", "(3.5)", "14.2"], r"'\(3.5\)' is in brackets"),
        (["4.1%", "(2.5%)"], "is in brackets"),
        (["$5", "€7", "¥900"], "is among numbers in"),
        (["$5", "$6", "7 EUR"], "'7 EUR' is among numbers in '\\$'"),
    ],
)
def test_brackets_and_mixed_currencies_are_ambiguous(cells, message, save):
    for data in (cells, save("\n".join(cells)), save(", ".join(cells), "line.txt")):
        with pytest.raises(InputError, match=message):
            one(data)


def test_files_in_two_currencies_are_not_joined(save, tmp_path):
    save("x\n$5\n", "1.csv"), save("x\n6\n", "2.csv")
    assert one(tmp_path).values.tolist() == [5, 6]
    save("x\n€7\n", "3.csv")
    with pytest.raises(InputError, match="one unit"):
        one(tmp_path)


def test_missing_leaves_flags_and_keys_alone(save, records):
    path = save("k,x,failed\n0,5,1\n0,6,0\n0,0,1\n")
    for data in (path, pd.read_csv(path)):
        found = one(data, column="x", event="failed", missing=0)
        assert (found.companions["high"].tolist(), found.n_missing) == ([5, INF], 1)
        (group,) = records(data, column="x", by="k", event="failed", missing=0)
        assert (group["k"], group[".high"]) == ("0", [5, INF])


@pytest.mark.parametrize(
    ("option", "seen", "unseen"),
    [
        *(("nondetect", "", mark) for mark in ("<", "U", "ND")),
        ("nondetect", "NA", "u"),
        ("nondetect", "=", "<"),
        ("event", "F", "C"),
        ("event", "F", "S"),
        ("event", "failed", "censored"),
        ("event", "T", "F"),
    ],
)
def test_flags_as_laboratories_and_engineers_write_them(option, seen, unseen, save, tmp_path):
    save(f"x,flag\n3,{seen}\n", "1.csv"), save(f"x,flag\n4,{unseen}\n", "2.csv")
    expected = ([3, 4], [3, INF]) if option == "event" else ([3, -INF], [3, 4])
    for found in (one(tmp_path, **{option: "flag"}), one([3, 4], **{option: [seen, unseen]})):
        assert (found.values.tolist(), found.companions["high"].tolist()) == expected


def test_flags_that_could_mean_either_are_refused(save):
    with pytest.raises(InputError, match="false or failed"):
        one(save("x,e\n1,F\n2,F\n"), event="e")
    with pytest.raises(InputError, match="line 3: the value has no flag"):
        one(save("x,e\n1,1\n2,\n"), nondetect="e")


def test_a_laboratory_s_remarks_give_the_right_fit(shared):
    _, found = unsimulated(shared / "reference/inputs/remark.csv", "lognorm", nondetect="letter")
    assert found.params["s"] == pytest.approx(0.802796, abs=1e-6)


def test_damaged_parquet_files_and_stray_words_are_unreadable(save, tmp_path):
    table, how = pa.table({"x": [1.5, 2.5, 740.25]}), {"use_dictionary": False, "compression": None}
    pq.write_table(
        table, sink := io.BytesIO(), write_page_checksum=True, write_statistics=False, **how
    )
    content = bytearray(sink.getvalue())
    save(bytes(content), "good.parquet"), save(bytes(content[:-9]), "cut.parquet")
    content[content.index(np.float64(740.25).tobytes()) + 6] ^= 1
    save(bytes(content), "flipped.parquet"), save("x\n1\noops\n", "word.csv")
    found = statuses(tmp_path)
    assert found.pop("good.parquet") == "ok" and [*found.values()] == ["unreadable"] * 3
    table = gofjax.screen(tmp_path / "[cw]*", "norm", quiet=True)
    assert table["status"].to_pylist() == ["unreadable"] * 2


def test_a_hive_folder_is_all_that_arrow_finds(tmp_path, values):
    for at, name in enumerate(["d/k=a/000000_0", "d/k=a/more.snappy", "far/part-0.parquet"]):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table({"x": [at + 0.5]}), tmp_path / name)
    (tmp_path / "d/_SUCCESS").touch()
    os.symlink(tmp_path / "far", tmp_path / "d/k=b")
    expected = pyarrow.dataset.dataset(tmp_path / "d", partitioning="hive").to_table()
    assert expected.to_pydict() == {"x": [0.5, 1.5, 2.5], "k": ["a", "a", "b"]}
    os.symlink(tmp_path / "d", tmp_path / "d/k=a/loop")
    assert values(tmp_path / "d", by="k") == {"a": [0.5, 1.5], "b": [2.5]}


@pytest.mark.parametrize(
    ("log", "name"),
    [
        ("_delta_log/0.json", "Delta Lake"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/x", "Hudi"),
    ],
)
def test_a_table_with_a_log_of_removed_files_is_refused(log, name, save, tmp_path):
    save("{}", f"t/{log}"), save("x\n1\n", "t/k=a/part-0.csv")
    for data in (tmp_path, tmp_path / "t", tmp_path / "t/k=a", tmp_path / "t/*/*.csv"):
        with pytest.raises(InputError, match=name):
            one(data)


@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
def test_a_named_index_is_a_label(writer, tmp_path, values):
    frame = pd.DataFrame({"a": [1.5, 2], "b": [3.0, 4]}, pd.Index([17, 4], name="probe"))
    getattr(frame, writer)(path := tmp_path / "t")
    for data in (path, pa.table(frame)):
        assert values(data) == {"a": [1.5, 2], "b": [3, 4]}
        assert values(data, rows=True) == {"17": [1.5, 3], "4": [2, 4]}
        assert one(data, column="probe").values.tolist() == [17, 4]


@pytest.mark.parametrize("writer", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_a_column_of_wide_integers_spoils_no_other(writer, tmp_path):
    frame = pl.DataFrame({"id": pl.Series([1, 2**100], dtype=pl.Int128), "x": [1.5, 2]})
    getattr(frame, writer)(path := tmp_path / "t")
    assert one(path, column="x").values.tolist() == [1.5, 2]


@pytest.mark.filterwarnings("ignore:.*is a total itself")
@pytest.mark.parametrize(
    "more", [{}, {"depth": [4, 6, 7]}, {"Total": [4, 6, 7]}, {"n_counts": [9, 9, 9]}]
)
def test_the_total_is_the_sum_of_the_genes_whichever_are_screened(more, screened):
    table = pd.DataFrame({"a": [1, 0, 4], "b": [0, 5, 2], "c": [3, 1, 1]} | more)
    for data, how, names in [
        (table, {}, "abc"),
        (table, {"column": "b"}, "b"),
        (table.T, {"rows": True}, "abc"),
    ]:
        found = screened(data, exposure="total", **how)
        assert [*found] == [*names]
        assert found["b"].companions["exposure"].tolist() == [4, 6, 7]


@pytest.mark.parametrize("cells", [["ND", "ND", "0.4"], ["ND", "BDL", "ND"]])
def test_rows_keep_a_column_that_is_mostly_below_a_limit(cells, save, values):
    path = save("k,a,b\n" + "".join(f"r{at},1.5,{cell}\n" for at, cell in enumerate(cells)))
    assert "write <limit" in values(path, rows=True)["r0"]
    assert "write <limit" in values(path)["b"]


@pytest.mark.parametrize(
    "text",
    [
        "entrez,s1,s2\n7105,1,2\n64102,3,4\n8813,5,6\n",
        "probe,jan,feb\n17,1.5,2.5\n4,3.5,4.5\n9,5.5,6.5\n",
        "plot,oak,ash\n" + "".join(f"{10 * at},3,{at % 2}\n" for at in range(1, 6)),
    ],
)
def test_rows_ask_about_a_column_that_may_be_a_numeric_label(text, save, values):
    label, *names = text.split()[0].split(",")
    with pytest.raises(InputError, match=f"{label!r} may be a label"):
        values(save(text), rows=True)
    assert {len(row) for row in values(save(text), rows=True, by=label).values()} == {2}
    assert {len(row) for row in values(save(text), rows=True, column=[label, *names]).values()} == {
        3
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mass of each jar\nND\n1\n2\n", "line 2, column 'mass of each jar'"),
        ("mass of each jar\nlost\n1\n2\n", "line 2, column 'mass of each jar'"),
        ("BDL\n1\n2\n", "--header or --no-header"),
        ("~3\n1\n2\n", "line 1, column 1"),
        ("1.5,lost\n2.5,3\n3.5,4\n", "--header or --no-header"),
    ],
)
def test_a_stray_word_does_not_become_the_header(text, message, save):
    with pytest.raises(InputError, match=message):
        one(save(text))


@pytest.mark.parametrize("first", [0, 1, 1990])
def test_row_numbers_are_tested_only_if_named(first, save, values):
    x = [2.5, 1.5, 4.5, 0.5, 3.5]
    rows = "".join(f"a,{first + at},{value}\n" for at, value in enumerate(x))
    path = save("k,no,x\n" + rows)
    with pytest.warns(GofjaxWarning, match="over 'no'"):
        assert values(path) == {"x": x}
    with pytest.warns(GofjaxWarning, match="over 'no'"):
        assert values(path, by="k") == {"a": x}
    assert values(path, column="no")["no"][0] == first
    with pytest.raises(InputError, match="'no' may only number the rows"):
        one(save("k,no,x\n" + rows.replace(".5", "x.")))


@pytest.mark.parametrize("gap", ["", "\n"])
def test_the_year_in_a_note_of_the_source_is_no_value(gap, save):
    path = save(f"k,x\na,1.5\nb,2.5\nc,4\n{gap}Source: lab 3, 2020\n")
    assert one(path, column="x").values.tolist() == [1.5, 2.5, 4]


def test_booleans_and_durations_with_gaps_keep_their_meaning():
    table = pd.DataFrame({"k": pd.array([True, None, False], "boolean"), "x": [1.0, 2, 4]})
    assert store(table, by="k", column="x").names.to_pylist() == ["True", "(missing)", "False"]
    waits = one([np.timedelta64(2, "m"), None, np.timedelta64(5, "s")])
    assert (waits.values.tolist(), waits.n_missing) == ([120, 5], 1)
