"""The search for the sample size at which each statistic reaches a power.

It is a sequence of power studies. Short pilots bracket each answer, and the full replicates go to
the sizes on either side of it. Each step depends on the shards before it alone, so it resumes.
"""

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.jobs.plan import SimulatedPlan, Stages
from gofjax.jobs.power import PowerPlan, Sizes
from gofjax.jobs.shards import Run
from gofjax.options import PowerStudy

SCHEMA = pa.schema(
    {
        "distribution": pa.string(),
        "alternative": pa.string(),
        "statistic": pa.string(),
        "alpha": pa.float64(),
        "target": pa.float64(),
        "n": pa.int64(),
        "n_low": pa.int64(),
        "n_high": pa.int64(),
        "max_n": pa.int64(),
    }
)
POWER_CURVES = b"gofjax.power_curves"
"""The key of the table's metadata that has the rows of the power studies, for a report."""
_ERRORS = 1.96
"""The Monte Carlo interval holds the sizes whose power is this many errors from the target."""
_MOST_POINTS = 10_000
_FIRST, _STRIDE = 32, 4
"""Pilots start at this size, and move by this factor until they have passed the answer."""
_PILOT, _EXCEEDANCES = 1000, 50
"""A pilot has this many samples, or more if its level would leave fewer beyond a critical value."""


class _Power(NamedTuple):
    value: float
    error: float
    is_full: bool


class _Crossing(NamedTuple):
    """Where a curve reaches a power, or else the sizes to simulate before that can be said."""

    n: float | None = None
    pilots: Sequence[int] = ()
    fulls: Sequence[int] = ()


def _ladder(most: int) -> list[int]:
    """Return the sizes that may be tried: four to each doubling, as kernels are padded."""
    steps = (quarters * 2**power for power in range(most.bit_length()) for quarters in (4, 5, 6, 7))
    return [*(n for n in (3, *steps) if n < most), most]


def _crossing(
    curve: Mapping[int, _Power], ladder: Sequence[int], target: float, side: int
) -> _Crossing:
    """Find the first size at which the power, moved by ``side`` intervals, reaches the target."""
    sizes = sorted(curve)
    moved = {n: own.value + side * _ERRORS * own.error * own.is_full for n, own in curve.items()}
    high = next((n for n in sizes if moved[n] >= target), None)

    def nearest(n: float, among: Sequence[int] = ladder) -> int:
        return min(among, key=lambda own: abs(math.log(own / n)))

    if high is None and sizes[-1] < ladder[-1]:
        return _Crossing(pilots=[nearest(sizes[-1] * _STRIDE)])
    if high is None:
        last = curve[sizes[-1]]
        is_sure = last.is_full or last.value + 4 * last.error < target
        return _Crossing() if is_sure else _Crossing(fulls=sizes[-1:])
    if high == sizes[0] > ladder[0]:
        return _Crossing(pilots=[nearest(high / _STRIDE)])
    if high == ladder[0]:
        return _Crossing(high) if curve[high].is_full else _Crossing(fulls=[high])
    # The normal score of a power grows about as the root of n does.
    low = sizes[sizes.index(high) - 1]
    scores = [NormalDist().inv_cdf(np.clip(p, 1e-6, 1 - 1e-6)) for p in (moved[low], moved[high])]
    n = np.interp(NormalDist().inv_cdf(target), scores, np.sqrt([low, high])) ** 2
    between = [own for own in ladder if low <= own <= high]
    if high > 2 * low:
        return _Crossing(pilots=[nearest(n, between[1:-1])])
    at = min(int(np.searchsorted(between, n, "right")), len(between) - 1)
    lacking = [own for own in between[at - 1 : at + 1] if not curve.get(own, (False,))[-1]]
    return _Crossing(fulls=lacking) if lacking else _Crossing(n)


def power_plan(study: PowerStudy, engine: Engine) -> SimulatedPlan:
    """The plan of a power study, whether it has sizes or a target."""
    return SampleSizePlan(study, engine) if study.target else PowerPlan(study, engine)


