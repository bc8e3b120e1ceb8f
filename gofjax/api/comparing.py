"""``gofjax.compare``."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from gofjax.api import keywords
from gofjax.api.signatures import with_keywords
from gofjax.comparison import groups
from gofjax.datasets.columns import Column, ColumnRequest, Words
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.io.grids import refuse_grid
from gofjax.io.reader import read_one
from gofjax.options import Comparing, checked
from gofjax.report.comparison import Comparison
from gofjax.report.progress import counting


@with_keywords
def compare(data: Any, **options: Unpack[keywords.Compare]) -> Comparison:
    """Test whether groups of independent values share a distribution, by permuting their ranks.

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
    wanted = groups.chosen_statistics(given.statistics)
    samples, missing, remarks = (_separate if given.by is None else _labelled)(data, given)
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
