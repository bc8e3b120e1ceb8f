"""The pool with stand-in workers, some of which never answer."""

import collections
import pickle
from functools import partial

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.stand_ins import stand_in_executor
from gofjax.cluster import broker
from gofjax.jobs.shards import Shard

NEVER = 1e6


def result(number):
    table, sink = pa.table({"number": [number]}), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return "table", np.frombuffer(sink.getvalue(), np.uint8)


@pytest.mark.parametrize("slow", [{0: NEVER}, {0: NEVER, 3: NEVER}, {1: 0.2}])
def test_slow_workers_hold_up_no_stage_and_each_shard_comes_once(monkeypatch, slow):
    monkeypatch.setattr(broker, "_REVIEW_SECONDS", 0.02)
    runs = collections.Counter()

    def answer(worker, code):
        runs[number := pickle.loads(code)()] += 1
        return slow.get(worker, 0.02), result(number)

    with stand_in_executor(6, answer) as executor:
        for numbers in (range(40), range(40, 43), range(43, 80)):
            shards = [Shard(str(k), partial(int, k)) for k in numbers]
            done = [(int(s.name), table[0][0].as_py()) for s, table in executor.run(shards)]
            assert sorted(done) == [(k, k) for k in numbers]
    assert 1 < max(runs.values()) <= 3
