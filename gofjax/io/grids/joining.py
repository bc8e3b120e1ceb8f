"""Choose the variables to screen, and join the files of each along the dimension.

``xarray.open_mfdataset`` needs dask, and would give all files the first one's packing and units.
So the files stay apart here, and only their order is worked out.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gofjax.errors import InputError, suggestion
from gofjax.io.grids.coordinates import instants, read_coordinate
from gofjax.io.grids.files import GridFile


class JoinedFiles:
    """The files of a grid, which may each hold some of its steps and some of its variables."""

    def __init__(self, files: Sequence[GridFile], along: str | None) -> None:
        self.files, self.along = files, _checked_dimension(files, along)
        self._steps = self._comparable_steps()

    def length(self, file: GridFile) -> int:
        """Count a file's steps. A file whose time is a scalar has one."""
        return file.dataset.sizes.get(self.along, int(self.along in file.dataset.variables))

    def cells(self, file: GridFile, name: str) -> dict[str, int] | None:
        """Return a variable's other dimensions, or None if it does not run along the dimension."""
        dims, sizes = file.dataset.variables[name].dims, file.dataset.sizes
        is_along = self.along in dims if self.along in sizes else self.length(file) == 1
        others = {str(dim): sizes[dim] for dim in dims if dim != self.along}
        return others if is_along and len(set(dims)) == len(dims) else None

    def variables(self, column: str | Sequence[str] | None, by: Sequence[str]) -> list[str]:
        """Return the variables named, or else the only one of numbers with the most dimensions."""
        known = {name: file for file in self.files[::-1] for name in file.dataset.variables}
        if not column:
            return [self._only_variable(known, by)]
        given = [column] if isinstance(column, str) else list(column)
        given = [",".join(given)] if ",".join(given) in known else given
        split = (part for name in given for part in ([name] if name in known else name.split(",")))
        names = list(dict.fromkeys(name if name in known else name.strip() for name in split))
        for name in (name for name in names if name not in known):
            raise InputError(
                f"{self.files[0].name} has no variable {name!r}.{suggestion(name, known)} It has:"
                f" {_described(known, known)}."
            )
        return names

    def _only_variable(self, known: dict[str, GridFile], by: Sequence[str]) -> str:
        described = [
            v.encoding | v.attrs for v in (f.dataset.variables[n] for n, f in known.items())
        ]
        bounds = {str(attrs.get(key)) for attrs in described for key in ("bounds", "climatology")}
        ranks = {
            name: len(cells)
            for name, file in known.items()
            if name not in {*bounds, *by, *file.dataset.coords, self.along}
            and _is_numeric(file.dataset.variables[name])
            and (cells := self.cells(file, name)) is not None
        }
        found = [name for name, rank in ranks.items() if rank == max(ranks.values())]
        if len(found) != 1:
            raise InputError(
                f"{self.files[0].name} has {'several variables' if found else 'no variable'} of"
                f" numbers along {self.along!r}. Choose {'with --column' if found else 'another'}."
                f" It has: {_described(ranks or known, known)}."
            )
        return found[0]

    def holding(self, name: str) -> list[GridFile]:
        """Return a variable's files in the order of their steps, which must not overlap.

        No other file may have further steps, since the variable may have another name there.
        """
        own = [file for file in self.files if name in file.dataset.variables]
        starts = {file: np.fmin.reduce(self._steps[file], initial=np.inf) for file in own}
        own.sort(key=starts.__getitem__)
        for first, second in itertools.pairwise(own):
            if np.fmax.reduce(self._steps[first], initial=-np.inf) >= starts[second]:
                raise InputError(
                    f"{first.name} and {second.name} overlap in {self.along!r}. Narrow the pattern."
                    " If they are separate runs, screen them apart or join them with xarray."
                )
        steps = np.concatenate([self._steps[file] for file in own])
        dims = {dim for file in self.files if self.length(file) for dim in file.dataset.dims}
        for file in (file for file in self.files if file not in starts):
            theirs = self._steps[file]
            if not len(theirs):  # It is a map, such as of heights, unless it has other dimensions.
                is_covered = dims.issuperset(file.dataset.dims)
            else:
                is_same = np.array_equal(theirs, steps, equal_nan=True)
                is_covered = is_same or bool(np.isin(theirs, steps).all())
            if not is_covered:
                raise InputError(
                    f"{file.name} has steps for which no file has {name!r}. Narrow the pattern."
                )
        return own

    def check_cells(
        self, name: str, files: Sequence[GridFile], sizes: dict[str, int] | None
    ) -> None:
        """Refuse a variable unless each file has it as numbers in one unit, on these cells."""
        for file in files:
            variable, cells = file.dataset.variables[name], self.cells(file, name)
            if not _is_numeric(variable):
                problem = f"holds {variable.dtype}, not real numbers. Choose another --column"
            elif cells is None:
                problem = f"should have the dimension {self.along!r}, and no dimension twice"
            elif cells != sizes:
                problem = f"has cells of {cells}, but the first has {sizes}. Screen them apart"
            else:
                continue
            raise InputError(f"{file.name}: {_described([name], {name: file})} {problem}.")
        check_units(name, files, [file.dataset.variables[name].attrs for file in files])

    def check_steps(self, one: Sequence[GridFile], other: Sequence[GridFile]) -> None:
        """Refuse the files of two variables unless they have the same steps in the same order."""
        steps = (np.concatenate([self._steps[file] for file in files]) for files in (one, other))
        if not np.array_equal(next(steps), next(steps), equal_nan=True):
            raise InputError(f"{one[0].name} and {other[0].name} have different steps.")

    def _comparable_steps(self) -> dict[GridFile, np.ndarray]:
        """Number each file's steps on one scale, or as NaN if the coordinates give none."""
        unknown = {file: np.broadcast_to(np.nan, self.length(file)) for file in self.files}
        filled = [file for file in self.files if self.length(file)]
        if len(filled) < 2 or any(self.along not in file.dataset.variables for file in filled):
            return unknown
        read = {file: read_coordinate(file, self.along) for file in filled}
        scales = {one.is_dates or str(one.attrs.get("units")) for one in read.values()}
        if len(scales) > 1 or not all(
            one.is_dates or _is_numeric(one.values) for one in read.values()
        ):
            return unknown
        return unknown | {file: instants(coordinate) for file, coordinate in read.items()}


