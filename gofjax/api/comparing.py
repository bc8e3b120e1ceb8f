"""``gofjax.compare``."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Never

import numpy as np

from gofjax.api.keywords import (
    Count,
    Device,
    Missing,
    keywords,
)
from gofjax.comparison import groups
from gofjax.engine.loop import Engine
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.columns import read_labels, read_table
from gofjax.io.grids import refuse_grid
from gofjax.io.units import common_unit
from gofjax.options import Comparing, checked
from gofjax.report.comparison import Comparison
from gofjax.report.progress import counting


def compare(
    data: Any,
    *,
    column: str | int | None = None,
    by: Any = None,
    statistics: str | Sequence[str] | None = None,
    replicates: Count = 9999,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip_rows: int | None = None,
    header: bool | None = None,
    missing: Missing | None = None,
    device: Device | None = None,
    quiet: bool | None = None,
    **unknown: Never,
) -> Comparison:
    """Test whether groups of independent values share a distribution, by permuting their ranks.

    Args:
        data: A table, or the path of a file, folder or pattern; the values themselves; or, without
            ``by``, a list of samples or a mapping from names to samples.
        column: The column of values, by name or number, if the table has several.
        by: The column that names each value's group, or a label for each value.
        statistics: Some of kruskal, spread, skew and ad; all by default.
        replicates: How many random permutations the p-values rest on.
        alpha: The level, or several, at which verdicts are given.
        seed: Fixes the random numbers.
        encoding: A text file's encoding, such as "cp1250". This and the next five are found from
            the file unless they are given.
        delimiter: What separates the fields: a character, "tab" or "space".
        decimal: The decimal mark: "." or ",".
        sheet: The sheet of a workbook, by name or number.
        skip_rows: How many rows lie above the table.
        header: Whether the first row holds names.
        missing: More words or numbers that stand for a missing value, such as -999.
        device: "cpu", "gpu", or "auto" (the default), which takes the GPUs if there are any.
        quiet: Show no progress.

    Returns:
        The ``groups``, each statistic in ``tests``, and their combined ``pvalue``. Data that cannot
        be compared get a ``status`` other than "ok", and a ``message``.

    Raises:
        InputError: The data cannot be read, or an option is wrong.

    Examples:
        >>> import gofjax, numpy as np
        >>> x, y = np.random.default_rng(0).normal(size=(2, 50))
        >>> result = gofjax.compare({"narrow": x, "wide": 4 * y})
        >>> result.tests["spread"].pvalue < 0.01, result.groups[1].spread > 0
        (True, True)
    """
    given = checked(Comparing, keywords(locals(), "data"))
    wanted = groups.chosen_statistics(given.statistics)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GofjaxWarning)
        read, missing, remarks = (_separate if by is None else _labelled)(data, given)
    notes = [*dict.fromkeys(str(w.message) for w in caught if w.category is GofjaxWarning)]
    notes += dict.fromkeys(remarks)
    samples = {name: x[~np.isnan(x)] for name, x in read.items()}
    missing += sum(len(read[name]) - len(x) for name, x in samples.items())
    if missing:
        notes.append(
            f"{missing:,} {'row' if missing == 1 else 'rows'} without a value or a group"
            f" {'was' if missing == 1 else 'were'} left out."
        )
    if empty := [name for name, x in samples.items() if not len(x)]:
        notes.append(f"Groups without values were left out: {', '.join(empty)[:200]}.")
    start = groups.Comparison(
        groups=[], n=0, n_missing=missing, seed=given.seed, warnings=notes, alpha=given.alpha
    )
    samples = {name: x for name, x in samples.items() if len(x)}
    with counting("permutations", given.replicates, given.quiet) as advance:
        result = groups.compare_groups(
            Engine(given.device), samples, start, wanted, given.replicates, advance
        )
    return Comparison(**vars(result))


class _Samples(NamedTuple):
    """The values of each group, how many values have no group, and the reader's notes."""

    values: dict[str, np.ndarray]
    unlabelled: int
    notes: list[str]


def _separate(data: Any, given: Comparing) -> _Samples:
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
    samples, notes, unit, reading = {}, [], None, given.read_options()
    for name, sample in data.items():
        samples[str(name)] = np.empty(0)
        if len(sample):
            table = read_table(sample, [None], reading)
            unit = common_unit(unit, table.units[0], f"The sample {str(name)!r}")
            samples[str(name)] = table.columns[0]
            notes += table.notes
    return _Samples(samples, 0, notes)


def _labelled(data: Any, given: Comparing) -> _Samples:
    """The values of each label, in the labels' order."""
    by = str(given.by) if isinstance(given.by, str | int) else None
    if by is not None and by == given.column:
        raise InputError("--column and --by name the same column. Give the groups' own.")
    refuse_grid(data)
    table = read_table(data, [given.column], given.read_options(), by)
    values = table.columns[0]
    labels = read_labels({"by": given.by}, "by") if by is None else table.labels
    if len(labels) != len(values):
        raise InputError(
            f"There are {len(values):,} values and {len(labels):,} labels. Give `by` as one"
            " column's name, or as a label for each value."
        )
    places: dict[str | None, list[int]] = {}
    for place, label in enumerate(labels):
        places.setdefault(label, []).append(place)
    names = sorted(name for name in places if name is not None)
    samples = {name: values[places[name]] for name in names}
    return _Samples(samples, len(places.get(None, ())), table.notes)
