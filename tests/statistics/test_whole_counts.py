"""``dispersion`` and ``zeros`` of plain counts, against their formulas and on NumPy's samples."""

import numpy as np
import pytest
from scipy import stats

from gofjax.distributions.resolve import resolve_one
from gofjax.options import CalibrateStudy
from gofjax.store import migration
from tests import levels
from tests.support import draw, null_for, values_of

BOTH = ["dispersion", "zeros"]


def by_formula(x, law, fitted):
    n, zeros = len(x), (x == 0).sum()
    pearson = ((x - law.mean()) ** 2).sum() / law.var()
    seen, expected = stats.binom.logpmf(zeros, n, [zeros / n, law.pmf(0)])
    return {
        "dispersion": abs(np.log(pearson / (n - fitted))),
        "zeros": np.sqrt(2 * (seen - expected)),
    }


@pytest.mark.parametrize("truth", ["poisson", "nbinom", "zipoisson", "binom"])
def test_a_fitted_poisson_has_the_index_of_dispersion(truth):
    x = draw(truth, 200)
    found = values_of(x, "poisson", BOTH)
    assert found == pytest.approx(by_formula(x, stats.poisson(x.mean()), 1), rel=1e-5)
    assert found["dispersion"] == pytest.approx(abs(np.log(x.var(ddof=1) / x.mean())), rel=1e-5)


@pytest.mark.parametrize(
    ("dist", "law"),
    [
        ("binom(n=12, p=0.3)", stats.binom(12, 0.3)),
        ("skellam(2, 3)", stats.skellam(2, 3)),
        ("geom(p=0.3)", stats.geom(0.3)),
        ("poisson(mu=3, loc=1e15)", stats.poisson(3, loc=10**15)),
    ],
)
def test_any_known_law_has_them(dist, law):
    x = law.rvs(200, random_state=1).astype(float)
    assert values_of(x, dist, BOTH) == pytest.approx(by_formula(x, law, 0), rel=1e-5, abs=1e-6)


def test_a_zero_far_below_a_wide_law_is_counted():
    law = stats.nbinom(20, 0.02)
    x = np.append(0, law.rvs(199, random_state=2)).astype(float)
    expected = by_formula(x, law, 0)
    assert values_of(x, "nbinom(20, 0.02)", BOTH) == pytest.approx(expected, abs=1e-3)


def test_a_law_with_one_value_has_finite_statistics():
    assert np.isfinite([*values_of(np.zeros(9), "poisson(mu=0)", BOTH).values()]).all()


def test_plain_counts_have_them_in_all_but_not_by_default():
    usual, every = (null_for("poisson", wanted).battery.names for wanted in (None, ["all"]))
    assert not {*BOTH} & {*usual} and {*BOTH} < {*every}


def test_a_folder_from_before_they_joined_all_goes_on_without_them():
    stored = {"format_version": 3, "versions": {"gofjax": "0.8.0"}, "left_out_of_all": []}
    left_out = migration.manifest(stored)["left_out_of_all"]
    study = CalibrateStudy(kind="calibrate", dist="poisson(mu=2)", n=30, statistics="all")
    names = study.all_without(left_out).null(resolve_one("poisson(mu=2)")).battery.names
    assert "chisq" in names and not {*BOTH} & {*names}
    stored["versions"]["gofjax"] = "0.9.0"
    assert migration.manifest(stored) == stored


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "law"), [("poisson", stats.poisson(1.5)), ("nbinom", stats.nbinom(2, 0.3))]
)
def test_their_size(dist, law):
    samples = law.rvs((2000, 100), random_state=3).astype(float)
    levels.alone(samples, dist, statistics=BOTH).check(dist, statistics=("minp", *BOTH))
