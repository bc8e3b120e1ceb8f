"""Job files."""

import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gofjax
from gofjax.options import STUDIES

JOBS = Path(__file__).parents[2] / "jobs"
TEXT = """
kind = "calibrate"
dist = "norm"
replicates = 1e3
alternative = "t(df=5)"

[[study]]
n = [100, 101]

[[study]]
name = "heavy tails"
kind = "power"
n = 100
null_replicates = "1_000"
"""


def test_studies_override_the_top_level_and_share_their_shards(tmp_path):
    (tmp_path / "job.toml").write_text(TEXT)
    outline = gofjax.run(tmp_path / "job.toml", dry_run=True)
    assert outline["study"].to_pylist() == ["1", "1", "heavy tails", "heavy tails"]
    assert outline["replicates"].to_pylist() == [1000] * 4
    table = gofjax.run(tmp_path / "job.toml", out=tmp_path / "out")
    assert table.drop_columns("study") == gofjax.calibrate(
        "norm", [100, 101], replicates=1000
    ).drop_columns("study")
    assert set(gofjax.load(tmp_path / "out", table="power")["study"].to_pylist()) == {"heavy tails"}
    assert len(list((tmp_path / "out/shards").iterdir())) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    (tmp_path / "job.toml").write_text(TEXT, encoding, newline="\r\n")
    assert len(gofjax.run(tmp_path / "job.toml", dry_run=True)) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            TEXT + "replicats = 5",
            "study 2: There is no option 'replicats'.*Did you mean 'replicates'",
        ),
        ("colour = 1" + TEXT, "no option 'colour'"),
        (TEXT + "statistics = 'jb'\ndist = 'expon'", "Study 2: jb does not apply"),
        (TEXT + "seed = true", "whole number"),
        ("dist = 'norm'", "kind is missing"),
        ("kind = 'powr'", "Did you mean 'power'"),
        ("kind = 'power'\ndist = 'norm'\nn = 9", "'alternative' is missing"),
        ("kind = power", "not valid TOML"),
        ("kind = 'power'\n[study]\nn = 1", r"\[\[study\]\]"),
    ],
)
def test_mistakes_are_named_before_any_work(tmp_path, text, words):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(gofjax.InputError, match=words):
        gofjax.run(tmp_path / "job.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["quickstart", "large_calibration"])
def test_the_shipped_jobs_plan(name):
    assert len(gofjax.run(JOBS / f"{name}.toml", dry_run=True)) >= 5


KEYS = sorted(
    {key for kind in ("calibrate", "power") for key in STUDIES[kind].model_fields} - {"resolution"}
)
SCALARS = (
    st.integers(-3, 10**20)
    | st.floats()
    | st.booleans()
    | st.text(max_size=6)
    | st.sampled_from(["all", "a=2", "1,2,3", "mle"])
)
VALUES = (
    SCALARS
    | st.lists(SCALARS, max_size=3)
    | st.dictionaries(st.text(max_size=3), SCALARS, max_size=2)
    | st.dates()
)


@settings(max_examples=max(400, settings().max_examples))
@given(
    st.sampled_from(["calibrate", "power"]),
    st.dictionaries(st.sampled_from([*KEYS, "study", "out", "workers"]), VALUES, max_size=2),
)
def test_any_values_give_a_plan_or_our_own_error(kind, changes):
    job = {"kind": kind, "dist": "norm", "n": 10} | (
        {"alternative": "t(3)"} if kind == "power" else {}
    )
    with contextlib.suppress(gofjax.InputError):
        assert len(gofjax.run(job | changes, dry_run=True)) >= 1


@given(
    st.binary(max_size=40) | st.text(max_size=40).map(lambda text: text.encode(errors="replace"))
)
def test_any_bytes_give_our_own_error(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("fuzz") / "job.toml"
    path.write_bytes(content)
    with pytest.raises(gofjax.InputError):
        gofjax.run(path, dry_run=True)
