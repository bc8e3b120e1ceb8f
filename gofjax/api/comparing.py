"""``gofjax.compare``."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from gofjax.api import keywords
from gofjax.api.signatures import with_keywords
from gofjax.comparison import groups
from gofjax.comparison.pooled import GROUP, as_groups
from gofjax.comparison.statistics import chosen_statistics
from gofjax.datasets.columns import Column, ColumnRequest, Words
from gofjax.datasets.many import Datasets
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.io.grids import refuse_grid
from gofjax.io.reader import read_one
from gofjax.options import Comparing, checked
from gofjax.options.values import time_mode, time_to_read
from gofjax.report.comparison import Comparison
from gofjax.report.progress import counting


@with_keywords
def compare(data: Any, **options: Unpack[keywords.Compare]) -> Comparison:
    """Test whether groups of values share a distribution, by permuting their ranks.

    Args:
        data: A table, or the path of a file, folder or pattern; the values themselves; or, without
            ``by``, a list of samples or a mapping from names to samples.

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
    given = checked(Comparing, options)
    chosen_statistics(given.statistics)
    found, missing = (_separate if given.by is None else _labelled)(data, given)
    notes, names = [*found.warnings], found.levels[GROUP]
    if missing:
        notes.append(
            f"{missing:,} {'row' if missing == 1 else 'rows'} without a value or a group"
            f" {'was' if missing == 1 else 'were'} left out."
        )
    sizes = np.bincount(found.companions[GROUP].astype(np.int64), minlength=len(names))
    if empty := [name for name, size in zip(names, sizes, strict=True) if not size]:
        notes.append(f"Groups without values were left out: {', '.join(empty)[:200]}.")
    start = groups.Comparison(
        groups=[], n=0, n_missing=missing, seed=given.seed, warnings=notes, alpha=given.alpha
    )
    how = given.statistics, time_mode(given.time), given.replicates
    with counting("permutations", given.replicates, given.quiet) as advance:
        result = groups.compare_groups(Engine(given.device), found, start, *how, advance)
    return Comparison(**vars(result))


def _request(given: Comparing, *columns: Any) -> ColumnRequest:
    return replace(ColumnRequest(*columns), time=time_to_read(given.time), categories=True)


def _separate(data: Any, given: Comparing) -> tuple[Datasets, int]:
    """Join samples that were passed one by one, and count their missing values."""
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
    if time_mode(given.time) == "given":
        raise InputError("--time names a column of a table. For samples in order, give 'rows'.")
    request, units, options = _request(given), dict[Any, str](), given.read_options()
    samples = [read_one(x if len(x) else [], request, options, units) for x in data.values()]
    found = as_groups(samples or [read_one([], request, options)], [*map(str, data)] or [""])
    if found.errors:
        raise InputError(found.errors[0].message)
    return found, int(found.n_missing[0])


def _labelled(data: Any, given: Comparing) -> tuple[Datasets, int]:
    """Read values with their labels, and count the rows that lack either."""
    if isinstance(given.by, str | int) and str(given.by) == given.column:
        raise InputError("--column and --by name the same column. Give the groups' own.")
    refuse_grid(data)
    labels: list[str] = []

    def numbered(words: Sequence[str]) -> Words:
        keys = {word: unicodedata.normalize("NFC", word) for word in words if word}
        labels[:] = sorted({*keys.values()})
        codes = {label: float(at) for at, label in enumerate(labels)}
        return Words({"": np.nan} | {word: codes[key] for word, key in keys.items()})

    columns = given.column, {"labels": given.by}, (Column("labels", "by", numbered),)
    found = read_one(data, _request(given, *columns), given.read_options())
    codes = found.companions["labels"]
    found = replace(found, companions={**found.companions, GROUP: codes}, levels={GROUP: labels})
    return found.where(~np.isnan(codes)), int(found.n_missing[0] + np.isnan(codes).sum())
