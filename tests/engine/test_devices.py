"""GPU support that fails to start, and a JAX without its CPU."""

import functools
import logging
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import gofjax
from gofjax.cluster.worker import Worker
from gofjax.engine import devices

JOB = {"kind": "calibrate", "dist": "norm", "n": 20, "statistics": ["ks", "ad"], "replicates": 2000}
DATA = np.random.default_rng(0).normal(size=(20, 3))
REASON = "the driver is too old"
PLUGIN = f"""
import logging, os
from jax._src import hardware_utils, xla_bridge

def broken():
    raise RuntimeError("{REASON}")

def noting():
    open("started", "w").close()
    return xla_bridge.make_cpu_client()

def initialize():
    way = os.environ["STAND_IN"]
    hardware_utils.has_visible_nvidia_gpu = lambda: way != "absent"
    if way == "crashes":
        broken()
    elif way == "logs":
        logging.getLogger(__name__).warning("CUDA version check failed: {REASON}")
    else:
        factory = noting if way == "works" else broken
        xla_bridge.register_backend_factory(
            "cuda", factory, priority=500, fail_quietly=way == "is quiet"
        )
"""


@pytest.fixture
def backends(monkeypatch):
    """Replaces JAX's backends by those named, all of which have the real CPU as their device."""
    cpu = jax.local_devices(backend="cpu")
    monkeypatch.setattr(devices, "_start", functools.cache(devices._start.__wrapped__))

    def install(*names, platforms="", first=lambda: None):
        pending = [first]

        def local_devices(backend=None):
            if pending:
                pending.pop()()
            if not names or backend not in (None, *names):
                raise RuntimeError(f"Unknown backend {backend}")
            return cpu

        monkeypatch.setattr(jax, "local_devices", local_devices)
        monkeypatch.setattr(devices, "_platforms", lambda: platforms)

    return install


def raises():
    raise RuntimeError(f"Unable to initialize backend 'cuda': {REASON}")


def logs():
    logging.getLogger("jax_plugins.xla_cuda12").warning("Version check failed: %s", REASON)


@pytest.mark.parametrize("failure", [raises, logs])
def test_a_gpu_that_fails_to_start(backends, failure):
    backends("cpu", first=failure)
    expected = gofjax.run(JOB, device="cpu")
    with pytest.warns(gofjax.GofjaxWarning, match=f"Using the CPU.*{REASON}"):
        assert gofjax.run(JOB) == expected
    with pytest.warns(gofjax.GofjaxWarning, match=REASON):
        assert gofjax.list("devices")["name"].to_pylist() == ["cpu:0"]
    with pytest.raises(gofjax.InputError, match=f"{REASON}.*--device cpu"):
        gofjax.run(JOB, device="gpu")
    assert not logging.getLogger("jax_plugins").handlers


def test_a_worker_passes_the_reason_on(backends, monkeypatch):
    backends("cpu", first=raises)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    outcome, message = Worker().start("gpu", gofjax.__version__, "NO_SUCH_VARIABLE")
    assert outcome == "failed_gpu" and REASON in message


def test_gpus_that_are_switched_off_are_not_missed(backends):
    backends("cpu", platforms="cpu", first=logs)
    assert devices.find_devices("auto") == devices.cpus()
    with pytest.raises(gofjax.InputError, match=r"JAX_PLATFORMS=cpu\. Unset"):
        devices.find_devices("gpu")


@pytest.mark.parametrize("choice", ["auto", "cpu", "gpu", "host"])
def test_no_backend_starts(backends, choice):
    backends(platforms="cuda", first=raises)
    with pytest.raises(gofjax.InputError, match=f"{REASON}.*Set JAX_PLATFORMS=cpu"):
        devices.find_devices(choice)


def test_jax_without_its_cpu(backends):
    screen = functools.partial(gofjax.screen, DATA, "norm", statistics="ks,ad", max_replicates=999)
    expected = screen(), gofjax.run(JOB, dry_run=True)
    backends("gpu", platforms="cuda")
    assert (screen(), gofjax.run(JOB, dry_run=True)) == expected
    assert gofjax.list("devices")["name"].to_pylist() == ["gpu:0"]
    with pytest.raises(gofjax.InputError, match="JAX_PLATFORMS=cuda leaves JAX no CPU"):
        gofjax.run(JOB, device="cpu")


