"""Values with the columns that go with them: their counts, edges, flags, bounds and entries."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.datasets.one import Dataset
from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.bounds import (
    COUNTS,
    EVENT,
    NONDETECT,
    UPPER,
    Rows,
    scipy_bounds,
)
from gofjax.io.columns import Table, read_table
from gofjax.io.cutting.selection import NoColumnError
from gofjax.io.cutting.shared import Shared
from gofjax.io.exposures import EXPOSURE_ROLES, exposure_file, is_total
from gofjax.io.faults import first_fault
from gofjax.io.formats.objects import is_sequence, with_columns
from gofjax.io.grids import refuse_grid
from gofjax.io.matrices import is_matrix_object
from gofjax.io.options import DEFAULT_OPTIONS, ReadOptions
from gofjax.io.reader import read_datasets
from gofjax.schemes.base import Scheme
from gofjax.schemes.roles import ENTRY, EXPOSURE, HIGH, TRIALS

CENSORING = ("event", "nondetect", "interval", "entry")
"""The options that name the columns of censored rows."""
_EXCLUSIVE = {"edges": CENSORING, "interval": ("column", "event", "nondetect")}
_NOT_FOR_COUNTS = dict.fromkeys(CENSORING, "censored counts are not supported. Leave out one.") | {
    "edges": "it needs each row's own count, which bins have lost. Give the counts themselves.",
    TRIALS: "give the trials for binom and betabinom, and the exposure for other counts.",
}


class Wanted(NamedTuple):
    """The options that say where a data set's columns are. Each is a name, or else an array."""

    column: Any = None
    counts: Any = None
    edges: Any = None
    event: Any = None
    nondetect: Any = None
    interval: Any = None
    entry: Any = None
    exposure: Any = None
    trials: Any = None

    def by_role(self) -> dict[str | None, Any]:
        """The values or lower bounds under None, and then those of the others that are given."""
        given = [name for name, value in self._asdict().items() if value is not None]
        for first in (name for name in _EXCLUSIVE if name in given):
            for other in (name for name in _EXCLUSIVE[first] if name in given):
                raise InputError(f"--{first} gives each row its bounds, so leave out --{other}.")
        for first in (name for name in EXPOSURE_ROLES if name in given):
            for other in (name for name in given if name in _NOT_FOR_COUNTS and name != first):
                raise InputError(f"--{first} cannot go with --{other}: {_NOT_FOR_COUNTS[other]}")
        if self.edges is not None:
            return {None: self.edges[0], COUNTS: self.counts, UPPER: self.edges[1]}
        low, high = (self.column, None) if self.interval is None else _pair(self.interval)
        parts = {COUNTS: self.counts, HIGH: high, EVENT: self.event, NONDETECT: self.nondetect}
        parts[ENTRY] = self.entry
        for role, part in ((EXPOSURE, self.exposure), (TRIALS, self.trials)):
            parts[role] = exposure_file(part) or part
        return {None: low} | {role: part for role, part in parts.items() if part is not None}


def _pair(interval: Any) -> list[Any]:
    """The lower and the upper bounds, from two names, two arrays, or an array of pairs."""
    if isinstance(interval, str):
        interval = [name.strip() for name in interval.split(",")]
    elif is_sequence(interval) and len(interval) != 2 and np.shape(interval)[1:] == (2,):
        interval = np.asarray(interval).T
    if not is_sequence(interval) or len(interval) != 2 or any(p is None for p in interval):
        raise InputError("--interval LOW,HIGH names two columns. In Python it may be two arrays.")
    return list(interval)


def read_dataset(
    source: Any, scheme: Scheme, wanted: Wanted, options: ReadOptions, limits: bool = False
) -> Dataset:
    """One data set, from a file or from memory. The reader's notes and warnings go with it.

    Only a caller that allows ``limits`` is given censored rows.
    """
    refuse_grid(source)
    if limits and (bounds := scipy_bounds(source)):
        if any(part is not None for part in wanted):
            raise InputError(
                "CensoredData has its own bounds, and reorders the rows, so no column can go with"
                " it. Give the bounds as `interval` instead."
            )
        wanted = Wanted(interval=bounds)
    parts = _with_two_edges(wanted).by_role()
    limits &= not parts.keys() & {UPPER, HIGH}
    named = {role: None if p is None else str(p) for role, p in parts.items() if _is_name(p)}
    sources = [(source, named, options)] * bool(named)
    sources += [
        (p, {role: None}, _options_of(p, options)) for role, p in parts.items() if role not in named
    ]
    tables: dict[str | None, Table] = {}
    columns: dict[str | None, np.ndarray] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GofjaxWarning)
        for data, names, how in sources:
            roles = [role or (None if limits else HIGH) for role in names]
            with _explaining_total(wanted, "in a screen alone"):
                table = read_table(data, [*names.values()], how, roles=roles)
            tables |= dict.fromkeys(names, table)
            columns |= zip(names, table.columns, strict=True)
    if len({len(column) for column in columns.values()}) > 1:
        given = ", ".join(f"{role or 'values'} {len(columns[role]):,}" for role in parts)
        raise InputError(f"The columns differ in length: {given}. Give an entry for each row.")
    beside = {role: columns[role] for role in parts if role}
    values, beside, faults = Rows.of(columns[None], tables[None].sides, beside)
    if problem := first_fault(faults, tables[None].place):
        raise InputError(problem)
    issued = [str(w.message) for w in caught if issubclass(w.category, GofjaxWarning)]
    notes = dict.fromkeys(note for table in tables.values() for note in table.notes)
    return dataset_of(scheme, values, beside)._replace(warnings=(*issued, *notes))


