"""The names that the manual documents are all there, in the shell and in Python alike."""

import inspect
import operator
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer

import gofjax
from gofjax.cli.main import app

HERE = Path(__file__).parent
DOCUMENTED = tomllib.loads((HERE / "documented.toml").read_text())
COMMANDS = typer.main.get_command(app).commands


def flags(command):
    return {flag for p in COMMANDS[command].params for flag in p.opts + p.secondary_opts}


def lacking(promised, found):
    return [name for name in promised.split() if name not in found]


def test_every_python_name_is_there():
    assert all(map(callable, operator.attrgetter(*DOCUMENTED["python"].split())(gofjax)))


@pytest.mark.parametrize("command", DOCUMENTED["options"])
def test_every_option_is_there(command):
    assert lacking(DOCUMENTED["options"][command], flags(command)) == []


@pytest.mark.parametrize("what", DOCUMENTED["listed"])
def test_every_distribution_and_statistic_is_there(what):
    assert lacking(DOCUMENTED["listed"][what], gofjax.list(what)["name"].to_pylist()) == []


def test_every_key_and_column_is_there(tmp_path):
    x = np.random.default_rng(0).gamma(3, size=100)
    assert lacking(DOCUMENTED["result"], gofjax.test(x, "norm").to_dict()) == []
    job = {"dist": "norm", "replicates": 999, "out": tmp_path}
    job["study"] = [
        {"kind": "calibrate", "n": 100},
        {"kind": "power", "n": 100, "alternative": "t(df=5)", "null_replicates": 999},
        {"kind": "screen", "data": {"a": x}, "max_replicates": 999},
    ]
    gofjax.run(job, quiet=True)
    summary = gofjax.show(tmp_path)
    assert lacking(DOCUMENTED["manifest"], summary.manifest) == []
    for name, columns in DOCUMENTED["columns"].items():
        assert lacking(columns, summary.tables[name].column_names) == []


def test_the_reference_names_no_option_that_is_missing():
    named = re.findall(r"--[a-z][a-z-]+", (HERE.parents[1] / "docs/reference.md").read_text())
    assert {*named} - {"--install-completion"} <= set().union(*map(flags, COMMANDS))


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"check"}))
def test_every_option_but_json_is_a_keyword(command):
    keywords = inspect.signature(getattr(gofjax, command)).parameters
    assert {p.name for p in COMMANDS[command].params} - {"json"} <= keywords.keys()


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("calibrate", {"n": [20, 50]}),
        ("power", {"n": 20, "alternative": "t(df=5)"}),
        ("screen", {"data": {"a": [1.1, 2.5, 2.9, 4.2, 7.3]}}),
    ],
)
def test_a_dry_run_gives_the_plan_and_writes_nothing(tmp_path, kind, options):
    plan = getattr(gofjax, kind)(dist="norm", **options, dry_run=True, out=tmp_path / "out")
    assert plan == gofjax.run({"kind": kind, "dist": "norm", **options}, dry_run=True)
    assert plan["kind"][0].as_py() == kind and plan["shards"][0].as_py() > 0
    assert not (tmp_path / "out").exists()
