"""The double bootstrap."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.nulls import double
from tests.support import draw


@given(st.integers(0, 10**6), st.integers(0, 3000), st.sampled_from([0.01, 1, 1e6]))
def test_a_table_keeps_the_order_of_any_values(seed, size, grain):
    replicates = np.round(np.random.default_rng(seed).exponential(size=size) * grain) / grain
    assert (np.diff(double._Table.of(replicates)(np.linspace(-1, 50, 200))) > 0).all()


def test_a_table_gives_minus_the_logarithm_of_the_tail():
    table = double._Table.of(np.random.default_rng(0).exponential(size=100_000))
    np.testing.assert_allclose(table(np.array([0.5, 3, 6, 15])), [0.5, 3, 6, 15], rtol=0.1)


def test_it_changes_nothing_where_the_test_is_exact():
    x = draw("norm", 100)
    assert gofjax.test(x, "norm", bootstrap="double") == gofjax.test(x, "norm")


def test_it_reports_the_statistics_themselves_whatever_tables_are_at_hand():
    x, options = draw("gamma", 100), {"statistics": "ad", "replicates": 1999}
    single, first = (gofjax.test(x, "gamma", bootstrap=b, **options) for b in ("single", "double"))
    assert first.tests["ad"].statistic == single.tests["ad"].statistic
    assert first.pvalue == pytest.approx(single.pvalue, abs=0.05)
    assert gofjax.test(x, "gamma", bootstrap="double", **options) == first


@pytest.mark.parametrize(
    ("dist", "options", "cause"),
    [
        ("truncate(norm, -9, 99)", {}, "needs a grid"),
        ("norm", {"edges": np.arange(101)}, "needs a grid"),
        ("gamma", {"method": "asymptotic"}, "cannot go with"),
    ],
)
def test_it_is_refused_where_it_has_no_method(dist, options, cause):
    with pytest.raises(gofjax.InputError, match=cause):
        gofjax.test(np.arange(100), dist, bootstrap="double", **options)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "options"),
    [
        ("genpareto", {"statistics": "ad,cc"}),
        ("nbinom", {}),
        ("beta", {}),
        ("hurdle(expon)", {"resolution": 0.5}),
        ("norm", {"resolution": 0.5}),
    ],
)
@pytest.mark.filterwarnings("ignore:cc is tuned")
def test_commands_agree_on_every_kind_of_data(dist, options):
    x = draw(dist.removeprefix("hurdle(").rstrip(")"), 40)
    x = np.round(2 * x) / 2 if "resolution" in options else x
    options = options | {"bootstrap": "double", "replicates": 1999}
    alone = gofjax.test(x, dist, **options)
    assert gofjax.diagnose(x, dist, **options).pvalue == alone.pvalue
    for row in gofjax.screen([x] * 4, dist, **options).to_pylist():
        assert row["ad"] == pytest.approx(alone.tests["ad"].statistic)
        assert row["pvalue"] == pytest.approx(alone.pvalue, abs=6 * alone.pvalue_se)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "shape"),
    [
        *(("genpareto", c) for c in (-0.3, 0, 0.5)),
        *(("genextreme", c) for c in (-0.3, 0, 0.3)),
        *(("t", df) for df in (2, 5, 30)),
        *(("weibull_min(loc=fit)", c) for c in (1, 1.5, 3)),
    ],
)
def test_its_size_is_between_4_and_6_percent_for_25_values(dist, shape):
    law = getattr(stats, dist.partition("(")[0])
    x = law.rvs(shape, size=(20_000, 25), random_state=np.random.default_rng(0))
    sizes = {}
    for bootstrap in ("single", "double"):
        table = gofjax.screen(x, dist, rows=True, bootstrap=bootstrap, max_replicates=8000)
        sizes[bootstrap] = (table["pvalue"].drop_null().to_numpy() <= 0.05).mean()
    print(dist, shape, sizes)
    assert 0.04 <= sizes["double"] <= 0.06
