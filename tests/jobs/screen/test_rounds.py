"""The rule that stops data sets, on exact binomial counts for known true p-values."""

import numpy as np
import pytest

from gofjax.jobs.screen.rounds import Rounds, adjusted, default_cap
from tests.support import assert_rate


def played(truth, first, cap, correction, rng):
    size = len(truth)
    rounds = Rounds(np.full(size, first), np.full(size, np.nan), cap, correction, [0.05])
    counts, usable, rows = np.ones(size), np.zeros(size), np.arange(size)
    while len(rows):
        more = rounds.replicates[rows] - usable[rows].astype(int)
        counts[rows] += rng.binomial(more, truth[rows])
        usable[rows] = rounds.replicates[rows]
        rows = rounds.advance(counts, usable)
    return rounds, counts, usable


def test_stopping_early_keeps_p_values_valid():
    rng, size = np.random.default_rng(0), 400_000
    rounds, counts, usable = played(rng.uniform(size=size), 99, 30_000, "bh", rng)
    for level in (0.3, 0.25, 0.1, 0.0625, 0.01, 0.001):
        rejected = (rounds.pvalues(counts, usable) <= level).sum()
        assert_rate(rejected, size, level, at_most=True)
        # Around a level at which data sets stop, the rule is a little conservative.
        assert rejected > 0.85 * level * size
    assert usable.mean() < 600


def test_those_that_pass_an_exit_pay_for_their_second_chance():
    rng, size = np.random.default_rng(1), 400_000
    rounds, counts, usable = played(rng.uniform(size=size), 99, 30_000, "none", rng)
    assert len(rounds.exits) > 1
    for level in (0.01, 0.02, 0.025, 0.03, 0.04, 0.05):
        assert_rate((rounds.pvalues(counts, usable) <= level).sum(), size, level, at_most=True)
    assert (rounds.pvalues(counts, usable) <= 0.05).mean() > 0.047
    assert (rounds.plain(counts, usable) <= 0.02).mean() > 0.022


@pytest.mark.parametrize("correction", ["bh", "by", "holm"])
def test_verdicts_are_those_of_the_true_p_values_and_clear_ones_come_early(correction):
    rng = np.random.default_rng(2)
    truth = np.concatenate([10 ** rng.uniform(-9, -2, 1000), rng.uniform(size=19_000)])
    rounds, counts, usable = played(truth, 999, 10**8, correction, rng)
    ideal, found = (adjusted(p, correction) for p in (truth, rounds.pvalues(counts, usable)))
    assert (found <= 0.05)[ideal < 0.02].mean() > 0.995
    assert not (found <= 0.05)[ideal > 0.15].any()
    assert not rounds.limited(counts, usable).any()
    assert np.median(usable[ideal < 1e-3]) <= usable.max() / 4


@pytest.mark.parametrize("correction", ["bh", "by", "holm"])
def test_the_default_cap_lets_one_misfit_among_many_be_rejected(correction):
    pvalues = np.ones(200_000)
    pvalues[0] = 7 / (default_cap(len(pvalues), correction, 0.05) + 1)
    assert 0.04 < adjusted(pvalues, correction)[0] <= 0.05
    assert default_cap(1000, correction, 0.05) == 10_000_000


@pytest.mark.parametrize("misfits", [0, 20, 2000])
def test_the_first_round_foretells_the_later_ones_within_a_factor_of_two(misfits):
    size, ratios = 20_000, []
    for rng in map(np.random.default_rng, range(9)):
        truth = rng.random(size) * (np.arange(size) >= misfits)
        rounds = Rounds(np.full(size, 255), np.full(size, np.nan), 10**7, "bh", [0.05])
        counts, usable = 1.0 + rng.binomial(255, truth), np.full(size, 255)
        going = rounds.advance(counts, usable)
        foretold = rounds.forecast(counts, usable)[going].sum()
        while (more := rounds.replicates - usable).any():
            counts, usable = counts + rng.binomial(more, truth), usable + more
            rounds.advance(counts, usable)
        ratios.append(foretold / usable[going].sum())
    assert 0.5 < np.median(ratios) < 2
