"""The command line: output, exit statuses and imports."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import gofjax
from gofjax.cli.main import main
from gofjax.report import progress
from tests.support import draw


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt(
        "data.csv",
        np.column_stack([draw("norm", 100), np.ones(100)]),
        delimiter=",",
        header="=x,[red]flat\x1b",
        comments="",
    )

    def run(line, *more):
        with pytest.raises(SystemExit) as end:
            main([*line.split(), *more])
        return end.value.code, *capsys.readouterr()

    return run


def test_json_is_strict_and_is_the_python_result(command):
    code, out, err = command(
        "test data.csv --column =x --dist norm --replicates 1e3 --seed 4 --json"
    )
    assert (code, err) == (0, "")
    found = json.loads(out, parse_constant=pytest.fail)
    assert found == gofjax.test("data.csv", "norm", column="=x", replicates=1000, seed=4).to_dict()
    assert list(found["tests"]) == ["ks", "ad", "cvm", "watson", "zk", "za", "zc"]


def test_a_rejection_is_work_done(command):
    code, out, _ = command("test data.csv --column 1 --dist expon --alpha 0.1,0.01")
    assert code == 0
    assert "outside_support" in out
    assert "Rejected at the 1% level" in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("test nothing.csv --dist norm", "nothing.csv"),
        ("test data.csv --dist norm", "--column"),
        ("test data.csv --dist norm --column 2", "constant"),
        ("test data.csv --dist norm --column 1 --replicates x", "whole number"),
        ("calibrate --dist norm -n ten", "whole number"),
        ("run nothing.toml", "job file"),
        ("show .", "not a result folder"),
        ("list distribution", "Did you mean"),
    ],
)
def test_bad_input_is_one_plain_message(command, line, words):
    code, out, err = command(line)
    assert (code, out) == (2, "")
    assert err.startswith("error: ")
    assert words in err
    assert err.count("\n") == 1


def test_calibrate_then_test_then_show(command):
    code, out, _ = command(
        "calibrate --dist norm -n 100,101 --replicates 2_000 --alpha 0.1,0.05 --out cal"
    )
    assert code == 0
    assert out.strip() in command("show cal")[1]
    assert (
        "2,000 replicates" in command("test data.csv --column 1 --dist norm --calibration cal")[1]
    )
    assert command("show cal --export arrow --out table.arrow")[0] == 0
    assert pa.ipc.open_file("table.arrow").read_all() == gofjax.load("cal")


def test_a_dry_run_writes_nothing(command, tmp_path):
    code, out, _ = command(
        "power --dist norm -n 50,100 --dry-run --out power --alternative", "t(df=[3, 6])"
    )
    assert code == 0
    assert "6 cells, 240,000 replicates, 6 shards" in out
    assert not (tmp_path / "power").exists()


def test_users_text_stays_text(command):
    code, out, _ = command(
        "screen data.csv --dist norm --dist", "uniform(0, 0.5)", "--out", "screen"
    )
    assert code == 0
    assert "[red]flat\\x1b" in out
    assert "\x1b" not in out
    rows = list(
        csv.DictReader(io.StringIO(command("show screen --export csv")[1].lstrip("\ufeff")))
    )
    assert rows[0]["dataset"] == "'=x"
    assert float(rows[0]["pvalue"]) == gofjax.load("screen")["pvalue"][0].as_py()


@pytest.mark.parametrize(
    ("what", "word"), [("distributions", "zinbinom"), ("statistics", "minp"), ("devices", "cpu")]
)
def test_list(command, what, word):
    assert word in command(f"list {what}")[1]


def test_long_work_shows_progress(command, monkeypatch):
    monkeypatch.setattr(progress, "_BAR_AFTER_SECONDS", 0)
    monkeypatch.setattr(progress, "_LINE_EVERY_SECONDS", 0)
    assert "9,999 of 9,999 replicates" in command("test data.csv --column 1 --dist norm")[2]
    assert command("test data.csv --column 1 --dist norm --quiet")[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "1 of 1 shards" in command("calibrate --dist norm -n 100 --replicates 999")[2]


def imported_by(*arguments):
    script = (
        "import sys; from gofjax.cli.main import main\n"
        "try: main(sys.argv[1:])\n"
        "finally: print([m for m in ('jax', 'ray', 'matplotlib') if m in sys.modules])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    return done.stdout.splitlines()


def test_help_imports_neither_jax_nor_ray():
    assert imported_by("--help")[-1] == imported_by("power", "--help")[-1] == "[]"
    assert imported_by("--version") == [f"gofjax {gofjax.__version__}", "[]"]


def test_a_job_in_this_process_does_not_import_ray():
    assert (
        imported_by("calibrate", "--dist", "norm", "-n", "100", "--replicates", "99")[-1]
        == "['jax']"
    )


@pytest.mark.parametrize("line", ["run job.toml", "calibrate --dist norm -n 20 --workers 1"])
def test_a_driver_leaves_the_gpus_to_its_workers(line, tmp_path, monkeypatch):
    """JAX must have been told by the time that it first looks for devices."""
    (tmp_path / "job.toml").write_text('kind = "calibrate"\ndist = "norm"\nn = 20\nworkers = 1\n')
    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    script = (
        "import sys, jax; from jax._src import xla_bridge; from gofjax.cli.main import main\n"
        "xla_bridge.backends = lambda: sys.exit(f'platforms: {jax.config.jax_platforms}')\n"
        "main(sys.argv[1:])"
    )
    arguments = [sys.executable, "-c", script, *line.split(), "--dry-run"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert done.stderr == "platforms: cpu\n"


def test_the_help_describes_keywords_in_the_terms_of_the_shell(command):
    shown = " ".join(command("screen --help")[1].split())
    assert "--edges LOW,HIGH With --counts, the two columns" in shown
    assert "--resolution X|auto|none" in shown and "--by NAME[,NAME]" in shown
    assert "Python" not in shown and "`" not in shown
