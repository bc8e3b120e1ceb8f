"""Fits, statistics and replicates of rows with their own laws, against SciPy and R."""

import json

import numpy as np
import pyarrow.csv
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import gofjax
from gofjax.datasets.many import Datasets
from gofjax.distributions.family import FitStatus
from gofjax.numerics.random import Stream
from gofjax.pipeline.measure import measure, measure_many
from gofjax.schemes.kinds.row_laws.layout import _drawn, _shared_out
from gofjax.statistics.views.rows import EDGES
from tests.row_laws import ROWWISE, Law, dataset_of, null_of, statistics, text_of
from tests.support import ENGINE, observed

pytestmark = pytest.mark.usefixtures("quick_fits")

EXPOSURES = np.geomspace(0.1, 10, 96)
TRIALS = np.round(np.geomspace(1, 40, 96))
# Each family has counts that are summed, and counts that are too large for that.
CASES = {
    "poisson": [({"mu": 2}, EXPOSURES), ({"mu": 500}, EXPOSURES), ({"mu": 1e-3}, 1e9 * EXPOSURES)],
    "nbinom": [
        ({"n": 2, "p": 0.5}, EXPOSURES),
        ({"n": 0.3, "p": 0.001}, EXPOSURES),
        ({"n": 5, "p": 1 - 1e-9}, 1e9 * EXPOSURES),
        ({"n": 1e5, "p": 0.1}, EXPOSURES),
    ],
    "zipoisson": [({"mu": 3, "w": 0.3}, EXPOSURES), ({"mu": 900, "w": 0.1}, EXPOSURES)],
    "zinbinom": [({"n": 3, "p": p, "w": 0.3}, EXPOSURES) for p in (0.5, 0.005)],
    "binom": [({"p": 0.3}, TRIALS), ({"p": 0.9}, TRIALS), ({"p": 0.6}, 1000 * TRIALS)],
    "betabinom": [
        ({"a": 2, "b": 3}, TRIALS),
        ({"a": 0.3, "b": 0.5}, 100 * TRIALS),
        ({"a": 300, "b": 500}, 100 * TRIALS),
    ],
}
EVERY = [pytest.param(name, marks=[pytest.mark.verify] * (name != "poisson")) for name in CASES]


def test_every_law_has_cases():
    assert CASES.keys() == ROWWISE.keys()


def measured(dist, counts, sizes):
    (found,) = measure(ENGINE, null_of(dist), dataset_of(dist, counts, sizes))
    assert found.status == "ok", found.message
    return found


def loglik(family, params, counts, sizes):
    with np.errstate(all="ignore"):
        return np.log(Law(family, params, sizes).pmf(counts)).sum()


def assert_best(family, found, counts, sizes, fitted):
    """No search by SciPy from the fit finds a better one."""

    def loss(steps):
        moved = {}
        for name, step in zip(fitted, steps, strict=True):
            value = found.params[name] * np.exp(step)
            is_share = name in "pw"
            moved[name] = value / (1 - found.params[name] + value) if is_share else value
        return np.nan_to_num(-loglik(family, found.params | moved, counts, sizes), nan=np.inf)

    best = optimize.minimize(loss, np.full(len(fitted), 0.01), method="Nelder-Mead")
    assert found.log_likelihood > -best.fun - 1e-4


@pytest.mark.parametrize("family", EVERY)
def test_the_fit_and_the_statistics_are_those_of_their_definitions(family):
    rng = np.random.default_rng(0)
    for params, sizes in CASES[family]:
        counts = Law(family, params, sizes).draw(rng)
        found = measured(family, counts, sizes)
        own = loglik(family, found.params, counts, sizes)
        assert found.log_likelihood == pytest.approx(own, rel=1e-8)
        assert_best(family, found, counts, sizes, [*params])
        expected = statistics(Law(family, found.params, sizes), counts, len(params), EDGES)
        approximated = family == "betabinom" and sizes.max() > 512
        error = {"rel": 5e-3 if approximated else 1e-5, "abs": 1e-4}
        assert found.values == pytest.approx([*expected.values()], **error)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("family", "known"),
    [
        ("nbinom", {"n": 2}),
        ("nbinom", {"p": 0.5}),
        ("zipoisson", {"w": 0.3}),
        ("betabinom", {"a": 2}),
    ],
)
def test_written_parameters_are_those_at_a_size_of_one(family, known):
    params, sizes = CASES[family][0]
    counts = Law(family, params, sizes).draw(np.random.default_rng(1))
    found = measured(text_of(family, known), counts, sizes)
    assert known.items() <= found.params.items()
    assert_best(family, found, counts, sizes, [*params.keys() - known])


