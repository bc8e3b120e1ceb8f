"""The memory and disk of large calibrations, as whole commands."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.lines import Line
from benchmarks.measuring import GIB, at_most, command


def run() -> Iterator[Line]:
    n, replicates, keep = 20, 2 * 10**8, 10**7
    with tempfile.TemporaryDirectory() as out:
        options = ("-n", n, "--replicates", replicates, "--keep", keep, "--out", out)
        usage = command("calibrate", "--dist", "norm", *options)
        disk = sum(path.stat().st_size for path in Path(out).rglob("*")) / 1e6
    what = f"GiB of memory, {replicates:,} replicates, n = {n}, {keep:,} kept"
    yield at_most(what, f"{usage.seconds:.0f} s", "", usage.peak_bytes / GIB, 1)
    beyond = disk - 7 * 4 * keep / 1e6
    yield at_most("MB of disk beyond those kept", f"{disk:,.1f} MB in all", "", beyond, 20)
