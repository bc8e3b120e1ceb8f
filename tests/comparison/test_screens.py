"""Screens of differences: by a key, and against a reference."""

import itertools
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import gofjax
from gofjax.comparison.statistics import differences
from gofjax.engine.program import Request
from tests.comparison import differing
from tests.manual import run_command
from tests.support import ENGINE, assert_lowers_for_cuda

verify = pytest.mark.verify
pytestmark = pytest.mark.filterwarnings("ignore:(p-value|Parameter `variant`):UserWarning")
RNG, FEW = np.random.default_rng(0), {"max_replicates": 1999, "quiet": True}
SIDE = np.resize(["old", "old", "young"], 300)
IS_YOUNG = SIDE == "young"
TABLE = {
    "same": RNG.normal(size=300),
    "up": RNG.normal(1.0 * IS_YOUNG),
    "down": RNG.poisson(np.where(IS_YOUNG, 0.1, 0.7)),
    "wide": RNG.normal(0, 1 + 2 * IS_YOUNG).round(1),
    "narrow": RNG.normal(0, 3 - 2 * IS_YOUNG),
    "colour": np.where(RNG.random(300) < 0.4 * IS_YOUNG, "red", RNG.choice(["blue", "grey"], 300)),
    "flat": np.ones(300),
    "name": [f"unit {k}x" for k in range(300)],
}


def by_name(table):
    return {row["dataset"]: row for row in table.to_pylist()}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    out = tmp_path_factory.mktemp("keyed")
    return by_name(gofjax.screen(TABLE | {"side": SIDE}, compare="side", out=out, **FEW)), out


def test_each_column_has_scipys_statistics_and_those_of_compare(keyed):
    for name in ("same", "up", "down", "wide"):
        row, both = keyed[0][name], (TABLE[name][~IS_YOUNG], TABLE[name][IS_YOUNG])
        assert row["kruskal"] == pytest.approx(stats.kruskal(*both).statistic)
        assert row["ad"] == pytest.approx(stats.anderson_ksamp(both).statistic)
        assert row["effect"] == pytest.approx(stats.ks_2samp(*both).statistic)
        alone = gofjax.compare(TABLE[name], by=SIDE, replicates=row["replicates"])
        assert {k: test.statistic for k, test in alone.tests.items()} == {
            k: pytest.approx(row[k]) for k in alone.tests
        }
        assert (alone.departure, alone.group) == (row["departure"], row["group"])
        assert alone.tests["ad"].pvalue == row["ad_pvalue"]


def test_departures_say_how_the_groups_differ(keyed):
    found = {name: row["departure"] for name, row in keyed[0].items()}
    words = {"up": "higher", "down": "lower", "wide": "wider", "narrow": "narrower"}
    assert found == words | {"same": None, "colour": "other", "flat": None}
    assert keyed[0]["flat"]["status"] == "constant" and keyed[0]["up"]["group"] == "young"


def test_words_are_compared_as_categories(keyed):
    row, counts = keyed[0]["colour"], stats.contingency.crosstab(SIDE, TABLE["colour"]).count
    assert row["chisq"] == pytest.approx(stats.chi2_contingency(counts).statistic)
    assert row["effect"] == pytest.approx(
        abs(np.diff(counts / counts.sum(1)[:, None], axis=0)).sum() / 2
    )
    assert row["kruskal"] is keyed[0]["up"]["chisq"] is None
    assert gofjax.compare(TABLE["colour"], by=SIDE).tests["chisq"].statistic == row["chisq"]


def test_the_summary_and_the_report_show_the_largest_differences(keyed, tmp_path):
    text = str(gofjax.show(keyed[1], report=tmp_path / "a.html", figure=tmp_path / "a.png"))
    assert "differ in 5 of 6 data sets" in text and "1 constant" in text
    assert "same" not in text and "The largest differences" in (tmp_path / "a.html").read_text()


def test_a_reference_gives_what_a_key_does_and_a_status_to_what_one_side_lacks(keyed):
    old, young = (
        {k: np.asarray(x)[own] for k, x in TABLE.items()} for own in (~IS_YOUNG, IS_YOUNG)
    )
    old = {name.upper(): x for name, x in reversed(old.items())} | {"gone": np.arange(200.0) ** 2}
    young |= {"extra": young["up"], "narrow": young["colour"]}
    found = by_name(gofjax.screen(young, against=old, time="none", **FEW))
    for name, column in itertools.product(("same", "up", "down", "colour"), ("ad", "chisq", "n")):
        assert found[name][column] == pytest.approx(keyed[0][name][column])
    assert (found["up"]["departure"], found["up"]["group"]) == ("higher", "new")
    faults = {name: row["message"] for name, row in found.items() if row["status"] != "ok"}
    assert faults.keys() == {"flat", "extra", "gone", "narrow"} and "words" in faults["narrow"]
    assert "Only the new" in faults["extra"] and "Only the reference" in faults["gone"]


