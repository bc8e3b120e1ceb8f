"""The script that tries a GPU, in the miniature that it runs on a CPU."""

import os
import subprocess
import sys

import pytest

from benchmarks import gpu_checks
from gofjax.distributions.registry import FAMILIES
from tests.verify import ROOT

LACKING = ("ray", "netCDF4", "cftime", "duckdb", "python_calamine", "anndata", "zarr")


@pytest.mark.verify
def test_it_runs_without_ray_and_the_readers_libraries(tmp_path):
    for name in LACKING:
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    settings = {"PYTHONPATH": str(tmp_path), "JAX_PLATFORMS": "cpu"}
    line = [sys.executable, "-m", "benchmarks", "gpu"]
    said = subprocess.check_output(line, cwd=ROOT, env=os.environ | settings, text=True)
    assert said.count("| passes |") == 2 and "| agrees |" in said and "5 ± 7.8 |" in said
    for words in ("NumPy `ad`", "a calibration of", "a power study", "a screen", "a first `test`"):
        assert words in said


@pytest.mark.verify
@pytest.mark.parametrize("name", [*gpu_checks.kinds(1)])
def test_each_of_its_kinds_of_data_is_a_true_null(name):
    found = gpu_checks.checked("cpu", 100, name)
    assert found.met, found


def test_it_tries_every_family():
    nulls = [*gpu_checks.TRUTHS, *(dist for dist, _ in gpu_checks.kinds(1).values())]
    assert {*FAMILIES} <= {null.partition("(")[0] for null in nulls}
