"""The executor that needs no cluster."""

import threading

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax.engine.loop import Engine
from gofjax.engine.watching import COMPILATIONS, Compilation
from gofjax.jobs import in_process
from gofjax.jobs.in_process import InProcess
from gofjax.jobs.shards import Shard
from tests.support import ENGINE

COMPILING = Compilation("a test", "kept")


@given(st.lists(st.integers(0, 4), max_size=30))
def test_every_shard_runs_once_with_its_own_result(kernels):
    ran = []

    def shard(place, kernel):
        def task(_):
            ran.append(place)
            return pa.table({"place": [place]})

        return Shard(str(place), task, kernel=kernel)

    with COMPILATIONS.announced(COMPILING):
        found = list(InProcess(ENGINE).run([shard(*one) for one in enumerate(kernels)]))
    assert sorted(ran) == sorted(int(one.name) for one, _ in found) == list(range(len(kernels)))
    assert all(str(table["place"][0]) == one.name for one, table in found)


def test_a_later_kernel_starts_to_compile_while_the_first_does(monkeypatch):
    monkeypatch.setattr(in_process, "usable_cores", lambda: 2)
    second_started = threading.Event()

    def first(_):
        with COMPILATIONS.announced(COMPILING):
            return second_started.wait(60)

    shards = [Shard(f"first {place}", first, kernel=1) for place in range(5)]
    shards.append(Shard("second", lambda _: second_started.set() or True, kernel=2))
    assert [result for _, result in InProcess(ENGINE).run(shards)] == [True] * 6


def test_a_shards_error_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        list(InProcess(Engine("cpu")).run([Shard("bad", lambda _: 1 / 0)]))
