"""``screen --dist auto``: which candidates each data set gets, and what is said of them."""

import json

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import gofjax
from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve_one
from gofjax.errors import GofjaxWarning, InputError
from gofjax.jobs.screen import plan
from gofjax.jobs.screen.overlays import overlays
from gofjax.report.page import terminal_text
from gofjax.report.ranking import Rankings
from gofjax.report.summaries import job_text
from gofjax.schemes import candidates
from gofjax.schemes.recording import Recording

N = 55


def sample(law, seed=0, n=N):
    return law.rvs(n, random_state=np.random.default_rng(seed)).astype(float)


def planned(data, **options):
    job = {"kind": "screen", "data": data, "dist": "auto", **options}
    return set(gofjax.run(job, dry_run=True)["distribution"].to_pylist())


AMOUNTS = sample(stats.gamma(3, scale=10))
WET = np.arange(N) % 3 > 0


@pytest.mark.parametrize(
    ("values", "wanted", "unwanted"),
    [
        (sample(stats.norm()), "norm t skewnorm", "lognorm poisson"),
        (np.round(sample(stats.norm()) * 2) / 2, "norm", "gamma"),
        (np.round(sample(stats.norm(0, 5))), "norm", "poisson"),
        (AMOUNTS, "norm lognorm gamma genextreme", "beta poisson hurdle(gamma)"),
        (sample(stats.beta(2, 3)), "beta norm gamma", "poisson"),
        (AMOUNTS * WET, "hurdle(gamma) hurdle(lognorm)", "gamma norm hurdle(beta)"),
        (sample(stats.beta(2, 3)) * WET, "hurdle(beta)", "beta"),
        (np.round(AMOUNTS * WET), "hurdle(gamma) zinbinom", "gamma"),
        (np.append(np.round(AMOUNTS / 10, 1), 0), "hurdle(gamma) gamma norm", "poisson"),
        (sample(stats.nbinom(1, 0.3)), "poisson zinbinom hurdle(nbinom)", "norm zipf"),
        (sample(stats.geom(0.2)), "geom logser zipf nbinom", "zipoisson norm"),
        (sample(stats.binom(10, 0.7)), "poisson norm", "zipf zipoisson"),
        (np.round(sample(stats.norm(70, 9))), "norm gamma poisson nbinom", "zipf"),
        (np.round(sample(stats.norm(160, 30))) * 25, "norm gamma", "poisson"),
    ],
)
def test_the_shortlist_follows_the_support_and_the_kind(values, wanted, unwanted):
    found = candidates.shortlist(Dataset(values), Recording())
    assert {*wanted.split()} <= {*found} and not {*unwanted.split()} & {*found}
    assert len({*found}) == len(found) <= 16
    for law in map(resolve_one, found):
        tested = values[law.tests(values)]
        assert law.bounds[0] <= tested.min() and tested.max() <= law.bounds[1]


def test_the_options_narrow_the_candidates():
    counts, sizes = sample(stats.poisson(2)), np.full(N, 20.0)
    assert planned([counts], exposure=sizes) == {"poisson", "nbinom", "zipoisson", "zinbinom"}
    assert planned([counts], trials=sizes) == {"binom", "betabinom"}
    assert planned([counts + 1], resolution=1) == {*candidates.POSITIVE}
    assert planned({"x": AMOUNTS}, event=WET) == {*candidates.CENSORED_POSITIVE}
    assert planned({"x": AMOUNTS - 30}, event=WET) == {*candidates.CENSORED_REAL}
    bins = pa.table({"low": [0, 1, 2], "high": [1, 2, np.inf], "k": [5, 9, 4], "g": ["a"] * 3})
    assert planned(bins, edges="low,high", counts="k", by="g") == {*candidates.POSITIVE}
    with pytest.warns(GofjaxWarning, match="rule out cauchy"):
        unsuited = {"cauchy", "t", "genextreme", "skewnorm"}
        assert planned([AMOUNTS - 30], fit="moments") == {*candidates.REAL} - unsuited
    with pytest.raises(InputError, match=r"none of the usual candidates.*'rain'.*--rate"):
        planned({"rain": AMOUNTS * WET}, rate=N)