def test_rows_matrices_and_groups_agree_with_columns(keyed):
    x, names = np.array([TABLE["down"], TABLE["up"]]), ["down", "up"]
    long = {"x": x.ravel(), "name": np.repeat(names, 300), "side": np.tile(SIDE, 2)}
    for data, options in (
        (x, {"rows": True, "compare": SIDE}),
        (x, {"rows": True, "compare": "side", "design": {"side": SIDE}}),
        (sparse.csc_array(x.T), {"compare": SIDE}),
        (long, {"by": "name", "compare": "side"}),
    ):
        table = gofjax.screen(data, **options, **FEW)
        assert table["ad"].to_pylist() == pytest.approx([keyed[0][name]["ad"] for name in names])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"compare": ["a"] * 300}, "only the group 'a'"),
        ({"compare": ["a", "b"]}, "has 2 rows, and the data have 300"),
        ({"compare": "site"}, "no column 'site'"),
        ({"compare": "up", "dist": "norm"}, "one of --dist, --compare and --against"),
        ({}, "one of --dist"),
        ({"compare": SIDE, "fit": "mle"}, "--fit is for a --dist"),
        ({"compare": SIDE, "statistics": "zk"}, "no statistic 'zk'"),
        ({"compare": "side", "rows": True}, "Give it as --design"),
        ({"against": {"a": [1.5, 2, 4], "b": [1.5, 7, 4]}}, "No data set has its name"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(gofjax.InputError, match=cause):
        gofjax.screen({name: TABLE[name] for name in ("same", "up")}, **options)


def test_a_long_table_of_words_and_a_screen_with_nothing_to_compare(keyed):
    long = {"x": np.tile(TABLE["colour"], 2), "name": np.repeat(["a", "b"], 300)}
    options = {"column": "x", "by": "name", "compare": "side", **FEW}
    table = gofjax.screen(long | {"side": np.tile(SIDE, 2)}, **options)
    assert table["chisq"].to_pylist() == [pytest.approx(keyed[0]["colour"]["chisq"])] * 2
    table = gofjax.screen(np.ones((2, 300)), rows=True, compare=SIDE, **FEW)
    assert table["status"].to_pylist() == ["constant"] * 2


def test_a_key_in_the_names_of_folders_joins_their_files(keyed, tmp_path):
    days = {"2020-01-05": np.flatnonzero(~IS_YOUNG)[:70], "2020-02-01": np.flatnonzero(IS_YOUNG)}
    for day, rows in (days | {"2020-01-06": np.flatnonzero(~IS_YOUNG)[70:]}).items():
        (folder := tmp_path / f"day={day}").mkdir()
        lines = (f"{TABLE['up'][at]},{TABLE['colour'][at]}" for at in rows)
        (folder / "part-0.csv").write_text("\n".join(["up,colour", *lines]))
    found = by_name(gofjax.screen(tmp_path, compare="day.month", **FEW))
    assert found["up"]["ad"] == pytest.approx(keyed[0]["up"]["ad"])
    assert found["colour"]["chisq"] == pytest.approx(keyed[0]["colour"]["chisq"])


@pytest.mark.parametrize("block", [0, 5])
def test_the_kernel_lowers_for_cuda(block):
    assert_lowers_for_cuda(differing.problem(np.split(np.arange(40), [9]), block))


def _rows(samples):
    found = differences(differing.pooled(samples)).statistics
    return np.array([found[name][0] for name in differing.EVERY])


def _drawn(samples, block=0):
    return ENGINE.simulate([Request.alone(differing.problem(samples, block), 2048)])[0].T


def assert_same_law(drawn, every):
    """Each replicate is one of the permutations, each drawn as often as it should be."""
    distinct, counts = np.unique(np.round(every, 8), axis=0, return_counts=True)
    matches = abs(drawn[:, None] - distinct).max(2) < 1e-7
    assert matches.any(1).all()
    expected = counts / len(every) * len(drawn)
    observed = np.bincount(matches.argmax(1), minlength=len(counts))
    assert len(counts) == 1 or stats.chisquare(observed, expected).pvalue > 1e-6


@verify
@given(st.lists(st.integers(0, 4), min_size=6, max_size=6).filter(lambda x: len({*x}) > 1))
def test_any_values_permutations_are_all_equally_likely(values):
    x, deals = np.array(values), {*itertools.permutations([0, 1, 1, 2, 2, 2])}
    every = [_rows([x[np.equal(deal, k)] for k in range(3)]) for deal in deals]
    assert_same_law(_drawn(np.split(x, [1, 3])), every)


@verify
@pytest.mark.parametrize(
    "x", [RNG.normal(size=14), np.array([0, 0, 2, 0, 1, 0, 0, 5, 3, 0, 0, 1, 0, 4])]
)
def test_a_series_is_permuted_in_whole_blocks(x):
    blocks = np.arange(12).reshape(4, 3)
    orders = (np.append(blocks[[*order]], [12, 13]) for order in itertools.permutations(range(4)))
    assert_same_law(_drawn(np.split(x, [5]), 3), [_rows(np.split(x[at], [5])) for at in orders])


@verify
def test_ks_and_cvm_are_scipys():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=30), rng.normal(0.4, size=45)
    found = gofjax.compare([x, y], statistics="ks,cvm", replicates=99_999)
    for name, peer in (("ks", stats.ks_2samp(x, y)), ("cvm", stats.cramervonmises_2samp(x, y))):
        assert found.tests[name].statistic == pytest.approx(peer.statistic)
        assert found.tests[name].pvalue == pytest.approx(peer.pvalue, abs=0.008)


