"""Series in each command: their times, their results and their pictures."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gofjax
from gofjax import InputError
from gofjax.datasets.many import Datasets
from gofjax.distributions.resolve import resolve_one
from gofjax.options import OneDataSet
from gofjax.pipeline.measure import prepare
from gofjax.schemes.kinds.series.packing import waves_of
from gofjax.schemes.kinds.series.scheme import Series
from tests import levels, series
from tests.support import ENGINE

N = 300
X = 10 + 2 * series.autoregression(0.8)(np.random.default_rng(1), 1, N)[0]
HOURS = pd.date_range("2024-03-25", periods=N, freq="h")
SHUFFLE = np.random.default_rng(0).permutation(N)


def of(data=X, dist="norm", **options):
    return gofjax.test(data, dist, replicates=199, quiet=True, **options)


def essence(result):
    return result.pvalue, result.autocorrelation, result.n_effective


def test_a_series_says_what_it_is_worth():
    result, seen = of(), np.corrcoef(X[1:], X[:-1])[0, 1]
    assert result.autocorrelation == pytest.approx(seen, abs=0.02)
    assert result.n_effective == pytest.approx(N * (1 - seen) / (1 + seen), rel=0.15)
    assert "series: autocorrelation = 0." in str(result) and not result.warnings
    assert essence(of(time="none"))[1:] == (None, None)


def test_independent_values_get_one_result_whatever_is_known_of_their_order():
    plain = of(X[SHUFFLE], time="none")
    for result in (of(X[SHUFFLE]), of(X[SHUFFLE], time="rows"), of(pd.Series(X[SHUFFLE], HOURS))):
        assert result == plain


WRITTEN = {
    "ISO": HOURS.strftime("%Y-%m-%d %H:%M:%S"),
    "across a change of the clock": HOURS.tz_localize("UTC").tz_convert("Europe/Paris").astype(str),
    "an offset in other dates": HOURS.tz_localize("UTC")
    .tz_convert("Europe/Paris")
    .strftime("%d %b %Y %H:%M %z"),
    "day first": pd.date_range("2024-03-12 20:00", periods=N, freq="10min").strftime(
        "%d/%m/%Y %H:%M"
    ),
    "seconds": pd.date_range("2024-03-12 11:58", periods=N, freq="1500ms").strftime(
        "%b %d, %Y %I:%M:%S.%f %p"
    ),
    "months": pd.date_range("1990", periods=N, freq="MS").strftime("%Y-%m"),
}


@pytest.mark.parametrize("form", WRITTEN)
def test_a_file_is_put_in_the_order_of_its_dates(form, tmp_path):
    path = tmp_path / "log.csv"
    pd.DataFrame({"when": WRITTEN[form], "x": X}).iloc[SHUFFLE].to_csv(path, index=False)
    found = [of(path, column="x"), of(path, column="x", time="WHEN"), of(path, time="when")]
    assert [*map(essence, found)] == [essence(of())] * 3


def test_times_come_from_indexes_numbers_and_arrays():
    x, hours = X[SHUFFLE], HOURS[SHUFFLE]
    compact = pd.date_range("2024", periods=N).strftime("%Y%m%d").astype(int)[SHUFFLE]
    found = [
        of(pd.Series(x, hours)),
        of(pd.Series(x, hours.to_period("h"))),
        of(pd.DataFrame({"x": x}, hours)),
        of(xr.DataArray(x, {"time": hours})),
        of({"t": SHUFFLE / 10, "x": x}, time="t"),
        of({"t": compact, "x": x}, time="t"),
        of(x, time=hours.to_numpy()),
        of(x, time=SHUFFLE + np.random.default_rng(0).uniform(-0.04, 0.04, N)),
    ]
    assert [*map(essence, found)] == [essence(of())] * len(found)


def test_a_missing_value_and_a_missing_time_step_are_the_same_gap():
    kept = np.random.default_rng(0).random(N) > 0.2
    blanked, dropped = of(np.where(kept, X, np.nan)), of(pd.Series(X, HOURS)[kept])
    assert essence(blanked) == essence(dropped) != essence(of(X[kept]))


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("2024-03-25 03:00", "Rows 4 and 7 of the data set have the same time"),
        ("2024-03-25 06:20", "uneven: rows"),
        ("soon", "line 8, column 'when': 'soon' cannot be read as a date"),
        ("", "Row 7 of the data set has a value, but no time"),
    ],
)
def test_wrong_times_are_named_if_they_were_asked_for(time, message, tmp_path):
    table, path = pd.DataFrame({"when": WRITTEN["ISO"], "x": X}), tmp_path / "log.csv"
    table.loc[6, "when"] = time
    table.to_csv(path, index=False)
    with pytest.raises(InputError, match=message):
        of(path, time="when")
    assert essence(of(path, column="x")) == essence(of())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "rows", "event": X > 9}, "--time cannot go with --event"),
        ({"time": "rows", "data": [*map(str, X), "<2"]}, "Leave out --time"),
        ({"method": "asymptotic"}, "These values are a series"),
        ({"time": np.arange(5)}, "differ in length"),
    ],
)
def test_what_has_no_method_for_a_series_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        of(**options)


def test_a_series_that_is_worth_few_values_is_not_called_consistent():
    result = of(series.autoregression(0.98)(np.random.default_rng(1), 1, N)[0])
    assert result.pvalue > 0.05 and "little evidence for the law" in " ".join(str(result).split())
    assert "too short to show" in result._repr_html_() and "consistent" not in result._repr_html_()


def test_a_table_that_is_sorted_by_group_keeps_its_p_value_and_is_told_why():
    x = np.random.default_rng(0).normal(np.repeat([0, 4], N // 2))
    result = of(x)
    assert result.level_moves and "--by" in str(result) and result.n_effective is None
    assert result.tests == of(x, time="none").tests
    (row,) = gofjax.screen([x], "norm", quiet=True).to_pylist()
    assert "--by" in row["message"]


@given(
    st.sampled_from(["norm", "poisson(mu=3)"]),
    st.lists(st.sampled_from([0, 1, 2, 7, -1, np.nan, np.inf, 1e300]), min_size=1, max_size=8),
    st.integers(1, 16),
    st.sampled_from(["auto", "rows"]),
)
def test_any_series_gets_a_status_or_a_process(dist, values, run, time):
    options, x = OneDataSet(time=time, resolution="none"), np.repeat(values, run)
    null, dataset = options.null_and_data(resolve_one(dist), options.source(), x)
    (found,) = prepare(ENGINE, null, Datasets.of([dataset]))
    if process := found.data.design.process:
        assert 0.99 <= process.n_effective <= found.n and abs(process.autocorrelation) <= 1
        assert np.sum(waves_of(process).amplitudes ** 2) == pytest.approx(1, abs=1e-4)
    else:
        assert found.message or not isinstance(null.scheme, Series)


def screened(data, **options):
    limits = {"replicates": 199, "max_replicates": 199}
    return gofjax.screen(data, "norm", quiet=True, **limits, **options).to_pylist()


def test_every_shape_of_a_screen_finds_the_same_series():
    gappy = np.where(np.arange(N) % 7 == 3, np.nan, X)
    wide = pd.DataFrame({"when": HOURS, "a": X, "b": gappy, "c": X[SHUFFLE]})
    long = wide.melt("when").sample(frac=1, random_state=0).sort_values("variable")
    grid = xr.DataArray(wide[[*"abc"]], {"time": HOURS, "site": [*"abc"]})[SHUFFLE]
    expected = [of(wide[name]).n_effective for name in "abc"]
    assert expected[0] != expected[1] and expected[2] is None
    for rows in (
        screened(wide.iloc[SHUFFLE]),
        screened(wide.iloc[SHUFFLE].assign(when=SHUFFLE), time="when"),
        screened(long, column="value", by="variable"),
        screened(wide[[*"abc"]].to_numpy().T, rows=True),
        screened([X, gappy, X[SHUFFLE]]),
        screened(grid, along="time"),
    ):
        assert [row["n_effective"] for row in rows] == [e and pytest.approx(e) for e in expected]


def test_wrong_times_stop_only_their_own_data_set():
    table = {"t": [*range(N), *[5] * N], "x": np.tile(X, 2), "k": np.repeat(["a", "b"], N)}
    good, bad = screened(table, column="x", by="k", time="t")
    assert good["status"] == "ok" and bad["pvalue"] is None and "same time" in bad["message"]


def test_a_screen_reports_its_series(tmp_path):
    screened([X, X[SHUFFLE]], out=tmp_path / "out")
    summary = gofjax.show(tmp_path / "out", report=tmp_path / "page.html")
    for text in (" ".join(str(summary).split()), (tmp_path / "page.html").read_text()):
        assert "1 of the rows was tested as a series" in text


def test_like_series_share_replicates_that_hold_the_level():
    x = series.autoregression(0.9)(np.random.default_rng(0), 1500, N)
    sizes = levels.together(x, "norm", 999, pooled=15)
    sizes.check("shared", (0.05, 0.5))
    assert (sizes.table["effect"].to_numpy() == 0).mean() > 0.4


@pytest.mark.parametrize(
    ("dist", "x"),
    [
        ("norm", X),
        pytest.param("norm", X.round(1), marks=pytest.mark.verify),
        pytest.param("norm(10, 2)", X, marks=pytest.mark.verify),
        pytest.param("poisson", X.round(), marks=pytest.mark.verify),
        pytest.param("norm", X.round(), marks=pytest.mark.verify),
        pytest.param("hurdle(gamma)", np.maximum(X - 8, 0).round(1), marks=pytest.mark.verify),
    ],
    ids=["exact", "fine", "known", "counts", "coarse", "hurdle"],
)
def test_a_diagnosis_draws_the_series_and_leaves_out_what_needs_independence(dist, x, tmp_path):
    found = gofjax.diagnose(x, dist, replicates=199, quiet=True, report=tmp_path / "page.html")
    assert found.pvalue == of(x, dist).pvalue and found.qq and found.lp
    assert found.tree is None and found.smooth is None and "independent" in found.notices[-1]
    np.testing.assert_array_equal(found.series.values, x)
    assert found.series.fitted[1] == pytest.approx(found.autocorrelation)
    assert "The series, and its autocorrelation" in (tmp_path / "page.html").read_text()
    assert found.to_dict()["series"]["observed"][0] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [({"ar": 1}, "stationary"), ({"ar": 0.5, "censor_at": 1}, "cannot go with censoring")],
)
def test_a_study_refuses_a_series_that_it_cannot_draw(options, message):
    with pytest.raises(InputError, match=message):
        gofjax.calibrate("norm", n=100, dry_run=True, **options)
