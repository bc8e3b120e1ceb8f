"""What a user sees while waiting."""

import contextlib
import os
import pty
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from gofjax.datasets.one import Dataset
from gofjax.engine.watching import Compilation
from gofjax.jobs.jobfile import read_job
from gofjax.jobs.runner import Job
from gofjax.jobs.shards import Run
from gofjax.nulls.advice import shortcut
from gofjax.pipeline.measure import measure
from gofjax.report import progress
from gofjax.store.folder import Folder
from tests.support import ENGINE, draw, null_for


def test_the_notice_says_what_for_and_how_often():
    def text(*fates, purpose="norm"):
        return progress.compiling_text([Compilation(purpose, fate) for fate in fates])

    assert text() == ""
    assert text("kept", "kept") == "Compiling for norm. This happens once."
    assert "GOFJAX_CACHE_DIR" in text("kept", "no cache")
    assert "in each run" in text("kept", "user code")
    assert "\x1b" not in text("kept", purpose="\x1b[2J")


@pytest.mark.parametrize(("seconds_each", "left"), [(6, "about 48 s left"), (0.9, None)])
def test_time_left_leaves_out_the_wait_before_the_first_count(
    seconds_each, left, monkeypatch, capsys
):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    with progress.counting("replicates", 1000, False, lambda: "Try this.") as advance:
        clock.now = 500.0
        for _ in range(10):
            advance(100)
            clock.now += seconds_each
    said = capsys.readouterr().err
    assert said.count("Try this.") == bool(left)
    assert not left or f"200 of 1,000 replicates done, {left}" in said


def test_a_terminal_shows_both_bars_with_their_whole_text(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_BAR_AFTER_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "60")
    under_way = [Compilation("[bold]norm", "no cache")]
    with contextlib.closing(progress._Terminal()) as display:
        display.compiling(under_way)
        display.count(3, 4, "3 of 4 shards done")
    shown = " ".join(re.sub(r"\x1b\[[\d;?]*\w", "", capsys.readouterr().err).split())
    assert "3 of 4 shards done" in shown and progress.compiling_text(under_way) in shown


@pytest.mark.verify
@pytest.mark.parametrize(("n", "advised"), [(70, False), (50_000, True)])
def test_the_limit_is_named_only_where_it_serves(n, advised):
    null = null_for("norm")
    (found,) = measure(ENGINE, null, Dataset(draw("norm", n)))
    assert ("--method asymptotic" in shortcut(ENGINE, null, found, named=False)) == advised


def on_a_terminal(*arguments, enough=lambda shown: False):
    """What a command shows, until it ends or has shown ``enough``."""
    ours, theirs = pty.openpty()
    line, shown = [sys.executable, "-m", "gofjax", *arguments], b""
    with (
        subprocess.Popen(line, stdout=theirs, stderr=theirs) as process,
        open(ours, "rb", 0) as file,
    ):
        os.close(theirs)
        with contextlib.suppress(OSError):  # How Linux ends a terminal's output.
            while not enough(shown) and (more := file.read(4096)):
                shown += more
        if enough(shown):
            process.kill()
    assert process.returncode == 0 or enough(shown), shown
    return " ".join(re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode()).split())


@pytest.mark.verify
@pytest.mark.parametrize("command", ["test", "diagnose", "screen"])
def test_a_terminal_is_told_of_compilations_the_first_time_only(command, tmp_path, monkeypatch):
    monkeypatch.setenv("GOFJAX_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("TERM", "xterm")
    np.savetxt(data := tmp_path / "x.txt", draw("norm", 70))
    line = command, data, "--dist", "norm", "--statistics", "ks"
    first, second = on_a_terminal(*line), on_a_terminal(*line)
    assert "simulating tests of norm" in first
    assert "This happens once." in first
    assert "Compiling" not in second


@pytest.mark.verify
def test_a_long_test_shows_the_time_left_and_names_the_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    np.savetxt(data := tmp_path / "x.txt", draw("gamma", 40_000))
    line = "test", data, "--dist", "gamma"
    shown = on_a_terminal(
        *line, enough=lambda shown: shown.partition(b"asymptotic")[2].count(b" left") >= 5
    )
    assert re.search(r"replicates done, about \d+ (s|min) left", shown)
    assert shown.count("--method asymptotic") == 1


def test_time_left_follows_the_work_and_leaves_out_compiling(monkeypatch):
    monkeypatch.setattr(progress.COMPILATIONS, "finished", 0)
    left = progress._TimeLeft()
    assert left.estimate(0, 1, 99) is None
    assert left.estimate(2, 3, 97) == 97
    progress.COMPILATIONS.count()
    assert left.estimate(60, 4, 96) == 96
    # Later work that goes four times as fast soon decides the estimate.
    found = [left.estimate(60 + k, 4 + 4 * k, 96 - 4 * k) for k in range(1, 7)]
    assert found[-1] == 72 / 4
    # Work that is counted anew has a rate of its own.
    assert [left.estimate(70 + k, k, 10 - k) for k in range(3)] == [None, None, 8]


@pytest.mark.parametrize(
    "job",
    [
        {"kind": "calibrate", "dist": "norm", "n": [20, 1000], "replicates": 1e8},
        {"kind": "power", "dist": ["norm", "gamma"], "alternative": "lognorm(0.5)", "n": [20, 99]},
    ],
)
def test_a_study_knows_its_work_before_it_starts(job, tmp_path):
    (plan,) = Job(read_job(job)[0], ENGINE).plans
    first = sum(shard.work for shard in next(plan.execute(Run(Folder(tmp_path).checkpoints))))
    whole = plan.work_after([])
    assert whole > first and plan.work_after([first]) == whole - first
    if job["kind"] == "calibrate":
        assert whole == 1e8 * (24 + 1024)
