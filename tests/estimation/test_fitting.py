"""No fit is worse than SciPy's."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from tests.support import (
    CONTINUOUS,
    DISCRETE,
    MORE_CONTINUOUS,
    draw,
    fitted_text,
    observed,
    pmf,
    scipy_family,
    slow,
)

pytestmark = pytest.mark.usefixtures("quick_fits")

# These have a fitted end at which the density does not vanish, and get unbiased end points instead.
UNBIASED_ENDS = ("uniform", "pareto")


def scipy_likelihood(name, x, **fixed):
    law = scipy_family(name)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        params = law.fit(x, **{f"f{key}": value for key, value in fixed.items()})
        return law.logpdf(x, *params).sum(), params


def log_likelihood(name, x, params):
    """SciPy's, but for Burr's families, whose powers overflow there next to a limit."""
    if not name.startswith("burr"):
        return scipy_family(name).logpdf(x, **params).sum()
    c, d, x = params["c"], params["d"], x - params["loc"]
    y = (c if name == "burr12" else -c) * np.log(x / params["scale"])
    return (np.log(c * d / x) - np.logaddexp(0, -y) - d * np.logaddexp(0, y)).sum()


def assert_no_worse(name, text, samples, **fixed):
    for x, fit in zip(samples, observed(samples, text), strict=True):
        assert fit.status == "ok"
        own = log_likelihood(name, x, fit.params)
        assert fit.log_likelihood == pytest.approx(own, abs=1e-6)
        assert all(fit.params[key] == value for key, value in fixed.items())
        # SciPy's search may run off to where the likelihood is unbounded.
        if fit.fit_status.name != "END_POINT" and abs(fit.params.get("k", 0)) < 0.95:
            assert own > scipy_likelihood(name, x, **fixed)[0] - 1e-4, fit.params


@pytest.mark.parametrize("name", slow(n for n in CONTINUOUS if n not in (*UNBIASED_ENDS, "erlang")))
def test_default_fits(name):
    law = scipy_family(name)
    fixed = ({"loc": 0} if 0 in (law.a, law.b) or name == "genpareto" else {}) | (
        {"scale": 1} if name == "beta" else {}
    )
    assert_no_worse(name, name, draw(name, (8, 60)), **fixed)


@pytest.mark.verify
@pytest.mark.parametrize("name", MORE_CONTINUOUS)
def test_fits_to_public_data(name, shared):
    def read(file):
        return pd.read_csv(shared / "data" / f"{file}.csv")

    columns = [
        read("smiling_times").query("seconds > 0")["seconds"],
        read("port_pirie")["SeaLevel"][:64],
        read("tephra")["Al2O3"],
        read("faithful")["eruptions"][:60],
        read("penguins")["body_mass_g"].dropna()[:60],
        *(site["mph"] for _, site in read("maxwind").groupby("site") if len(site) > 32),
    ]
    law = scipy_family(name)
    samples = [column.to_numpy(float) * (-1 if law.b == 0 else 1) for column in columns]
    assert_no_worse(name, name, samples, **({"loc": 0} if 0 in (law.a, law.b) else {}))


@pytest.mark.parametrize(
    ("name", "text", "fixed"),
    [
        ("norm", "norm(loc=2)", {"loc": 2}),
        ("lognorm", "lognorm(s=0.5)", {"s": 0.5, "loc": 0}),
        ("lognorm", "lognorm(loc=fit)", {}),
        ("t", "t(df=4)", {"df": 4}),
        ("weibull_min", "weibull_min(scale=2)", {"scale": 2, "loc": 0}),
        ("weibull_min", "weibull_min(loc=fit)", {}),
        ("gamma", "gamma(scale=2)", {"scale": 2, "loc": 0}),
        ("gamma", "gamma(loc=fit)", {}),
        ("genextreme", "genextreme(c=0.4)", {"c": 0.4}),
    ],
)
@pytest.mark.verify
def test_some_parameters_known(name, text, fixed):
    assert_no_worse(name, text, draw(name, (8, 60), seed=1), **fixed)


KIN = [
    ("chi2", "invgamma", "nakagami"),
    ("fisk", "invweibull"),
    ("burr12", "burr"),
    ("gumbel_r", "gumbel_l"),
]
"""The families of each group have one code for their fits, so they divide the choices."""


@pytest.mark.verify
@pytest.mark.parametrize("name", CONTINUOUS)
def test_every_choice_of_known_parameters(name):
    """Each fit converges, and is at least as likely as the truth unless it sets an end point."""
    truth = {"loc": 0, "scale": 1} | CONTINUOUS[name]
    samples = draw(name, (32, 60), seed=2)
    kin = next((group for group in KIN if name in group), (name,))
    for choice in range(1 + kin.index(name), 2 ** len(truth), len(kin)):
        free = [key for bit, key in enumerate(truth) if choice >> bit & 1]
        written = ", ".join(f"{k}={'fit' if k in free else v}" for k, v in truth.items())
        text = f"{name}({written})"
        jumping = (*UNBIASED_ENDS, "expon", "beta", "genpareto", "lomax", "gompertz", "halfnorm")
        ends = name in jumping and {"loc", "scale"} & {*free}
        for x, fit in zip(samples, observed(samples, text), strict=True):
            assert fit.status == "ok", text
            floor = scipy_family(name).logpdf(x, **truth).sum() - (8 if ends else 1e-6)
            assert fit.log_likelihood > floor or fit.fit_status.name == "END_POINT", text


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "shape"),
    [
        *((name, {"c": 30}) for name in ("weibull_min", "fisk", "invweibull")),
        ("lognorm", {"s": 0.04}),
        ("fatiguelife", {"c": 0.04}),
        ("nakagami", {"nu": 150}),
        ("burr12", {"c": 30, "d": 2}),
    ],
)
def test_a_known_scale_puts_a_fitted_end_far_below_narrow_data(name, shape):
    truth = shape | {"loc": 1, "scale": 2}
    samples = scipy_family(name).rvs(**truth, size=(32, 60), random_state=0)
    for x, fit in zip(samples, observed(samples, f"{name}(loc=fit, scale=2)"), strict=True):
        assert fit.log_likelihood > log_likelihood(name, x, truth)


def test_unbiased_end_points():
    x = np.sort(draw("uniform", 40))
    width = (x[-1] - x[0]) * 41 / 39
    assert observed([x], "uniform")[0].params == pytest.approx(
        {"loc": x[0] - width / 41, "scale": width}
    )
    scale = (x.mean() - x[0]) * 40 / 39
    assert observed([x], "expon(loc=fit)")[0].params == pytest.approx(
        {"loc": x[0] - scale / 40, "scale": scale}
    )
    logs = np.log(x)
    rate = 39 / 40 / (logs.mean() - logs[0])
    expected = {"b": rate, "loc": 0, "scale": np.exp(logs[0] - 1 / rate / 40)}
    assert observed([x], "pareto")[0].params == pytest.approx(expected)


def test_an_unbounded_likelihood_gets_an_end_point():
    x = np.sort(5 + stats.gamma.rvs(0.5, size=60, random_state=1))
    fit = observed([x], "gamma(loc=fit)")[0]
    assert fit.fit_status.name == "END_POINT"
    assert fit.params["loc"] == pytest.approx(2 * x[0] - x[1], abs=1e-9)
    assert "one spacing" in fit.warnings[0]


def test_erlang_takes_the_likeliest_whole_shape():
    samples = draw("gamma", (8, 60))
    for x, fit in zip(samples, observed(samples, "erlang"), strict=True):
        best = max(range(1, 12), key=lambda a, x=x: stats.gamma.logpdf(x, a, 0, x.mean() / a).sum())
        assert fit.params == pytest.approx({"a": best, "loc": 0, "scale": x.mean() / best})


@pytest.mark.parametrize(
    "name", slow(DISCRETE, *DISCRETE.keys() - {"poisson", "binom", "geom", "zipoisson"})
)
def test_discrete_fits_cannot_be_improved(name):
    samples = draw(name, (3, 400))
    for x, fit in zip(samples, observed(samples, fitted_text(name)), strict=True):
        keys = [
            key
            for key in DISCRETE[name]
            if (name, key) not in {("binom", "n"), ("betabinom", "n"), ("betanbinom", "n")}
        ]

        def loss(point, x=x, keys=keys):
            with np.errstate(all="ignore"):
                masses = pmf(name, x, DISCRETE[name] | dict(zip(keys, point, strict=True)))
                return np.nan_to_num(-np.log(masses).sum(), nan=np.inf)

        best = optimize.minimize(loss, [DISCRETE[name][key] for key in keys], method="Nelder-Mead")
        assert fit.status == "ok"
        assert fit.log_likelihood > -best.fun - 1e-5
        if name != "betanbinom":
            assert fit.log_likelihood == pytest.approx(-loss([fit.params[key] for key in keys]))


@pytest.mark.parametrize("name", ["gamma", "lognorm", "beta", "genextreme", "nbinom"])
def test_moments_are_matched(name):
    x = draw(name, 200, seed=3)
    fit = observed([x], name, fit="moments")[0]
    found = np.array(scipy_family(name).stats(**fit.params, moments="mvs"))
    count = 3 if name == "genextreme" else 2
    np.testing.assert_allclose(found[:count], [x.mean(), x.var(), stats.skew(x)][:count], rtol=1e-5)


def test_truncated_fit():
    law = stats.truncnorm(-0.5, 1.5, loc=1, scale=2)
    x = law.rvs(300, random_state=0)

    def loss(p):
        return -stats.truncnorm.logpdf(x, -p[0] / p[1], (4 - p[0]) / p[1], *p).sum()

    best = optimize.minimize(
        loss, [1, 2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}
    )
    assert list(observed([x], "truncate(norm, 0, 4)")[0].params.values()) == pytest.approx(
        best.x, rel=1e-5
    )


@pytest.mark.verify
def test_rounded_values_are_fitted_by_their_own_likelihood():
    x = np.round(draw("gamma", 150) / 2) * 2

    def loss(p):
        return -np.log(
            stats.gamma.cdf(x + 1, p[0], 0, p[1]) - stats.gamma.cdf(x - 1, p[0], 0, p[1])
        ).sum()

    best = optimize.minimize(
        loss, [2, 3], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12}
    )
    fit = observed([x], "gamma", resolution=2)[0]
    assert [fit.params["a"], fit.params["scale"]] == pytest.approx(best.x, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)


@pytest.mark.verify
def test_the_beta_binomial_fits_the_families_of_saxony(shared):
    table = pd.read_csv(shared / "data" / "saxony.csv")
    x = np.repeat(table["nMales"], table["Freq"])
    (plain,), (mixed,) = (observed([x], fitted_text(name)) for name in ("binom", "betabinom"))

    def loss(p):
        return -table["Freq"] @ stats.betabinom.logpmf(table["nMales"], 12, *np.exp(p))

    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8})
    assert [mixed.params["a"], mixed.params["b"]] == pytest.approx(np.exp(best.x), rel=1e-4)
    assert mixed.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert mixed.log_likelihood > plain.log_likelihood + 40


@pytest.mark.verify
def test_published_fits(shared):
    def fit(file, column, dist):
        table = pd.read_csv(shared / "data" / file)
        x = np.repeat(table[column], table["Freq"]) if "Freq" in table else table[column]
        return observed([x], dist)[0]

    def near(**values):
        return pytest.approx({"loc": 0} | values, rel=1e-4)

    assert fit("smiling_times.csv", "seconds", "gamma").params == near(a=2.66363, scale=4.37475)
    assert fit("smiling_times.csv", "seconds", "weibull").params == near(c=1.97765, scale=13.0902)
    size, chance, _ = fit("federalist.csv", "nMay", "nbinom").params.values()
    assert (size, size * (1 / chance - 1)) == pytest.approx((1.1863, 0.65649), rel=1e-4)
    inflated = fit("articles.csv", "art", "zipoisson")
    assert inflated.params == near(mu=2.13377, w=0.20662)
    assert inflated.log_likelihood == pytest.approx(-1679.391, abs=1e-3)
    on_boundary = fit("articles.csv", "art", "zinbinom")
    assert on_boundary.log_likelihood == pytest.approx(-1609.937, abs=1e-3)
    assert (on_boundary.params["w"], on_boundary.fit_status.name) == (0, "BOUNDARY")
    assert "boundary" in on_boundary.warnings[0]
    sea = fit("port_pirie.csv", "SeaLevel", "genextreme").params
    assert sea == pytest.approx({"c": 0.0501, "loc": 3.87475, "scale": 0.19805}, abs=5e-5)
