"""CPU quotas, read from made-up copies of the kernel's files."""

import json
import os
import subprocess
import sys

import pytest

from gofjax.engine import cores

V1 = "5:cpuset:/\n4:cpu,cpuacct:{}\n1:name=systemd:/\n0::/\n"
PERIOD = {"cpu/cpu.cfs_period_us": "100000\n"}

# With a host of eight cores, this does the work in argv and counts the threads of each pool.
COUNTING = """
import json, os, pathlib, sys
from gofjax.engine import cores
cores._ROOT, cores._visible_cores = pathlib.Path(sys.argv[1]), lambda: 8
before = dict(os.environ)
exec(sys.argv[2])
import pyarrow
from gofjax.engine.loop import Engine
names = [path.read_text() for path in pathlib.Path("/proc/self/task").glob("*/comm")]
found = {"xla": sum("XLAEigen" in name for name in names), "arrow": pyarrow.cpu_count()}
kept = all(os.environ.get(name) == before.get(name) for name in cores._POOL_VARIABLES)
print(json.dumps(found | {"engine": Engine("cpu").threads, "kept": kept}))
"""


def make_root(root, groups, files):
    made = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (made | ({"proc/self/cgroup": groups} if groups else {})).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Gives a host of 64 cores these control groups."""
    monkeypatch.setattr(cores, "_quota", cores._quota.__wrapped__)
    monkeypatch.setattr(cores, "_visible_cores", lambda: 64)
    return lambda *given: monkeypatch.setattr(cores, "_ROOT", make_root(tmp_path, *given))


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "400000 100000\n"}, 4),
        ("0::/\n", {"cpu.max": "125000 50000\n"}, 3),
        ("0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "12800000 100000\n"}, 64),
        ("0::/a:b/c\n", {"a:b/cpu.max": "200000 100000", "a:b/c/cpu.max": "max 100000"}, 2),
        ("0::/a/b\n", {"a/cpu.max": "600000 100000", "a/b/cpu.max": "500000 100000"}, 5),
        ("0::/a\n", {"other/cpu.max": "100000 100000"}, 64),
        (V1.format("/docker/abc"), PERIOD | {"cpu/cpu.cfs_quota_us": "200000\n"}, 2),
        (V1.format("/"), PERIOD | {"cpu/cpu.cfs_quota_us": "-1\n"}, 64),
        (
            V1.format("/job"),
            {"cpu/job/cpu.cfs_quota_us": "70000\n", "cpu/job/cpu.cfs_period_us": "10000\n"},
            7,
        ),
        ("0::/\n", {"cpu.max": ""}, 64),
        ("", {}, 64),
    ],
)
def test_the_tightest_quota_counts(host, groups, files, expected):
    host(groups, files)
    assert cores.usable_cores() == expected


def test_the_users_own_settings_stand(host, monkeypatch):
    host("0::/\n", {"cpu.max": "400000 100000\n"})
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "7"})
    with cores.pools_within_quota():
        assert os.environ == {"OMP_NUM_THREADS": "7", "PJRT_NPROC": "4"}
    assert os.environ == {"OMP_NUM_THREADS": "7"}


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has control groups")
@pytest.mark.parametrize(
    "work",
    [
        "import pyarrow, gofjax; pyarrow.set_cpu_count(8); gofjax.list('devices')",
        "from gofjax.cli.main import main\ntry: main(['list', 'devices'])\nexcept SystemExit: pass",
    ],
)
@pytest.mark.parametrize("quota", [1, 3])
def test_every_pool_keeps_to_the_quota(tmp_path, work, quota):
    root = make_root(tmp_path, "0::/\n", {"cpu.max": f"{quota}00000 100000\n"})
    variables = {k: v for k, v in os.environ.items() if k not in cores._POOL_VARIABLES}
    done = subprocess.run(
        [sys.executable, "-c", COUNTING, root, work], env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    assert found == {"xla": quota, "arrow": quota, "engine": quota, "kept": True}
