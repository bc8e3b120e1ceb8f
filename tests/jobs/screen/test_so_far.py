"""An unfinished screen shows what it has, and looking changes nothing in its result."""

import numpy as np
import pytest

import gofjax
from gofjax.cli.main import main
from gofjax.jobs import results
from gofjax.jobs.screen import ranking
from gofjax.store.checkpoints import Checkpoints

RNG = np.random.default_rng(0)
DATA = {f"set {k}": (RNG.normal if k % 3 else RNG.exponential)(size=88 + k % 4) for k in range(60)}
OPTIONS = {"statistics": "ad,lp", "replicates": 999, "quiet": True}


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    """Each of the four sizes gets a shard of its own."""
    monkeypatch.setattr(ranking, "SHARD_COST", 100_000)


def interrupted(out, monkeypatch, shards, data=DATA, **options):
    write, written = Checkpoints.write, []

    def write_some(self, name, *rest):
        if len(written) == shards:
            raise KeyboardInterrupt
        written.append(write(self, name, *rest))

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoints, "write", write_some)
        gofjax.screen(data, "norm", out=out, **OPTIONS, **options)
    return gofjax.show(out)


def test_a_screen_that_is_cut_short_in_its_first_round(tmp_path, monkeypatch, capsys):
    whole = gofjax.screen(DATA, "norm", **OPTIONS)
    summary = interrupted(tmp_path / "out", monkeypatch, 3)
    assert summary.state == "unfinished" and not summary.tables
    pairs = [*zip(summary.so_far.to_pylist(), whole.to_pylist(), strict=True)]
    assert all(row["params"] == final["params"] and not row["capped"] for row, final in pairs)
    assert sum(row["pvalue"] is None and row["status"] == "pending" for row, _ in pairs) == 30
    settled = [(row["pvalue"], final["pvalue"]) for row, final in pairs if row["status"] == "ok"]
    assert len(settled) > 15 and all(now == final for now, final in settled)

    with pytest.raises(SystemExit, match="2"):
        main(["show", str(tmp_path / "out"), "--report", str(tmp_path / "page.html")])
    assert "pending" in (printed := capsys.readouterr().out) and "Worst fits" in printed
    assert "may still change" in (tmp_path / "page.html").read_text()
    with pytest.raises(gofjax.InputError, match="unfinished"):
        gofjax.show(tmp_path / "out", export="csv")

    monkeypatch.setattr(results, "_SECONDS_APART", 0)
    monkeypatch.setattr(results, "_MOST_SHARE", 1e9)
    assert gofjax.screen(DATA, "norm", out=tmp_path / "out", **OPTIONS).equals(whole)
    assert not (tmp_path / "out/_so_far.parquet").exists()


def test_a_running_screen_saves_now_and_then(tmp_path, monkeypatch):
    seen, write = [], Checkpoints.write

    def look(self, *arguments):
        seen.append(gofjax.show(tmp_path).so_far)
        write(self, *arguments)

    monkeypatch.setattr(results, "_SECONDS_APART", 0)
    monkeypatch.setattr(results, "_MOST_SHARE", 1e9)
    monkeypatch.setattr(Checkpoints, "write", look)
    gofjax.screen(DATA, "norm", out=tmp_path, **OPTIONS)
    assert [table["pvalue"].null_count for table in seen[2:5]] == [45, 30, 15]


def test_another_job_shows_nothing_of_the_one_that_it_replaced(tmp_path, monkeypatch):
    assert interrupted(tmp_path, monkeypatch, 2).so_far is not None
    other = {"other": RNG.normal(size=88)}
    assert interrupted(tmp_path, monkeypatch, 0, other, overwrite=True).so_far is None


def test_a_damaged_provisional_table_is_ignored(tmp_path, monkeypatch):
    interrupted(tmp_path, monkeypatch, 2)
    (tmp_path / "_so_far.parquet").write_bytes(b"PAR1")
    assert gofjax.show(tmp_path).so_far is None