def check_units(name: str, files: Sequence[GridFile], attrs: Sequence[dict[str, Any]]) -> None:
    """Refuse a variable whose attributes give it different units in different files."""
    units = [str(own.get("units", "")).strip() for own in attrs]
    for file, unit in zip(files, units, strict=True):
        if unit != units[0]:
            raise InputError(
                f"{name!r} is in {units[0]!r} in {files[0].name}, but in {unit!r} in {file.name}."
                " Convert them to one unit, and spell it alike in every file."
            )


def _checked_dimension(files: Sequence[GridFile], along: str | None) -> str:
    source, sizes = files[0].name, dict(files[0].dataset.sizes)
    if len(files) > 1:  # A file for each step may have its time as a scalar.
        sizes |= {name: 1 for name, one in files[0].dataset.variables.items() if not one.dims}
    if along in sizes or any(along in file.dataset.sizes for file in files):
        return str(along)
    if not sizes:
        raise InputError(
            f"{source} has no dimensions at its top level. If its variables are in a group, open"
            " that with xarray and give it to gofjax.screen."
        )
    problem = "is a grid, so say with --along which dimension each data set runs along."
    problem = problem if along is None else f"has no dimension {along!r}.{suggestion(along, sizes)}"
    raise InputError(
        f"{source} {problem} It has: {_listed(f'{d} ({n:,})' for d, n in sizes.items())}."
    )


def _is_numeric(array: Any) -> bool:
    return isinstance(array.dtype, np.dtype) and array.dtype.kind in "biufm"


def _described(names: Iterable[str], files: dict[str, GridFile]) -> str:
    return _listed(f"{n}({', '.join(files[n].dataset.variables[n].dims)})" for n in sorted(names))


def _listed(words: Iterable[str], most: int = 30) -> str:
    listed = list(words)
    return ", ".join(listed[:most]) + f" and {len(listed) - most:,} more" * (len(listed) > most)
