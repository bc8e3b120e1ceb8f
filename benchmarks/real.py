"""Whole commands on data as users have them, with default options, beside the release.

Each side keeps its kernels in ``.cache/bench``. A run that had to compile some is made again.
"""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import release, workloads
from benchmarks.lines import Line
from benchmarks.measuring import Usage, at_most, memory, process, rates, slowdown, speedup
from benchmarks.more_families import SHAPES
from benchmarks.workloads import Command

_CACHES = release.ROOT / ".cache" / "bench"
_MILLION, _ROUNDED = 10**6, ("--resolution", "auto")


class Case(NamedTuple):
    """Some data sets, and how many times as fast as the release their screen should be."""

    what: str
    write: Callable[[Path, int], Command]
    count: int
    target: float
    for_release: Command = ()
    """The options that the release needs to allow for what is now found by default."""


_RAGGED = partial(workloads.rounded, sizes=(20, 300))
SCREENS = (
    Case("normal sets of 100, each with its own step", workloads.rounded, 5000, 6, _ROUNDED),
    Case("rounded sets of 20 to 300", _RAGGED, 2000, 10, _ROUNDED),
    Case("exact sets of 20", workloads.exact, 200_000, 5),
    Case("`nbinom` sets of 100", partial(workloads.shaped, dist="nbinom"), 10_000, 3),
    Case("`genextreme` sets of 100", partial(workloads.shaped, dist="genextreme"), 10_000, 3),
    Case("series of 60 on a grid, `hurdle(gamma)`", workloads.grid, 500_000, 3),
    Case("genes by 1,000 cells, `nbinom`", workloads.genes, 10_000, 3),
)


class Side(NamedTuple):
    """The folder of one version of gofjax, and that of its kernels."""

    code: str | Path
    cache: Path

    def once(self, line: Command) -> tuple[Usage, str]:
        """Return what a command took, and in words the share of its kernels, if that is known."""
        with tempfile.TemporaryDirectory() as folder:
            share = Path(folder, "share")
            start = ("benchmarks.in_kernels", share) if self.code == release.ROOT else ("gofjax",)
            out = ("--out", Path(folder, "out")) if line[0] == "screen" else ()
            where = {"PYTHONPATH": str(self.code), "GOFJAX_CACHE_DIR": str(self.cache)}
            usage = process("-m", *map(str, (*start, *line, *out)), PYTHONSAFEPATH="1", **where)
            return usage, f", {float(share.read_text()):.0%} in kernels" if share.exists() else ""

    def warm(self, line: Command) -> tuple[Usage, str]:
        """Do as ``once`` does, with the kernels at hand."""
        before, found = {*self.cache.rglob("*")}, self.once(line)
        return found if {*self.cache.rglob("*")} <= before else self.once(line)


def _line(what: str, ours: tuple[Usage, str], theirs: float, target: float) -> Line:
    (seconds, _), share = ours
    times = f"{seconds:.1f} s{share}", f"release {theirs:.1f} s"
    return Line(what, *times, theirs / seconds, f"at least {target}", theirs >= target * seconds)


def _screens(new: Side, old: Side, folder: Path) -> Iterator[Line]:
    for what, write, count, target, more in SCREENS:
        if write is workloads.genes:  # A few of them compile the kernels of a long screen.
            for side in (new, old):
                side.once(write(folder, count // 50))
        line = write(folder, count)
        ours, theirs = new.warm(line), old.warm((*line, *more))[0]
        yield _line(f"screen {count:,} {what}", ours, theirs.seconds, target)
        if write in (workloads.grid, workloads.genes):
            yield memory("the same, GiB of memory", ours[0])
    few, many = (new.warm(workloads.exact(folder, n))[0] for n in (_MILLION // 10, _MILLION))
    yield slowdown("screen a million exact sets of 20", many.seconds, few.seconds, "a tenth:", 11)
    yield memory("the same, GiB of memory", many)


def _long_samples(new: Side, old: Side, folder: Path) -> Iterator[Line]:
    """The release always draws 9,999 replicates. It is timed on fewer, and scaled up."""
    line = workloads.long_sample(folder, _MILLION, fits=True)
    few, more = (old.warm((*line, "--replicates", n))[0].seconds for n in (99, 199))
    theirs = few + (more - few) * (9999 - 99) / 100
    for what, fits in (("fit", True), ("do not fit", False)):
        ours = new.warm(workloads.long_sample(folder, _MILLION, fits))
        yield _line(f"`test` of a million values that {what}", ours, theirs, 5)


def _rankings(new: Side, old: Side, folder: Path) -> Iterator[Line]:
    if not workloads.PUBLIC.is_dir():
        return
    new, old = new._replace(cache=folder / "new"), old._replace(cache=folder / "old")
    for cache, target in (("an empty cache", 4), ("kernels at hand", 8)):
        ours, theirs = new.once(workloads.SEA_LEVELS), old.once(workloads.SEA_LEVELS + _ROUNDED)[0]
        yield _line(f"`--dist auto` on 65 sea levels, {cache}", ours, theirs.seconds, target)
    usage, share = new._replace(cache=folder / "wind").once(workloads.WIND)
    what = "seconds for `--dist auto` on 36 months of wind, an empty cache"
    yield at_most(what, f"{usage.seconds:.0f} s{share}", "", usage.seconds, 120)


def _slow_families() -> Iterator[Line]:
    for name in ("gennorm", "skewnorm", "pearson3", "burr12"):
        data = f"stats.{name}.rvs(*{SHAPES[name]}, size=100, random_state=0)"
        # The release has only the plain bootstrap, which keeps every replicate that it draws.
        call = f"gofjax.test({data}, '{name}', replicates=replicates, quiet=True, **plain)"
        with release.side_by_side(call, 30_000) as both:
            ours, theirs = rates(*both, repeats=1)
        yield speedup(f"replicates of {name}, n = 100", ours, theirs, "release", 3)


def run() -> Iterator[Line]:
    with release.checkout() as old, tempfile.TemporaryDirectory() as folder:
        sides = Side(release.ROOT, _CACHES / "new"), Side(old, _CACHES / "release")
        for lines in (_screens, _long_samples, _rankings):
            yield from lines(*sides, Path(folder))
    yield from _slow_families()