def test_a_data_set_gets_only_the_candidates_that_it_has_enough_values_for():
    assert planned([[-1.3, 0.21, 4.7]]) == {*candidates.REAL} - {"t", "genextreme", "skewnorm"}
    assert planned([[1.5], [2, 2, 2, 2], [1, 2, np.inf]]) == {"norm"}
    assert planned([[0, 0, 0, 0, 0, 1.37, 22.9]]) == {"hurdle(lognorm)"}


def test_auto_belongs_to_screen_and_stands_alone():
    calls = [
        lambda: gofjax.test(AMOUNTS, "auto"),
        lambda: gofjax.diagnose(AMOUNTS, "Auto"),
        lambda: gofjax.calibrate("auto", 20),
        lambda: gofjax.power("auto", "norm", 20),
    ]
    for call in calls:
        with pytest.raises(InputError, match="gofjax screen DATA --dist auto"):
            call()
    with pytest.raises(InputError, match="Give it alone"):
        gofjax.screen([AMOUNTS], ["norm", "auto"])


def ranking_text(table, alpha):
    return terminal_text(Rankings(table, alpha).summary())


def ranked(**sets):
    """A table from each data set's distributions and their p-values, from the best."""
    rows = [
        {"study": "1", "dataset": name, "distribution": law, "n": N, "status": "ok", "message": ""}
        | {"params": {"loc": 1.0}, "pvalue": p, "qvalue": p, "aic": 10.0 + rank, "rank": rank}
        | {"departure": "skewed left" if p < 0.05 else None, "resolution": None}
        | {"resolution_offset": None}
        for name, laws in sets.items()
        for rank, (law, p) in enumerate(laws.items(), 1)
    ]
    return pa.Table.from_pylist(rows)


def test_the_summary_says_when_even_the_best_is_rejected(monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    good, mixed = {"norm": 0.4, "t": 0.01}, {"gamma": 0.01, "norm": 0.02, "t": 0.3}
    bad = {"gamma": 0.001, "t": 0.002}
    assert "The best is norm, with loc=1. It is not rejected" in ranking_text(ranked(a=good), 0.05)
    text = ranking_text(ranked(a=mixed), 0.05)
    assert "Even the best, gamma, is rejected at 0.05" in text and "not rejected: t." in text
    assert "None of these candidates fits" in ranking_text(ranked(a=bad), 0.05)
    few = ranking_text(ranked(**{"a\x1b": good, "b": mixed, "c": bad}), 0.05)
    assert "for 2 of the 3 data sets" in few and "For 1 of those" in few and "\x1b" not in few
    many = ranked(**{f"s{j}": [good, mixed, bad][j % 3] for j in range(30)})
    lines = [line.split() for line in ranking_text(many, 0.05).splitlines()]
    assert lines[2:5] == [
        ["gamma", "20", "20", "20", "20"],
        ["norm", "10", "0", "20", "10"],
        ["t", "0", "0", "30", "20"],
    ]


def by_name(table, dataset):
    return {row["distribution"]: row for row in table.to_pylist() if row["dataset"] == dataset}


def scipy_law(row):
    name = row["distribution"].removeprefix("hurdle(").removesuffix(")")
    shapes = (getattr(stats, name).shapes or "").replace(",", " ").split()
    return getattr(stats, name)(**{key: row["params"][key] for key in (*shapes, "loc", "scale")})


SETS = {
    "amounts": AMOUNTS,
    "flat": [3.5] * 9,
    "<b>rain</b>": sample(stats.lognorm(1), 1, 82) * (np.arange(82) % 3 > 0),
    "skewed": sample(stats.lognorm(1.2), 2),
    "empty": [],
}


def shorten(patch):
    """A candidate with a closed form, one of logarithms, one with a shape, and one with ends."""
    patch.setattr(candidates, "EXACT_POSITIVE", ("norm", "lognorm", "gamma", "uniform"))
    patch.setattr(candidates, "HURDLES", ("hurdle(lognorm)", "hurdle(expon)", "hurdle(gamma)"))


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    out = tmp_path_factory.mktemp("auto")
    with pytest.MonkeyPatch.context() as patch:
        shorten(patch)
        gofjax.screen(SETS, "auto", out=out)
    return out


@pytest.fixture
def folder(screened, monkeypatch):
    shorten(monkeypatch)
    return screened


@pytest.mark.verify
def test_rows_are_ranked_by_the_likelihoods_that_scipy_gives(folder):
    table = gofjax.load(folder)
    for name, names in [
        ("amounts", candidates.EXACT_POSITIVE),
        ("<b>rain</b>", candidates.HURDLES),
    ]:
        rows, x = by_name(table, name), SETS[name]
        assert {*rows} == {*names}
        assert [row["rank"] for row in rows.values()] == list(range(1, len(names) + 1))
        assert np.diff([row["aic"] for row in rows.values()]).min() > 0
        for law, row in rows.items():
            loglik = scipy_law(row).logpdf(x[x > 0]).sum()
            loglik += stats.bernoulli.logpmf(x == 0, np.mean(x == 0)).sum()
            assert row["aic"] == pytest.approx(2 * len(resolve_one(law).all_fitted) - 2 * loglik)
    faults = [(r["dataset"], r["status"]) for r in table.to_pylist() if r["status"] != "ok"]
    assert faults == [("flat", "constant"), ("empty", "too_few")]


@pytest.mark.verify
@pytest.mark.parametrize("law", ["norm", "gamma"])
def test_a_candidate_is_screened_and_corrected_as_if_it_had_only_its_own_data_sets(folder, law):
    own = {name: SETS[name] for name in ("amounts", "skewed")}
    table, columns = gofjax.load(folder), ("pvalue", "qvalue", "replicates", "departure", "ad")
    for alone in gofjax.screen(own, law).to_pylist():
        row = by_name(table, alone["dataset"])[law]
        assert [row[name] for name in columns] == [alone[name] for name in columns]


@pytest.mark.verify
def test_it_resumes_and_does_not_depend_on_the_shards(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "MEASURED_VALUES", 1)
    whole = gofjax.load(folder)
    assert gofjax.screen(SETS, "auto", out=tmp_path).equals(whole, check_metadata=True)
    shards = sorted((tmp_path / "shards").iterdir())
    assert len(shards) > len(list((folder / "shards").iterdir()))
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["job"]["dist"] == ["auto"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"state": "running"}))
    kept = {path: path.stat().st_mtime_ns for path in shards[1::2]}
    for path in shards[::2]:
        path.unlink()
    assert gofjax.screen(SETS, "auto", out=tmp_path).equals(whole, check_metadata=True)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.mark.verify
