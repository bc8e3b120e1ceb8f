"""Whole processes that start with no compiled kernels, beside the release and a SciPy script."""

import compileall
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import release
from benchmarks.lines import Line
from benchmarks.measuring import at_most, in_turn, process

FAMILIES = ["norm", "gamma", "weibull_min", "genextreme", "t"]
SIZES = (20, 35, 60, 100, 170, 300, 550, 1000)
DATA_SETS = 5000

_TESTS = """
import sys, numpy, gofjax
for path in sys.argv[2:]:
    assert gofjax.test(numpy.loadtxt(path), sys.argv[1], quiet=True).status == "ok"
"""
_SCIPY = """
import sys, numpy, scipy.stats as s
name, replicates, *paths = sys.argv[1:]
known = {"loc": 0} if name in ("lognorm", "gamma", "weibull_min") else {}
for path in paths:
    x = numpy.loadtxt(path)
    s.goodness_of_fit(getattr(s, name), x, known_params=known, n_mc_samples=int(replicates))
"""
_SCIPY_REPLICATES, _SCIPY_FEW = 9999, (20, 70)
_SLOW_IN_SCIPY = ("genextreme", "t", "weibull_min")


class Case(NamedTuple):
    """The arguments of Python for some work, and what SciPy needs for the same."""

    what: str
    arguments: tuple[object, ...]
    scipy_seconds: float


def _seconds(code: str | Path, arguments: tuple[object, ...], cache: str | None = None) -> float:
    """With the gofjax in the folder ``code``, and an empty cache unless one is given."""
    with tempfile.TemporaryDirectory() as empty:
        settings = {"PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"}
        return process(*map(str, arguments), GOFJAX_CACHE_DIR=cache or empty, **settings).seconds


def _scipy(name: str, *paths: Path) -> float:
    """One statistic with 9,999 replicates. Slow fits are timed on fewer, and scaled up."""

    def timed(replicates: int) -> float:
        return process("-c", _SCIPY, name, str(replicates), *map(str, paths)).seconds

    if name not in _SLOW_IN_SCIPY:
        return timed(_SCIPY_REPLICATES)
    (few, more), (short, long) = _SCIPY_FEW, map(timed, _SCIPY_FEW)
    return short + (long - short) * (_SCIPY_REPLICATES - few) / (more - few)


def _command(name: str, path: Path, dist: str, *more: str) -> tuple[object, ...]:
    return "-m", "gofjax", name, path, "--dist", dist, "--quiet", *more


def _saved(path: Path, values: np.ndarray) -> Path:
    np.savetxt(path, values)
    return path


def _cases(folder: Path, x: Path, scipy: dict[str, float]) -> Iterator[Case]:
    rng = np.random.default_rng(1)
    yield Case("`test` of 70 values, gamma", _command("test", x, "gamma"), scipy["gamma"])
    yield Case("`diagnose`, norm", _command("diagnose", x, "norm"), scipy["norm"])
    paths = [_saved(folder / f"{n}.txt", rng.weibull(1.7, n)) for n in SIZES]
    tests, peer = ("-c", _TESTS, "weibull_min", *paths), _scipy("weibull_min", *paths)
    yield Case("eight `test` calls, weibull_min, n from 20 to 1,000", tests, peer)

    names = np.repeat(np.arange(DATA_SETS), rng.integers(20, 501, DATA_SETS))
    table = pa.table({"name": names, "x": rng.normal(size=len(names))})
    pq.write_table(table, path := folder / "ragged.parquet")
    typical = _saved(folder / "typical.txt", rng.normal(size=len(names) // DATA_SETS))
    one, many = _scipy("norm", typical), _scipy("norm", *[typical] * 21)
    screen = _command("screen", path, "norm", "--by", "name", "--column", "x")
    peer = one + (many - one) * (DATA_SETS - 1) / 20
    yield Case(f"`screen` of {DATA_SETS:,} ragged data sets, norm", screen, peer)


def _beside_release(case: Case, old: str) -> Line:
    works = (partial(_seconds, code, case.arguments) for code in (release.ROOT, old))
    ours, theirs = in_turn(*works, repeats=1)
    peers = f"release {theirs:.1f} s; SciPy script {case.scipy_seconds:,.1f} s"
    what, target = f"first {case.what}, times as fast as the release", "at least 1"
    return Line(what, f"{ours:.1f} s", peers, theirs / ours, target, theirs >= ours)


def _beside_scipy(x: Path, name: str, peer: float) -> Line:
    (ours,) = in_turn(partial(_seconds, release.ROOT, _command("test", x, name)), repeats=1)
    what = f"first `test` of {name}, times as long as SciPy"
    return at_most(what, f"{ours:.1f} s", f"SciPy script {peer:.1f} s", ours / peer, 1)


def _warm(x: Path, name: str, old: str) -> Line:
    with tempfile.TemporaryDirectory() as cache:
        line = _command("test", x, name)
        works = [partial(_seconds, code, line, cache) for code in (release.ROOT, old)]
        in_turn(*works, repeats=1)
        ours, theirs = in_turn(*works, repeats=3)
    what = f"warm `test` of {name}, times as long as the release"
    return at_most(what, f"{ours:.2f} s", f"release {theirs:.2f} s", ours / theirs, 1)


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder, release.checkout() as old:
        for code in (release.ROOT, old):
            compileall.compile_dir(Path(code, "gofjax"), quiet=1)
        x = _saved(Path(folder, "x.txt"), np.random.default_rng(0).gamma(2.5, size=70))
        scipy = {name: _scipy(name, x) for name in FAMILIES}
        for case in _cases(Path(folder), x, scipy):
            yield _beside_release(case, old)
        for name, peer in scipy.items():
            yield _beside_scipy(x, name, peer)
        for name in ("norm", "gamma", "t"):
            yield _warm(x, name, old)
