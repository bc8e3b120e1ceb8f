"""Histograms against the exact ranks of the same replicates, and against NumPy's samples."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax.engine.program import Request
from gofjax.pipeline.bins import FINE, choose_bins, first_stage, position
from gofjax.pipeline.histograms import Histograms
from gofjax.pipeline.pvalues import pvalue
from gofjax.pipeline.reference import Counts, EveryValue
from gofjax.statistics.registry import STATISTICS
from gofjax.statistics.views.sample import SampleView
from tests.support import ENGINE, assert_rate, null_for, null_problem, observed

LEVELS = [0.05, 0.01, 0.001]


def of_rows(null, rows):
    return EveryValue.of(null.scores, null.battery.by_column(rows))


def both_ways(null, first, rows):
    summary = Histograms(null, choose_bins(of_rows(null, first), LEVELS, rows.shape[1]))
    return Counts(null.scores, summary.bins, summary.reduce(rows)), of_rows(null, rows)


@functools.cache
def simulated(dist, statistics, n, replicates, **member):
    null = null_for(dist, statistics)
    whole = Request(null_problem(null, n, 0, member), replicates)
    return null, *both_ways(null, *ENGINE.simulate([first_stage(null, whole, LEVELS), whole]))


def normal():
    return simulated("norm", ("za", "cc", "lp"), 30, 600_000)


def values(decision):
    return decision.critical | decision.thresholds | {"minp": decision.least_pvalue}


def std_errors(reference, level, bracket):
    high, low = values(bracket.tighter), values(bracket.looser)
    shown = {name: abs(high[name] - low[name]) * bracket.per_error for name in high}
    return reference.std_errors(level, shown)


def assert_critical_values_agree(counts, exact):
    """Min-p and what is tuned rest on the first stage, and have their own standard errors."""
    pairs = zip(LEVELS, counts.brackets(LEVELS), exact.brackets(LEVELS), strict=True)
    for level, ours, theirs in pairs:
        own, other = std_errors(counts, level, ours), std_errors(exact, level, theirs)
        for name, expected in values(theirs.central).items():
            staged = name in ("minp", "cc", "cc_penalty", "cc_oracle")
            allowed = 3 * np.hypot(own[name], other[name]) if staged else other[name] / 5
            found = values(ours.central)[name]
            assert found == pytest.approx(expected, abs=allowed, rel=1e-5), (name, level)


def test_critical_values_are_those_of_exact_ranks():
    assert_critical_values_agree(*normal()[1:])


@pytest.mark.verify
@pytest.mark.parametrize(
    ("dist", "statistics", "n", "replicates", "member"),
    [
        ("norm", ("ks", "ad", "cvm", "watson", "zk", "za", "zc"), 30, 5_000_000, {}),
        (
            "norm",
            tuple(k for k, s in STATISTICS.items() if SampleView in s.forms),
            30,
            1_500_000,
            {},
        ),
        ("uniform(0, 1)", ("cc", "cc_max", "lp"), 10, 3_000_000, {}),
        ("poisson", ("ks", "ad", "chisq", "lp"), 20, 1_500_000, {"mu": 0.5}),
        ("binom(4, 0.3)", ("ks", "zk"), 8, 2_000_000, {}),
    ],
)
def test_that_holds_for_every_statistic_and_for_counts(dist, statistics, n, replicates, member):
    assert_critical_values_agree(
        *simulated.__wrapped__(dist, statistics, n, replicates, **member)[1:]
    )


ODD_LAWS = {
    "atoms": lambda rng, size: rng.poisson(3, size) / 7,
    "nearly all zero": lambda rng, size: (rng.random(size) < 0.02) * rng.exponential(size=size),
    "heavy": lambda rng, size: rng.standard_cauchy(size) ** 2,
    "narrow and negative": lambda rng, size: -3 + 1e-3 * rng.normal(size=size),
    "sometimes infinite": lambda rng, size: np.where(
        rng.random(size) < 2e-4, np.inf, rng.random(size)
    ),
    "constant": lambda rng, size: np.ones(size),
}


@pytest.mark.parametrize("law", ODD_LAWS)
def test_any_law_gives_the_exact_critical_values_and_no_smaller_pvalue(law):
    null, rng = null_for("norm", ["ks", "ad"]), np.random.default_rng(0)
    first, rows, data = (ODD_LAWS[law](rng, (2, size)) for size in (2**16, 400_000, 2000))
    counts, exact = both_ways(null, first, rows)
    assert_critical_values_agree(counts, exact)
    for level, bracket in zip(LEVELS, counts.brackets(LEVELS), strict=True):
        ranks = counts.rank(null.battery.by_column(rows), level, {})
        rejected = ranks.values["minp"] <= bracket.central.least_pvalue
        assert rejected.mean() <= level + 2 * counts.std_errors(level, {"minp": 0})["minp"]
    data = np.hstack([data, 3 * data, rows[:, :100]])
    ours = counts.rank(null.battery.by_column(data), 0.05, {}).counts["ks"]
    reaching = rows.shape[1] - np.searchsorted(np.sort(rows[0]), data[0])
    assert (ours >= 1 + reaching).all()
    if law == "atoms":
        assert (ours[:2000] == 1 + reaching[:2000]).all()


def test_samples_that_numpy_draws_are_rejected_at_the_level():
    null, counts, exact = normal()
    samples = np.random.default_rng(1).normal(3, 2, (20_000, 30))
    rows = np.array([found.values for found in observed(samples, "norm", ["za", "cc", "lp"])]).T
    ours, theirs = (r.rank(null.battery.by_column(rows), 0.05, {}) for r in (counts, exact))
    for name, count in ours.counts.items():
        for level in (0.2, 0.05, 0.005):
            rejected = (pvalue(count, ours.size) <= level).sum()
            atoms = name != "za"
            assert_rate(rejected, len(samples), level, ours.size, at_most=atoms, what=name)
    low, high = np.quantile(ours.counts["minp"] / theirs.counts["minp"], [0.02, 0.98])
    assert 0.9 < low < high < 1.1


def test_min_p_has_no_atom_beyond_the_first_stage():
    null, rng = null_for("norm", ["ks", "ad"]), np.random.default_rng(0)
    first, rows = rng.exponential(size=(2, 2000)), rng.exponential(size=(2, 500_000))
    counts, _ = both_ways(null, first, rows)
    farthest = rows[:, np.argsort(-rows.max(0))[:100]]
    found = counts.rank(null.battery.by_column(farthest), 0.05, {}).counts["minp"]
    assert len(set(found)) > 90


def test_folding_on_the_device_is_reducing_on_the_host():
    null, counts, _ = normal()
    summary, request = Histograms(null, counts.bins), Request(null_problem(null, 30), 70_001, 300)
    table = summary.simulate(ENGINE, request)
    assert table == summary.reduce(ENGINE.simulate([request])[0])
    assert sum(table["count"].to_pylist()) == 70_001 * len(counts.bins.channels)


@given(
    st.lists(st.floats(1e-9, 0.99), min_size=1, max_size=20, unique=True),
    st.integers(10**3, 10**12),
)
def test_bins_are_bounded_at_any_levels_and_size(levels, replicates):
    null = null_for("norm", ["ks"])
    first = of_rows(null, np.random.default_rng(0).exponential(size=(1, 5000)))
    bins = choose_bins(first, levels, replicates)
    assert ((1 << bins.splits.astype(int)).sum(1) <= FINE).all()


@given(st.lists(st.floats(allow_nan=False, width=32), min_size=2).map(sorted), st.integers(-20, 20))
def test_positions_rise_with_the_values(values, power):
    with np.errstate(over="ignore"):
        found = position(np.array(values, np.float32), np.float32(-2), np.float32(2.0**power))
    assert (np.diff(found) >= 0).all()
