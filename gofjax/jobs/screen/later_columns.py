"""The columns of a screen that came after its first release, and so give way to users' names.

A key or a statistic that is called ``effect`` has always had a column of that name. It keeps it,
and the screen's own becomes ``fit_effect``.
"""

from collections.abc import Collection

import pyarrow as pa

from gofjax.io.names import unused

LATER = (
    "departure",
    "effect",
    "resolution",
    "resolution_offset",
    "resolution_digits",
    "rounding",
    "n_censored",
    "censoring",
)
_PREFIX = "fit_"
_MARKER = "resolution_offset"
"""A table without this column is older than all of them."""


def name_beside(name: str, users: Collection[str]) -> str:
    """The name that one of them takes, in a table with these columns of the user's."""
    return unused(name, users, _PREFIX)


def in_own_terms(table: pa.Table) -> pa.Table:
    """For reports: with the screen's own columns under their usual names, and no others there."""
    names = table.column_names
    if not {_MARKER, _PREFIX + _MARKER} & {*names}:
        return table.drop_columns([name for name in LATER if name in names])
    for name in (name for name in LATER if {name, _PREFIX + name} <= {*names}):
        table = table.drop_columns(name).rename_columns({_PREFIX + name: name})
    return table
