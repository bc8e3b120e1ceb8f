"""The comparison of groups by their ranks, from the checks of the data to the result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from jax import Array

from gofjax.comparison.permutations import Permutations
from gofjax.comparison.steps import on_one_step
from gofjax.datasets.one import DataError
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request, stream_key
from gofjax.engine.sizes import bucket, coarse_bucket
from gofjax.errors import InputError, suggestion
from gofjax.numerics.sums import rows
from gofjax.pipeline.pvalues import rank_plain
from gofjax.pipeline.result import StatisticResult, plain, statistic_result, with_tests
from gofjax.statistics.ranks import COMPONENTS, NAMES, Pooled, RankSums, rank_sums
from gofjax.statistics.registry import COMBINED

MOST_GROUPS = 1000
MOST_VALUES = 10_000_000
_FEWEST_VALUES = 4


@dataclass(frozen=True)
class Group:
    """One group. Its components are about standard normal at most, if the groups are alike."""

    name: str
    n: int
    median: float
    location: float | None = None
    """The location component, positive if the group's values rank higher than the rest."""
    spread: float | None = None
    """The spread component, positive if its values lie more in both tails of the pooled values."""
    skew: float | None = None
    """The skew component, positive if more values lie just below the middle and far above it."""


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Whether groups share a distribution. ``pvalue`` is that of the tests combined by min-p."""

    groups: list[Group]
    n: int
    n_missing: int
    replicates: int = 0
    seed: int
    status: str = "ok"
    message: str = ""
    """What is wrong, unless the status is "ok"."""
    warnings: list[str]
    alpha: list[float]
    pvalue: float | None = None
    pvalue_se: float | None = None
    at_floor: bool = False
    """Whether some statistic was beyond every permutation, so that more could lower the p-value."""
    tests: dict[str, StatisticResult] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as the dictionary that ``--json`` prints."""
        return plain(self)


def chosen_statistics(wanted: Sequence[Any] | None) -> list[str]:
    """The names asked for, without repeats; none if the data are to decide."""
    for name in wanted or ():
        if name not in (*NAMES, "all", COMBINED):
            raise InputError(
                f"compare has no statistic {name!r}.{suggestion(str(name), NAMES)} Its statistics"
                f" are: {', '.join(NAMES)}."
            )
    names = [name for name in dict.fromkeys(wanted or ()) if name != COMBINED]
    return [] if "all" in names else names


def measure_groups(program: Permutations, pooled: Pooled, labels: Array) -> RankSums:
    """The statistics when the i-th smallest value is in the group ``labels[i]``."""
    group = rows(program.groups)
    return rank_sums(pooled)(
        lambda place: labels[place], lambda label, *_: (label < group, label <= group), 1
    )


def _standard_ad(value: float, sizes: np.ndarray) -> float:
    """Standardise ``ad`` by its mean and deviation without ties (Scholz and Stephens 1987)."""
    n, k, inverses = int(sizes.sum()), len(sizes), float((1 / sizes).sum())
    h = float((1 / np.arange(1, n)).sum())
    g = float(((1 / np.arange(n - 1, 1, -1)).cumsum() / np.arange(2, n)).sum())
    coefficients = (
        (4 * g - 6) * (k - 1) + (10 - 6 * g) * inverses,
        (2 * g - 4) * k**2 + 8 * h * k + (2 * g - 14 * h - 4) * inverses - 8 * h + 4 * g - 6,
        (6 * h + 2 * g - 2) * k**2 + (4 * h - 4 * g + 6) * k + (2 * h - 6) * inverses + 4 * h,
        (2 * h + 6) * k**2 - 4 * h * k,
    )
    variance = np.polyval(coefficients, float(n)) / ((n - 1) * (n - 2) * (n - 3))
    return (value - (k - 1)) / math.sqrt(variance)


