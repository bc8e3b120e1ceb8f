"""Jobs whose nulls are counted in histograms. Here a cell is large from a few thousand on."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gofjax
from gofjax.jobs import null_cells, shards
from gofjax.store import sums

JOB = {"dist": "norm", "n": 30, "statistics": "za,cc,lp", "replicates": 60_000, "keep": 5000}
DATA = np.random.default_rng(0).standard_t(6, size=(8, 30))
FORMAT_2 = Path(__file__).parent / "format_2"
SHARD_COST = 2**17


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(shards, "SHARD_COST", SHARD_COST)


def large_from(monkeypatch, replicates):
    for module in (null_cells, shards):
        monkeypatch.setattr(module, "MOST_EXACT", replicates)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The same replicates, with some kept, with none, and with all ranked exactly."""
    home = tmp_path_factory.mktemp("made")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shards, "SHARD_COST", SHARD_COST)
        for keep in (5000, 0, "all"):
            gofjax.calibrate(**JOB | {"keep": keep}, out=home / str(keep))
    return home


def stored(out):
    return json.loads((out / "manifest.json").read_text())["null_distributions"][0]


def test_what_is_kept_changes_no_critical_value(made):
    assert gofjax.load(made / "5000") == gofjax.load(made / "0") == gofjax.calibrate(**JOB)
    assert set(gofjax.load(made / "0")["replicates"].to_pylist()) == {60_000}
    assert [stored(made / keep)["kept"] for keep in ("5000", "0")] == [5000, 0]
    assert stored(made / "0")["shards"] == []


@pytest.mark.parametrize("keep", ["5000", "0"])
@pytest.mark.parametrize("statistics", [None, "za"])
def test_the_whole_battery_or_one_statistic_uses_every_replicate(made, keep, statistics):
    ours, exact = (
        gofjax.test(DATA[0], "norm", statistics=statistics, calibration=made / name)
        for name in (keep, "all")
    )
    assert (ours.replicates, ours.warnings) == (60_000, [])
    assert exact.tests["za"].pvalue <= ours.tests["za"].pvalue < 1.01 * exact.tests["za"].pvalue
    assert ours.pvalue == pytest.approx(exact.pvalue, rel=0.1)


def test_a_part_of_the_battery_takes_min_p_from_those_kept_and_says_so(made):
    options = {"dist": "norm", "statistics": "za,lp", "calibration": made / "5000"}
    part = gofjax.test(DATA[0], **options)
    whole = gofjax.test(DATA[0], "norm", calibration=made / "5000")
    fresh = gofjax.test(DATA[0], "norm", statistics="za,lp", replicates=5000)
    assert part.tests["za"] == whole.tests["za"]
    assert (part.pvalue, part.pvalue_se) == pytest.approx((fresh.pvalue, fresh.pvalue_se))
    assert "minp rests on the 5,000 replicates" in part.warnings[0]
    with pytest.warns(gofjax.GofjaxWarning, match="minp rests on the 5,000"):
        row = gofjax.screen(DATA, rows=True, **options).to_pylist()[0]
    assert (row["pvalue"], row["za_pvalue"]) == pytest.approx(
        (part.pvalue, part.tests["za"].pvalue)
    )
    with pytest.raises(gofjax.InputError, match="keeps no replicates"):
        gofjax.test(DATA[0], **options | {"calibration": made / "0"})


def test_cc_at_another_level_is_tuned_by_those_kept(made):
    ours = gofjax.test(DATA[0], "norm", alpha=0.2, calibration=made / "5000")
    fresh = gofjax.test(DATA[0], "norm", alpha=0.2, statistics="za,cc,lp", replicates=5000)
    assert ours.tests["cc"] == fresh.tests["cc"]
    assert "cc and minp" in ours.warnings[0]


@pytest.mark.parametrize("keep", [-1, 1.5, "some", True, 10**13])
def test_a_bad_keep_is_refused(keep):
    with pytest.raises(gofjax.InputError, match="keep"):
        gofjax.calibrate(**JOB | {"keep": keep})