def test_only_users_ask_for_the_cpu():
    sources = Path(gofjax.__file__).parent.rglob("*.py")
    calls = ('Engine("cpu"', 'find_devices("cpu"')
    assert not [path for path in sources if any(c in path.read_text("utf-8") for c in calls)]


@pytest.fixture
def python(tmp_path):
    """Runs Python with the real JAX, and a plugin that stands in for CUDA."""
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins/stand_in.py").write_text(PLUGIN)
    np.savetxt(tmp_path / "data.csv", DATA, delimiter=",", header="a,b,c", comments="")
    paths = os.pathsep.join([str(tmp_path), str(Path(gofjax.__file__).parents[1])])

    def run(*arguments, way, platforms=""):
        variables = {"PYTHONPATH": paths, "STAND_IN": way, "JAX_PLATFORMS": platforms}
        command, environment = [sys.executable, *arguments], os.environ | variables
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


def command(line):
    return ["-m", "gofjax", *line.split()]


TEST = "test data.csv --column a --dist norm --statistics ks,ad --replicates 999"


@pytest.mark.verify
@pytest.mark.parametrize("way", ["raises", "is quiet", "crashes", "logs"])
def test_each_way_in_which_a_plugin_fails(python, way):
    auto, gpu, cpu = (
        python(*command(f"{TEST} --device {device}"), way=way) for device in ("auto", "gpu", "cpu")
    )
    assert (auto.returncode, gpu.returncode, cpu.returncode) == (0, 2, 0)
    assert auto.stderr.startswith("warning: Using the CPU") and auto.stderr.count(REASON) == 1
    assert gpu.stderr.startswith("error: --device gpu") and REASON in gpu.stderr
    assert (cpu.stdout, cpu.stderr) == (auto.stdout, "")


@pytest.mark.verify
@pytest.mark.parametrize(("way", "words"), [("raises", REASON), ("absent", "no such device")])
def test_the_only_platform_fails(python, way, words):
    found = python(*command(TEST), way=way, platforms="cuda")
    assert found.returncode == 2 and "Traceback" not in found.stderr
    assert words in found.stderr and "Set JAX_PLATFORMS=cpu" in found.stderr


SMALL_JOB = "calibrate --dist poisson --at mu=3 -n 20 --statistics ks --replicates 999"


@pytest.mark.verify
@pytest.mark.parametrize(
    ("line", "starts"),
    [
        (TEST, True),
        (f"{TEST} --device cpu", False),
        (f"{SMALL_JOB} --device cpu", False),
        (f"{SMALL_JOB} --dry-run", False),
        ("run job.toml", False),
    ],
)
def test_a_command_that_uses_only_the_cpu_does_not_start_cuda(python, tmp_path, line, starts):
    (tmp_path / "job.toml").write_text('kind = "calibrate"\ndist = "norm"\nn = 9\ndevice = "cpu"')
    found = python(*command(line), way="works")
    assert found.returncode == 0, found.stderr
    assert (tmp_path / "started").exists() == starts


def test_a_submitted_job_can_keep_to_the_cpu_before_jax_is_imported(python):
    script = "import sys, gofjax.cluster.driver; assert 'jax' not in sys.modules"
    assert python("-c", script, way="works").returncode == 0


@pytest.mark.verify
def test_everything_runs_on_cuda_alone_and_changes_no_setting(python):
    script = """
import os, jax, gofjax
from gofjax import diagnostics
before = dict(jax.config.values), dict(os.environ)
assert gofjax.list("devices")["name"].to_pylist() == ["gpu:0"]
assert len(gofjax.screen("data.csv", "norm", statistics="ks,ad", max_replicates=999)) == 3
found = gofjax.diagnose("data.csv", "norm", column="a", replicates=199)
assert str(found)
assert diagnostics.population_curve("norm", "t(df=5)")
assert len(gofjax.run({"kind": "calibrate", "dist": "norm", "n": 20}, dry_run=True)) == 1
assert all(jax.config.values[name] == value for name, value in before[0].items())
assert dict(os.environ) == before[1]
"""
    found = python("-c", script, way="works", platforms="cuda")
    assert found.returncode == 0, found.stderr
