"""What a terminal shows: text within its width, and bounds for p-values on their floor."""

import numpy as np
import pyarrow as pa
import pytest

import gofjax
from gofjax.asymptotics.moments import Component
from gofjax.report.page import html
from gofjax.report.parts import MomentComponents
from gofjax.report.pvalues import limiting_pvalue_text, pvalue_text, with_printed_pvalues
from gofjax.report.tables import listing_text
from gofjax.report.text import prose, table_text


def test_prose_is_wrapped_but_never_within_an_equation(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    assert prose("It is rejected (p <= 0.001).") == "It is rejected\n(p <= 0.001)."


def test_a_wide_table_wraps_its_text_and_then_goes_on_below(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    wrapped = table_text(["name", "n"], [["a rather long name", 1000], ["数据", 2]])
    assert wrapped.splitlines()[2:] == ["a rather long  1,000", "name", "数据               2"]
    parts = table_text(["key", *"abc"], [["x", 111.111, 222.222, 333.333]]).split("\n\n")
    assert [part.split()[-2:] for part in parts] == [["x", f"{k * 111.111:g}"] for k in (1, 2, 3)]


@pytest.mark.parametrize("what", ["distributions", "statistics"])
def test_listings_fit_eighty_columns_and_lose_no_word(what, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    table = gofjax.list(what)
    text = listing_text(table)
    assert max(map(len, text.splitlines())) <= 80
    assert {*text.split()} >= {
        w for row in table.to_pylist() for w in " ".join(row.values()).split()
    }


def test_a_bound_is_rounded_up_and_a_p_value_to_the_nearest():
    assert [pvalue_text(0.02113, floor) for floor in (True, False)] == ["<= 0.0212", "0.0211"]
    assert pvalue_text(1 / 30, True, "p", 2) == "p <= 0.034"
    assert pvalue_text(0.1 + 0.2, True) == "<= 0.3"


def test_only_a_floor_is_a_bound():
    assert [pvalue_text(0.001, floor) for floor in (True, False)] == ["<= 0.001", "0.001"]
    assert pvalue_text(0.0, False, "p") == "p = 0" and pvalue_text(1.0, True) == "1"
    assert limiting_pvalue_text(0.0, "p") == "p <= 1e-300"
    both_sides = [Component("mean", 9, 2 / 2000), Component("variance", 3, 4 / 2000)]
    page = html(MomentComponents(both_sides, 1999)._blocks())
    assert "<td>&lt;= 0.001<" in page and "<td>0.002<" in page


def test_a_row_of_a_screen_is_on_its_floor_if_any_statistic_is():
    least = np.array([1, 1, 2, 0])
    table = pa.table(
        {
            "replicates": [999, 999, 999, 0, 0],
            "ad_pvalue": [*(least / 1000), None],
            "pvalue": [0.001, 0.003, 0.003, 0.0, None],
            "qvalue": [0.002, 0.004, 0.004, 0.0, None],
        }
    )
    printed = with_printed_pvalues(table).to_pydict()
    assert printed["pvalue"] == ["<= 0.001", "<= 0.003", "0.003", "0", None]
    assert printed["qvalue"] == ["<= 0.002", "<= 0.004", "0.004", "0", None]