def test_a_trillion_replicates_take_a_bounded_number_of_shards():
    job = {"kind": "calibrate", "replicates": 10**12, "keep": 0}
    for dist, n in [("norm", 20), ("norm", 100_000), ("weibull_min", 1000)]:
        plan = gofjax.run(job | {"dist": dist, "n": n}, dry_run=True)
        assert 1000 < plan["shards"][0].as_py() < 2**14 + 2**19 * n / SHARD_COST * 4
    with pytest.raises(gofjax.InputError, match="replicates"):
        gofjax.run(job | {"dist": "norm", "n": 20, "replicates": 10**12 + 1}, dry_run=True)


def test_any_damaged_checkpoint_is_made_again(made, tmp_path):
    expected, names = gofjax.load(made / "5000"), (made / "5000/shards").iterdir()
    for name in sorted(path.name for path in names):
        out = shutil.copytree(made / "5000", tmp_path / name)
        (out / "shards" / name).write_bytes(b"damaged")
        (out / "critical_values.parquet").unlink()
        assert gofjax.calibrate(**JOB, out=out) == expected


def interrupted(monkeypatch, shards_merged, work):
    """Stop a job after some shards have gone into its sum."""
    add, merged = sums.Sums.add, []

    def counted(self, into, shard, table):
        if len(merged) == shards_merged:
            raise KeyboardInterrupt
        merged.append(add(self, into, shard, table) or shard)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sums.Sums, "add", counted)
        work()
    return merged


def test_an_interrupted_job_counts_no_shard_twice(made, tmp_path, monkeypatch):
    def work():
        return gofjax.calibrate(**JOB, out=tmp_path)

    merged = [name for count in (3, 0, 5) for name in interrupted(monkeypatch, count, work)]
    assert len(set(merged)) == 8
    assert gofjax.show(tmp_path).state == "unfinished"
    assert work() == gofjax.load(made / "5000")
    assert len(list((tmp_path / "shards").iterdir())) == 5


def test_a_job_resumed_with_shards_of_another_size_counts_no_replicate_twice(
    made, tmp_path, monkeypatch
):
    interrupted(monkeypatch, 3, lambda: gofjax.calibrate(**JOB, out=tmp_path))
    monkeypatch.setattr(shards, "SHARD_COST", 4 * SHARD_COST)
    assert gofjax.calibrate(**JOB, out=tmp_path) == gofjax.load(made / "5000")


KILLED = f"""
import os, signal, sys, gofjax
from gofjax.jobs import shards
from gofjax.store import storage, sums
shards.SHARD_COST, sums._LEAST_SECONDS, sums._PATIENCE = {SHARD_COST}, 0, 0
writing, left = storage.Storage.writing, [int(sys.argv[2])]

def dying(self, name, durable=False):
    opened = writing(self, name, durable)
    left[0] -= 1
    if left[0] < 0:
        opened.__enter__().write(b"half")
        os.kill(os.getpid(), signal.SIGKILL)
    return opened

storage.Storage.writing = dying
gofjax.calibrate(**{JOB}, out=sys.argv[1])
"""


@pytest.mark.verify
def test_kills_at_every_stage_change_nothing(made, tmp_path):
    line = [sys.executable, "-c", KILLED, tmp_path, "3"]
    kills = 0
    while status := subprocess.run(line).returncode:
        assert status == -signal.SIGKILL
        kills += 1
        assert kills < 60
    assert kills > 10
    assert gofjax.load(tmp_path) == gofjax.load(made / "5000")


