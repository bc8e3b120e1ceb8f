"""What the user is told of a column's unit, and the check that a data set has only one."""

import warnings
from collections.abc import Iterable

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.cells.notations import BOOLEAN, DURATION, FLAG


def described(unit: str) -> str:
    """The values that have a unit, for a message."""
    kinds = {"": "bare numbers", BOOLEAN: "true and false", DURATION: "durations"}
    return kinds.get(unit, f"numbers in {unit!r}")


def unit_notes(units: Iterable[str | None]) -> list[str]:
    """A sentence for each unit that sets the scale of the results."""
    return [
        "Durations were read as seconds."
        if unit == DURATION
        else f"Numbers in {unit!r} were read as written, without the unit."
        for unit in dict.fromkeys(units)
        if unit and unit not in (BOOLEAN, FLAG)
    ]


def warn_of_units(units: Iterable[str | None]) -> None:
    """Issue those sentences as warnings."""
    for note in unit_notes(units):
        warnings.warn(note, GofjaxWarning, stacklevel=2)


def common_unit(before: str | None, unit: str | None, place: str) -> str | None:
    """The unit of values that are joined. None is that of a piece without values."""
    if before is None or unit is None or before == unit:
        return unit if before is None else before
    raise InputError(
        f"{place} has {described(unit)}, but the values before it are {described(before)}. "
        "Write them all in one unit."
    )
