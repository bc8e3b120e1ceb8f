"""Counts whose range is fitted: the discrete uniform, and the binomial's number of trials."""

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.datasets.one import Dataset
from gofjax.schemes import candidates
from gofjax.schemes.candidates import shortlist
from gofjax.schemes.recording import Recording
from tests.support import assert_rate, observed, quantiles

verify = pytest.mark.verify


def test_the_ends_of_a_discrete_uniform_are_the_extreme_values():
    samples = [np.repeat([0, 1, 2], 40), np.arange(-7, -2), [4, 4, 4], [-3, 10**9, 77]]
    for x, found in zip(samples, observed(samples, "randint"), strict=True):
        assert found.params == {"low": min(x), "high": max(x) + 1, "loc": 0}
        assert found.log_likelihood == pytest.approx(stats.randint.logpmf(x, **found.params).sum())


@pytest.mark.parametrize(
    ("values", "wanted", "unwanted"),
    [
        (np.repeat([0, 1, 2], 40), "randint", "betabinom(n=2)"),
        (np.arange(100).repeat(3), "randint", "binom(n=fit)"),
        (np.arange(1, 50).repeat(3), "randint", "binom(n=fit)"),
        (np.repeat([1, 2, 3, 4, 5], [30, 9, 12, 25, 90]), "betabinom(n=4, loc=1)", "zipoisson"),
        (np.repeat([1, 2, 3, 4, 5], [3, 15, 35, 35, 13]), "binom(n=fit, loc=1)", "randint"),
        (quantiles(stats.binom(10, 0.2), 500), "binom(n=fit)", "randint"),
        (quantiles(stats.nbinom(3, 0.5), 200), "nbinom", "binom(n=fit)"),
    ],
)
def test_dice_ratings_and_narrow_counts_have_candidates(values, wanted, unwanted):
    names = shortlist(Dataset(values.astype(float)), Recording("auto"))
    assert wanted in names and unwanted not in names


@verify
def test_auto_ranks_the_discrete_uniform_first(monkeypatch):
    monkeypatch.setattr(candidates, "COUNTS_FROM_0", ("poisson",))
    table = gofjax.screen([np.repeat([0, 1, 2], 40)], "auto", replicates=99, max_replicates=99)
    (best,) = (row for row in table.to_pylist() if row["rank"] == 1)
    assert (best["distribution"], best["pvalue"]) == ("randint", 1)


@verify
def test_a_written_end_stays_and_a_loaded_die_is_rejected():
    fair, loaded = np.repeat(np.arange(1, 7), 30), np.repeat(np.arange(1, 7), [24] * 5 + [60])
    for options in ({"replicates": 999}, {"method": "asymptotic"}):
        assert gofjax.test(fair, "randint", **options).pvalue > 0.9
        assert gofjax.test(loaded, "randint", **options).pvalue < 0.01
    found = gofjax.test(fair, "randint(low=0)", replicates=999)
    assert (found.params["low"], found.params["high"]) == (0, 7) and found.pvalue < 0.01
    assert gofjax.test(fair, "randint(low=2)").status == "outside_support"


@verify
def test_the_number_of_trials_is_the_likeliest():
    rng = np.random.default_rng(0)
    cases = [(1, 0.4), (4, 0.9), (10, 0.2), (10, 0.7), (300, 0.8)]
    samples = [rng.binomial(n, p, 200) for n, p in cases for _ in range(4)]
    samples += [rng.negative_binomial(2, 0.5, 200), np.full(200, 3)]
    for x, found in zip(samples, observed(samples, "binom(n=fit)"), strict=True):
        n = np.append(np.arange(x.max(), 2000), 1e6 * x.max())[:, None]
        best = stats.binom.logpmf(x, n, x.mean() / n).sum(1).max()
        assert found.params["n"] % 1 == 0
        assert found.log_likelihood == pytest.approx(best, abs=1e-4)
    (found,) = observed([samples[12]], "binom(n=fit, p=0.7)")
    assert found.params["n"] == 10


@verify
@pytest.mark.parametrize(
    ("dist", "law", "n"),
    [
        ("randint", stats.randint(0, 3), 120),
        ("randint", stats.randint(1, 7), 20),
        ("randint", stats.randint(-20, 30), 60),
        ("randint", stats.randint(0, 10**6), 100),
        ("randint", stats.randint(0, 777), 3000),
        ("binom(n=fit)", stats.binom(10, 0.2), 500),
        ("binom(n=fit)", stats.binom(4, 0.6), 100),
        ("binom(n=fit)", stats.binom(20, 0.5), 60),
    ],
)
def test_the_level_holds_on_numpys_samples(dist, law, n):
    samples = law.rvs((500, n), random_state=np.random.default_rng(1))
    table = gofjax.screen(samples, dist, rows=True, replicates=99, max_replicates=99, quiet=True)
    pvalues = table["pvalue"].to_numpy()
    print(f"\nsize of {dist} at {law.args}, n = {n}: {(pvalues <= 0.05).mean():.1%}")
    assert np.isfinite(pvalues).all()
    assert_rate((pvalues <= 0.05).sum(), len(pvalues), 0.05)
