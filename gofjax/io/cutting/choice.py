"""Which columns hold the values, if the user names none."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from gofjax.datasets.columns import ColumnRequest
from gofjax.errors import InputError
from gofjax.io.cells.notations import BOOLEAN, DURATION
from gofjax.io.cutting.scans import Scan
from gofjax.io.cutting.selection import no_numbers
from gofjax.io.inputs import Input
from gofjax.io.names import listing
from gofjax.io.table import Table


def _by_content(source: Input, table: Table, columns: Sequence[int]) -> dict[str, list[int]]:
    """Sort columns by what they hold. Converted ones hold booleans or durations."""
    found = defaultdict(list)
    for subset in table.subsets(columns):
        notation = Scan(source, table, subset, ColumnRequest()).notation
        tests = {
            "empty": notation.found + notation.words == 0,
            "text": notation.found == 0,
            "converted": np.isin(notation.units, (BOOLEAN, DURATION)),
            "doubtful": (notation.found < notation.words) | notation.codes,
            "counting": notation.counting & (not table.all_data),
        }
        contents = np.select([*tests.values()], [*tests], "numeric").tolist()
        for column, content in zip(subset, contents, strict=True):
            found[content].append(column)
    return found


def numeric_columns(
    source: Input, table: Table, taken: Collection[int], several: bool
) -> list[int]:
    """Choose the columns of values besides those ``taken``, and tell the user of the choice.

    Booleans, durations, codes and columns that are mostly words come last. Where ``several`` are
    allowed, row numbers do too, and empty columns go with two or more others.
    """
    free = [at for at in range(len(table.names)) if at not in taken and at not in table.index]
    is_open = len(free) > 1 and not table.matrix
    found = _by_content(source, table, free) if is_open else defaultdict(list, numeric=free)
    found["doubtful" if several else "numeric"] += found["counting"]
    if not (chosen := sorted(found["numeric"] or found["doubtful"] or found["converted"])):
        raise no_numbers(table, further=bool(taken))
    others = sorted({*found["doubtful"], *found["converted"]} - {*chosen})
    names, passed = (listing([*map(table.name, columns)]) for columns in (chosen, others))
    if len(chosen) > 1 and not several:
        problem = f"has {len(chosen):,} numeric columns: {names}"
        raise InputError(f"{table.source} {problem}. Choose one with --column.")
    if len(chosen) > 1:
        if others:
            source.warn(f"Passed over {passed}. Name the columns with --column to have them too.")
        return sorted(chosen + [at for at in found["empty"] if table.names[at]])
    if chosen[0] in found["counting"] and (others or not taken):
        rivals = f", and there are numbers in {passed} too" if others else ""
        raise InputError(
            f"{table.source}: {names} may only number the rows{rivals}. Give --column."
        )
    if others:
        source.warn(f"Took the column {names} and passed over {passed}. --column chooses another.")
    elif len(free) > 1:
        source.warn(f"Took the column {names}, the only numeric one.")
    elif len(table.names) > 1 and not several:
        source.warn(f"Took the column {names}, the only one left.")
    return chosen
