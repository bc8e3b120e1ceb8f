"""Folders that earlier releases stored open whole, and their jobs go on under the same command."""

import contextlib
import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gofjax
from gofjax.jobs import null_cells, shards
from gofjax.jobs.in_process import InProcess
from gofjax.store import migration
from gofjax.store.checkpoints import Checkpoints

HERE = Path(__file__).parent
FORMAT_1 = HERE.parent / "jobs/format_1"


class Stopped(Exception):
    """Carries the names of the shards that a job was about to simulate."""


@pytest.fixture
def simulated(monkeypatch):
    """The names of the shards that are simulated."""
    names, run = [], InProcess.run

    def recorded(self, shards):
        names.extend(shard.name for shard in shards)
        return run(self, shards)

    monkeypatch.setattr(InProcess, "run", recorded)
    return names


def copied(fixture, tmp_path):
    return shutil.copytree(HERE / fixture, tmp_path / "copy")


def rerun(home, **options):
    return gofjax.run(home / "job.toml", out=home / "results", quiet=True, **options)


def first_wanted(home):
    """Run a job until it would simulate, and give the kinds of those shards."""

    def stop(self, shards):
        raise Stopped(sorted(shard.name.split("-")[0] for shard in shards))

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Stopped) as stopped:
        patch.setattr(InProcess, "run", stop)
        rerun(home)
    return stopped.value.args[0]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def near(value):
    """What is computed anew may differ in its last bits."""
    return pytest.approx(value, rel=1e-3) if isinstance(value, float) else value


@pytest.mark.parametrize("most_exact", [2**20, 10], ids=["small cells", "large cells"])
def test_an_unfinished_folder_of_format_1_keeps_its_studies(tmp_path, monkeypatch, most_exact):
    """That format stored every replicate of a large cell, so its job goes on in that way."""
    for module in (null_cells, shards):
        monkeypatch.setattr(module, "MOST_EXACT", most_exact)
    home = copied("format_1_unfinished", tmp_path)
    assert gofjax.show(home / "results").state == "unfinished"
    for _ in ("migrating", "migrated"):
        assert [kind for kind in first_wanted(home) if kind != "fit"] == ["null"]
    kinds = [path.name.split("-")[0] for path in (home / "results/shards").iterdir()]
    assert sorted(kinds) == ["null"] * 6 + ["power"] * 2 + ["tree"]


@pytest.mark.verify
def test_an_unfinished_folder_of_format_1_finishes(tmp_path, simulated):
    home = copied("format_1_unfinished", tmp_path)
    rerun(home)
    assert len([name for name in simulated if not name.startswith(("fit-", "ranks-"))]) == 1
    summary = gofjax.show(home / "results")
    assert f"by gofjax 0.1.0 and {gofjax.__version__} on" in " ".join(str(summary).split())
    for name in ("critical_values", "power"):
        expected = pq.read_table(home / f"expected/{name}.parquet").to_pylist()
        assert summary.tables[name].to_pylist() == [
            {key: near(value) for key, value in row.items()} for row in expected
        ]
    gofjax.run(home / "job.toml", out=home / "new", quiet=True)
    assert summary.tables["screen"] == gofjax.load(home / "new", table="screen")


@pytest.mark.parametrize("moves", [None, 3], ids=["at once", "interrupted"])
def test_an_unfinished_folder_of_format_2_keeps_every_shard(tmp_path, simulated, moves):
    """Its first study has "all", which took no ``martingale`` then."""
    home, delete, deleted = copied("format_2_unfinished", tmp_path), Checkpoints.delete, []

    def interrupted(self, name):
        if len(deleted) == moves:
            raise KeyboardInterrupt
        deleted.append(delete(self, name))

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
        patch.setattr(Checkpoints, "delete", interrupted)
        rerun(home)
    assert len(deleted) == (moves or len(list((HERE / "format_2_unfinished").rglob("*.arrow"))))
    rerun(home)
    (home / "results/power.parquet").unlink()
    rerun(home)
    assert simulated == []
    for name, table in gofjax.show(home / "results").tables.items():
        assert table == pq.read_table(home / f"expected/{name}.parquet")


def test_an_old_folder_is_not_that_of_another_job(tmp_path):
    for fixture in ("format_2_unfinished", "format_2_screen"):
        home = shutil.copytree(HERE / fixture, tmp_path / fixture)
        before = contents(home / "results")
        (home / "job.toml").write_text("seed = 1\n" + (home / "job.toml").read_text())
        with pytest.raises(gofjax.InputError, match=r"another job.*differ in seed\."):
            rerun(home)
        assert contents(home / "results").items() >= before.items()


def test_a_finished_calibration_is_returned_as_it_is(tmp_path):
    home = copied("../jobs/format_2", tmp_path)
    before = contents(home)
    table = gofjax.run(home / "job.toml", out=home / "finished")
    assert table == pq.read_table(home / "finished/critical_values.parquet")
    assert contents(home).items() >= before.items()


