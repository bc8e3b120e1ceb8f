"""Screening many data sets."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.jobs.screen.rounds import adjusted
from tests.support import assert_rate, draw, quantiles

RNG = np.random.default_rng(0)


def column(table, name):
    return table[name].to_numpy()


@pytest.mark.parametrize("sizes", [np.full(10_000, 100), RNG.integers(97, 105, 10_000)])
def test_null_p_values_are_uniform(sizes):
    rng = np.random.default_rng(1)
    table = gofjax.screen([rng.normal(5, 3, n) for n in sizes], "norm")
    for name in ("pvalue", "ks_pvalue", "za_pvalue"):
        assert stats.kstest(column(table, name), "uniform").pvalue > 1e-3
    assert_rate((column(table, "pvalue") <= 0.01).sum(), 10_000, 0.01, 200_000)
    assert column(table, "qvalue").min() > 0.01


def test_planted_misfits_are_found_at_the_stated_false_discovery_rate():
    rng = np.random.default_rng(2)
    matrix = np.concatenate([rng.exponential(size=(1000, 100)), rng.normal(size=(9000, 100))])
    table = gofjax.screen(matrix, "norm", rows=True)
    found = column(table, "qvalue") <= 0.05
    assert found[:1000].mean() > 0.99
    assert_rate(found[1000:].sum(), found.sum(), 0.05 * 0.9)
    np.testing.assert_allclose(
        column(table, "qvalue"), stats.false_discovery_control(column(table, "pvalue"))
    )


def test_one_misfit_among_ten_thousand():
    matrix = np.random.default_rng(3).normal(size=(10_000, 100))
    matrix[77] = quantiles(stats.expon, 100)
    table = gofjax.screen(matrix, "norm", rows=True)
    assert np.flatnonzero(column(table, "qvalue") <= 0.05).tolist() == [77]
    assert column(table, "replicates")[77] > 200_000 > np.median(column(table, "replicates"))
    assert not column(table, "capped").any()
    capped = (
        gofjax.screen(matrix, "norm", rows=True, max_replicates=20_000).slice(77, 1).to_pylist()[0]
    )
    assert capped["qvalue"] > 0.05
    assert capped["capped"]
    assert "--max-replicates" in capped["message"]


@given(st.lists(st.floats(0, 1) | st.just(np.nan), min_size=1, max_size=20))
def test_corrections(values):
    p = np.array(values)
    present = np.sort(p[~np.isnan(p)])
    holm = [
        min(1, max((len(present) - j) * q for j, q in enumerate(present) if q <= own))
        for own in p[~np.isnan(p)]
    ]
    np.testing.assert_allclose(adjusted(p, "holm")[~np.isnan(p)], holm)
    np.testing.assert_array_equal(adjusted(p, "none"), p)
    assert not (adjusted(p, "by") < adjusted(p, "bh") - 1e-15).any()
    assert (np.isnan(adjusted(p, "bh")) == np.isnan(p)).all()


def test_a_bad_data_set_gets_its_row():
    good = draw("expon", 30)
    sets = {
        "a": good,
        "b": good[:2],
        "c": good[:1],
        "d": [],
        "e": [2.0] * 9,
        "f": [*good, np.inf],
        "g": [*good, -1],
        "h": [*good, "oops"],
        "i": [*good, np.nan],
    }
    rows = gofjax.screen(sets, "expon").to_pylist()
    assert [row["status"] for row in rows] == [
        *(
            "ok",
            "too_few",
            "too_few",
            "too_few",
            "constant",
            "not_finite",
            "outside_support",
            "unreadable",
            "ok",
        ),
    ]
    assert [row["pvalue"] for row in rows[1:8]] == [None] * 5 + [0, None]
    assert all(row["message"] for row in rows[1:8])
    assert "oops" in rows[7]["message"]
    assert (rows[8]["n"], rows[8]["n_missing"], rows[8]["pvalue"]) == (30, 1, rows[0]["pvalue"])


@pytest.mark.verify
def test_candidates_are_ranked_and_agree_with_test():
    sets = {"bell": draw("norm", 100) + 20, "skewed": draw("gamma", 100)}
    rows = gofjax.screen(sets, ["norm", "gamma"]).to_pylist()
    assert [(row["dataset"], row["distribution"]) for row in rows] == [
        (k, d) for k in sets for d in ("norm", "gamma")
    ]
    assert [row["rank"] for row in rows[2:]] == [2, 1]
    for row in rows:
        x, alone = sets[row["dataset"]], gofjax.test(sets[row["dataset"]], row["distribution"])
        likelihood = getattr(stats, row["distribution"]).logpdf(x, **alone.params).sum()
        assert (row["aic"], row["bic"]) == pytest.approx(
            (4 - 2 * likelihood, 2 * np.log(100) - 2 * likelihood)
        )
        assert {k: v for k, v in row["params"].items() if v is not None} == pytest.approx(
            alone.params
        )
        assert row["ad"] == pytest.approx(alone.tests["ad"].statistic)
        assert row["pvalue"] == pytest.approx(
            alone.pvalue, abs=4 * np.hypot(row["pvalue_se"], alone.pvalue_se)
        )


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_groups_of_any_table(kind):
    x = draw("norm", 200)
    data = kind({"site": ["007"] * 100 + ["=b"] * 100, "n": ["u"] * 200, "x": x})
    table = gofjax.screen(data, "norm", column="x", by="site,n")
    assert table.select(["dataset", "site", "key_n", "n"]).to_pydict() == {
        "dataset": ["007/u", "=b/u"],
        "site": ["007", "=b"],
        "key_n": ["u", "u"],
        "n": [100, 100],
    }
    assert table["pvalue"] == gofjax.screen(x.reshape(2, 100).T, "norm")["pvalue"]


def test_frequency_tables_by_group():
    x = draw("poisson", (2, 100))
    frames = [
        pd.Series(row).value_counts().rename_axis("k").reset_index().assign(g=str(i))
        for i, row in enumerate(x, 1)
    ]
    counted = gofjax.screen(pd.concat(frames), "poisson", column="k", counts="count", by="g")
    assert counted["ad"] == gofjax.screen(x, "poisson", rows=True)["ad"]


def test_vectors_are_those_of_the_kernels():
    x = draw("norm", 100)
    first, second = gofjax.screen([x, x[:2]], "norm", vectors=True).to_pylist()
    np.testing.assert_allclose(first["cc_vector"], gofjax.kernels.cc_vector(x, "norm"), atol=1e-3)
    np.testing.assert_allclose(
        first["lp_coefficients"], gofjax.kernels.lp_coefficients(x, "norm"), atol=1e-4
    )
    assert second["cc_vector"] is None


def test_a_calibration_serves_a_screen(tmp_path):
    gofjax.calibrate("norm", 100, replicates=20_000, out=tmp_path)
    matrix = draw("norm", (100, 5))
    stored = gofjax.screen(matrix, "norm", calibration=tmp_path)
    assert stored["pvalue"] == gofjax.screen(matrix, "norm", replicates=20_000)["pvalue"]
    with pytest.raises(gofjax.InputError, match="n = 100, and the data have n = 99"):
        gofjax.screen(matrix[1:], "norm", calibration=tmp_path)


def test_other_data_are_refused(tmp_path):
    matrix = draw("norm", (100, 3))
    assert gofjax.screen(matrix, "norm", out=tmp_path) == gofjax.screen(
        matrix.copy(), "norm", out=tmp_path
    )
    with pytest.raises(gofjax.InputError, match="data changed"):
        gofjax.screen(matrix + 1e-9, "norm", out=tmp_path)


def test_golub(shared):
    table = gofjax.screen(shared / "data" / "golub.csv", "norm", rows=True, statistics="sw")
    assert (column(table, "pvalue") < 0.05).sum() == pytest.approx(1549, rel=0.03)
    assert (column(table, "qvalue") < 0.05).sum() == pytest.approx(1332, rel=0.03)


@pytest.mark.verify
def test_weather_and_penguins(shared):
    path = shared / "data" / "weather.csv"
    table = gofjax.screen(path, "norm", column="pressure", by="origin,month,day", statistics="ad")
    sizes = pd.read_csv(path).groupby(["origin", "month", "day"], sort=False)["pressure"].count()
    assert table["n"].to_pylist() == sizes.tolist()
    assert (
        table["dataset"][0].as_py(),
        set(table["status"].to_pylist()) - {"too_few", "constant"},
    ) == ("EWR/1/1", {"ok"})
    birds = gofjax.screen(
        shared / "data" / "penguins.csv",
        "norm",
        column="body_mass_g",
        by="species",
        statistics="ad",
    )
    assert birds.select(["n", "n_missing"]).to_pydict() == {
        "n": [151, 123, 68],
        "n_missing": [1, 1, 0],
    }


@given(st.lists(st.floats(0, 1) | st.just(np.nan), max_size=30), st.sampled_from(["bh", "by"]))
def test_q_values_are_scipys(pvalues, method):
    pvalues = np.array(pvalues)
    found, present = adjusted(pvalues, method), ~np.isnan(pvalues)
    assert np.isnan(found[~present]).all()
    expected = stats.false_discovery_control(pvalues[present], method=method)
    np.testing.assert_allclose(found[present], expected, atol=1e-300)
