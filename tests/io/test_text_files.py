"""Text as people save it gives the clean file's numbers, or a message that settles the doubt."""

import gzip
import io
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io import input_limits
from gofjax.io.options import ReadOptions
from tests.io.reading import one, read_columns

CLEAN = "site,mass,depth\na,1250.5,3\nb,-2.25,NA\nc,7,5\n"
FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "aligned": "site    mass  depth\n a    1250.5   3\n b     -2.25  NA\n c  7\t5\n",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'site,mass,depth\na,"1250,5",3\nb,"-2,25",\nc,7,5\n',
    "thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands with points": "site;mass;depth\na;1.250,5;3\nb;-2,25;\nc;7;5\n",
    "thousands with spaces": "site;mass;depth\na;1\u202f250,5;3\nb;\u22122,25;-\nc;7;5\n",
    "currency": CLEAN.replace("1250.5", "$1'250.50"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Survey of ponds\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "preamble": "Operator,Kim\nPlace,Oslo\n\n" + CLEAN,
    "mixed line ends": CLEAN.replace("3\n", "3\r\n").replace("NA\n", "NA\r"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.split()),
    "other separators in cells": CLEAN.replace("\na,", "\na|x;y,").replace("c,", "c|z;y,"),
    "remarks": "# made by hand, twice\n" + CLEAN.replace("b,", "# checked, by, me\nb,"),
    "note below": CLEAN + "\nWeighed on the old scales,,\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "spaces before quotes": CLEAN.replace("1250.5", ' "1250.5"'),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "short row": CLEAN.replace(",NA", ""),
    "spreadsheet missing": CLEAN.replace("NA", "#N/A"),
    "pandas index": ",site,mass,depth\n0,a,1250.5,3\n1,b,-2.25,\n2,c,7,5\n",
    "R row names": '"mass" "depth"\n"1" 1250.5 3\n"2" -2.25 NA\n"3" 7 5\n',
    "savetxt": "# mass depth\n1.2505e+03 3\n-2.25e+00 nan\n7 5\n",
    "label of two lines": CLEAN.replace("b,", '"b\nnorth",'),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(form, save, values):
    path = save(FORMS[form])
    assert values(path) == {"mass": [1250.5, -2.25, 7], "depth": [3, 5]}
    mass, depth = read_columns(path, [" MASS", None])
    assert_array_equal(mass, [1250.5, -2.25, 7])
    assert_array_equal(depth, [3, np.nan, 5])


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n2\n-30.25",
        "1,5\n2\n-30,25\n",
        "1.5 2 -30.25\n",
        "1.5, 2, -30.25,\n",
        "[1.5, 2, -30.25]",
        "x\n1,5\n2,0\n-30,25\n",
        "Sea level, m\n1.5\n2\n-30.25\n",
        "Ponds\n\nx\n1.5\n\n2\n-30.25\n",
        ",x\n0,1.5\n1,2\n2,-30.25\n",
        "Run 3, March\n\nx\n1,5\n2,0\n-30,25\n",
        "Na\n1.5\n2\n-30.25\n",
    ],
)
def test_one_column(text, save):
    assert read_columns(save(text), [None])[0].tolist() == [1.5, 2, -30.25]


def test_a_list_wrapped_over_lines_is_not_told_from_a_table(save):
    with pytest.raises(InputError, match=r"4 numeric columns.*one list, write it on one line"):
        one(save("3 1 4 1\n5 9 2 6\n5 3\n"))


@pytest.mark.parametrize(
    ("text", "message", "settled", "expected"),
    [
        ("k;x\na;1.234\nb;2.500\n", "line 2.*--decimal", {"decimal": ","}, [1234, 2500]),
        ("k;x\na;1,234\nb;2,500\n", "line 2.*--decimal", {"decimal": ","}, [1.234, 2.5]),
        ('k,x\na,900\nb,"2,500"\n', "line 3.*--decimal", {"decimal": "."}, [900, 2500]),
        ("1,5\n2,25\n", "one number or several", {"decimal": ","}, [1.5, 2.25]),
        ("x\n1\n<LOD\n3\n", "line 3.*'<LOD'.*<limit", {"missing": ("<lod",)}, [1, np.nan, 3]),
        ("Ponds\nx\n1\n2\n", "line 2.*--skip-rows", {"skip_rows": 1}, [1, 2]),
    ],
)
def test_an_option_settles_what_is_ambiguous(text, message, settled, expected, save):
    with pytest.raises(InputError, match=message):
        read_columns(save(text), [None])
    assert_array_equal(read_columns(save(text), [None], ReadOptions(**settled))[0], expected)


