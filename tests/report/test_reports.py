import base64
import re
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from matplotlib.figure import Figure
from scipy import stats

import gofjax
from gofjax.diagnostics import population_curve
from gofjax.jobs import calibrate, power
from gofjax.report import studies
from gofjax.report.page import html
from gofjax.report.summaries import summary_blocks
from gofjax.report.worst_fits import pictured_rows
from tests import diagnosed as d
from tests.report.browser import opened

HOSTILE = [
    "<script>document.title='x'</script>",
    "$x$",
    r"$\oops{$",
    '"><img src=x>',
    "数据\x1b[0m",
]
SHOWN = [*HOSTILE[1:4], r"数据\x1b[0m"]


def words_in_pictures(page):
    pictures = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    return [[*ElementTree.fromstring(base64.b64decode(p)).itertext()] for p in pictures]


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("screen"), np.random.default_rng(0)
    data = {f"fine {k}": rng.normal(size=88) for k in range(12)} | {"short": [1.0]}
    data |= {name: rng.exponential(size=88) for name in HOSTILE}
    gofjax.screen(data, "norm", statistics="ad,lp", max_replicates=9999, out=folder / "job")
    gofjax.show(folder / "job", report=folder / "report.html")
    return folder, data


def test_a_screen_keeps_its_worst_fits_under_their_laws(screened):
    folder, data = screened
    rows = pictured_rows(gofjax.load(folder / "job"), 0.05)
    assert {row["dataset"] for row in rows} == set(HOSTILE)
    for row in rows:
        x, kept = data[row["dataset"]], row["overlay"]
        heights = np.histogram(x, kept["data_x"], density=True)[0]
        np.testing.assert_allclose(kept["data_y"], heights)
        density = stats.norm(x.mean(), x.std()).pdf(kept["x"])
        np.testing.assert_allclose(kept["fits"][0][2], density, rtol=1e-3)


def test_the_terminal_lists_the_rejected_data_sets_in_the_order_of_the_report(screened):
    summary = gofjax.show(screened[0] / "job")
    *_, worst = (
        b
        for b in summary_blocks("screen", summary.tables["screen"], summary.manifest["job"])
        if b.kind == "table"
    )
    listed = next(b for b in summary._blocks() if b.kind == "table" and b.sortable)
    assert [row[0] for row in worst.rows] == [row[0] for row in listed.rows[: len(HOSTILE)]]


def test_a_screen_gives_bounds_for_p_values_on_their_floor(screened):
    summary = gofjax.show(screened[0] / "job")
    least = min(summary.tables["screen"]["pvalue"].drop_null().to_pylist())
    page = summary._repr_html_()
    assert f"<= {least:.3g}" in str(summary) and f"<td>&lt;= {least:.3g}<" in page
    assert f"norm, p <= {least:.2g}" in words_in_pictures(page)[0]


def test_names_stay_text(screened):
    page = (screened[0] / "report.html").read_text(encoding="utf-8")
    assert page.count("<script") == 1 and page.count("<img") == 1 and "://" not in page
    assert set(words_in_pictures(page)[0]) >= set(SHOWN)
    assert "<script" not in gofjax.show(screened[0] / "job")._repr_html_()


def test_a_report_in_chromium(screened, tmp_path):
    with opened(screened[0] / "report.html", tmp_path) as evaluate:

        def column(place):
            rows = "[...document.querySelector('table.sortable').tBodies[0].rows]"
            return evaluate(f"{rows}.map(row => row.cells[{place}].textContent)")

        assert evaluate("document.title") == "Does norm fit the data?"
        assert evaluate("[...document.images].map(i => i.naturalWidth > 500)") == [True]
        assert evaluate("performance.getEntriesByType('resource').length") == 0
        assert set(column(0)) >= {HOSTILE[0], *SHOWN}
        buttons = "[...document.querySelectorAll('table.sortable button')]"
        place = evaluate(f"{buttons}.map(button => button.textContent)").index("aic")
        for descending in (False, True):
            evaluate(f"{buttons}[{place}].click()")
            *aic, missing = column(place)
            assert (aic, missing) == (sorted(aic, key=float, reverse=descending), "-")
        place = evaluate(f"{buttons}.map(button => button.textContent)").index("pvalue")
        evaluate(f"{buttons}[{place}].click()")
        assert column(place)[0].startswith("<= ")