def test_the_report_draws_the_best_fits_over_the_data(folder, tmp_path):
    table = gofjax.load(folder)
    drawn = {overlay.dataset: overlay for overlay in overlays(table)}
    assert list(drawn) == ["amounts", "<b>rain</b>", "skewed"]
    for name in ("amounts", "<b>rain</b>"):
        overlay, x, rows = drawn[name], SETS[name], by_name(table, name)
        heights = np.histogram(x[x > 0], overlay.data_x)[0] / len(x) / np.diff(overlay.data_x)
        assert overlay.data_y == pytest.approx(heights) and overlay.zeros == np.mean(x == 0)
        assert [law for law, _, _ in overlay.fits] == list(rows)[:3]
        for law, _, curve in overlay.fits:
            density = np.mean(x > 0) * scipy_law(rows[law]).pdf(overlay.x)
            assert curve[20:] == pytest.approx(density[20:], rel=0.01)
    gofjax.show(folder, report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "with their best fits" in page and "&lt;b&gt;rain" in page and "<b>rain" not in page
    assert "2 could not be tested" in job_text(
        {"screen": table}, {"kind": "screen", "dist": ["auto"], "alpha": [0.05]}
    )


@pytest.mark.verify
def test_whole_numbers_are_rounded_and_compare_with_counts_while_exact_values_stay_exact(
    monkeypatch,
):
    for name in ("POSITIVE", "EXACT_POSITIVE"):
        monkeypatch.setattr(candidates, name, ("norm", "lognorm"))
    whole = np.round(sample(stats.norm(70, 13), 3, 272))
    table = gofjax.screen({"whole": whole, "exact": AMOUNTS}, "auto")
    rows = by_name(table, "whole")
    assert [row["rank"] for row in rows.values()] == [1, 2, 3, 4]
    law = scipy_law(rows["norm"])
    loglik = np.log(law.cdf(whole + 0.5) - law.cdf(whole - 0.5)).sum()
    assert (rows["norm"]["resolution"], rows["norm"]["aic"]) == (1, pytest.approx(4 - 2 * loglik))
    loglik = stats.poisson.logpmf(whole, whole.mean()).sum()
    assert rows["poisson"]["aic"] == pytest.approx(2 - 2 * loglik)
    assert rows["poisson"]["departure"] == "too wide"
    assert {row["resolution"] for row in by_name(table, "exact").values()} == {None}


@pytest.mark.verify
@pytest.mark.parametrize("option", ["exposure", "trials"])
def test_rows_with_laws_of_their_own_are_drawn_as_their_mean_law(option, tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "_INFLATED", ("zipoisson",))
    rng = np.random.default_rng(4)
    sizes = rng.integers(4, 12, N)
    counts = rng.binomial(sizes, rng.beta(1, 3, N))
    table = gofjax.screen({"k": counts}, "auto", out=tmp_path, **{option: sizes})
    ((overlay,), rows) = overlays(table), by_name(table, "k")
    for name, _, curve in overlay.fits:
        p = rows[name]["params"]
        if option == "trials":
            law = (
                stats.binom(sizes, p["p"])
                if name == "binom"
                else stats.betabinom(sizes, p["a"], p["b"])
            )
        elif name.endswith("poisson"):
            law = stats.poisson(p["mu"] * sizes)
        else:
            law = stats.nbinom(p["n"], 1 / (1 + sizes * (1 / p["p"] - 1)))
        extra, k = p.get("w") or 0, np.array(overlay.x)[:, None]
        loglik = np.log(extra * (counts == 0) + (1 - extra) * law.pmf(counts)).sum()
        fitted = sum(p.get(key) is not None for key in ("mu", "n", "p", "w", "a", "b"))
        assert rows[name]["aic"] == pytest.approx(2 * fitted - 2 * loglik)
        mean = (extra * (k == 0) + (1 - extra) * law.pmf(k)).mean(1)
        assert curve == pytest.approx(mean, abs=2e-3)


@pytest.mark.verify
def test_censored_rows_are_drawn_as_their_estimated_curve(tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "CENSORED_POSITIVE", ("norm", "lognorm"))
    seen, x = AMOUNTS < 40, np.minimum(AMOUNTS, 40)
    table = gofjax.screen({"life": x}, "auto", event=seen, out=tmp_path)
    (overlay,) = overlays(table)
    assert {*table["distribution"].to_pylist()} == {*candidates.CENSORED_POSITIVE}
    assert overlay.cumulative and overlay.data_x == pytest.approx([*np.sort(x[seen]), 40])
    assert overlay.data_y[:-1] == pytest.approx((np.arange(seen.sum()) + 1) / N)
    for law, _, curve in overlay.fits:
        assert curve == pytest.approx(scipy_law(by_name(table, "life")[law]).cdf(overlay.x))


@pytest.mark.verify
def test_a_histogram_is_drawn_in_its_own_closed_bins(tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "POSITIVE", ("norm", "lognorm"))
    edges, counts = [1, 2, 3, 5, 8, np.inf], [5, 19, 20, 9, 2]
    bins = pa.table({"low": edges[:-1], "high": edges[1:], "k": counts, "g": ["a"] * 5})
    table = gofjax.screen(bins, "auto", edges="low,high", counts="k", by="g", out=tmp_path)
    (overlay,) = overlays(table)
    assert (overlay.data_x, overlay.beyond) == (edges[:-1], 2)
    assert overlay.data_y == pytest.approx(np.array([5, 19, 10, 3]) / 55)
    for row in table.to_pylist():
        loglik = np.log(np.diff(scipy_law(row).cdf(edges))) @ counts
        assert row["aic"] == pytest.approx(4 - 2 * loglik)


@pytest.mark.verify
def test_a_fit_that_fails_comes_last_and_stops_no_other(monkeypatch):
    monkeypatch.setattr(candidates, "EXACT_POSITIVE", ("genpareto", "norm", "lognorm"))
    table = gofjax.screen({"huge": np.append(AMOUNTS[1:], 1e300), "amounts": AMOUNTS}, "auto")
    rows = list(by_name(table, "huge").values())
    failed = [row for row in rows if row["status"] == "fit_failed"]
    assert 0 < len(failed) < len(rows) and rows[-len(failed) :] == failed
    assert {(row["rank"], row["qvalue"]) for row in failed} == {(None, None)}
    assert all(row["pvalue"] < 0.01 for row in rows[: -len(failed)])
    assert {row["status"] for row in by_name(table, "amounts").values()} == {"ok"}
