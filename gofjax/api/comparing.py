"""``gofjax.compare``."""

import unicodedata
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
from gofjax.datasets.columns import Column, ColumnRequest, Words
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.io.grids import refuse_grid
from gofjax.io.reader import read_one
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
    date_format: str | None = None,
    layer: str | None = None,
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
        date_format: How dates are written, such as "%d/%m/%Y", if they do not settle it themselves.
        layer: The layer of an ``AnnData`` to read in place of ``X``, or "raw".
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
    samples, missing, remarks = (_separate if by is None else _labelled)(data, given)
    notes = [*dict.fromkeys(remarks)]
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
    """The values of each group, how many rows lack a value or a group, and the reader's notes."""

    values: dict[str, np.ndarray]
    n_missing: int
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
    samples, notes, missing, units = {}, list[str](), 0, dict[Any, str]()
    for name, sample in data.items():
        found = read_one(
            sample if len(sample) else [], ColumnRequest(), given.read_options(), units
        )[0]
        samples[str(name)], missing = found.values, missing + found.n_missing
        notes += found.warnings
    return _Samples(samples, missing, notes)


def _labelled(data: Any, given: Comparing) -> _Samples:
    """The values of each label, in the labels' order."""
    if isinstance(given.by, str | int) and str(given.by) == given.column:
        raise InputError("--column and --by name the same column. Give the groups' own.")
    refuse_grid(data)
    labels: list[str] = []

    def numbered(words: Sequence[str]) -> Words:
        keys = {word: unicodedata.normalize("NFC", word) for word in words if word}
        labels[:] = sorted({*keys.values()})
        codes = {label: float(at) for at, label in enumerate(labels)}
        return Words({"": np.nan} | {word: codes[key] for word, key in keys.items()})

    request = ColumnRequest(given.column, {"labels": given.by}, (Column("labels", "by", numbered),))
    found = read_one(data, request, given.read_options())[0]
    codes = found.companions["labels"]
    order = np.argsort(codes, kind="stable")
    *parts, unlabelled = np.split(
        found.values[order], codes[order].searchsorted(range(len(labels)), "right")
    )
    samples = dict(zip(labels, parts, strict=True))
    return _Samples(samples, found.n_missing + len(unlabelled), [*found.warnings])
