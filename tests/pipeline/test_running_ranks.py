"""Ranks that are continued, against those among all the replicates at once."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gofjax.pipeline.null_distribution import NullDistribution, Score
from gofjax.pipeline.pvalues import rank
from gofjax.pipeline.running_ranks import DEPTH, RunningRanks

SCORES = [Score.plain(name) for name in "abc"]


def columns(rows):
    return dict(zip("abc", rows, strict=True))


def among(rows):
    return NullDistribution.of(SCORES, columns(rows))


def continued(parts, samples):
    """Each standing goes through its stored form."""
    first = RunningRanks.first(among(parts[0]), rank(among(parts[0]), samples, 0.05), 10**9)
    further = [RunningRanks.further(among(part), samples, {}, {}) for part in parts[1:]]
    numbers = np.concatenate([standing.packed() for standing in (first, *further)])
    standing, *further = RunningRanks.unpacked(numbers, SCORES)
    return standing.joined(further[:1]).joined(further[1:]).ranks


@given(
    st.integers(0, 10**6),
    st.lists(st.integers(0, 1500), min_size=1, max_size=4),
    st.sampled_from([1, 8, 10**6]),
    st.sampled_from([np.float32, np.float64]),
)
def test_they_are_the_ranks_among_all_however_those_were_divided(seed, sizes, grain, dtype):
    """With correlated statistics, which a small ``grain`` gives atoms, and some failed fits."""
    rng, sizes = np.random.default_rng(seed), [200, *sizes]

    def drawn(size, shift):
        rows = rng.normal(size=size) + rng.normal(size=(3, size)) + shift
        return (np.round(rows * grain) / grain).astype(dtype)

    replicates, samples = drawn(sum(sizes), 0), columns(drawn(30, 3).astype(float))
    replicates[:, rng.random(sum(sizes)) < 0.01] = np.nan
    ours = continued(np.split(replicates, np.cumsum(sizes)[:-1], axis=1), samples)
    whole = rank(among(replicates), samples, 0.05)
    assert ours.size == whole.size
    assert all((ours.counts[name] == whole.counts[name]).all() for name in "abc")
    deep = np.min([whole.counts[name] for name in "abc"], axis=0) > DEPTH
    assert (ours.counts["minp"] == whole.counts["minp"])[~deep].all()
    assert (ours.counts["minp"] >= whole.counts["minp"]).all()