def _check(values: np.ndarray, groups: int) -> None:
    if groups < 2:
        raise DataError(
            "too_few",
            f"A comparison needs two groups with values, and there {'is' if groups else 'are'}"
            f" {groups}. Check --column and --by.",
        )
    if len(values) < max(_FEWEST_VALUES, groups + 1):
        raise DataError(
            "too_few",
            f"A comparison needs {_FEWEST_VALUES} values, and more values than groups; here there"
            f" are {len(values):,} in {groups:,} groups. Collect more, or check --by.",
        )
    if np.isinf(values).any():
        raise DataError(
            "not_finite", "The data hold infinite values. Remove them, or mark them as missing."
        )
    if values.min() == values.max():
        raise DataError(
            "constant", "All the values are equal, so they have no ranks. Check --column."
        )


def _usable(wanted: list[str], distinct: int, warnings: list[str]) -> list[str]:
    """The statistics to test with: d distinct values have d - 1 components."""
    lacking = [name for name in COMPONENTS[distinct - 1 :] if name in (wanted or NAMES)]
    reason = f"The data have only {distinct} distinct values, too few for {' and '.join(lacking)}."
    if lacking and wanted:
        raise InputError(f"{reason} Use --statistics kruskal,ad.")
    if lacking:
        warnings.append(f"{reason} The other statistics were used.")
    return [name for name in wanted or NAMES if name not in lacking]


def compare_groups(
    engine: Engine,
    samples: dict[str, np.ndarray],
    start: Comparison,
    wanted: list[str],
    replicates: int,
    advance: Callable[[int], None] = lambda _: None,
) -> Comparison:
    """Complete ``start`` for samples that are not empty and have no missing values."""
    sizes = np.array([len(sample) for sample in samples.values()], int)
    n, k = int(sizes.sum()), len(sizes)
    if k > MOST_GROUPS or n > MOST_VALUES:
        raise InputError(
            f"compare takes up to {MOST_VALUES:,} values in {MOST_GROUPS:,} groups, and here there"
            f" are {n:,} in {k:,}. Check that --by names the groups, or compare a part of the data."
        )
    with np.errstate(all="ignore"):
        groups = [Group(name, len(x), float(np.median(x))) for name, x in samples.items()]
    try:
        _check(np.concatenate([np.empty(0), *samples.values()]), k)
    except DataError as fault:
        return replace(start, groups=groups, n=n, status=fault.status, message=fault.message)
    alike, notes = on_one_step(samples)
    values, warnings = np.concatenate(alike), [*start.warnings, *notes]
    order, ties = np.argsort(values, kind="stable"), np.unique(values, return_counts=True)[1]
    names = _usable(wanted, len(ties), warnings)
    program = Permutations(max(1024, coarse_bucket(n)), k if k <= 4 else bucket(k))

    def padded(column: np.ndarray, size: int = program.size, filler: int = 0) -> np.ndarray:
        return np.pad(column.astype(np.int32), (0, size - len(column)), constant_values=filler)

    below, tied = (padded(np.repeat(column, ties)) for column in (ties.cumsum() - ties, ties))
    pooled = Pooled(below, tied, padded(sizes, program.groups))
    labels = padded(np.repeat(np.arange(k), sizes)[order], filler=program.groups)
    found = engine.call(measure_groups, program, pooled, labels)
    problem = Problem(program, pooled, stream_key(start.seed, "compare", n, k))
    simulated = engine.simulate([Request.alone(problem, replicates)], advance)[0]
    own = dict(zip(NAMES, found.statistics[:, 0], strict=True))
    permuted = dict(zip(NAMES, simulated, strict=True))
    ranks = rank_plain(permuted, {name: own[name] for name in names})
    tests = {name: statistic_result(ranks, name) for name in names}
    if "ad" in tests:
        tests["ad"] = replace(tests["ad"], statistic=float(_standard_ad(own["ad"], sizes)))
    components = found.components[: len(ties) - 1, :k, 0].T.tolist()
    groups = [Group(g.name, g.n, g.median, *c) for g, c in zip(groups, components, strict=True)]
    return with_tests(replace(start, groups=groups, n=n, warnings=warnings), tests, ranks)
