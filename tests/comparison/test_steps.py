"""Groups that were rounded, or stored, in different ways."""

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.comparison.steps import on_one_step
from tests.support import assert_rate


def rounded(x, step, offset=0.0):
    return np.round((x - offset) / step) * step + offset


def test_the_type_that_stores_a_group_does_not_rank_it():
    x, y = np.random.default_rng(0).normal(5.3, 0.1, (2, 100)).round(1)
    found = gofjax.compare([x.astype(np.float32), y], replicates=999)
    assert found.tests["kruskal"].statistic == pytest.approx(stats.kruskal(x, y).statistic)
    assert found.warnings == []


def test_a_finer_group_is_counted_as_if_it_had_the_coarser_step():
    x = stats.norm.ppf((np.arange(5000) + 0.5) / 5000, 20.3, 1.2)
    expected = np.bincount(x.round().astype(int), minlength=30)
    for finer in (x, x.round(1), rounded(x, 0.5), rounded(x, 5 / 9, 0.2)):
        (_, steps), notes = on_one_step({"whole": x.round(), "fine": finer})
        found = np.bincount(steps.astype(int), minlength=30)
        assert (np.abs(found - expected) <= 2 + 0.25 * np.sqrt(expected)).all()
        assert "'whole' is rounded to steps of 1, so 'fine'" in notes[0]


def test_whole_degrees_differ_from_tenths_only_if_the_temperatures_do():
    x = stats.norm.ppf((np.arange(1000) + 0.5) / 1000, 20)
    assert gofjax.compare([x.round(), x.round(1)], replicates=999).pvalue > 0.5
    assert gofjax.compare([x.round(), (x + 0.3).round(1)], replicates=999).pvalue < 0.01


def test_flags_and_small_groups_set_no_step():
    shares = np.linspace(0.01, 0.99, 50)
    for other in (np.arange(50.0) % 2, np.array([0.0, 0, 1, 1, 2])):
        (_, kept), notes = on_one_step({"other": other, "shares": shares})
        assert (kept == shares).all() and not notes


@pytest.mark.verify
def test_the_level_holds_for_groups_with_different_steps():
    samples = np.random.default_rng(1).normal(size=(300, 2, 500))
    results = (
        gofjax.compare([x.round(), y.round(1)], statistics="ad", replicates=99, seed=seed)
        for seed, (x, y) in enumerate(samples)
    )
    assert_rate(sum(found.pvalue <= 0.05 for found in results), len(samples), 0.05)


def test_every_value_is_kept_whatever_the_steps():
    rng = np.random.default_rng(2)
    for _ in range(40):
        steps, sizes = 10.0 ** rng.integers(-2, 2, 3) * rng.choice([1, 2.5, 5 / 9], 3), [60, 25, 4]
        samples = {
            str(n): rounded(rng.lognormal(1, 1, n), step, rng.choice([0, step / 2]))
            for step, n in zip(steps, sizes, strict=True)
        }
        samples["digits"] = np.array([float(f"{x:.2g}") for x in rng.lognormal(2, 1, 90)])
        found, _ = on_one_step(samples)
        assert [np.isfinite(x).sum() for x in found] == [*sizes, 90]
