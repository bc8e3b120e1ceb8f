"""How a kernel is padded and compiled follows from the job, and changes no law."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.datasets.one import Dataset
from gofjax.engine import calls, compiling
from gofjax.engine.effort import Effort, padded
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.engine.sizes import bucket
from gofjax.pipeline.padding import ALONE, TIGHT, Padding
from gofjax.pipeline.replicates import under_null
from tests.support import ENGINE, draw, measured, null_for, null_problem

FAMILIES = ["norm", "gamma", "genextreme", "nbinom"]
"""A closed form, a sampler that rejects, a search with a moving support, and counts."""
NORMAL = null_for("norm")


@given(st.integers(3, 10**7), st.sampled_from([1, 4, 32, 128]), st.integers(1, 10**12))
def test_padding_holds_the_sample_and_wastes_little(n, row_cost, replicates):
    rows = padded(n, row_cost, replicates)
    assert rows >= bucket(n) >= n
    assert (rows - bucket(n)) * row_cost * replicates <= 2**23
    assert padded(n, row_cost, 10 * replicates) <= rows


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=20), st.integers(1, 3000))
def test_packing_holds_every_data_set_and_wastes_little(sizes, copies):
    padding = Padding.of(np.array(sizes * copies))
    assert all(padding.rows(n) >= n for n in sizes)
    assert copies * sum(padding.rows(n) - TIGHT.rows(n) for n in sizes) <= 2**22


def test_short_tests_of_many_sizes_share_a_few_light_kernels():
    problems = [null_problem(NORMAL, n, workload=9999) for n in range(10, 1001, 7)]
    assert {problem.effort for problem in problems} == {Effort.LIGHT}
    assert {problem.program.rows for problem in problems} == {128, 256, 512, 1024}


@pytest.mark.parametrize("n", [20, 100, 1000])
def test_large_jobs_get_tight_and_fully_optimised_kernels(n):
    problem = null_problem(NORMAL, n, workload=10**7)
    assert (problem.effort, problem.program.rows) == (Effort.FULL, bucket(n))


@pytest.fixture
def loops(monkeypatch):
    """The simulation kernels that are asked for, each with the thread that asked."""
    asked, executable = [], compiling._executable

    def noting(kernel):
        if kernel.function is calls.run_loop:
            asked.append((kernel, threading.current_thread().name))
        return executable(kernel)

    monkeypatch.setattr(compiling, "_executable", noting)
    return asked


@pytest.mark.parametrize("name", ["norm", pytest.param("gamma", marks=pytest.mark.verify)])
def test_the_kernel_that_compiles_beside_the_fit_is_the_one_that_runs(loops, name):
    gofjax.test(draw(name, 70), name, quiet=True)
    kernels, threads = zip(*loops, strict=True)
    assert any(thread.startswith("gofjax-compiler") for thread in threads)
    assert len(set(kernels)) == 1


def test_the_kernels_of_one_simulation_compile_at_the_same_time(monkeypatch):
    meeting, met = threading.Barrier(2, timeout=60), []
    monkeypatch.setattr(calls.Call, "compile", lambda *_: met.append(meeting.wait()))
    monkeypatch.setattr(Engine, "_run", lambda *_: 0)
    Engine("cpu", 2).simulate(
        [Request(null_problem(NORMAL, n, workload=99), 99) for n in (50, 200)]
    )
    assert sorted(met) == [0, 1]


@pytest.mark.verify
@pytest.mark.parametrize("name", FAMILIES)
def test_data_measure_the_same_however_they_are_padded_and_compiled(name):
    null, datasets = null_for(name), [Dataset(draw(name, n, n)) for n in (37, 50, 64)]
    found = [measured(null, datasets, padding) for padding in (ALONE, TIGHT)]
    for alone, tight in zip(*found, strict=True):
        assert alone.status == tight.status == "ok"
        np.testing.assert_allclose(alone.values, tight.values, rtol=1e-6, atol=1e-7)


@pytest.mark.verify
@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("workload", "effort"), [(99, Effort.BRIEF), (9999, Effort.LIGHT)])
@pytest.mark.usefixtures("optimised")
def test_a_short_job_has_the_null_distribution_of_a_long_one(name, workload, effort):
    null, size = null_for(name), 20_000
    (found,) = measured(null, [Dataset(draw(name, 37))], ALONE)
    short = under_null(null, found.data.design, found.member, 1, workload=workload)
    long = under_null(null, found.data.design, found.member, 2)
    assert (short.effort, long.effort) == (effort, Effort.FULL)
    left, right = ENGINE.simulate([Request(short, size), Request(long, size)])
    for column, ours, theirs in zip(null.battery.columns, left, right, strict=True):
        ours, theirs = (x[np.isfinite(x)].astype(float).round(4) for x in (ours, theirs))
        assert min(len(ours), len(theirs)) > 0.99 * size
        assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-4, column


@pytest.mark.verify
@pytest.mark.usefixtures("optimised")
def test_answers_are_alike_with_an_empty_cache_a_full_one_and_none(tmp_path, monkeypatch):
    calls = "gofjax.diagnose(x, 'norm', **few).to_dict(), gofjax.screen([x], 'norm', **few)"
    given = f"x, few = {draw('gamma', 70).tolist()}, dict(statistics='ad', replicates=999)"
    script = f"import gofjax; {given}; print({calls}.to_pylist())"
    answers = set()
    for folder in (tmp_path, tmp_path, ""):
        monkeypatch.setenv("GOFJAX_CACHE_DIR", str(folder))
        answers.add(subprocess.check_output([sys.executable, "-c", script]))
    (answer,) = answers
    assert b"pvalue" in answer