def test_the_advice_for_thousands_between_spaces_keeps_them_whole(save):
    file = save("2,011.4 5.0\n1,950.5 6.5\n")
    with pytest.raises(InputError, match="--delimiter space for one"):
        read_columns(file, ["1"])
    assert read_columns(file, ["1"], ReadOptions(delimiter="space"))[0].tolist() == [2011.4, 1950.5]


def test_another_column_shows_the_decimal_mark(save):
    assert read_columns(save("a;b\n1.234;0,5\n2.500;1\n"), ["a"])[0].tolist() == [1234, 2500]


def test_numbers_as_column_names(save, values):
    assert values(save(",2019,2020\na,1.5,2.5\nb,3.5,0.5\n"))["2020"] == [2.5, 0.5]
    with pytest.raises(InputError, match="--header or --no-header"):
        values(save("0,1\n0.5,0.25\n1.5,0.75\n"))
    counts = save("k,2019,2020\na,7,2\nb,3,5\n")
    with pytest.raises(InputError, match="--header or --no-header"):
        values(counts)
    assert values(counts, options=ReadOptions(header=True))["2020"] == [2, 5]
    assert values(counts, options=ReadOptions(header=False))["3"] == [2020, 2, 5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('T\n\nk,x\n"a\nb",1\n\nc,2\nd,oops\n', r"data.csv, line 8, column 'x': 'oops' is not"),
        ("x\noops\n1\n2\n", "line 2, column 'x': 'oops'"),
        ("<0.5\n1\n2\n", "line 1, column 1: '<0.5'"),
        ("1.5*\n1\n2\n", r"line 1, column 1: '1.5\*'"),
        ("x\n1\n2\n\noops\n", "line 5, column 'x': 'oops'"),
        ("k,x\na,low\nb,low\nc,2\n", "line 2, column 'x': 'low'.*2 such"),
        ("k;x\na;1.5\nb;2.5\nc;3,5\n", "line 4.*decimal mark"),
        ("k,x\na,1\nb,2,5\nc,3\n", "line 3 has 3 fields"),
        ("x y z\n1 2 3\n4 6\n7 8 9\n", "line 3 has 2 fields"),
        ('k,x\na,1\n"b,2\nc,3\nd,4\n', "line 3 opens a quote"),
        ('x,k\n1,a\n2,"b\n3,c\n4,d\n', "line 3 opens a quote"),
        ("a,b\n1,2\n", "'a', 'b'. Choose one with --column"),
        ("a,b\nx,y\n", "no numeric column"),
        (" \n", "is empty"),
        ("site,x\nOslo,1\nBer\0gen,2\n", "Line 3 holds a NUL"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(128, 255)), "is not text"),
        (gzip.compress(b"1\n2\n" * 99, mtime=0)[:-9], "cannot be read"),
    ],
)
def test_faults_are_placed(text, message, save):
    with pytest.raises(InputError, match=message):
        read_columns(save(text), [None])


def test_names(save):
    path = save("x,X,mass,mass\n1,2,3,4\n")
    assert [c.tolist() for c in read_columns(path, ["X", "4"])] == [[2], [4]]
    with pytest.raises(InputError, match="2 columns named 'mass'"):
        read_columns(path, ["mass"])
    with pytest.raises(InputError, match="Did you mean 'mass'"):
        read_columns(path, ["mas"])


def test_infinities_and_declared_missing_numbers(save):
    (x,) = read_columns(save("x\ninf\n-Inf\n-999.0\n1\n"), ["x"], ReadOptions(missing=("-999",)))
    assert_array_equal(x, [np.inf, -np.inf, np.nan, 1])


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["Zürich", "Besançon"]),
        ("cp1252", ["µg", "mg"]),
        ("cp1251", ["Москва столица", "Новосибирск"]),
    ],
)
def test_legacy_code_pages(encoding, labels, save, values):
    path = save(f"town,x\n{labels[0]},1\n{labels[1]},2\n".encode(encoding))
    with pytest.warns(GofjaxWarning, match="--encoding"):
        assert [*values(path, column="x", by="town")] == labels
    assert [*values(path, column="x", by="town", encoding=encoding)] == labels
    with pytest.raises(InputError, match="line 2"):
        values(path, encoding="utf-8")


