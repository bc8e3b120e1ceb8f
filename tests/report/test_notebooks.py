"""Results as tables in notebooks."""

import types

import numpy as np
import pyarrow as pa
import pytest

import gofjax
from gofjax import theory
from gofjax.jobs import calibrate, power
from gofjax.report import notebooks


class Formatter(dict):
    """As much of IPython's as is used."""

    def for_type_by_name(self, module, name, function):
        self[f"{module}.{name}"] = function


def ipython_with(formatter):
    formatters = types.SimpleNamespace(formatters={"text/html": formatter})
    shell = types.SimpleNamespace(display_formatter=formatters)
    return types.SimpleNamespace(get_ipython=lambda: shell)


def test_a_formatter_is_registered_unless_the_user_has_one():
    ours, theirs = Formatter(), Formatter({"pyarrow.lib.Table": print})
    for formatter in (ours, theirs):
        notebooks.register(ipython_with(formatter))
    notebooks.register(types.SimpleNamespace(get_ipython=lambda: None))
    assert [*ours.values(), *theirs.values()] == [notebooks.table_html, print]


def test_only_our_tables_are_shown():
    ours = [gofjax.list(what) for what in ("distributions", "statistics", "devices")]
    for table in (*ours, calibrate.SCHEMA.empty_table(), power.SCHEMA.empty_table()):
        assert notebooks.table_html(table).count("<tr>") == 1 + len(table)
    assert notebooks.table_html(pa.table({"name": ["a"], "description": ["b"]})) is None


def test_a_screen_shows_its_first_rows_as_text():
    row = {"dataset": "<b>", "distribution": "norm", "params": {"loc": 1.5, "a": None}}
    row |= {"pvalue": 0.001, "qvalue": 0.002, "replicates": 999}
    page = notebooks.table_html(pa.Table.from_pylist([row] * 1500))
    assert "The first 100 of 1,500 rows" in page and "<b>" not in page
    assert page.count("<td>loc=1.5</td><td>&lt;= 0.001</td><td>&lt;= 0.002</td>") == 100


@pytest.mark.verify
def test_comparisons_and_the_results_of_theory_are_tables():
    x = np.linspace(0, 1, 100)
    compared = gofjax.compare({"<b>": x, "far": x + 9}, statistics="kruskal", replicates=999)
    assert "&lt;b&gt;" in compared._repr_html_() and "(p <= 0.001)" in str(compared)
    smooth, split = theory.smooth_test(x, "norm"), theory.principal_components(x, "norm")
    pearson = theory.pearson_test([18, 30, 34, 18], "norm(0, 1)", edges=[-2, -1, 0, 1, 2])
    moments = theory.moment_test(x, "norm(0, 1)", "mean", replicates=999)
    shown = {
        f"{smooth.pvalue:.3g}": smooth,
        f"{split.eigenvalues[0]:.4g}": split,
        "34.1": pearson,
        "= 0.001": moments,
    }
    for text, result in shown.items():
        assert text in str(result) and f"{text}</td>" in result._repr_html_()


def test_a_jobs_status_is_a_table_and_its_message_stays_text():
    status = gofjax.JobStatus(id="gofjax-1", state="failed", shards_done=3, shards=8, message="<b>")
    shown = status._repr_html_()
    assert "<table" in shown and "gofjax-1" in shown and "&lt;b&gt;" in shown
