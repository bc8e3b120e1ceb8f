"""``gofjax.compare``."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from gofjax.api.keywords import CompareOptions
from gofjax.errors import GofjaxWarning, InputError
from gofjax.inference import comparison
from gofjax.io.columns import read_columns, read_labels
from gofjax.jobs.options import Comparing, checked
from gofjax.report.comparison import Comparison
from gofjax.report.progress import counting
from gofjax.simulation.engine import Engine


def compare(
    data: Any,
    *,
    column: str | int | None = None,
    by: Any = None,
    statistics: str | Sequence[str] | None = None,
    replicates: int | float | str = 9999,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Test whether groups of independent values share a distribution.

    Args:
        data: A table, or the path of a file, folder or pattern; the values themselves; or, without
            ``by``, a list of samples or a mapping from names to samples.
        column: The column of values, if the table has several.
        by: The column that names each value's group, or a label for each value.
        statistics: Some of ``kruskal``, ``spread``, ``skew`` and ``ad``; all by default.
        replicates: How many random permutations the p-values rest on.
        alpha: The levels at which verdicts are given.
        seed: Fixes the random numbers.

    Returns:
        The groups, each statistic with its p-value, and their combined p-value. Data that cannot
        be compared get a ``status`` other than "ok" and a ``message``.

    Raises:
        InputError: The data cannot be read, or an option is wrong.
    """
    named = {"column": column, "by": by, "statistics": statistics, "replicates": replicates}
    given = checked(Comparing, named | {"alpha": alpha, "seed": seed} | options)
    wanted = comparison.chosen_statistics(given.statistics)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GofjaxWarning)
        read, missing = (_separate(data, given), 0) if by is None else _labelled(data, given)
    notes = [*dict.fromkeys(str(w.message) for w in caught if w.category is GofjaxWarning)]
    samples = {name: x[~np.isnan(x)] for name, x in read.items()}
    missing += sum(len(read[name]) - len(x) for name, x in samples.items())
    if missing:
        notes.append(
            f"{missing:,} {'row' if missing == 1 else 'rows'} without a value or a group"
            f" {'was' if missing == 1 else 'were'} left out."
        )
    if empty := [name for name, x in samples.items() if not len(x)]:
        notes.append(f"Groups without values were left out: {', '.join(empty)[:200]}.")
    start = comparison.Comparison(
        groups=[], n=0, n_missing=missing, seed=given.seed, warnings=notes, alpha=given.alpha
    )
    samples = {name: x for name, x in samples.items() if len(x)}
    with counting("permutations", given.replicates, given.quiet) as advance:
        result = comparison.compare_groups(
            Engine(given.device), samples, start, wanted, given.replicates, advance
        )
    return Comparison(**vars(result))


def _separate(data: Any, given: Comparing) -> dict[str, np.ndarray]:
    """Samples that were passed one by one."""
    if isinstance(data, list | tuple):
        data = dict(enumerate(data, 1))
    if (
        given.column is not None
        or not isinstance(data, Mapping)
        or not all(hasattr(x, "__len__") and not isinstance(x, str) for x in data.values())
    ):
        raise InputError(
            "The groups are missing. Name their column with --by, or pass a list of samples."
        )
    return {str(k): read_columns(x, [None])[0] if len(x) else np.empty(0) for k, x in data.items()}


def _labelled(data: Any, given: Comparing) -> tuple[dict[str, np.ndarray], int]:
    """The values of each label, in the labels' order, and how many values have none."""
    reading = given.read_options()
    if isinstance(given.by, str | int):
        if isinstance(data, str | os.PathLike) and given.column is None:
            raise InputError("The values are missing. Name their column with --column.")
        if str(given.by) == given.column:
            raise InputError("--column and --by name the same column. Give the groups' own.")
        labels = read_labels(data, str(given.by), reading)
    else:
        labels = read_labels({"by": given.by}, "by")
    values = read_columns(data, [given.column], reading)[0]
    if len(labels) != len(values):
        raise InputError(
            f"There are {len(values):,} values and {len(labels):,} labels. Give `by` as one"
            " column's name, or as a label for each value."
        )
    places: dict[str | None, list[int]] = {}
    for place, label in enumerate(labels):
        places.setdefault(label, []).append(place)
    names = sorted(name for name in places if name is not None)
    return {name: values[places[name]] for name in names}, len(places.get(None, ()))
