"""What was released keeps working: programs written against it, and folders that it stored."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import gofjax
from tests.release.surface import surface

HERE = Path(__file__).parent
UNFINISHED = HERE / "format_1_unfinished"


def test_every_released_name_keyword_flag_key_and_column_is_still_there(tmp_path):
    released = set((HERE / "surface.txt").read_text().splitlines())
    assert len(released) > 1500
    assert sorted(released - surface(tmp_path)) == []


def near(value):
    """What is computed anew may differ in its last bits."""
    if isinstance(value, dict):
        return {key: near(item) for key, item in value.items()}
    return pytest.approx(value, rel=1e-3) if isinstance(value, float | list) else value


def check_simulated_anew(row, old):
    """Takes out of a screen's old row what may have moved: its p-values, and its wording."""
    replicates = min(row["replicates"], old.pop("replicates"))
    for key in [key for key in old if key.endswith(("pvalue", "qvalue"))]:
        p = old.pop(key)
        assert row[key] == pytest.approx(p, abs=4 * (2 * p * (1 - p) / replicates) ** 0.5)
    assert bool(row["message"]) == bool(old.pop("message")) and old.pop("pvalue_se") > 0


def test_an_unfinished_folder_of_format_1_resumes(tmp_path):
    """Each stored shard must be found under its name, so that only the missing one is computed.

    A screen's are the exception. They lack what its table now has, so it is simulated anew.
    """
    home = shutil.copytree(UNFINISHED, tmp_path / "copy")

    def shards():
        files = (home / "results/shards").iterdir()
        return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in files}

    before = shards()
    assert gofjax.show(home / "results").state == "unfinished"
    gofjax.run(home / "job.toml", out=home / "results", quiet=True)
    assert shards().items() > before.items()
    new = shards().keys() - before.keys()
    assert len([name for name in new if not name.startswith(("fit-", "standing-"))]) == 1
    for name, table in gofjax.show(home / "results").tables.items():
        expected = pq.read_table(UNFINISHED / f"expected/{name}.parquet")
        for row, old in zip(table.to_pylist(), expected.to_pylist(), strict=True):
            if name == "screen":
                check_simulated_anew(row, old)
            assert {key: row[key] for key in old} == near(old)
