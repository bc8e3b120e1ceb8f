"""Choose the variables to screen, and join the files of each along the dimension.

``xarray.open_mfdataset`` would give all files the first one's packing and units. So the files stay
apart here, and only their order is worked out.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gofjax.errors import InputError, suggestion
from gofjax.io.grids.coordinates import instants, is_dates, read_coordinate
from gofjax.io.grids.files import GridFile
from gofjax.io.names import listing


class JoinedFiles:
    """The files of a grid, which may each hold some of its steps and some of its variables.

    ``variables`` has the files of each variable to screen, in the order of their steps. They all
    have ``length`` steps, and the other dimensions ``sizes``.
    """

    def __init__(self, files: Sequence[GridFile], columns: str, by: Sequence[str]) -> None:
        _check_dimension(files)
        self.files, self._steps = files, _comparable_steps(files)
        self._joined_steps: np.ndarray | None = None
        self.variables = {name: self.holding(name) for name in _chosen(files, columns, by)}
        self.leading, self.leading_files = next(iter(self.variables.items()))
        self.sizes = self.leading_files[0].cells(self.leading) or {}
        self.length = sum(file.length for file in self.leading_files)
        for name, own in self.variables.items():
            for file in own:
                _check_cells(file, name, self.sizes)
            check_units(name, {file: file.variables[name].attrs for file in own})

    def holding(self, name: str) -> list[GridFile]:
        """Return a variable's files in order. They must hold each of the grid's steps once."""
        own = [file for file in self.files if name in file.variables]
        starts = {file: np.fmin.reduce(self._steps[file], initial=np.inf) for file in own}
        own.sort(key=starts.__getitem__)
        for first, second in itertools.pairwise(own):
            if (self._steps[first] >= starts[second]).any():
                raise InputError(
                    f"{first.name} and {second.name} overlap in {first.along!r}. Narrow the"
                    " pattern. If they are separate runs, screen them apart."
                )
        steps = np.concatenate([self._steps[file] for file in own])
        dims = {dim for file in self.files if file.length for dim in file.dataset.dims}
        for file in (file for file in self.files if file not in starts):
            # In a file with further steps, the variable may be there under another name.
            theirs = self._steps[file]
            is_covered = np.array_equal(theirs, steps, True) or np.isin(theirs, steps).all()
            if not (is_covered if file.length else dims.issuperset(file.dataset.dims)):
                raise InputError(
                    f"{file.name} has steps for which no file has {name!r}. Narrow the pattern."
                )
        if self._joined_steps is None:
            self._joined_steps = steps
        elif not np.array_equal(steps, self._joined_steps, equal_nan=True):
            raise InputError(f"{name!r} in {own[0].name} has other steps than the first variable.")
        return own


def check_units(name: str, attrs: Mapping[GridFile, Mapping[str, Any]]) -> None:
    """Refuse a variable whose attributes give it different units in different files."""
    units = {str(own.get("units", "")).strip(): file.name for file, own in attrs.items()}
    if len(units) > 1:
        places = ", but ".join(f"in {unit!r} in {file}" for unit, file in [*units.items()][:2])
        raise InputError(f"{name!r} is {places}. Give it one unit, spelt alike in every file.")


def _check_dimension(files: Sequence[GridFile]) -> None:
    """Refuse files without the dimension. Several may each have a scalar in its place."""
    source, along, sizes = files[0].name, files[0].along, files[0].dataset.sizes
    if any(along in file.dataset.sizes or (file.length and len(files) > 1) for file in files):
        return
    problem = f"has no dimension {along!r}.{suggestion(along, sizes)}" if along else "is a grid."
    known = ", ".join(f"{dim} ({size:,})" for dim, size in sizes.items())
    raise InputError(
        f"{source} {problem} Say with --along which dimension each data set runs along. It has:"
        f" {known or 'none at its top level. Open a subgroup with xarray, and screen that'}."
    )


def _comparable_steps(files: Sequence[GridFile]) -> dict[GridFile, np.ndarray]:
    """Number each file's steps on one scale, or as NaN if the coordinates give none."""
    steps = {file: np.broadcast_to(np.nan, file.length) for file in files}
    filled = [file for file in files if file.length]
    if len(filled) < 2 or any(file.along not in file.variables for file in filled):
        return steps
    read = {file: read_coordinate(file, file.along) for file in filled}
    if all(map(is_dates, read.values())):
        return steps | {file: instants(dates) for file, dates in read.items()}
    units = {str(one.attrs.get("units")) for one in read.values()}
    if len(units) == 1 and all(one.dtype.kind in "iufm" for one in read.values()):
        return steps | {file: one.values.astype(np.float64) for file, one in read.items()}
    return steps


def _chosen(files: Sequence[GridFile], columns: str, by: Sequence[str]) -> list[str]:
    """Return the variables named, or else the only one of numbers with the most dimensions."""
    known = {name: file for file in files[::-1] for name in file.variables}
    if columns:
        names = [columns] if columns in known else [name.strip() for name in columns.split(",")]
        if not (absent := [name for name in names if name not in known]):
            return names
        problem = f"no variable {absent[0]!r}.{suggestion(absent[0], known)}"
    else:
        attrs = [f.variables[name].encoding | f.variables[name].attrs for name, f in known.items()]
        bounds = {str(own.get(key)) for own in attrs for key in ("bounds", "climatology")}
        ranks = {
            name: len(cells)
            for name, file in known.items()
            if name not in {*bounds, *by, *file.dataset.coords, file.along}
            and _is_numeric(file.variables[name])
            and (cells := file.cells(name)) is not None
        }
        if len(names := [name for name in ranks if ranks[name] == max(ranks.values())]) == 1:
            return names
        problem = f"{'several' if names else 'no'} variables of numbers along {files[0].along!r}."
    listed = listing([_described(known[name], name) for name in sorted(known)], most=30)
    raise InputError(f"{files[0].name} has {problem} Choose with --column from: {listed}.")


def _check_cells(file: GridFile, name: str, sizes: dict[str, int]) -> None:
    """Refuse a variable unless it holds numbers, along the dimension and on these cells."""
    if not _is_numeric(variable := file.variables[name]):
        problem = f"holds {variable.dtype}, not real numbers. Convert it, or choose another"
    elif (cells := file.cells(name)) is None:
        problem = f"should have the dimension {file.along!r}, and no dimension twice"
    elif cells != sizes:
        problem = f"has cells of {cells}, but the first has {sizes}. Screen them apart"
    else:
        return
    raise InputError(f"{file.name}: {_described(file, name)} {problem}.")


def _is_numeric(variable: Any) -> bool:
    """Say whether a variable holds real numbers or durations."""
    return isinstance(variable.dtype, np.dtype) and variable.dtype.kind in "biufm"


def _described(file: GridFile, name: str) -> str:
    return f"{name}({', '.join(file.variables[name].dims)})"
