"""Compare the results of the working tree with those of a commit, bit for bit, on this machine.

It fails if any differ, or if the working tree cannot run a case. A case that only the commit cannot
run is listed. Results are kept in ``.cache/compare/``, so each version runs a case once.
"""

import argparse
import collections
import json
import math
import os
import platform
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from tests.tools import code, outcomes

ROOT, CASES = Path(__file__).parents[2], Path(__file__).with_name("cases.py")
_MOST_LINES = 12
_ABSENT = object()


def _export(root, revision, tree):
    """Copy the package as it is in a commit, or with no commit named, in the working tree."""
    if revision is None:
        shutil.copytree(root / "gofjax", tree / "gofjax", ignore=lambda *_: ["__pycache__"])
        return
    command = ["git", "archive", "--output", tree / "source.tar", revision, "gofjax"]
    if subprocess.run(command, cwd=root).returncode:
        sys.exit(f"Git has no gofjax at {revision}.")
    subprocess.run(["tar", "-xf", "source.tar"], cwd=tree, check=True)


def _key(tree, cases):
    """A name for all that results depend on. Their last bits follow the processor."""
    files = sorted(path for path in (tree / "gofjax").rglob("*") if path.is_file())
    package = [(str(path.relative_to(tree)), code.digest(path.read_bytes())) for path in files]
    machine = platform.machine(), np._core._multiarray_umath.__cpu_features__
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX", "XLA")))
    tools = code.version(cases, outcomes.__file__), code.libraries()
    return code.digest(repr((package, machine, settings, tools)))[:32]


def _run(tree, cases, folder, names):
    """Run the cases in a process for each core."""
    table = code.table_of_digests(tree.rglob("*.py"), folder.parent)
    settings = {"GOFJAX_CACHE_DIR": str(folder.parent), "GOFJAX_TEST_CODE_DIGESTS": str(table)}
    inherited = {name: value for name, value in os.environ.items() if "GOFJAX_" not in name}
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processes = min(cores, len(names), 8)

    def share(first):
        command = [sys.executable, outcomes.__file__, tree, cases, folder, *names[first::processes]]
        subprocess.run(command, env=inherited | settings)

    with ThreadPoolExecutor(processes) as pool:
        list(pool.map(share, range(processes)))


def outcomes_at(root, revision, cases, names):
    """The outcome of each case. Results are remembered, but errors are not: they may be passing."""
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        _export(root, revision, tree)
        folder = root / ".cache" / "compare" / _key(tree, cases)
        folder.mkdir(parents=True, exist_ok=True)

        def kept(name):
            path, lost = folder / f"{name}.json", {"error": "The process ended before this case."}
            return json.loads(path.read_bytes()) if path.exists() else lost

        if missing := [name for name in names if "error" in kept(name)]:
            where = revision or "the working tree"
            print(f"Running {len(missing)} of {len(names)} cases at {where}.", file=sys.stderr)
            _run(tree, cases, folder, missing)
        return {name: kept(name) for name in names}


def _leaves(old, new, path=""):
    """Each pair of entries that correspond, with their path. The items of a list share one."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _leaves(old.get(key, _ABSENT), new.get(key, _ABSENT), f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for pair in zip(old, new, strict=True):
            yield from _leaves(*pair, f"{path}[]")
    else:
        yield path.removeprefix(".") or "result", old, new


def _gap(pair):
    """How far apart two entries are, which is infinite unless both are finite numbers."""
    numbers = all(type(value) in (int, float) and math.isfinite(value) for value in pair)
    return abs(pair[1] - pair[0]) if numbers else math.inf


def _shown(value):
    if isinstance(value, list | dict):
        return f"{len(value)} entries"
    text = "absent" if value is _ABSENT else repr(value)
    return text if len(text) <= 100 else f"{text[:97]}..."


def differences(old, new):
    """A line for each entry that differs, with the largest difference if the entry is a list."""
    pairs = collections.defaultdict(list)
    for path, *pair in _leaves(old, new):
        pairs[path].append(pair)
    for path, all_pairs in pairs.items():
        # The text of a number tells 0.0 from -0.0, and makes NaN equal to itself.
        if moved := [pair for pair in all_pairs if repr(pair[0]) != repr(pair[1])]:
            before, after = worst = max(moved, key=_gap)
            count = f"{len(moved)} of {len(all_pairs)} differ, most " * (len(all_pairs) > 1)
            size = f", by {_gap(worst):.2g}" * math.isfinite(_gap(worst))
            yield f"{path}: {count}{_shown(before)} -> {_shown(after)}{size}"


def compare(revision, only="", root=ROOT, cases=CASES):
    """Print how the cases differ, and give the exit status."""
    names = [name for name in runpy.run_path(str(cases))["CASES"] if re.search(only, name)]
    if not names:
        sys.exit(f"No case in {cases} matches {only!r}.")
    old, new = (outcomes_at(root, version, cases, names) for version in (revision, None))
    counts = collections.Counter()
    for name in names:
        if "error" in new[name]:
            verdict, lines = "failed in the working tree", [new[name]["error"]]
        elif "error" in old[name]:
            verdict, lines = f"not run by {revision}", [old[name]["error"]]
        else:
            lines = list(differences(old[name]["result"], new[name]["result"]))
            verdict = "different" if lines else "the same"
        counts[verdict] += 1
        if lines:
            more = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
            print(f"{name}: {verdict}", *lines[:_MOST_LINES], *more, sep="\n  ")
    summary = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    print(f"Cases, from {revision} to the working tree: {summary}.")
    return int(bool(counts["different"] or counts["failed in the working tree"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", default="HEAD")
    parser.add_argument("--only", default="", help="a regular expression for the names of cases")
    sys.exit(compare(**vars(parser.parse_args())))
