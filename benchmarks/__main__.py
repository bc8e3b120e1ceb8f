"""``python -m benchmarks [GROUP ...]``. It uses any GPUs. Run nothing else meanwhile."""

import importlib
import platform
import sys

import jax
import scipy

import gofjax

GROUPS = (
    "core",
    "size",
    "families",
    "more_families",
    "censored",
    "counts",
    "screen",
    "sharing",
    "rounding",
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
    if unknown := set(wanted) - set(GROUPS):
        sys.exit(f"There is no group {unknown.pop()}. Choose from: {', '.join(GROUPS)}.")
    devices = "; ".join(
        f"{d['name']} {d['description']}" for d in gofjax.list("devices").to_pylist()
    )
    print(f"{platform.machine()}, {devices}; JAX {jax.__version__}, SciPy {scipy.__version__}\n")
    print("| What | gofjax | Peer | Figure | Target |\n| --- | --- | --- | --- | --- |")
    for group in wanted or GROUPS:
        for line in importlib.import_module(f"benchmarks.{group}").run():
            target = f"{line.target}{'' if line.met in (None, True) else ': missed'}"
            figure = f"{line.figure:,.0f}" if line.figure >= 100 else f"{line.figure:.3g}"
            print(f"| {line.what} | {line.ours} | {line.peer} | {figure} | {target} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