@verify
def test_kruskal_is_scipys_for_every_gene_of_golub(shared, tmp_path):
    (tmp_path / "classes.csv").write_text("class\n" + "ALL\n" * 27 + "AML\n" * 11)
    path, out = shared / "data/golub.csv", tmp_path / "out"
    words = ["--design", tmp_path / "classes.csv", "--compare", "class", "--out", out, "--quiet"]
    run_command(["screen", str(path), "--rows", *map(str, words)])
    genes = np.genfromtxt(path, delimiter=",", skip_header=1)[:, -38:]
    expected = stats.kruskal(genes[:, :27], genes[:, 27:], axis=1).statistic
    assert len(expected) == 3051 and gofjax.load(out)["kruskal"].to_numpy() == pytest.approx(
        expected
    )


@verify
def test_one_drifting_feature_among_ten_thousand_is_found():
    old, new = np.split(np.random.default_rng(1).normal(size=(10_000, 700)), [500], axis=1)
    new[77] += 0.6
    table = gofjax.screen(new, against=old, rows=True, quiet=True)
    assert np.flatnonzero(table["qvalue"].to_numpy() <= 0.05).tolist() == [77]


@verify
@pytest.mark.parametrize(
    "case", ["no ties, 30 and 60", "rounded, 3 of 20", "mostly zeros, 4 of 100"]
)
def test_the_level(case):
    differing.measured(case, replicates=99).check(case, (0.05, 0.01))


@verify
@pytest.mark.parametrize("case", ["AR 0.8, 200 and 200", "GARCH, 500 and 500"])
def test_a_series_keeps_its_level_where_single_values_would_not(case):
    blocks, single = (
        differing.measured(case, 2000, 99, time=time).at() for time in ("rows", "none")
    )
    assert 0.025 <= blocks <= 0.075 and single > 0.2


@verify
def test_a_shift_in_a_series_is_still_found():
    x = differing.series.autoregression(0.8)(np.random.default_rng(0), 200, 1000)
    table = gofjax.screen(x[:, 500:] + 1, against=x[:, :500], rows=True, **FEW)
    assert table["block"].null_count == 0 and np.mean(table["qvalue"].to_numpy() <= 0.05) > 0.9


@verify
def test_a_grid_is_compared_by_its_seasons_and_against_another(tmp_path):
    import pandas as pd
    import xarray

    months = pd.date_range("1990", periods=240, freq="MS")
    x = np.random.default_rng(0).normal(size=(240, 2, 3))
    x[months.month.isin([6, 7, 8]), 1, 2] += 2
    grid = xarray.DataArray(x, {"time": months, "lat": [1, 2], "lon": [1, 2, 3]}, name="t")
    table = gofjax.screen(grid, along="time", compare="time.season", out=tmp_path / "a", **FEW)
    cells = gofjax.to_xarray(table)
    assert (cells["qvalue"] <= 0.05).sum() == 1 and cells["group"].sel(lat=2, lon=3) == "JJA"
    gofjax.show(tmp_path / "a", report=tmp_path / "a.html", export="netcdf", out=tmp_path / "a.nc")
    assert "Maps for" in (tmp_path / "a.html").read_text()
    later = gofjax.screen(grid[120:] + np.array([0, 0, 3]), along="time", against=grid[:120], **FEW)
    assert gofjax.to_xarray(later)["departure"].sel(lon=3).values.tolist() == ["higher"] * 2


@verify
def test_a_job_with_both_kinds_of_screen_resumes_and_is_the_same_on_ray(tmp_path):
    for name, rows in (("old", ~IS_YOUNG), ("new", IS_YOUNG)):
        x = np.transpose([TABLE["same"], TABLE["down"]])[rows]
        np.savetxt(tmp_path / f"{name}.csv", x, delimiter=",", header="a,b", comments="")
    (job := tmp_path / "job.toml").write_text(
        'kind = "screen"\ndata = "new.csv"\n'
        '[[study]]\nagainst = "old.csv"\n[[study]]\ndist = "norm"'
    )
    whole = gofjax.run(job, out=tmp_path / "a", quiet=True)
    text = str(gofjax.show(tmp_path / "a", report=tmp_path / "a.html"))
    assert "differ in 1 of 2" in text and "Worst fits" in text
    shutil.copytree(tmp_path / "a", copy := tmp_path / "b")
    for path in [
        copy / "screen.parquet",
        *copy.glob("shards/ranks*"),
        *copy.glob("shards/groups*"),
    ]:
        path.unlink()
    assert gofjax.run(job, out=copy, workers=2, quiet=True).to_pylist() == whole.to_pylist()
    (tmp_path / "old.csv").write_text("a,b\n1,2\n3,5\n4,1\n")
    with pytest.raises(gofjax.InputError, match="changed after"):
        gofjax.run(job, out=copy)
