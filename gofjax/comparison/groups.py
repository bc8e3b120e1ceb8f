"""The comparison of the groups of one data set, which is a batch of one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gofjax.comparison.measuring import compared
from gofjax.comparison.permutations import permuted
from gofjax.comparison.pooled import GROUP, are_categories
from gofjax.comparison.statistics import (
    COMPONENTS,
    OF_CATEGORIES,
    chosen_statistics,
    differences,
    reported,
)
from gofjax.datasets.many import Datasets
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.errors import InputError
from gofjax.pipeline.pvalues import rank_plain
from gofjax.pipeline.result import StatisticResult, plain, statistic_result, with_tests


@dataclass(frozen=True)
class Group:
    """One group. Its components are about standard normal at most, if the groups are alike."""

    name: str
    n: int
    median: float | None
    """None if the values are categories."""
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
    departure: str | None = None
    """If the first level rejects: "higher", "lower", "wider", "narrower" or "other"."""
    group: str | None = None
    """The group that differs most from the rest, which ``departure`` and ``effect`` describe."""
    effect: float | None = None
    """The largest gap between its distribution function and that of the rest, from 0 to 1."""
    autocorrelation: float | None = None
    block: int | None = None
    """If the values are a series: the length of the blocks in which they were permuted."""

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as the dictionary that ``--json`` prints."""
        return plain(self)


def _groups(data: Datasets) -> list[Group]:
    labels, is_text = data.companions[GROUP].astype(np.int64), are_categories(data)[0]
    sizes, names = np.bincount(labels), data.levels[GROUP]
    samples = np.split(data.values[labels.argsort(kind="stable")], sizes.cumsum()[:-1])
    with np.errstate(all="ignore"):
        each = ((name, x) for name, x in zip(names, samples, strict=False) if len(x))
        return [Group(name, len(x), None if is_text else float(np.median(x))) for name, x in each]


def _usable(wanted: Sequence[Any] | None, distinct: int, warnings: list[str]) -> tuple[str, ...]:
    """The statistics to test numbers with: d distinct values have d - 1 components."""
    names = chosen_statistics(wanted)
    lacking = [name for name in COMPONENTS[distinct - 1 :] if name in names]
    reason = f"The data have only {distinct} distinct values, too few for {' and '.join(lacking)}."
    if {*lacking} & {*(wanted or ())}:
        raise InputError(f"{reason} Use --statistics kruskal,ad.")
    if lacking:
        warnings.append(f"{reason} The other statistics were used.")
    return tuple(name for name in names if name not in lacking)


def compare_groups(
    engine: Engine,
    data: Datasets,
    start: Comparison,
    wanted: Sequence[Any] | None,
    time: str,
    replicates: int,
    advance: Callable[[int], None] = lambda _: None,
) -> Comparison:
    """Complete ``start`` for one data set."""
    (error,), _, pooled, blocks, notes = compared(data, time)
    if error and error.status == "too_many":
        raise InputError(error.message)
    start = replace(start, groups=_groups(data), n=int(data.n[0]))
    if error:
        return replace(start, status=error.status, message=error.message)
    warnings = [*start.warnings, *notes[0]]
    block, is_text = int(blocks.length[0]), pooled.is_text[0]
    names = OF_CATEGORIES if is_text else _usable(wanted, len(pooled.ties), warnings)
    found, battery = differences(pooled), OF_CATEGORIES if is_text else chosen_statistics(wanted)
    request = Request.alone(permuted(pooled, 0, battery, block, start.seed), replicates)
    simulated = dict(zip(battery, engine.simulate([request], advance)[0], strict=True))
    ranks = rank_plain(simulated, {k: (found.statistics[k] * blocks.factor)[0] for k in names})
    shown = reported(pooled, found.statistics)
    tests = {k: replace(statistic_result(ranks, k), statistic=float(shown[k][0])) for k in names}
    components = found.components[: 0 if is_text else len(pooled.ties) - 1, :, 0].T.tolist()
    groups = [
        Group(g.name, g.n, g.median, *c) for g, c in zip(start.groups, components, strict=True)
    ]
    result = with_tests(replace(start, groups=groups, warnings=warnings), tests, ranks)
    assert result.pvalue is not None
    return replace(
        result,
        departure=str(found.departure[0]) if result.pvalue <= result.alpha[0] else None,
        group=groups[found.group[0]].name,
        effect=float(found.effect[0]),
        autocorrelation=float(blocks.autocorrelation[0]) if block else None,
        block=block or None,
    )