@pytest.mark.verify
@pytest.mark.parametrize("replicates", [60_000, 1_100_000], ids=["ranked", "counted"])
def test_standard_errors_are_the_spread_between_seeds(monkeypatch, replicates):
    """``cc`` lies at the edge of a gap for this null. Min-p states a bound."""
    monkeypatch.setattr(shards, "SHARD_COST", 2**26)
    large_from(monkeypatch, 100_000)
    job, seeds = {"dist": "expon", "n": 20, "statistics": "ad,cc"}, range(32)
    power = job | {"alternative": "gamma(a=2)", "replicates": 200_000}
    studies = {
        "critical_value": [gofjax.calibrate(**job, replicates=replicates, seed=s) for s in seeds],
        "power": [gofjax.power(**power, null_replicates=replicates, seed=s) for s in seeds],
    }
    for column, tables in studies.items():
        spread = np.std([table[column] for table in tables], axis=0)
        stated = np.sqrt(np.mean(np.square([table["std_error"] for table in tables]), axis=0))
        ratios = dict(zip(tables[0]["statistic"].to_pylist(), spread / stated, strict=True))
        print(column, {name: f"{ratio:.2f}" for name, ratio in ratios.items()})
        error = 4 / np.sqrt(2 * len(seeds))
        assert max(ratios.values()) < 1 + error, (column, ratios)
        assert min(ratios["ad"], ratios["cc"]) > 1 - error, (column, ratios)


@pytest.mark.parametrize(
    "dist", ["norm", pytest.param("gamma", marks=pytest.mark.verify)], ids=["exact", "bootstrap"]
)
def test_power_is_that_of_exact_ranks(monkeypatch, dist):
    job = {"dist": dist, "alternative": "lognorm(s=0.4)", "n": 30, "statistics": "za,cc,lp"}
    job |= {"replicates": 20_000, "null_replicates": 50_000}
    exact = gofjax.power(**job).to_pylist()
    large_from(monkeypatch, 4000)
    for ours, theirs in zip(gofjax.power(**job).to_pylist(), exact, strict=True):
        share = 0.2 if ours["statistic"] in ("za", "lp") and dist == "norm" else 4
        assert ours["power"] == pytest.approx(theirs["power"], abs=share * theirs["std_error"])
        assert ours["null_replicates"] == theirs["null_replicates"]


@pytest.mark.parametrize("statistics", ["za,cc,lp", "tree"])
@pytest.mark.parametrize("sizes", [(3000, 5000), (5000, 5500)])
def test_studies_that_differ_only_in_their_size_count_apart(monkeypatch, sizes, statistics):
    large_from(monkeypatch, 4000)
    job = {"kind": "power", "dist": "norm", "alternative": "lognorm(s=0.4)", "n": 30}
    job |= {"statistics": statistics, "null_replicates": 3000}
    together = gofjax.run(job | {"study": [{"replicates": size} for size in sizes]})
    apart = [row for size in sizes for row in gofjax.run(job | {"replicates": size}).to_pylist()]
    assert [row | {"study": "1"} for row in together.to_pylist()] == apart


def test_a_finished_folder_of_format_2_opens_whole_and_serves():
    out = FORMAT_2 / "finished"
    assert {name: len(table) for name, table in gofjax.show(out).tables.items()} == {
        "critical_values": 6
    }
    fresh = gofjax.test(DATA[0], "norm", statistics="za,cc,lp", replicates=50_000)
    ours = gofjax.test(DATA[0], "norm", calibration=out)
    assert ours.replicates == 1000
    assert ours.pvalue == pytest.approx(fresh.pvalue, abs=4 * ours.pvalue_se)
    assert "199" in gofjax.test(DATA[0], "norm", statistics="za,lp", calibration=out).warnings[0]


def test_an_unfinished_folder_of_format_2_resumes(tmp_path, monkeypatch):
    """Its sum holds two shards of four, which were cut for this cost."""
    monkeypatch.setattr(shards, "SHARD_COST", 2**13)
    out, add, merged = shutil.copytree(FORMAT_2 / "unfinished", tmp_path / "out"), sums.Sums.add, []
    monkeypatch.setattr(sums.Sums, "add", lambda *given: merged.append(add(*given)))
    table = gofjax.run(FORMAT_2 / "job.toml", out=out)
    assert len(merged) == 2
    # Without its table, the finished folder gives what today's code reads from its histograms.
    finished = shutil.copytree(FORMAT_2 / "finished", tmp_path / "finished")
    next(finished.glob("*.parquet")).unlink()
    expected = gofjax.run(FORMAT_2 / "job.toml", out=finished)
    assert len(merged) == 2
    assert table["replicates"] == expected["replicates"]
    values = expected["critical_value"].to_pylist()
    assert table["critical_value"].to_pylist() == pytest.approx(values, rel=1e-3)
