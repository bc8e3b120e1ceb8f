"""Fitted mixtures: their text, their fits, and the tests that rest on them."""

import base64
import json
import re

import numpy as np
import pytest
from scipy import optimize, special, stats

import gofjax
from gofjax.distributions.family import FitStatus
from gofjax.distributions.resolve import resolve, resolve_one
from gofjax.engine.frozen import FrozenDistribution
from gofjax.engine.program import Request
from gofjax.errors import InputError
from gofjax.pipeline.replicates import under_null
from tests.support import (
    ENGINE,
    assert_lowers_for_cuda,
    assert_rate,
    null_for,
    null_problem,
    observed,
    quantiles,
)

N = 100
BATTERY = ["ks", "ad", "zc"]
TRUTHS = {
    "norm": [(0.35, {"loc": 0, "scale": 1}), (0.65, {"loc": 7, "scale": 1.5})],
    "lognorm": [(0.6, {"s": 0.4, "scale": 1}), (0.4, {"s": 0.2, "scale": 8})],
    "weibull_min": [(0.3, {"c": 2, "scale": 1}), (0.7, {"c": 5, "scale": 10})],
}
THREE = [(0.6, {"loc": 0, "scale": 2}), (0.2, {"loc": 10, "scale": 0.5}), (0.2, {"loc": 15})]
NARROW = [
    ("norm", [(0.5, {"loc": 0, "scale": 0.02}), (0.5, {"loc": 5, "scale": 1})]),
    ("norm", [(0.7, {"loc": 0, "scale": 1}), (0.3, {"loc": 0.5, "scale": 0.01})]),
    ("lognorm", [(0.4, {"s": 1e-4, "scale": 1}), (0.6, {"s": 0.5, "scale": 8})]),
    ("weibull_min", [(0.5, {"c": 1, "scale": 1}), (0.5, {"c": 80, "scale": 50})]),
]
CASES = [*TRUTHS.items(), ("norm", THREE), *NARROW]
verify = pytest.mark.verify


def drawn(name, parts, count=1, seed=0):
    """Samples in rows, from NumPy's generator."""
    rng, law = np.random.default_rng(seed), getattr(stats, name)
    each = [law(**own).rvs((count, N), random_state=rng) for _, own in parts]
    return np.choose(rng.choice(len(parts), (count, N), p=[w for w, _ in parts]), each)


def parts_of(params):
    """The weight and the parameters of each component of a result."""
    numbers = sorted({name[-1] for name in params if name[-1].isdigit()})
    own = [{name[:-1]: value for name, value in params.items() if name[-1] == j} for j in numbers]
    return [(part.pop("w"), part) for part in own]


def flat(parts):
    each = [{"w": w} | own for w, own in parts]
    return {f"{name}{j}": float(v) for j, own in enumerate(each, 1) for name, v in own.items()}


def mixed(name, parts, method, x):
    return sum(w * getattr(getattr(stats, name), method)(x, **own) for w, own in parts)


def scipys_maximum(name, parts, loglik):
    """The greatest likelihood near ``parts``."""
    spread = {"norm": "scale", "lognorm": "s", "weibull_min": "c"}[name]
    spreads = np.log([own.get(spread, 1) for _, own in parts])
    places = [own["loc"] if name == "norm" else np.log(own["scale"]) for _, own in parts]

    def at(point):
        odds, places, spreads = np.split(point, 3)
        located = [{"loc": m} if name == "norm" else {"scale": np.exp(m)} for m in places]
        own = [place | {spread: np.exp(s)} for place, s in zip(located, spreads, strict=True)]
        return list(zip(special.softmax(odds), own, strict=True))

    start = np.concatenate([np.log([w for w, _ in parts]), places, spreads])
    # Each location moves in units of its own component's width.
    widths = np.exp(-spreads if name == "weibull_min" else spreads)
    units = np.concatenate([np.ones(len(parts)), widths, np.ones(len(parts))])
    best = optimize.minimize(
        lambda p: -loglik(at(start + units * p)) / N, 0 * start, method="SLSQP", tol=1e-11
    )
    return -best.fun * N


