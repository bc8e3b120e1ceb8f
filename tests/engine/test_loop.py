"""The engine: what must not change a result, and what must compile."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise
from unittest import mock

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax.distributions.resolve import resolve
from gofjax.engine import compiling, effort
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.engine.sizes import bucket
from gofjax.engine.watching import COMPILATIONS
from gofjax.pipeline.evaluation import evaluate_data
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.kinds.binned import Binned
from gofjax.schemes.layouts.base import Inputs
from gofjax.schemes.layouts.sorted_values import Samples
from gofjax.statistics.registry import STATISTICS
from gofjax.statistics.views.sample import SampleView
from tests.support import (
    CONTINUOUS,
    DISCRETE,
    ENGINE,
    alternative_problem,
    assert_lowers,
    assert_lowers_for_cuda,
    fitted_text,
    null_for,
    null_problem,
    slow,
)

NORMAL = null_for("norm")


def on_data(x):
    return NORMAL.analysis(len(x)), Inputs(np.int64(len(x)), NORMAL.model.arrays()), Samples(x)


@given(st.integers(1, 10**7))
def test_buckets_waste_little(n):
    assert n <= bucket(n) <= max(n + 7, 1.25 * n)


def test_hundreds_of_sizes_share_a_few_kernels():
    assert len({null_problem(NORMAL, n, 0).program for n in range(20, 501)}) <= 24


def test_a_new_size_in_a_bucket_compiles_nothing():
    ENGINE.simulate([Request(null_problem(NORMAL, 100, 0), 10)])
    before = COMPILATIONS.finished
    ENGINE.simulate([Request(null_problem(NORMAL, n, n), 3000) for n in range(97, 105)])
    assert COMPILATIONS.finished == before


def test_threads_ranges_and_company_change_no_bit():
    problem = null_problem(NORMAL, 100, 0)
    whole = ENGINE.simulate([Request(problem, 70_001)])[0]
    cuts = [0, 256, 1024, 40_960, 70_001]
    requests = [Request(problem, b - a, a) for a, b in pairwise(cuts)]
    _, *parts = Engine("cpu", threads=5).simulate(
        [Request(null_problem(NORMAL, 99, 1), 700), *requests]
    )
    np.testing.assert_array_equal(np.concatenate(parts, 1), whole)
    assert len(np.unique(whole, axis=1).T) == 70_001


def test_several_devices_give_the_numbers_of_one(tmp_path):
    script = (
        "import sys, numpy; from tests.support import ENGINE, null_for, null_problem\n"
        "from gofjax.engine.program import Request\n"
        "assert len(ENGINE.devices) == 2\n"
        "request = Request(null_problem(null_for('norm'), 100), 9000)\n"
        "numpy.save(sys.argv[1], ENGINE.simulate([request])[0])"
    )
    path = tmp_path / "values.npy"
    subprocess.run(
        [sys.executable, "-c", script, path],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"},
        check=True,
    )
    np.testing.assert_array_equal(
        np.load(path), ENGINE.simulate([Request(null_problem(NORMAL, 100, 0), 9000)])[0]
    )


def test_the_callers_settings_do_not_reach_the_kernels():
    with (
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
        jax.debug_nans(True),
    ):
        x = np.linspace(-1, 1, 32)[:, None] ** 3
        values = ENGINE.call(evaluate_data, *on_data(x))[0]
    assert values.dtype == np.float64


@pytest.mark.parametrize("options", effort._OPTIONS.values())
def test_xla_accepts_the_tuning_options(options):
    assert jax.jit(lambda x: x + 1).lower(1.0).compile(options)(1.0) == 2


def test_an_option_that_xla_lacks_costs_no_other(monkeypatch):
    monkeypatch.setattr(compiling, "_unknown_options", set())
    lowered = mock.Mock(wraps=jax.jit(lambda x: x + 1).lower(1.0))
    options = effort._LIGHT | {"xla_cpu_gone": True}
    assert compiling._compiled(lowered, options)(1.0) == 2
    used = lowered.compile.call_args.args[0]
    assert options.keys() - used.keys() <= {"xla_cpu_gone", "xla_cpu_use_fusion_emitters"}


IN_FLOAT32 = [
    name for name, s in STATISTICS.items() if s.single_precision and SampleView in s.forms
]
OF_TAILS = ["ks", "ad", "zk", "za", "zc"]
"""These weigh the centre and the extremes of the fitted tails, which is all that a family adds."""


def assert_same_in_both_precisions(text, statistics, n, replicates, **fitted):
    """The two precisions share their random bits, so replicates can be compared one by one."""
    null = null_for(text, statistics)
    assert_same_replicates(null, null_problem(null, n, 0, fitted), replicates)


def assert_same_replicates(null, problem, replicates):
    single = problem.suited_to(replicates)
    assert single.program.single
    double = single._replace(program=replace(single.program, single=False))
    narrow, wide = ENGINE.simulate([Request(single, replicates), Request(double, replicates)])
    spread = np.subtract(*np.quantile(wide, [0.95, 0.05], axis=1))[:, None]
    # In a large sample lp is nearly always 0. Otherwise it is a chi-square value.
    spread[spread == 0] = 1
    error = np.abs(narrow - wide) / np.maximum(spread, np.abs(wide - np.median(wide, 1)[:, None]))
    for name, errors, a, b in zip(null.battery.columns, error, narrow, wide, strict=True):
        # A value within rounding of a bar or a penalty moves a statistic with atoms by a step.
        stepped = name.startswith(("cc", "lp"))
        assert np.quantile(errors, 0.9 if stepped else 1) < 5e-3, name
        assert abs(np.median(a - b)) <= 1e-3 * b.std(), name
        assert np.sort(a)[-5:] == pytest.approx(np.sort(b)[-5:], rel=2e-2 if stepped else 2e-3), (
            name
        )


@pytest.mark.verify
@pytest.mark.usefixtures("optimised")
def test_float32_is_float64_for_every_statistic_and_into_the_far_tail():
    assert_same_in_both_precisions("norm", IN_FLOAT32, 30, 500_000)


@pytest.mark.verify
@pytest.mark.parametrize(("n", "replicates"), [(5, 500_000), (100_000, 128)])
def test_float32_is_float64_for_every_statistic_at_the_extreme_sizes(n, replicates):
    assert_same_in_both_precisions("norm", IN_FLOAT32, n, replicates)


@pytest.mark.verify
@pytest.mark.parametrize(("n", "replicates"), [(5, 1_000_000), (100_000, 64)])
@pytest.mark.parametrize(
    "text", ["uniform(0, 1)", "expon", "expon(loc=fit)", "logistic", "gumbel_r", "weibull_min"]
)
def test_float32_is_float64_for_every_null_that_uses_it(text, n, replicates):
    assert_same_in_both_precisions(text, OF_TAILS, n, replicates)


@pytest.mark.verify
@pytest.mark.parametrize(("n", "replicates"), [(20, 200_000), (5000, 1000)])
@pytest.mark.parametrize("a", [0.7, 5.0, 50.0])
def test_float32_is_float64_at_the_corners_of_the_gammas_range(a, n, replicates):
    assert_same_in_both_precisions("gamma", OF_TAILS, n, replicates, a=a, scale=1 / a)


@pytest.mark.verify
@pytest.mark.parametrize(("n", "replicates"), [(50, 100_000), (500, 4000)])
@pytest.mark.parametrize("c", [-0.5, 0.0, 0.3])
def test_float32_is_float64_at_the_corners_of_the_gevs_range(c, n, replicates):
    assert_same_in_both_precisions("genextreme", OF_TAILS, n, replicates, c=c, loc=0, scale=1)


def in_cells(text, n, step):
    null = null_for(text, resolution=step, time="none")
    member = {"loc": 0.0, "scale": 1.0} if text != "expon" else {"scale": 1.0}
    design = null.scheme.plan(ENGINE, null.model, n, member)._replace(rounding=null.scheme.rounding)
    return null, under_null(null, design, member, 0)


@pytest.mark.verify
@pytest.mark.parametrize(("n", "step"), [(20, 0.66), (20, 0.25), (512, 0.66), (512, 0.05)])
@pytest.mark.parametrize("text", ["norm", "logistic", "gumbel_r"])
def test_float32_is_float64_at_the_corners_of_the_range_of_rounded_values(text, n, step):
    null, problem = in_cells(text, n, step)
    assert_same_replicates(null, problem, 200_000 if n < 100 else 20_000)


@pytest.mark.parametrize(
    ("text", "n", "step"),
    [("norm", 19, 0.3), ("norm", 513, 0.3), ("norm", 99, 0.8), ("expon", 99, 0.1)],
)
def test_where_ties_of_counts_matter_they_are_float64(text, n, step):
    assert not in_cells(text, n, step)[1].program.single


@pytest.mark.parametrize(
    ("text", "a", "n"),
    [("gamma", 0.5, 100), ("gamma", 80, 100), ("gamma", 2, 19), ("gamma", 2, 5001)]
    + [(text, 2, 100) for text in ("erlang", "gamma(loc=fit)", "gamma(scale=1)")],
)
def test_beyond_that_range_a_gamma_is_float64(text, a, n):
    null = null_for(text)
    member = {name: {"a": a, "loc": 0, "scale": 1}[name] for name in null.distribution.fitted}
    assert not null_problem(null, n, 0, member).program.single


def problem_for(name, statistics, **options):
    null = null_for(fitted_text(name), statistics, **options)
    truth = {"loc": 0, "scale": 1} | (CONTINUOUS | DISCRETE)[name]
    member = null.model.from_user({k: float(truth[k]) for k in null.distribution.fitted})
    return null_problem(null, 50, 0, member)


@pytest.mark.parametrize(
    "name", slow(CONTINUOUS | DISCRETE, *{*CONTINUOUS, *DISCRETE} - {"norm", "poisson"})
)
def test_every_family_lowers_for_cuda(name):
    assert_lowers_for_cuda(
        problem_for(name, ["all"] if name in ("norm", "gamma", "poisson") else ["ad"])
    )


@pytest.mark.verify
def test_alternatives_bins_and_the_data_path_lower_for_cuda():
    mixed = resolve("mix(0.5*truncate(t(3), 0, 4), 0.5*chi(df=2))", fitting=False)[0]
    assert_lowers_for_cuda(alternative_problem(null_for("gamma", ["ad"], rate=40), mixed, 40))
    binned = replace(null_for("norm", ["ad", "sw"]), scheme=Binned((-3.0, 3.0, 6)))
    assert_lowers_for_cuda(alternative_problem(binned, mixed, 40))
    assert_lowers(evaluate_data, *on_data(np.ones((32, 4))))