@pytest.mark.filterwarnings("ignore:.*not valid UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "utf-16-le", "utf-16-be"])
def test_one_name_among_many_numbers_tells_the_encoding(encoding, save, values):
    rows, town = "a,1.25\n" * 3000, "Новосибирск"
    path = save(f"k,x\n{rows}{town},1\n{rows}".encode(encoding))
    assert [*values(path, column="x", by="k")] == ["a", town]


@pytest.mark.parametrize("title", ["", "Ponds\n\n", "Report 2024\n\n", "Run 3, March\n\n"])
@pytest.mark.parametrize("name", ["Day 2", "Length (mm)"])
def test_a_name_of_two_words_above_numbers_with_a_unit(title, name, save, values):
    with pytest.warns(GofjaxWarning, match="mm"):
        assert values(save(f"{title}{name}\n23 mm\n17 mm\n20 mm\n")) == {name: [23, 17, 20]}


def test_thousands_in_columns_that_spaces_separate(save, values):
    rows = "13 3,389.75\n8 4,014.50\n42 859.25\n"
    assert values(save("x y\n" + rows)) == {"x": [13, 8, 42], "y": [3389.75, 4014.5, 859.25]}
    with pytest.raises(InputError, match="could be one number or several"):
        values(save(rows))


@pytest.mark.parametrize("separator", [*"\t;|"])
def test_spaces_and_commas_in_titles_names_and_cells_separate_nothing(separator, save, values):
    text = "Run 3, March\n\nmass, kg;Day 2;place\n1,5;7;New York\n-2,25;9;Paris, Texas\n"
    assert values(save(text.replace(";", separator))) == {"mass, kg": [1.5, -2.25], "Day 2": [7, 9]}


@pytest.mark.parametrize("cells", [["≤ 1", "≥2"], ["£5", "£7"], ["€5", "€7"], ["21°C", "22°C"]])
def test_a_few_signs_are_not_taken_for_another_encoding(cells, save):
    for encoding in ("utf-8", "cp1252")[: 1 + ("≥2" not in cells)]:
        found = one(save("\n".join(["x", *cells]).encode(encoding)))
        assert found.values.tolist() == one(cells).values.tolist()


def test_a_hash_sign_loses_no_data_silently(save, values):
    assert values(save("#,x\n1,2\n2,4\n"), options=ReadOptions(header=True))["x"] == [2, 4]
    assert values(save("# of cells,x\n1,2\n3,4\n")) == {"# of cells": [1, 3], "x": [2, 4]}
    with pytest.warns(GofjaxWarning, match="line 3"):
        assert values(save("k,x\n#1,2\n# b,3\nc,4\n")) == {"x": [2, 4]}


def test_standard_input(monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"4\n5\n", mtime=0)))
    )
    assert read_columns("-", [None])[0].tolist() == [4, 5]


def test_only_formats_that_are_read_whole_have_a_size_limit(save, monkeypatch):
    monkeypatch.setattr(input_limits, "MAX_BYTES", 1000)
    for text in (
        b"1\n" * 600,
        gzip.compress(b"1\n" * 600, mtime=0),
        ("1\n" * 600).encode("utf-16"),
    ):
        assert read_columns(save(text), [None])[0].tolist() == [1] * 600
    for records in (b'{"x": 1}\n' * 600, gzip.compress(b'{"x": 1}\n' * 600, mtime=0)):
        with pytest.raises(InputError, match="Split it"):
            read_columns(save(records), [None])
    np.save(matrix := io.BytesIO(), np.ones(600))
    assert len(read_columns(save(matrix.getvalue()), [None])[0]) == 600
    with pytest.raises(InputError, match="plain Parquet"):
        read_columns(save(gzip.compress(matrix.getvalue(), mtime=0)), [None])


@pytest.mark.parametrize(
    "bad",
    [{"encoding": "zip"}, {"delimiter": "::"}, {"decimal": ";"}, {"skip_rows": -1}],
)
def test_bad_options(bad):
    with pytest.raises(InputError, match="--" + next(iter(bad)).replace("_", "-")):
        ReadOptions(**bad)
