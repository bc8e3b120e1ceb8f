"""What a reader meets first in a report: the question, the answer, and pictures of the data."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.report.page import Text, html
from gofjax.report.questions import job_question
from gofjax.report.tables import cautions
from gofjax.report.text import to_error
from tests.report.browser import opened
from tests.report.test_reports import words_in_pictures

FEW = {"statistics": "ad,lp", "replicates": 199, "quiet": True}
SITES, MONTHS = ["<b>north", "south"], [10, 2, 1]


@pytest.fixture(scope="module")
def two_keys(tmp_path_factory):
    """The south's values are skewed in month 2, and the north has just one in month 10."""
    folder, parts = tmp_path_factory.mktemp("keys"), []
    for site in SITES:
        for month in MONTHS:
            n = 1 if (site, month) == (SITES[0], 10) else 88
            law = stats.expon if (site, month) == ("south", 2) else stats.norm
            x = np.random.default_rng(month).permutation(law.ppf((np.arange(n) + 0.5) / n))
            parts.append(pa.table({"site": [site] * n, "month": [month] * n, "$depth$": x}))
    pyarrow.csv.write_csv(pa.concat_tables(parts), folder / "wells.csv")
    options = {"column": "$depth$", "by": ["site", "month"], "statistics": "ad,lp", "time": "none"}
    for name, vectors in (("plain", False), ("vectors", True)):
        gofjax.screen(folder / "wells.csv", "norm", vectors=vectors, out=folder / name, **options)
        gofjax.show(folder / name, report=folder / f"{name}.html")
    return folder


def test_a_screen_opens_with_its_question_its_answer_and_a_table_of_its_keys(two_keys, tmp_path):
    with opened(two_keys / "plain.html", tmp_path) as evaluate:
        title = evaluate("document.title")
        answer = evaluate("document.querySelector('p').textContent")
        rows = "[...document.querySelector('.marked').closest('table').rows]"
        words = evaluate(f"{rows}.map(r => [...r.cells].map(c => c.textContent))")
        colour = "getComputedStyle(c).backgroundColor"
        colours = evaluate(f"{rows}.map(r => [...r.cells].map(c => {colour}))")
    assert title == "Does norm fit $depth$ in wells.csv, by site and month?"
    assert answer.startswith("norm is rejected for 1 of 5 data sets, at the 5% level.")
    assert words == [
        ["month by site", *SITES],
        ["1", "not rejected", "not rejected"],
        ["2", "not rejected", "skewed right"],
        ["10", "too_few", "not rejected"],
    ]
    assert len({colours[1][1], colours[2][2], colours[3][1]}) == 3


def test_b_plots_are_for_those_who_ask_and_captions_for_the_data_at_hand(two_keys):
    plain, vectors = ((two_keys / f"{name}.html").read_text() for name in ("plain", "vectors"))
    (worst,) = words_in_pictures(plain)
    assert {"south/2", "skewed right", "$depth$"} <= {*worst} and "positive bar" not in plain
    assert "Bar" in words_in_pictures(vectors)[1] and "positive bar" in vectors
    assert not re.search("censored rows|LP terms", vectors)


def test_a_later_screen_with_other_keys_has_its_table_of_verdicts(two_keys):
    options = 'kind = "screen"\ndata = "wells.csv"\ndist = "norm"\nstatistics = ["ad", "lp"]\n'
    options += 'column = "$depth$"\ntime = "none"\n'
    studies = (f"[[study]]\n{options}by = {by}\n" for by in (["site"], ["site", "month"]))
    (two_keys / "keys.toml").write_text("".join(studies))
    gofjax.run(two_keys / "keys.toml", out=two_keys / "keys")
    assert gofjax.load(two_keys / "keys").column_names[:3] == ["dataset", "site", "month"]
    page = gofjax.show(two_keys / "keys")._repr_html_()
    assert "By site and month: 2" in page


def test_a_note_sets_the_names_of_columns_as_code_and_other_text_as_text():
    assert "`&lt;b&gt;` and <code>message</code>" in html([Text("`<b>` and `message`")])


def test_each_screen_of_a_job_keeps_its_pictures(two_keys):
    options = 'kind = "screen"\ndata = "wells.csv"\ndist = "norm"\nstatistics = ["ad", "lp"]\n'
    options += 'column = "$depth$"\ntime = "none"\n'
    studies = (f"[[study]]\n{options}by = {by}\n" for by in (["site", "month"], ["month", "site"]))
    (two_keys / "job.toml").write_text("".join(studies))
    gofjax.run(two_keys / "job.toml", out=two_keys / "job")
    assert {"south/2", "2/south"} <= {
        *words_in_pictures(gofjax.show(two_keys / "job")._repr_html_())[0]
    }


@pytest.mark.parametrize(
    ("study", "title"),
    [
        ({"dist": ["auto"], "data": "a/b.csv"}, "Which distribution fits b.csv?"),
        ({"dist": [*"abcde"], "data": "<list>"}, "Does a, b, c or 2 more fit the data?"),
        ({"data": "new.csv", "against": "a/old.csv"}, "Does new.csv differ from old.csv?"),
        ({"data": "b.csv", "compare": "arm"}, "Do the groups of arm differ for b.csv?"),
        ({"kind": "power", "dist": ["t"], "target": [0.9]}, "How many values do tests of t need?"),
    ],
)
def test_titles(study, title):
    assert job_question({"kind": "screen"} | study) == title


def test_warnings_are_named_with_their_data_sets():
    messages = ["", "3 values were odd.", "12 values were odd.", "Something else."]
    columns = {"dataset": [*"abcd"], "message": messages, "status": ["ok"] * 4}
    assert [text.text for text in cautions(pa.table(columns | {"capped": [False] * 4}))] == [
        "Warning for b and c: 3 values were odd.",
        "Warning for d: Something else.",
    ]


def test_the_q_q_plot_has_scipys_quantiles_and_the_columns_name(tmp_path):
    x = np.append(np.random.default_rng(0).exponential(size=87), 1000)
    pyarrow.csv.write_csv(pa.table({"wait": x}), tmp_path / "waits.csv")
    result = gofjax.test(tmp_path / "waits.csv", "norm", report=tmp_path / "page.html", **FEW)
    expected, observed = result._overlay.overlay.quantiles
    positions = np.arange(1, 89) / 89
    np.testing.assert_allclose(expected, stats.norm(x.mean(), x.std()).ppf(positions), atol=0.02)
    np.testing.assert_allclose(observed, np.sort(x))
    page = (tmp_path / "page.html").read_text()
    histogram, _, quantiles = words_in_pictures(page)
    assert "<title>Does norm fit wait in waits.csv?" in page
    assert "wait (not drawn: 1 beyond the bars)" in histogram
    assert {"wait", "Model's quantile"} <= {*quantiles}


def test_counts_that_fit_lie_on_the_line_of_their_q_q_plot():
    values = np.arange(14)
    counts = np.round(1e5 * stats.poisson(3).pmf(values))
    expected, observed = gofjax.test(
        values, "poisson", counts=counts, **FEW
    )._overlay.overlay.quantiles
    np.testing.assert_allclose(expected[:10], observed[:10], atol=0.02)


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e3))
def test_a_number_stops_at_the_digit_that_its_error_reaches(value, error):
    text = to_error(value, error)
    assert abs(float(text.replace(",", "")) - value) <= error / 4 * (1 + 1e-3)
    assert 10.0 ** -len(text.partition(".")[2]) > error / 20.01 or "." not in text