def assert_level(samples, text, sources, resolution=None):
    """The samples' statistics beside the pooled replicates of the first ``sources`` fits."""
    null = null_for(text, BATTERY, resolution=resolution)
    fits = observed(samples, text, BATTERY, resolution)
    assert {found.status for found in fits} == {"ok"}
    requests = [
        Request(under_null(null, found.data.design, found.member, seed, workload=128), 128)
        for seed, found in enumerate(fits[:sources])
    ]
    place = BATTERY.index("ad")
    replicates = np.hstack(ENGINE.simulate(requests))[place]
    assert np.isnan(replicates).mean() < 0.01
    for alpha in (0.05, 0.1, 0.5):
        critical = np.nanquantile(replicates, 1 - alpha)
        rejected = sum(found.values[place] > critical for found in fits)
        assert_rate(rejected, len(fits), alpha, len(replicates))
    return fits


def test_the_text_names_the_parameters_and_leaves_the_last_weight_out():
    law = resolve_one("mixture(normal)")
    assert law.text == "mixture(norm, k=2)"
    assert law.identity == resolve_one("mixture(norm, 2)").identity
    assert law.all_fitted == ("w1", "loc1", "scale1", "loc2", "scale2")
    two, three = resolve("mixture(weibull, k=[2, 3])", True)
    assert two.fitted == ("w1", "c1", "scale1", "c2", "scale2")
    assert (three.text, len(three.fitted)) == ("mixture(weibull_min, k=3)", 8)
    assert resolve_one("mixture(lognorm(loc=0))").bounds == (0, np.inf)
    assert "mixture" in gofjax.list("distributions")["name"].to_pylist()


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("mixture", {}, r"as mixture\(norm, k=2\)"),
        ("mixture(gamma)", {}, "Choose among norm, lognorm, weibull_min"),
        ("mixture(mixture(norm))", {}, "Choose among"),
        ("mixture(hurdle(lognorm))", {}, "Choose among"),
        ("mixture(norm, k=1)", {}, "2, 3 or 4"),
        ("mixture(norm, k=2.5)", {}, "2, 3 or 4"),
        ("mixture(norm, k=fit)", {}, "2, 3 or 4"),
        ("mixture(norm(scale=1))", {}, "takes only k"),
        ("mixture(lognorm(loc=fit))", {}, "takes only k"),
        ("mixture(norm, w1=0.5)", {}, "takes only k"),
        ("mix(0.5*mixture(norm), 0.5*norm())", {}, "only be a null"),
        ("truncate(mixture(norm), 0, 1)", {}, "cannot be truncated"),
        ("hurdle(mixture(norm))", {}, r"use mixture\(lognorm\)"),
        ("log(mixture(norm))", {}, r"write mixture\(lognorm\)"),
        ("mixture(norm)", {"fit": "moments"}, "only by its likelihood"),
        ("mixture(norm)", {"fit": "lmoments"}, "only by its likelihood"),
        ("mixture(norm)", {"method": "asymptotic"}, "no limiting laws for a fitted mixture"),
        ("mixture(norm)", {"edges": np.arange(21)}, "which bins hide"),
        ("mixture(norm)", {"event": np.arange(20) % 2}, "need every value"),
    ],
)
def test_what_has_no_method_is_refused(text, options, reason):
    with pytest.raises(InputError, match=reason):
        gofjax.test(np.arange(1.0, 21), text, **options)


def test_true_weights_must_leave_room_for_the_last():
    at = "w1=0.6, w2=0.5, loc1=0, loc2=4, loc3=8, scale1=1, scale2=1, scale3=1"
    with pytest.raises(InputError, match="w1 and w2 must add up to less than 1"):
        gofjax.calibrate("mixture(norm, k=3)", n=N, at=at)
    with pytest.raises(InputError, match="depends on the true w1, loc1"):
        gofjax.calibrate("mixture(norm)", n=N)


@verify
@pytest.mark.usefixtures("quick_fits")
def test_old_faithful_has_the_reference_fits(shared):
    text = (shared / "reference" / "fits.json").read_text()
    table = np.genfromtxt(shared / "data" / "faithful.csv", delimiter=",", names=True)
    for column in ("waiting", "eruptions"):
        start = text.rindex("{", 0, text.index(f"{column} as 2 normals"))
        expected = json.JSONDecoder().raw_decode(text[start:])[0]["values"]
        (found,) = observed([table[column]], "mixture(norm)", ["ks", "ad"])
        assert found.log_likelihood == pytest.approx(expected["loglik"], abs=1e-5)
        assert found.values == pytest.approx([expected["ks"], expected["ad"]], rel=1e-4)
        for name in ("w", "loc", "scale"):
            own = [found.params[f"{name}{j}"] for j in (1, 2)]
            assert own == pytest.approx(expected[name], rel=1e-5)


