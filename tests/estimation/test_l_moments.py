"""Fits by L-moments, against R's lmom and SciPy's L-moments."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import gofjax
from gofjax import InputError
from gofjax.estimation.l_moment_forms import FORMS
from tests.support import assert_rate, draw, null_for, observed, scipy_family

# Each of lmom's names, with our text and the way from its parameters to SciPy's.
LMOM = {
    "gev": ("genextreme", lambda v: (v["k"], v["xi"], v["alpha"])),
    "pe3": ("pearson3", lambda v: (v["gamma"], v["mu"], v["sigma"])),
    "glo": ("glo", lambda v: (v["k"], v["xi"], v["alpha"])),
    "gpa": ("genpareto(loc=fit)", lambda v: (-v["k"], v["xi"], v["alpha"])),
}
BOOTSTRAP = {"replicates": 199, "max_replicates": 199}
SHIFTED = [f"{name}(loc=fit)" for name in ("expon", "gamma", "lognorm", "weibull_min", "genpareto")]


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        ("cauchy", "For cauchy, use --fit mle"),
        ("poisson", "For poisson, use --fit mle"),
        ("truncate(norm, 0, 1)", "use --fit mle"),
        ("gamma(scale=2)", "only together with the scale"),
    ],
)
def test_what_has_no_estimator_is_refused(dist, message):
    with pytest.raises(InputError, match=message):
        null_for(dist, fit="lmoments")


@pytest.fixture(scope="module")
def reference(shared):
    entries = json.loads((shared / "reference" / "fits.json").read_text())["entries"]
    return {entry["model"]: entry["values"] for entry in entries}


@pytest.mark.verify
@pytest.mark.parametrize("name", LMOM)
def test_the_fits_and_p_values_of_the_sea_levels_are_lmoms(shared, reference, name):
    (dist, translated), expected = LMOM[name], reference[f"{name} by L-moments"]
    # The reference takes the levels, which are in whole centimetres, as exact.
    path = shared / "data" / "port_pirie.csv"
    options = {"statistics": "ks,cvm,ad", "resolution": "none"}
    result = gofjax.test(path, dist, column="SeaLevel", fit="lmoments", **options)
    assert [*result.params.values()] == pytest.approx(translated(expected), rel=1e-5)
    outside = bool(expected["data_outside_fitted_support"])
    assert any("clipped" in warning for warning in result.warnings) == outside
    assert result.failed_replicates == 0 and (result.log_likelihood is None) == outside
    # The reference does not clip, so its Anderson-Darling is infinite beyond the support.
    for key in ("ks", "cvm", "ad")[: 3 - outside]:
        assert result.tests[key].statistic == pytest.approx(expected[key], rel=1e-4)
        assert_rate(result.tests[key].pvalue * 9999, 9999, expected[f"p_{key}"], 4999, what=key)


@pytest.mark.verify
@pytest.mark.usefixtures("quick_fits")
def test_the_fits_to_the_winds_are_lmoms(shared, reference):
    table = pd.read_csv(shared / "data" / "maxwind.csv")
    for site, expected in reference["gev by L-moments, per site"].items():
        (fit,) = observed([table["mph"][table["site"] == site]], "genextreme", fit="lmoments")
        assert [*fit.params.values()] == pytest.approx(LMOM["gev"][1](expected), rel=1e-5)


@pytest.mark.verify
@pytest.mark.parametrize("text", [*(name for name in FORMS if name != "erlang"), *SHIFTED])
@pytest.mark.usefixtures("quick_fits")
def test_the_fitted_law_has_the_samples_l_moments(text):
    name = text.partition("(")[0]
    samples = draw(name, (4, 60))
    for x, fit in zip(samples, observed(samples, text, fit="lmoments"), strict=True):
        law, orders = (
            scipy_family(name)(**fit.params),
            range(len(null_for(text).distribution.fitted)),
        )
        for order in orders:
            legendre = np.polynomial.Legendre.basis(order, domain=(0, 1))
            own = integrate.tanhsinh(
                lambda u, f=legendre, law=law: law.ppf(u) * f(u), 1e-14, 1 - 1e-14
            )
            expected = stats.lmoment(x, order + 1, standardize=False)
            assert own.integral == pytest.approx(expected, abs=3e-5 * x.std())


@pytest.mark.verify
@pytest.mark.usefixtures("quick_fits")
def test_a_family_that_leans_right_ends_at_its_limit_for_data_that_lean_left():
    x = -draw("gamma", 60)
    for text in ("gamma(loc=fit)", "lognorm(loc=fit)", "weibull_min(loc=fit)"):
        (fit,) = observed([x], text, fit="lmoments")
        law = scipy_family(text.partition("(")[0])(**fit.params)
        assert fit.fit_status.name == "BOUNDARY" and law.mean() == pytest.approx(x.mean())


@pytest.mark.verify
@pytest.mark.parametrize("dist", ["genextreme", "pearson3", "genpareto(loc=fit)", "gamma", "norm"])
def test_it_holds_its_level(dist):
    name = dist.partition("(")[0]
    options = {"fit": "lmoments", "rows": True, "quiet": True} | (
        {} if dist == "norm" else {"replicates": 199, "max_replicates": 199}
    )
    table = gofjax.screen(draw(name, (1000, 60)), dist, **options)
    assert set(table["status"].to_pylist()) == {"ok"}
    for column in ("pvalue", "ad_pvalue", "zc_pvalue"):
        # Values beyond a fitted support use up the level of a statistic that weighs the extremes.
        at_most = column == "zc_pvalue" and dist not in ("gamma", "norm")
        for alpha in (0.1, 0.05):
            rejected = (table[column].to_numpy() <= alpha).sum()
            assert_rate(rejected, 1000, alpha, at_most=at_most, what=column)