def test_only_the_corrected_cells_of_a_calibration_are_simulated_again(tmp_path):
    home = copied("format_2_corrected", tmp_path)
    old = gofjax.load(home / "results")
    assert "before the correction of fitted mixtures" in " ".join(
        str(gofjax.show(home / "results")).split()
    )
    with pytest.warns(gofjax.GofjaxWarning, match="mixtures.*hurdles.*critical_values-0.6.0"):
        assert first_wanted(home) == ["null", "null"]
    assert len(list((home / "results/shards").iterdir())) == 1
    assert pq.read_table(home / "results/critical_values-0.6.0.parquet") == old


def test_a_finished_screen_is_kept_and_done_again(tmp_path):
    home = copied("format_2_screen", tmp_path)
    old = (home / "results/screen.parquet").read_bytes()
    with pytest.warns(gofjax.GofjaxWarning, match="correction of screens.*screen-0.6.0.parquet"):
        assert first_wanted(home) == ["fit"]
    assert first_wanted(home) == ["fit"]
    assert (home / "results/screen-0.6.0.parquet").read_bytes() == old
    assert list((home / "results/shards").iterdir()) == []


def test_a_screen_whose_data_had_another_digest_is_done_again(tmp_path):
    """0.7.0 stored a digest of the data, which it computed in another way."""
    home = copied("format_2_screen", tmp_path)
    shutil.rmtree(home / "results")
    assert first_wanted(home) == ["fit"]
    manifest = json.loads((path := home / "results/manifest.json").read_text())
    manifest |= {"digest": "0" * 16, "inputs": {"data": "0" * 16}}
    path.write_text(json.dumps(manifest))
    with pytest.raises(gofjax.InputError, match="The data changed"):
        rerun(home)
    path.write_text(json.dumps(manifest | {"corrections": ["screens (0.7.0)"]}))
    assert first_wanted(home) == ["fit"]


@pytest.mark.verify
@pytest.mark.parametrize("fixture", [FORMAT_1, "format_2_screen", "format_2_corrected"])
def test_a_corrected_folder_ends_as_a_new_one_does(tmp_path, fixture):
    home = copied(fixture, tmp_path)
    with pytest.warns(gofjax.GofjaxWarning, match="computed again"):
        rerun(home)
    gofjax.run(home / "job.toml", out=home / "new")
    again, new = (gofjax.show(home / folder) for folder in ("results", "new"))
    assert "correction" not in str(again)
    if "screen" in new.tables:
        assert again.tables["screen"] == new.tables["screen"]
    else:
        assert again.tables["critical_values"][2:] == new.tables["critical_values"][2:]
    assert rerun(home) == gofjax.load(home / "results")


def test_opening_loses_nothing_and_writes_nothing(tmp_path):
    home = copied("format_2_screen", tmp_path)
    before, stored = contents(home), pq.read_table(home / "results/screen.parquet")
    table = gofjax.load(home / "results")
    assert table["key_effect"].to_pylist() == ["none", "strong"]
    assert table["effect"] == stored["fit_effect"]
    assert table.rename_columns(stored.column_names) == stored
    assert table.schema.metadata == stored.schema.metadata
    summary = gofjax.show(home / "results", report=tmp_path / "page.html")
    assert table["departure"][1].as_py() in str(summary)
    assert contents(home) == before
    first = FORMAT_1 / "results"
    assert gofjax.load(first, table="screen") == pq.read_table(first / "screen.parquet")
    assert gofjax.show(first, report=tmp_path / "page.html").state == "finished"


@pytest.mark.parametrize(
    ("stored", "opened"),
    [
        ("effect distribution", "key_effect distribution"),
        ("fit_effect distribution effect", "fit_effect distribution effect"),
        (
            "effect fit_effect key_effect distribution fit_fit_effect",
            "key_key_effect fit_effect key_effect distribution effect",
        ),
        (
            "distribution effect effect_pvalue fit_effect",
            "distribution statistic_effect statistic_effect_pvalue effect",
        ),
        ("rounding distribution effect", "key_rounding distribution effect"),
    ],
)
def test_no_column_of_a_user_passes_for_one_of_ours(stored, opened):
    table = pa.table({name: [place] for place, name in enumerate(stored.split())})
    assert migration.screen(table, {}) == table.rename_columns(opened.split())


def test_an_old_calibration_serves_all_the_statistics_that_it_has(tmp_path):
    home = copied("format_2_unfinished", tmp_path)
    rerun(home)
    stored = json.loads((home / "results/manifest.json").read_text())["null_distributions"][0]
    data = {"x": [(k * 0.6180339887) % 1 for k in range(20)]}
    found = gofjax.test(data, "norm", statistics="all", calibration=home / "results")
    assert list(found.tests) == list(stored["statistics"])


def test_a_folder_of_format_3_opens_and_has_its_shards_under_today_s_names(tmp_path, simulated):
    home = copied("format_3", tmp_path)
    tables = gofjax.show(home / "results").tables
    assert list(tables) == ["critical_values", "power"]
    (home / "results/power.parquet").unlink()
    rerun(home)
    assert simulated == []
    assert gofjax.show(home / "results").tables == tables