@verify
@pytest.mark.parametrize(("name", "parts"), CASES)
def test_fits_reach_the_maximum_that_scipy_finds_from_the_truth(name, parts):
    samples = drawn(name, parts, 6)
    fits = observed(samples, f"mixture({name}, k={len(parts)})", BATTERY)
    for x, found in zip(samples, fits, strict=True):

        def loglik(at, x=x):
            return np.log(mixed(name, at, "pdf", x)).sum()

        own = parts_of(found.params)
        assert found.fit_status == FitStatus.CONVERGED
        assert found.log_likelihood == pytest.approx(loglik(own), abs=1e-8)
        assert found.log_likelihood == pytest.approx(scipys_maximum(name, parts, loglik), abs=1e-5)
        assert np.all(np.diff([p.get("loc", p["scale"]) for _, p in own]) > 0)
        u = mixed(name, own, "cdf", x)
        assert found.values[0] == pytest.approx(stats.kstest(u, "uniform").statistic)


@verify
def test_a_narrow_component_beside_a_wide_one_is_not_rejected():
    x = np.concatenate([quantiles(stats.norm(0, 0.02), 100), quantiles(stats.norm(5, 1), 100)])
    found = gofjax.test(x, "mixture(norm)", resolution="none", statistics="ad", replicates=199)
    assert found.pvalue > 0.5
    assert found.params["scale1"] == pytest.approx(0.02, rel=0.03)
    assert found.log_likelihood == pytest.approx(-29.94, abs=0.01)


@verify
def test_ties_and_outliers_do_not_collapse_a_component():
    x = np.random.default_rng(0).normal(size=N)
    heap = np.where(np.arange(N) < 30, 0.5, x.round(2))
    samples = [heap, np.append(x[1:], 1e6), np.arange(N) % 2]
    tied, stray, two_values = fits = observed(samples, "mixture(norm)", BATTERY)
    assert {found.fit_status for found in fits} == {FitStatus.BOUNDARY}
    assert (tied.params["loc2"], tied.params["scale2"]) == pytest.approx(
        (0.5, 0.01 / 12**0.5), 1e-2
    )
    assert stray.params["w2"] == pytest.approx(1 / N)
    assert stray.params["scale2"] == pytest.approx(x[1:].std() / 10)
    assert two_values.params["scale1"] == pytest.approx(1 / 12**0.5)


@verify
def test_normal_samples_gain_little_from_a_second_component():
    """A regular model would gain 1.5 from three parameters, and a collapse gains without limit."""
    samples = np.random.default_rng(5).normal(size=(200, N))
    single = [stats.norm.logpdf(x, x.mean(), x.std()).sum() for x in samples]
    mixed = [found.log_likelihood for found in observed(samples, "mixture(norm)", BATTERY)]
    assert np.median(np.subtract(mixed, single)) < 3


@verify
def test_fits_move_with_the_data():
    """Overlapping components too, whose likelihoods have several maxima."""
    samples = [*drawn("norm", TRUTHS["norm"], 4), *np.random.default_rng(1).normal(size=(12, N))]
    plain = observed(samples, "mixture(norm)", BATTERY)
    for shift, stretch in ((1e6, 3.0), (0, 1e-150), (-1e150, 1e149)):
        moved = observed([shift + stretch * x for x in samples], "mixture(norm)", BATTERY)
        for before, after in zip(plain, moved, strict=True):
            back = (after.params["loc1"] - shift) / stretch, after.params["scale2"] / stretch
            own = before.params["loc1"], before.params["scale2"]
            assert back == pytest.approx(own, abs=1e-3)
            assert after.values == pytest.approx(before.values, rel=1e-3)
            loglik = after.log_likelihood + N * np.log(stretch)
            assert loglik == pytest.approx(before.log_likelihood, abs=1e-5)


@verify
@pytest.mark.parametrize("name", ["norm", "weibull_min"])
def test_quantiles_invert_scipys_tails(name):
    law = FrozenDistribution(resolve_one(f"mixture({name})").family, flat(TRUTHS[name]))
    p = np.array([1e-12, 0.01, 0.3, 0.35, 0.5, 0.999])
    assert mixed(name, TRUTHS[name], "cdf", law.quantile(p)) == pytest.approx(p, rel=1e-7, abs=0)


@verify
@pytest.mark.parametrize("name", ["norm", "weibull_min"])
def test_the_level_holds_on_numpys_samples(name):
    assert_level(drawn(name, TRUTHS[name], 2000, seed=2), f"mixture({name})", 16)