def dataset_of(scheme: Scheme, values: np.ndarray, beside: Mapping[str, np.ndarray]) -> Dataset:
    """One data set, from the parts of ``Rows``."""
    for role in beside.keys() & EXPOSURE_ROLES:
        dataset = Dataset.cleaned(values, beside.get(COUNTS), **{role: beside[role]})
        # Data sets that share a column keep the very same array.
        is_whole = len(dataset.values) == len(values)
        return dataset._replace(companions={role: beside[role]}) if is_whole else dataset
    if bounds := {role: beside[role] for role in (HIGH, ENTRY) if role in beside}:
        return Dataset.cleaned(values, beside.get(COUNTS), **bounds)
    return scheme.dataset(values, *beside.values())


def _options_of(part: Any, options: ReadOptions) -> ReadOptions:
    """How to read a column that comes on its own. A file is written as the data are."""
    if not isinstance(part, os.PathLike):
        return DEFAULT_OPTIONS
    return ReadOptions(options.encoding, decimal=options.decimal, missing=options.missing)


@contextmanager
def _explaining_total(wanted: Wanted, where: str) -> Iterator[None]:
    """Where ``total`` can only be a column's name, and is none, say why it is not the sum."""
    try:
        yield
    except NoColumnError as error:
        if not is_total(EXPOSURE, wanted.exposure) or error.name != wanted.exposure:
            raise
        raise InputError(
            f"--exposure total sums each observation over the data sets, which is possible {where}."
            f" Name a column of exposures. {error}"
        ) from None


def _is_name(value: Any) -> bool:
    """None names a table's only column."""
    return value is None or isinstance(value, str | int)


def _with_two_edges(wanted: Wanted) -> Wanted:
    """With the lower and the upper edges apart. Beside arrays of edges, the data are the counts."""
    column, counts, edges, *_ = wanted
    if edges is None:
        return wanted
    edges = [name.strip() for name in edges.split(",")] if isinstance(edges, str) else list(edges)
    if not all(isinstance(edge, str) for edge in edges):
        edges = edges if np.ndim(edges[0]) else (edges[:-1], edges[1:])
        counts = (counts or column) if _is_name(counts) else counts
    elif len(edges) != 2 or counts is None or not _is_name(counts):
        raise InputError("--edges LOW,HIGH names two columns, and needs --counts to name a third.")
    return wanted._replace(column=None, counts=counts, edges=edges)


def read_batches(
    source: Any, wanted: Wanted, by: Sequence[str], rows: bool, options: ReadOptions
) -> Iterator[pa.RecordBatch]:
    """Many data sets, as ``read_datasets`` gives them. An array joins a table in memory."""
    if wanted.edges and not wanted.counts:
        raise InputError("--edges needs --counts: the column that holds each bin's count.")
    if wanted.counts and (not (wanted.column or wanted.edges or wanted.interval) or rows):
        raise InputError("--counts needs --column or --edges, with --by to tell the tables apart.")
    parts = wanted._replace(counts=wanted.counts or None).by_role()
    column, beside = parts.pop(None), {str(role): part for role, part in parts.items()}
    if len(beside) == 1 and beside.keys() & EXPOSURE_ROLES and (rows or not by):
        ((role, part),) = beside.items()
        shared = Shared(role, str(part) if _is_name(part) else _column(part, options))
        return read_datasets(
            source, column=column, by=by, rows=rows, shared=shared, options=options
        )
    if beside and rows:
        raise InputError("With --rows no column goes with the values. Write limits like <0.5.")
    if arrays := {f".{role}": part for role, part in beside.items() if not _is_name(part)}:
        if is_matrix_object(source):
            raise InputError("A sparse matrix has no keys, frequencies or bounds. Give a table.")
        if isinstance(source, str | os.PathLike):
            raise InputError(
                "An array cannot go with the rows of a file, nor can a second file. Name one of its"
                " columns."
            )
        files = {name: part for name, part in arrays.items() if isinstance(part, os.PathLike)}
        arrays |= {name: _column(part, options) for name, part in files.items()}
        source = with_columns(source, arrays, options)
    names = {role: str(part) if _is_name(part) else f".{role}" for role, part in beside.items()}
    with _explaining_total(wanted, "only if they share their rows: not with --by or --counts"):
        found = read_datasets(
            source, column=column, by=by, rows=rows, beside=names, options=options
        )
        first = list(islice(found, 1))
    if is_total(EXPOSURE, wanted.exposure):
        note = "--exposure total was taken as the column of that name, and not as a sum."
        warnings.warn(note, GofjaxWarning, stacklevel=2)
    return chain(first, found)


def _column(part: Any, options: ReadOptions) -> np.ndarray:
    """The numbers in an array, or in a file of one column."""
    table = read_table(part, [None], _options_of(part, options), roles=[HIGH])
    for note in table.notes:
        warnings.warn(note, GofjaxWarning, stacklevel=2)
    return table.columns[0]
