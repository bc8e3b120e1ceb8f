"""A job that is resumed by a later version, or after its input has changed."""

import pytest

import gofjax
from gofjax.jobs import runner, shards
from gofjax.options import STUDIES, CalibrateStudy
from gofjax.store import corrections
from gofjax.store.checkpoints import Checkpoints
from tests.support import draw

JOB = {"dist": "norm", "n": 100, "replicates": 20_000}


@pytest.fixture
def written(monkeypatch, tmp_path):
    """Leaves a job of five shards with two of them, and then lists those that are written."""
    names, write, begun = [], Checkpoints.write, []

    def record(self, name, *content):
        if len(names) == 2 and not begun:
            raise KeyboardInterrupt
        write(self, name, *content)
        names.append(name)

    monkeypatch.setattr(shards, "SHARD_COST", 2**19)
    monkeypatch.setattr(Checkpoints, "write", record)
    with pytest.raises(KeyboardInterrupt):
        gofjax.calibrate(**JOB, out=tmp_path)
    begun.append(names.clear())
    return names


def test_a_later_version_keeps_the_shards_and_names_both(tmp_path, written, monkeypatch):
    class WithANewOption(CalibrateStudy):
        novelty: str = "off"

    monkeypatch.setattr(runner, "__version__", "99.0")
    monkeypatch.setitem(STUDIES, "calibrate", WithANewOption)
    gofjax.calibrate(**JOB, out=tmp_path)
    assert len(written) == 3
    manifest = gofjax.show(tmp_path).manifest
    every = [*manifest["earlier_versions"], manifest["versions"]]
    assert [versions["gofjax"] for versions in every] == [gofjax.__version__, "99.0"]


@pytest.mark.parametrize(("null", "shards"), [("norm", 5), ("gamma", 3)])
def test_no_shard_of_a_corrected_result_is_used(tmp_path, written, monkeypatch, null, shards):
    later = corrections.Correction("some (99.0)", ("calibrate",), null)
    monkeypatch.setattr(corrections, "CORRECTIONS", (*corrections.CORRECTIONS, later))
    gofjax.calibrate(**JOB, out=tmp_path)
    assert len(written) == shards


def test_changed_data_are_named_as_the_cause(tmp_path):
    path, out, values = tmp_path / "data.csv", tmp_path / "out", draw("norm", 100)
    path.write_text("\n".join(["x", *map(str, values)]))
    table = gofjax.screen(path, "norm", out=out)
    with pytest.raises(gofjax.InputError, match=r"another job.*differ in seed\."):
        gofjax.screen(path, "norm", out=out, seed=1)
    for last in ("0.5", "<0.5"):
        path.write_text("\n".join(["x", *map(str, values[1:]), last]))
        with pytest.raises(gofjax.InputError, match=r"^The data changed .*--overwrite"):
            gofjax.screen(path, "norm", out=out)
    assert gofjax.load(out) == table


def test_a_changed_calibration_is_named_as_the_cause(tmp_path):
    screen = {"data": {"x": draw("norm", 100)}, "dist": "norm", "calibration": tmp_path / "null"}
    gofjax.calibrate("norm", 100, replicates=999, out=tmp_path / "null")
    gofjax.screen(**screen, out=tmp_path / "out")
    gofjax.calibrate("norm", 100, replicates=999, out=tmp_path / "null", seed=1, overwrite=True)
    with pytest.raises(gofjax.InputError, match=r"^The calibration changed"):
        gofjax.screen(**screen, out=tmp_path / "out")
