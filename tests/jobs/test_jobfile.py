"""Job files."""

import contextlib
import json
import warnings
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gofjax
from gofjax.jobs.results import _joined
from gofjax.jobs.sample_sizes import POWER_CURVES
from gofjax.jobs.screen.comparison_plan import DIFFERENCE_CURVES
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
@example("calibrate", {"alpha": 1e-307})
def test_any_values_give_a_plan_or_our_own_error(kind, changes):
    job = {"kind": kind, "dist": "norm", "n": 10} | (
        {"alternative": "t(3)"} if kind == "power" else {}
    )
    with contextlib.suppress(gofjax.InputError):
        assert len(gofjax.run(job | changes, dry_run=True)) >= 1


DISTS = ["norm", "gamma(a=2)", "hurdle(gamma)", "log(norm)", "poisson", "binom", "auto"]
METHODS = {"fit": ["moments", "lmoments"], "statistics": ["ks", "all", "tree"], "rate": [12]}
PLANNED = METHODS | {
    "at": ["mu=2", "p=0.5", "a=2, w=0.5"],
    "censor_at": [1, -1e9],
    "censor_after": [1, 8, 99],
    "censor_by": ["expon(scale=2)", "poisson(2)", "expon(scale=[1, 2])"],
    "exposure": [[1, 2.5], "1,2", 0],
    "trials": [[5, 8], 1],
    "resolution": ["auto"],
}
COLUMNS = ["x", "count", "size", "flag", "limit"]
SCREENED = METHODS | {
    **dict.fromkeys(["column", "counts", "event", "nondetect", "entry", "trials"], COLUMNS),
    "exposure": [*COLUMNS, "total"],
    "interval": ["x,size", "size,x"],
    "edges": ["x,size"],
    "by": ["site", "flag"],
    "rows": [True],
    "along": ["time"],
    "censoring": ["fixed", "type2", "random"],
    "resolution": ["auto", 0.5],
    "method": ["asymptotic"],
    "bootstrap": ["double"],
}
TABLE = "site,x,count,size,flag,limit\n" + "".join(
    f"{'ab'[k % 2]},{k / 2},{k % 5},{k + 6},{int(k % 3 > 0)},{'<' * (k % 4 == 0)}{k + 1}\n"
    for k in range(12)
)


@st.composite
def some_of(draw, options):
    """A few keys. Most have a value that suits them, so that the job gets as far as its plan."""
    keys = draw(st.lists(st.sampled_from(sorted(options)), max_size=3, unique=True))
    chosen = {key: draw(st.sampled_from(options[key])) for key in keys}
    for key in keys[:1] if draw(st.integers(0, 4)) == 4 else ():
        chosen[key] = draw(VALUES)
    return chosen


def plan_or_refuse(job):
    with (
        warnings.catch_warnings(action="ignore", category=gofjax.GofjaxWarning),
        contextlib.suppress(gofjax.InputError),
    ):
        assert len(gofjax.run(job, dry_run=True)) >= 1


@given(
    st.sampled_from(DISTS),
    st.none() | st.sampled_from(["gamma(2)", "poisson(2)", "binom(p=0.5)", "hurdle(expon, 0.5)"]),
    some_of(PLANNED),
)
def test_any_way_of_recording_gives_a_plan_or_our_own_error(dist, alternative, options):
    kind = {"kind": "power", "alternative": alternative} if alternative else {"kind": "calibrate"}
    plan_or_refuse(kind | {"dist": dist, "n": 12} | options)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    (path := tmp_path_factory.mktemp("screened") / "data.csv").write_text(TABLE)
    return path


@given(st.sampled_from(DISTS), st.none() | st.sampled_from(COLUMNS), some_of(SCREENED))
def test_any_screen_gives_a_plan_or_our_own_error(table, dist, column, options):
    plan_or_refuse({"kind": "screen", "data": str(table), "dist": dist, "column": column} | options)


@given(
    st.binary(max_size=40) | st.text(max_size=40).map(lambda text: text.encode(errors="replace"))
)
def test_any_bytes_give_our_own_error(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("fuzz") / "job.toml"
    path.write_bytes(content)
    with pytest.raises(gofjax.InputError):
        gofjax.run(path, dry_run=True)


def test_the_curves_of_every_study_are_kept_for_the_report():
    def part(key, *curves):
        return pa.table({"n": [1]}).replace_schema_metadata({key: json.dumps(curves)})

    sizes = _joined([part(POWER_CURVES, {"n": 8}), part(POWER_CURVES, {"n": 9}, {"n": 10})])
    points = json.loads(sizes.schema.metadata[POWER_CURVES])
    assert [(point["study"], point["n"]) for point in points] == [(0, 8), (1, 9), (1, 10)]
    screens = _joined([pa.table({"n": [1]}), *(part(DIFFERENCE_CURVES, k) for k in "ab")])
    assert json.loads(screens.schema.metadata[DIFFERENCE_CURVES]) == ["a", "b"]