def test_every_plot_takes_and_returns_axes():
    exact, counts = d.skewed(), d.counted(order=4)
    curve = population_curve("norm(loc=0, scale=1)", "norm(scale=2)")
    for part in (exact.cc, exact.lp, counts.cc, counts.lp, curve):
        ax = Figure().subplots()
        assert part.plot(ax, scale="data") is ax and ax.get_xlim()[1] > 2
        with pytest.raises(gofjax.InputError, match="scale"):
            part.plot(ax, scale="log")
    for part in (exact.tree, exact.pp, exact.qq, counts.pp, counts.lp, counts.rootogram):
        ax = Figure().subplots()
        assert part.plot(ax) is ax and ax.get_xlabel()
    drawn = sorted(
        (bar.get_x(), bar.get_height()) for bar in exact.cc.plot(Figure().subplots()).patches
    )
    assert [height for _, height in drawn] == exact.cc.bars.tolist()


def test_results_show_in_a_notebook(tmp_path):
    assert len(words_in_pictures(d.skewed()._repr_html_())) == 6
    test = gofjax.test(d.SKEWED, "norm", statistics="ad,lp", report=tmp_path / "test.html")
    assert "Rejected at the 5% level" in test._repr_html_()
    page = (tmp_path / "test.html").read_text(encoding="utf-8")
    histogram, pvalues, _ = words_in_pictures(page)
    assert {"data", "norm", "Density"} <= {*histogram} and "minp" in pvalues
    order = ["norm does not fit these data.", "Departure: skewed right", "<img", "<table"]
    assert sorted(order, key=page.index) == order


def test_the_parts_of_a_diagnosis_show_their_tables():
    result = d.skewed()
    assert result.tree._repr_html_().count("<tr>") == 1 + len(result.tree.nodes)
    assert f"<td>{result.smooth.components[2].statistic:.2f}<" in result.smooth._repr_html_()


def test_a_diagnosis_fits_the_terminal_and_gives_bounds(monkeypatch):
    monkeypatch.setenv("COLUMNS", "72")
    result = d.counted(order=4)
    assert max(map(len, str(result).splitlines())) <= 72
    assert result.at_floor and result.pvalue == result.lp.pvalue == 1 / 2000
    assert str(result).count("p <= 0.0005") == 2 and "p = " not in str(result)


def job_table(schema, rows):
    return pa.Table.from_pylist(rows, schema).append_column("study", pa.repeat("1", len(rows)))


def test_power_curves_and_their_ranking():
    common = {"distribution": "norm", "n": 50, "alpha": 0.05, "std_error": 0.01}
    powers = {"$a$": [0.9, 0.2, 0.1], "_b": [0.7, 0.4, 0.4], "tree(0, 1)": [1, 1, None]}
    rows = [
        common | {"alternative": f"t(df={df})", "statistic": name, "power": value}
        for name, values in powers.items()
        for df, value in zip((3, 6, 9), values, strict=True)
    ]
    blocks = [*studies.power_blocks(job_table(power.SCHEMA, rows))]
    assert next(block for block in blocks if block.kind == "table").rows == [
        ["_b", 1, "0.500", "1.3", "0.200"],
        ["$a$", 2, "0.400", "1.7", "0.300"],
    ]
    assert {word.strip() for word in words_in_pictures(html(blocks))[0]} >= {"df", "$a$", "_b"}


def test_critical_values_against_n_in_a_table_of_bounded_size(monkeypatch):
    monkeypatch.setattr(studies, "MOST_ROWS", 2)
    common = {"distribution": "norm", "statistic": "ad", "alpha": 0.05, "std_error": 0.01}
    rows = [common | {"n": n, "critical_value": 0.75 - 1 / n} for n in (10, 100, 1000)]
    page = html(studies.critical_value_blocks(job_table(calibrate.SCHEMA, rows)), "title")
    assert set(words_in_pictures(page)[0]) >= {"ad", "n", "1,000"}
    assert "first 2 of 3 rows" in page and page.count("<tr>") == 3
