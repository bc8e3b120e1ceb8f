"""P-values and min-p, against ranks counted one by one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax.pipeline import null_distribution
from gofjax.pipeline.critical_values import brackets
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.own_ranks import rank_each
from gofjax.pipeline.pvalues import rank
from tests.support import null_for

NULL = null_for("norm", ["ks", "ad", "cvm"])


def correlated(seed, size, levels):
    """Three dependent statistics, with atoms if ``levels`` is small."""
    rng = np.random.default_rng(seed)
    return np.round((rng.normal(size=size) + rng.normal(size=(3, size))) * levels).astype(
        np.float32
    )


def replicates_of(rows):
    return NullDistribution.of(NULL.scores, NULL.battery.by_column(rows))


def pooled_counts(replicates, sample):
    """Those of each statistic, of min-p with its ties broken, and of min-p with all its ties."""
    pool = np.column_stack([sample, replicates]).astype(float)
    ranks = (pool[:, None, :] >= pool[:, :, None]).sum(2)
    least, descending = ranks.min(0), -np.sort(-pool)
    own, after, last = (descending[:, np.minimum(least + k, len(least)) - 1] for k in (0, 1, 32))
    with np.errstate(all="ignore"):
        leads = np.where((after > last) & (least <= 64), (own - after) / (after - last), 0)
    lead = np.where(ranks == least, leads, 0).max(0)
    ahead = (least < least[0]) | (least == least[0]) & (lead >= lead[0])
    return [*ranks[:, 0], ahead.sum(), (least <= least[0]).sum()]


@given(st.integers(0, 10**6), st.integers(1, 150), st.sampled_from([0.5, 2, 10**5]))
def test_counts_are_those_of_the_pooled_sample(seed, size, levels):
    """A replicate that ties with the sample itself may be counted whatever its lead."""
    replicates, samples = correlated(seed, size, levels), correlated(seed + 1, 12, levels)
    observed = dict(zip(NULL.battery.columns, samples.astype(float), strict=True))
    counts = rank(replicates_of(replicates), observed, 0.05).counts
    *each, broken, tied = np.array([pooled_counts(replicates, sample) for sample in samples.T]).T
    np.testing.assert_array_equal([counts[name] for name in ("ks", "ad", "cvm")], each)
    meets = (replicates[:, :, None] == samples[:, None, :]).any((0, 1))
    assert ((broken <= counts["minp"]) & (counts["minp"] <= np.where(meets, tied, broken))).all()


@given(
    st.integers(0, 10**6),
    st.integers(1, 250),
    st.sampled_from([0.5, 2, 10**5]),
    st.sampled_from([np.float32, np.float64]),
    st.sampled_from([0, 0.2, 0.9]),
)
def test_a_stack_of_data_sets_is_ranked_as_each_is_alone(seed, size, levels, dtype, failing):
    replicates = correlated(seed, 12 * size, levels).astype(dtype).reshape(3, 12, size)
    replicates[:, np.random.default_rng(seed).random((12, size)) < failing] = np.nan
    samples = correlated(seed + 1, 12, levels) + levels * (np.arange(12) // 4)
    samples[0, -1] = np.inf
    for at, ranks in enumerate(rank_each(NULL.battery.names, replicates, samples)):
        own = NULL.battery.by_column(samples[:, [at]])
        alone = rank(replicates_of(replicates[:, at]), own, 0.05)
        np.testing.assert_equal(tuple(ranks), tuple(alone._replace(failed=0)))


@given(st.integers(0, 10**6), st.integers(3, 50))
def test_each_member_of_a_pool_has_a_count_of_its_own(seed, size):
    """That makes min-p exactly uniform. Only the last few, which have no lead, may tie."""
    pool = np.random.default_rng(seed).exponential(size=(3, size + 3))
    counts = [
        rank(replicates_of(np.delete(pool, k, 1)), NULL.battery.by_column(pool[:, [k]]), 0.05)
        for k in range(size + 3)
    ]
    assert sorted(c.counts["minp"][0] for c in counts)[:size] == [*range(1, size + 1)]


def test_min_p_reaches_its_floor_when_one_statistic_alone_is_far_out():
    samples = NULL.battery.by_column(np.diag([20_000.0] * 3))
    assert (rank(replicates_of(correlated(0, 999, 1000)), samples, 0.05).counts["minp"] == 1).all()


@given(st.integers(0, 10**6), st.sampled_from([0.5, 3, 1000]), st.sampled_from([0.01, 0.1, 0.5]))
def test_critical_values_reject_when_p_values_do(seed, levels, alpha):
    reference = replicates_of(correlated(seed, 999, levels))
    samples = dict(zip(NULL.battery.columns, correlated(seed + 1, 500, levels), strict=True))
    decision, verdicts = brackets(reference, [alpha])[0].central, rank(reference, samples, alpha)
    rejected = decision.rejections(NULL.scores, samples)
    for name in samples:
        assert rejected[name] == (verdicts.counts[name] / 1000 <= alpha).sum()
    assert rejected["minp"] == (verdicts.values["minp"] <= decision.least_pvalue).sum()
    own = dict(zip(NULL.battery.columns, correlated(seed, 999, levels), strict=True))
    assert decision.rejections(NULL.scores, own)["minp"] <= alpha * 1000


def test_an_atom_ties_across_precisions():
    third = np.full((3, 99), 1 / 3, np.float32)
    for value in (1 / 3 - 1e-7, 1 / 3, 1 / 3 + 1e-7):
        observed = dict.fromkeys(NULL.battery.columns, np.array([value]))
        assert rank(replicates_of(third), observed, 0.05).counts["ad"] == 100


def test_failed_replicates_neither_reject_nor_accept():
    values = correlated(0, 500, 1000)
    with_failures = np.insert(values, [3, 3, 400], np.nan, axis=1)
    clean, mixed = replicates_of(values), replicates_of(with_failures)
    assert (mixed.size, mixed.failed) == (500, 3)
    assert brackets(mixed, [0.1]) == brackets(clean, [0.1])


def test_parts_give_what_the_whole_does():
    values = correlated(0, 5000, 30)
    parts = [
        dict(zip(NULL.battery.columns, part, strict=True))
        for part in np.array_split(values, 7, axis=1)
    ]
    in_parts = NullDistribution(
        NULL.scores, lambda names: ({name: part[name] for name in names} for part in parts)
    )
    assert brackets(in_parts, [0.1, 0.01]) == brackets(replicates_of(values), [0.1, 0.01])


def test_threads_and_a_second_reading_change_nothing(monkeypatch):
    reference = replicates_of(correlated(0, 5000, 30))
    samples = dict(zip(NULL.battery.columns, correlated(1, 50, 30), strict=True))
    found = []
    for name, value in (("usable_cores", lambda: 3), ("_WORTH_THREADS", 0), ("_HELD", 0)):
        monkeypatch.setattr(null_distribution, name, value)
        counts = rank(reference, samples, 0.05).counts["minp"].tolist()
        found.append((brackets(reference, [0.1, 0.01]), counts))
    assert found[0] == found[1] == found[2]


def test_standard_errors_match_the_spread_between_simulations():
    found = [brackets(replicates_of(correlated(seed, 4000, 1e4)), [0.05])[0] for seed in range(200)]
    errors = [(b.tighter.critical["ad"] - b.looser.critical["ad"]) * b.per_error for b in found]
    spread = np.std([b.central.critical["ad"] for b in found])
    assert np.mean(errors) == pytest.approx(spread, rel=4 / np.sqrt(2 * 200))
