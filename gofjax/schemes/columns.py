"""The further columns of every kind of data."""

from gofjax.datasets.columns import FREQUENCIES, Column
from gofjax.schemes import bin_columns
from gofjax.schemes.censored import columns as censored
from gofjax.schemes.row_laws import columns as row_laws

COLUMNS: tuple[Column, ...] = (*row_laws.COLUMNS, *bin_columns.COLUMNS, *censored.COLUMNS)


def columns() -> tuple[Column, ...]:
    """Return every column that an option can name: the counts, and those of the kinds of data."""
    return (FREQUENCIES, *COLUMNS)