class SampleSizePlan(SimulatedPlan):
    """The plan of a power study with a target."""

    study: PowerStudy
    table = "sample_sizes"
    later_work = 1.5

    def __init__(self, study: PowerStudy, engine: Engine) -> None:
        self.study, self._engine = study, engine
        samples = min(study.replicates, max(_PILOT, math.ceil(_EXCEEDANCES / min(study.alpha))))
        fewer = {"replicates": samples, "null_replicates": min(study.null_count, 10 * samples)}
        self._pilot = study.model_copy(update=fewer)
        self._first = PowerPlan(study, engine, {})
        if self._first.trees:
            raise InputError("A tree has rates and no power, so --target cannot go with it.")
        self.nulls, self._ladders = self._first.nulls, dict[Any, list[int]]()
        for pair in np.ndindex(len(self.nulls), len(self._first.alternatives)):
            self._ladders[pair] = self._usable(pair)
        self._starts: Sizes = {
            pair: [min(ladder, key=lambda n: abs(n - _FIRST))]
            for pair, ladder in self._ladders.items()
        }
        self._first = PowerPlan(study, engine, self._starts)
        self.outlines = [outline._replace(n=None) for outline in self._first.outlines]

    def _usable(self, pair: Any) -> list[int]:
        """Return the ladder from the least size that the options allow, up to the largest."""
        ladder = _ladder(min(self.study.max_n, self.nulls[pair[0]].largest_n))
        while True:
            try:
                PowerPlan(self._pilot, self._engine, {pair: ladder[:1]})
            except InputError:
                if not (ladder := ladder[1:]):
                    raise
            else:
                return ladder

    def resolved(self) -> dict[str, Any]:
        return self._first.resolved()

    def identity(self) -> dict[str, Any]:
        return self._first.identity()

    def user_code(self) -> list[str]:
        return self._first.user_code()

    def execute(self, run: Run) -> Stages:
        curves: dict[Any, dict[int, _Power]] = defaultdict(dict)
        sizes, is_full, points = self._starts, False, {}
        while sizes:
            plan = PowerPlan(self.study if is_full else self._pilot, self._engine, sizes)
            for pair, row in (yield from plan.paired_rows(run)):
                own = _Power(row["power"] or 0.0, row["std_error"] or 0.0, is_full)
                curves[pair, row["statistic"], row["alpha"]][row["n"]] = own
                points[pair, row["statistic"], row["alpha"], row["n"]] = row
            found = dict(self._crossings(curves))
            is_full = not (pilots := _wanted(found, "pilots"))
            sizes = pilots or _wanted(found, "fulls")
        rows = []
        for ((null, alternative), *key), ends in sorted(found.items(), key=lambda row: row[0][0]):
            texts = self.nulls[null].distribution.text, self._first.alternatives[alternative].text
            whole = [end.n and math.ceil(end.n - 1e-9) for end in ends]
            row = *texts, *key, *whole, self._ladders[null, alternative][-1]
            rows.append(dict(zip(SCHEMA.names, row, strict=True)))
        kept = {POWER_CURVES: json.dumps([*points.values()][:_MOST_POINTS])}
        return pa.Table.from_pylist(rows, SCHEMA.with_metadata(kept))

    def _crossings(self, curves: Mapping[Any, Mapping[int, _Power]]) -> Iterator[tuple[Any, Any]]:
        """Yield each row's size and, once that is known, the two ends of its interval."""
        for (key, curve), target in itertools.product(curves.items(), self.study.target or ()):
            ends = [_crossing(curve, self._ladders[key[0]], target, side) for side in (0, 1, -1)]
            yield (*key, target), ends[:1] if ends[0].pilots or ends[0].fulls else ends


def _wanted(found: Mapping[Any, Sequence[_Crossing]], kind: str) -> Sizes:
    """Collect the "pilots" or the "fulls" of all the rows of each null and alternative."""
    sizes = defaultdict[Any, set[int]](set)
    for (pair, *_), ends in found.items():
        sizes[pair].update(*(getattr(end, kind) for end in ends))
    return {pair: sorted(own) for pair, own in sizes.items() if own}