@verify
@pytest.mark.parametrize(("name", "parts"), [*NARROW[:2], NARROW[3]])
def test_the_level_holds_with_a_narrow_component(name, parts):
    assert_level(drawn(name, parts, 600, seed=6), f"mixture({name})", 10)


@verify
@pytest.mark.parametrize(("parts", "step"), [(TRUTHS["norm"], 1), (NARROW[0][1], 0.02)])
def test_the_level_holds_on_rounded_samples(parts, step):
    samples = np.round(drawn("norm", parts, 280, seed=3) / step) * step
    fits = assert_level(samples, "mixture(norm)", 6, step)
    narrowest = np.median([found.params["scale1"] for found in fits])
    assert narrowest == pytest.approx(parts[0][1]["scale"], rel=0.05)


@verify
def test_a_screen_counts_the_parameters_of_a_mixture():
    (x,) = drawn("lognorm", TRUTHS["lognorm"], seed=2)
    options = {"statistics": BATTERY, "replicates": 99, "max_replicates": 99}
    (row,) = gofjax.screen([x], "mixture(lognorm)", **options).to_pylist()
    own = parts_of(row["params"])
    assert sum(w for w, _ in own) == pytest.approx(1) and row["pvalue"] > 0.01
    assert row["aic"] == pytest.approx(2 * 5 - 2 * np.log(mixed("lognorm", own, "pdf", x)).sum())


@verify
def test_rounded_values_reach_the_maximum_of_their_cells_likelihood():
    """Half of the values share one cell, which must not attract a component."""
    name, parts = "norm", [(0.6, {"loc": 1, "scale": 0.4}), (0.4, {"loc": 8, "scale": 1.6})]
    samples = np.round([*drawn(name, parts), *drawn(name, parts, 8, seed=3)])
    for x, found in zip(samples, observed(samples, f"mixture({name})", BATTERY, 1), strict=True):

        def loglik(at, x=x):
            return np.log(mixed(name, at, "cdf", x + 0.5) - mixed(name, at, "cdf", x - 0.5)).sum()

        assert found.log_likelihood == pytest.approx(scipys_maximum(name, parts, loglik), abs=1e-4)


@verify
def test_critical_values_suit_numpys_samples():
    at = {name: value for name, value in flat(TRUTHS["norm"]).items() if name != "w2"}
    rows = gofjax.calibrate(
        "mixture(norm)", n=N, at=at, statistics=BATTERY, alpha=0.1, replicates=9999
    ).to_pylist()
    fits = observed(drawn("norm", TRUTHS["norm"], 4000, seed=4), "mixture(norm)", BATTERY)
    critical = {row["statistic"]: row["critical_value"] for row in rows}
    for name, values in zip(BATTERY[:2], np.transpose([f.values for f in fits]), strict=False):
        assert_rate((values > critical[name]).sum(), len(values), 0.1, 9999, what=name)
    assert_lowers_for_cuda(null_problem(null_for("mixture(norm)", ["ks"]), N, member=at))


@verify
def test_power_is_the_level_under_the_null_and_high_for_a_third_mode():
    two = "mix(0.35*norm(), 0.65*norm(loc=7, scale=1.5))"
    three = "mix(0.3*norm(), 0.4*norm(loc=6), 0.3*norm(loc=12))"
    table = gofjax.power("mixture(norm)", [two, three], n=N, statistics="ad", replicates=4000)
    power = {row["alternative"]: row["power"] for row in table.to_pylist()}
    assert_rate(4000 * power[two], 4000, 0.05, 4000)
    assert power[three] > 0.9


@verify
def test_a_diagnosis_draws_the_components_and_scales_its_bars(tmp_path):
    (x,) = drawn("norm", TRUTHS["norm"])
    page = tmp_path / "report.html"
    result = gofjax.diagnose(x, "mixture(norm)", statistics=BATTERY, replicates=999, report=page)
    images = re.findall(r"svg\+xml;base64,([^\"]+)", page.read_text())
    picture = base64.b64decode(images[0]).decode()
    assert all(label in picture for label in (">data<", "component 1", "component 2", ">mixture("))
    overlay = result._overlay.overlay
    assert overlay.data_y == pytest.approx(np.histogram(x, overlay.data_x, density=True)[0])
    assert "known" not in str(result)
    assert "_overlay" not in result.to_dict()
    # Bars of variance 1 leave no region much wider than a normal law's.
    assert all(1 < region.upper < 3.5 for region in result.cc.regions)
