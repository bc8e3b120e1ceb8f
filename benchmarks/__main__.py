"""``python -m benchmarks [GROUP ...]``. It uses any GPUs. Run nothing else meanwhile."""

import importlib
import os
import platform
import sys
import time

import jax
import scipy

import gofjax

GROUPS = (
    "core",
    "real",
    "size",
    "families",
    "more_families",
    "censored",
    "counts",
    "screen",
    "correction",
    "series",
    "regression",
    "intervals",
    "differences",
    "grid",
    "startup",
    "diagnose",
    "theory",
    "cluster",
    "driver",
)


def main(wanted: list[str]) -> None:
    if unknown := set(wanted) - {*GROUPS, "gpu"}:
        sys.exit(f"There is no group {unknown.pop()}. Choose from: {', '.join(GROUPS)}, gpu.")
    # Several processes may share a card.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    devices = "; ".join(
        f"{d['name']} {d['description']}" for d in gofjax.list("devices").to_pylist()
    )
    print(f"{platform.machine()}, {devices}; JAX {jax.__version__}, SciPy {scipy.__version__}\n")
    print("| What | gofjax | Peer | Figure | Target |\n| --- | --- | --- | --- | --- |")
    began = time.monotonic()
    for group in wanted or GROUPS:
        for line in importlib.import_module(f"benchmarks.{group}").run():
            target = f"{line.target}{'' if line.met in (None, True) else ': missed'}"
            figure = f"{line.figure:,.0f}" if line.figure >= 100 else f"{line.figure:.3g}"
            print(f"| {line.what} | {line.ours} | {line.peer} | {figure} | {target} |", flush=True)
        minutes = (time.monotonic() - began) / 60
        print(f"| minutes until `{group}` ended | | | {minutes:.1f} | |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
