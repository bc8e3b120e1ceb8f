"""Which columns the user means by their names."""

from collections import Counter
from collections.abc import Sequence

from gofjax.errors import InputError, suggestion
from gofjax.io.names import fold, listing
from gofjax.io.table import Table


def position_of(names: Sequence[str], name: str, source: str, what: str) -> int | None:
    """Find a row or column by its name, by that name in another case, or by its number from 1."""
    found = [at for at, known in enumerate(names) if known and known == name.strip()]
    found = found or [at for at, known in enumerate(names) if known and fold(known) == fold(name)]
    if len(found) > 1:
        raise InputError(
            f"{source} has {len(found):,} {what}s named {name!r}. Give the number of the one you"
            f" mean instead: {', '.join(str(at + 1) for at in found[:12])}."
        )
    is_number = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names)
    return found[0] if found else int(name) - 1 if is_number else None


def look_up(table: Table, name: str) -> int | None:
    """Return the column of a name, or None if there is none."""
    if table.matrix and name.strip() in table.matrix.aliases and name.strip() not in table.names:
        return int(table.matrix.aliases[name.strip()])
    return position_of(table.names, name, table.source, "column")


def find_column(table: Table, name: str) -> int:
    """Return the column of a name, or raise an error that lists those that there are."""
    if (column := look_up(table, name)) is not None:
        return column
    problem = f"{table.source} has no column {name!r}"
    if not any(table.names):
        raise InputError(
            f"{problem}, as its columns have no names. Give a number from 1 to {len(table.names)},"
            " or --header if the first row holds the names."
        )
    names = [table.name(at) for at in range(len(table.names))]
    near = suggestion(name, names[:5000])
    raise InputError(f"{problem}.{near} Its columns are {listing(names, 50)}.")


def find_columns(table: Table, names: Sequence[str]) -> list[int]:
    """Return the columns of some names. Commas separate names, unless they are part of one."""
    columns: list[int] = []
    longest = 1 + max((known.count(",") for known in table.names), default=0)
    for pieces in (name.split(",") for name in names):
        while pieces:
            joins = (",".join(pieces[:size]) for size in range(min(longest, len(pieces)), 1, -1))
            taken = next((join for join in joins if look_up(table, join) is not None), pieces[0])
            columns.append(find_column(table, taken.strip()))
            del pieces[: 1 + taken.count(",")]
    for column, count in Counter(columns).items():
        if count > 1:
            raise InputError(f"--column names {table.name(column)!r} twice. Name it once.")
    return columns


def no_numbers(table: Table, further: bool = False) -> InputError:
    """Return the error for a table in which no column is numeric."""
    if not table.n_rows or not table.names:
        return InputError(f"{table.source} has no rows of data.")
    names = listing([table.name(at) for at in range(len(table.names))])
    return InputError(
        f"{table.source} has no {'further ' * further}numeric column among {names}. Name one with"
        " --column to see which cell is at fault, or check --delimiter and --skip-rows."
    )
