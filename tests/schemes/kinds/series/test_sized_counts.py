"""Series of counts with an exposure or a number of trials for each row."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gofjax
from gofjax import InputError
from tests import levels, series
from tests.support import assert_rate

N = 500
SIZES = np.random.default_rng(0).integers(2, 20, N)
U = stats.norm.cdf(series.autoregression(0.8)(np.random.default_rng(1), 600, N))
CASES = stats.poisson.ppf(U, SIZES / 2)
TABLE = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=N), "y": CASES[0], "e": SIZES})
OPTIONS = {"dist": "poisson", "replicates": 199, "quiet": True}


def test_dates_put_the_rows_in_order_and_the_interval_widens():
    found = gofjax.test(CASES[0], exposure=SIZES, **OPTIONS)
    single = gofjax.test(CASES[0], exposure=SIZES, time="none", **OPTIONS)
    shuffled = TABLE.sample(frac=1, random_state=0)
    dated = gofjax.test(shuffled, column="y", exposure="e", **OPTIONS)
    assert found.autocorrelation == pytest.approx(0.8, abs=0.1) and single.n_effective is None
    assert (dated.pvalue, dated.n_effective) == (found.pvalue, found.n_effective)
    ratio = found.params_se["mu"] / single.params_se["mu"]
    assert ratio == pytest.approx(np.sqrt(N / found.n_effective), rel=0.25)


def test_times_that_are_named_must_be_sound():
    repeated = TABLE.assign(day=TABLE["day"].clip(upper="2024-06-01"))
    with pytest.raises(InputError, match="Rows 153 and 154"):
        gofjax.test(repeated, column="y", exposure="e", time="day", **OPTIONS)


def test_independent_counts_stay_so_though_their_exposures_drift():
    sizes = np.exp(series.autoregression(0.95)(np.random.default_rng(0), 1, N)[0])
    counts = np.random.default_rng(1).poisson(sizes, (300, N))
    table = gofjax.screen(counts, rows=True, exposure=sizes, time="rows", **OPTIONS)
    assert table["n_effective"].null_count >= 0.97 * 300


def test_a_screen_keeps_its_level():
    found = levels.alone(CASES[:100], "poisson", 19, exposure=SIZES)
    assert_rate(100 * found.at(), 100, 0.05)


@pytest.mark.verify
@pytest.mark.parametrize("dist", ["poisson", "poisson(mu=0.5)", "nbinom", "binom"])
def test_the_size(dist):
    counts, given = CASES, {"exposure": SIZES}
    if dist == "nbinom":
        counts = stats.nbinom.ppf(U, 3, 3 / (3 + SIZES))
    if dist == "binom":
        counts, given = stats.binom.ppf(U, SIZES, 0.3), {"trials": SIZES}
    levels.alone(counts, dist, 19, **given).check(dist)
    assert levels.alone(counts, dist, 19, time="none", **given).at() > 0.12
