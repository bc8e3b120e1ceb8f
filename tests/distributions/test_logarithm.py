"""``log(D)``, and the families that are made from others."""

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax import InputError
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.distributions.resolve import resolve, resolve_one
from tests.support import MORE_CONTINUOUS, assert_rate, draw, null_for, observed

X = draw("lognorm", 60)
FEW = {"statistics": "ks,ad", "replicates": 999, "quiet": True}


@pytest.mark.parametrize("name", sorted(MORE_CONTINUOUS.keys() - {"glo"}))
def test_a_fully_specified_law_is_still_scipys(name):
    values = {"loc": 0, "scale": 1} | MORE_CONTINUOUS[name]
    shapes = [*MORE_CONTINUOUS[name].keys() - {"loc", "scale"}]
    ordered = {key: values[key] for key in [*sorted(shapes), "loc", "scale"]}
    text = f"{name}({', '.join(f'{key}={value}' for key, value in ordered.items())})"
    for law in (resolve_one(text), resolve_one(getattr(stats, name)(**values))):
        assert isinstance(law.family, ScipyContinuous) and law.identity == text
    assert isinstance(resolve(text, fitting=False)[0].family, ScipyContinuous)
    assert resolve_one(name).fitted


def test_the_log_logistic_has_two_names():
    assert resolve_one("loglogistic").identity == resolve_one("fisk").identity


@pytest.mark.parametrize(
    ("text", "message"),
    [("log(poisson)", "is discrete"), ("log()", "as in log"), ("log(hurdle(gamma))", "A hurdle")],
)
def test_what_has_no_logarithm_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        resolve_one(text)


def test_rounded_values_do_not_share_replicates():
    null = null_for("log(norm)", resolution=1)
    assert null_for("log(norm)").shared and not null.scheme.sharing.applies(null.model)


def test_values_must_be_positive():
    assert observed([X - 1], "log(norm)")[0].status == "outside_support"


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "fit"),
    [("pearson3", "mle"), ("pearson3", "lmoments"), ("chi(df=2, scale=1, loc=-1)", "mle")],
)
def test_it_is_the_test_of_the_logarithms_with_the_likelihood_of_the_data(dist, fit):
    ours, plain = (
        gofjax.test(X, f"log({dist})", fit=fit, **FEW),
        gofjax.test(np.log(X), dist, fit=fit, **FEW),
    )
    assert ours.params == pytest.approx(plain.params)
    assert ours.log_likelihood == pytest.approx(plain.log_likelihood - np.log(X).sum())
    assert ours.tests["ad"].statistic == pytest.approx(plain.tests["ad"].statistic, rel=1e-4)
    assert_rate(ours.tests["ad"].pvalue * 1000, 1000, plain.tests["ad"].pvalue, 1000)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("x", "options"),
    [(np.round(2 * X) / 2, {"resolution": 0.5}), (np.minimum(X, 3), {"event": X < 3})],
)
def test_the_log_of_the_normal_is_the_lognormal_for_every_kind_of_data(x, options):
    ours, named = (gofjax.test(x, dist, **options, **FEW) for dist in ("log(norm)", "lognorm"))
    assert ours.log_likelihood == pytest.approx(named.log_likelihood)
    assert ours.params == pytest.approx(
        {"loc": np.log(named.params["scale"]), "scale": named.params["s"]}
    )
    assert ours.tests["ad"].statistic == pytest.approx(named.tests["ad"].statistic)


@pytest.mark.verify
def test_it_is_diagnosed_screened_and_studied():
    ours, named = (gofjax.diagnose(X, dist, **FEW) for dist in ("log(norm)", "lognorm"))
    assert ours.qq.expected == pytest.approx(named.qq.expected)
    aic = gofjax.screen([X], ["log(norm)", "lognorm"], max_replicates=999, **FEW)["aic"].to_pylist()
    assert aic[0] == pytest.approx(aic[1])
    options = FEW | {"replicates": 4000, "null_replicates": 20_000}
    table = gofjax.power("log(norm)", "log(norm(2, 0.5))", 60, **options)
    assert_rate(table["power"][0].as_py() * 4000, 4000, 0.05, 20_000)