@pytest.mark.parametrize("family", EVERY)
def test_with_equal_sizes_the_fit_is_that_of_ordinary_counts(family):
    params, sizes = CASES[family][0]
    trials = sizes is TRIALS
    sizes = np.full(96, 12 if trials else 1.0)
    samples = Law(family, params, sizes).draw(np.random.default_rng(2), 3)
    ordinary = observed(samples, f"{family}(n=12)" if trials else family)
    for counts, plain in zip(samples, ordinary, strict=True):
        found = measured(family, counts, sizes)
        assert found.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-7)
        assert found.params == pytest.approx({k: plain.params[k] for k in found.params}, rel=1e-5)


@given(st.floats(1e-9, 1e9), st.randoms(use_true_random=False))
def test_neither_the_unit_of_exposure_nor_the_order_of_rows_matters(unit, random):
    counts = Law("poisson", {"mu": 2}, EXPOSURES).draw(np.random.default_rng(3))
    order = random.sample(range(96), 96)
    plain = measured("poisson", counts, EXPOSURES)
    moved = measured("poisson", counts[order], unit * EXPOSURES[order])
    assert moved.values == pytest.approx(plain.values, rel=1e-9)
    assert moved.params["mu"] * unit == pytest.approx(plain.params["mu"], rel=1e-12)


@pytest.mark.verify
@pytest.mark.parametrize(("family", "limit"), [("nbinom", "poisson"), ("betabinom", "binom")])
def test_samples_of_the_limiting_law_all_get_a_fit_and_half_end_on_the_boundary(family, limit):
    rng, null = np.random.default_rng(4), null_of(family)
    for params, sizes in CASES[limit]:
        samples = Law(limit, params, sizes).draw(rng, 64)
        found = measure_many(
            ENGINE, null, Datasets.of([dataset_of(family, x, sizes) for x in samples])
        )
        assert {one.status for one in found} == {"ok"}
        assert 20 <= sum(one.fit_status == FitStatus.BOUNDARY for one in found) <= 55
        for one, counts in zip(found, samples, strict=True):
            assert one.log_likelihood > measured(limit, counts, sizes).log_likelihood - 1e-4


def _draw(family, params, sizes, lanes):
    stream = Stream(np.array([1, 2], np.uint32), lanes)
    return _drawn(ROWWISE[family], stream, sizes, params)


@pytest.mark.verify
@pytest.mark.parametrize("family", CASES)
def test_each_row_is_drawn_from_its_own_law_and_apart_from_the_others(family):
    rng, lanes = np.random.default_rng(5), np.arange(4096, dtype=np.uint32)
    for params, sizes in CASES[family]:
        floats = {name: float(value) for name, value in params.items()}
        counts = ENGINE.call(_draw, family, floats, sizes[:, None], lanes).T
        # SciPy sums a beta-binomial's tail anew for each count, so those are few.
        counts = counts[: 256 if family == "betabinom" else None]
        law = Law(family, params, sizes)
        u = law.cdf(counts) - rng.random(counts.shape) * law.pmf(counts)
        assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-3
        assert min(stats.kstest(row, "uniform").pvalue for row in u.T) > 1e-3 / 96
        between = np.corrcoef(u.T)[np.triu_indices(96, 1)]
        assert np.abs(between).max() < 5 / np.sqrt(len(u))


def _divided(_, count, sizes, lanes):
    return _shared_out(Stream(np.array([1, 2], np.uint32), lanes), count, sizes)


@pytest.mark.verify
@pytest.mark.parametrize("count", [3.0, 500.0, 1e7])
def test_a_total_is_divided_as_by_a_multinomial(count):
    sizes = np.append(EXPOSURES[:90], np.zeros(6))
    counts = ENGINE.call(_divided, None, count, sizes[:, None], np.arange(8192, dtype=np.uint32))
    assert (counts.sum(0) == count).all() and not counts[90:].any()
    counts, expected = counts[:90], count * sizes[:90, None] / sizes.sum()
    assert stats.chisquare(counts.sum(1), 8192 * expected[:, 0]).pvalue > 1e-3
    numpys = np.random.default_rng(6).multinomial(count, expected[:, 0] / count, 8192).T
    ours, theirs = (((x - expected) ** 2 / expected).sum(0).round(6) for x in (counts, numpys))
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-3


