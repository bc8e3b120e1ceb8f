"""Runs `make verify`: three parts at a time, or a single part in two processes.

The checks of a part share kernels, so a process to itself compiles each of them once. A third
part keeps two cores busy while another waits for a cluster, a server or a kernel.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version

from tests.verify import PARTS, ROOT

_PRINTING = ("gpu", "minp", "tables")
"""The parts whose checks print figures that the manual quotes."""


def _with_cuda():
    """Install XLA's GPU compiler where only one part sees it. It brings no second JAX or NumPy.

    That part runs nothing on a GPU, and with JAX_PLATFORMS=cpu the plugin asks for no driver.
    """
    folder = ROOT / ".cache" / f"cuda-{version('jaxlib')}"
    if not (folder / ".installed").exists():
        install = ["pip", "install", "--quiet", "--no-compile", "--upgrade", "--target", folder]
        plugin = f"jax-cuda12-plugin[with-cuda]=={version('jaxlib')}"
        subprocess.run([sys.executable, "-m", *install, plugin], check=True)
        (folder / ".installed").touch()
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return {"JAX_PLATFORMS": "cpu", "PYTHONPATH": path}


def _run(part, alone):
    """Return whether a part passed, and its seconds. Beside another, it prints only as it ends."""
    began, command = time.monotonic(), [sys.executable, "-m", "pytest", "-q", "-m", "verify"]
    command += ["--part", part, *["-rfEP"] * (part in _PRINTING)]
    if alone:  # The checks of a cluster share it, so they stay in one process.
        command += ["-n", "2", "--dist", "loadfile" if part == "cluster" else "worksteal"]
    environment = os.environ | (_with_cuda() if part == "gpu" else {})
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=not alone, text=True)
    if not alone:
        print(f"== {part}\n{done.stdout}{done.stderr}", flush=True)
    return done.returncode == 0, time.monotonic() - began


def _line(name, seconds, passed=True):
    return (
        f"{name:<12} {seconds // 60:3.0f} min {seconds % 60:02.0f} s{'' if passed else '  failed'}"
    )


def main(parts):
    """Run the parts, print their times, and return the exit status."""
    if unknown := [part for part in parts if part not in PARTS]:
        sys.exit(f"There is no part {unknown[0]}. Choose from: {', '.join(PARTS)}.")
    began = time.monotonic()
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(partial(_run, alone=len(parts) == 1), parts))
    for part, (passed, seconds) in zip(parts, results, strict=True):
        print(_line(part, seconds, passed))
    print(_line("total", time.monotonic() - began))
    return int(not all(passed for passed, _ in results))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(PARTS)))