def _law_of_rows(family, params, counts, sizes):
    law = ROWWISE[family]
    rows = law.at_size(params, sizes)
    return law.around(counts, rows), law.cumulants(rows)


@pytest.mark.verify
@pytest.mark.parametrize("family", CASES)
def test_tails_and_cumulants_are_scipys(family):
    for params, sizes in CASES[family]:
        law, floats = Law(family, params, sizes), {k: float(v) for k, v in params.items()}
        counts = law.draw(np.random.default_rng(7), 8).astype(float)
        tails, cumulants = ENGINE.call(_law_of_rows, family, floats, counts.T, sizes[:, None])
        error = 1e-3 if family == "betabinom" and sizes.max() > 512 else 2e-6
        expected = np.array([law.cdf(counts - 1).T, law.cdf(counts).T])
        assert np.array(tails) == pytest.approx(expected, abs=error)
    params, sizes = CASES[family][0]
    law, k = Law(family, params, sizes), np.arange(2000.0)[:, None]
    floats = {name: float(value) for name, value in params.items()}
    _, cumulants = ENGINE.call(_law_of_rows, family, floats, counts.T * 0, sizes[:, None])
    mean = (k * law.pmf(k)).sum(0)
    second, third, fourth = (((k - mean) ** j * law.pmf(k)).sum(0) for j in (2, 3, 4))
    expected = np.array([mean, second, third, fourth - 3 * second**2])
    assert np.array(cumulants)[..., 0] == pytest.approx(expected, rel=1e-7, abs=1e-9)


@pytest.fixture(scope="module")
def reference(shared):
    entries = json.loads((shared / "reference" / "fits.json").read_text())["entries"]
    return {entry["model"]: entry["values"] for entry in entries}


def rate_of(params):
    return params["mu"] if "mu" in params else params["n"] * (1 - params["p"]) / params["p"]


@pytest.mark.parametrize("family", EVERY[:2])
def test_the_insurance_claims_have_the_fits_of_r(shared, reference, family):
    expected = reference[f"{family}: Claims ~ 1, exposure Holders"]
    path = shared / "data" / "insurance.csv"
    result = gofjax.test(path, family, column="Claims", exposure="Holders", replicates=999)
    assert np.log(rate_of(result.params)) == pytest.approx(expected["coef"]["(Intercept)"])
    assert result.log_likelihood == pytest.approx(expected["loglik"])
    assert result.params.get("n", 0) == pytest.approx(expected.get("size", 0), rel=1e-5)
    pearson = np.exp(result.tests["dispersion"].statistic) * (64 - len(result.fitted))
    assert pearson == pytest.approx(expected["pearson"], rel=1e-5)
    assert result.departure == ("too wide" if family == "poisson" else None)


@pytest.mark.verify
def test_the_genes_have_the_fits_of_r(shared, reference):
    table = pyarrow.csv.read_csv(shared / "data" / "pbmc_counts.csv")
    sizes = table["library_size"].to_numpy()
    for gene, expected in reference["per gene, mean = rate * library_size"].items():
        poisson, nb, zinb = (
            measured(family, table[gene].to_numpy(), sizes)
            for family in ("poisson", "nbinom", "zinbinom")
        )
        assert poisson.params["mu"] == pytest.approx(expected["poisson_rate"])
        assert poisson.log_likelihood == pytest.approx(expected["poisson_loglik"])
        assert nb.log_likelihood == pytest.approx(expected.get("nb_loglik", poisson.log_likelihood))
        if "nb_size" in expected:
            assert rate_of(nb.params) == pytest.approx(expected["nb_rate"], rel=1e-5)
            assert nb.params["n"] == pytest.approx(expected["nb_size"], rel=1e-4)
        else:
            assert nb.fit_status == FitStatus.BOUNDARY
        if "zinb_loglik" in expected:
            assert -1e-6 < zinb.log_likelihood - expected["zinb_loglik"] < 1e-3


@pytest.mark.verify
def test_as_many_genes_fail_the_poisson_dispersion_as_in_the_reference(shared, reference):
    """The reference test is one-sided, with 199 replicates."""
    expected = reference["every gene: Poisson by Pearson statistic, conditional on the total"]
    path = shared / "data" / "pbmc_counts.csv"
    table = gofjax.screen(path, "poisson", exposure="library_size", max_replicates=999, quiet=True)
    assert len(table) == expected["genes"]
    rejected = (table["dispersion_pvalue"].to_numpy() <= 0.05).sum()
    assert rejected == pytest.approx(expected["rejected_with_offset"], abs=12)
