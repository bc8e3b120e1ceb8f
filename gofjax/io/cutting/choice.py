"""Which columns hold the values, if the user names none."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from gofjax.datasets.columns import ColumnRequest
from gofjax.errors import InputError
from gofjax.io.cells.arrow_types import as_text
from gofjax.io.cells.dates import looks_like_date
from gofjax.io.cells.notations import BOOLEAN, DURATION, MISSING_WORDS
from gofjax.io.cells.numbers import Notation, described, is_currency
from gofjax.io.cutting.scans import Scan, named_columns
from gofjax.io.inputs import Input
from gofjax.io.table import Table

_IDENTIFIER = re.compile(r"(.*[ _.-])?(id|index)|year", re.IGNORECASE)
_JUDGED = 10_000
_TOTAL = re.compile(r"(grand[ _])?totals?|sum", re.IGNORECASE)


def contents(notation: Notation) -> np.ndarray:
    """Say in one word what each column holds. A converted one holds booleans or durations."""
    tests = {
        "empty": notation.found + notation.words == 0,
        "text": notation.found == 0,
        "codes": notation.codes,
        "counting": notation.counting,
        "converted": np.isin(notation.units, (BOOLEAN, DURATION)),
        "wordy": notation.found < notation.words,
    }
    return np.select([*tests.values()], [*tests], "numeric")


def has_categories(table: Table, column: int) -> bool:
    """Tell whether a column of words repeats them, as one of names or of dates does not."""
    cells = as_text(next(table.blocks([column])).column(0)[:_JUDGED]).to_pylist()
    words = [word for word in cells if word.lower() not in MISSING_WORDS]
    return 0 < len({*words}) <= max(len(words) / 2, 2) and not all(map(looks_like_date, words[:9]))


def numeric_columns(
    source: Input, table: Table, keys: Collection[int] = (), several: bool = True
) -> list[int]:
    """Choose the columns of values besides the keys and the further ones, and tell the user.

    Booleans, durations, codes and columns that are mostly words come last. Where ``several`` are
    allowed, row numbers do too, and empty columns go with two or more others.
    """
    taken = {*keys, *named_columns(source.request, table).values()}
    free = [at for at in range(len(table.names)) if at not in taken and at not in table.index]
    found, is_open = defaultdict[str, list[int]](list), len(free) > 1 and not table.matrix
    for subset in table.subsets(free if is_open else []):
        notation = Scan(source, table, subset, ColumnRequest()).notation
        for column, content in zip(subset, contents(notation).tolist(), strict=True):
            found[content].append(column)
    for kind in (
        ("text", "wordy", "codes", "converted") if source.request.categories and several else ()
    ):
        found["numeric"] += (own := [at for at in found[kind] if has_categories(table, at)])
        found[kind] = [at for at in found[kind] if at not in own]
    numeric = found["numeric"] + found["counting"] * (not several) if is_open else free
    doubtful = found["wordy"] + found["codes"] + found["counting"] * several
    if not (chosen := sorted(numeric or doubtful or found["converted"])):
        raise table.no_numbers(further=bool(taken))
    others = sorted({*doubtful, *found["converted"]} - {*chosen})
    names, passed = table.listed(chosen), others and table.listed(others)
    if len(chosen) > 1 and not several:
        problem = f"has {len(chosen):,} numeric columns: {names}. Choose one with --column."
        advice = " If they are one list, write it on one line, or one number to a line."
        raise InputError(f"{table.source} {problem}{advice * (not any(table.names))}")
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
    elif len(free) > 1 or (len(table.names) > 1 and not several):
        source.warn(
            f"Took the column {names}, the only {'numeric one' if free[1:] else 'one left'}."
        )
    return chosen


def label_and_values(
    source: Input, table: Table, notation: Notation, keys: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Return the columns that name a row if no keys do, and those that hold its values."""
    has_numbers, names, index = notation.found > 0, table.names, sorted(table.index)
    is_free = ~np.isin(np.arange(len(names)), [*index, *keys])
    is_label = (notation.words > notation.found) | notation.codes
    is_label |= [bool(name and _IDENTIFIER.fullmatch(name)) for name in names]
    is_label[0] |= notation.counting[0] and is_free[0]
    is_label[-1] |= bool(_TOTAL.fullmatch(names[-1])) and len(names) > 2
    # A row's values have one unit. Beside bare numbers, 5 mg or True describes the row.
    units = np.array(["" if is_currency(unit) else unit for unit in notation.units], object)
    used = Counter(units[is_free & ~is_label & has_numbers][::-1].tolist())
    unit = "" if "" in used or not used else used.most_common(1)[0][0]
    is_label |= (units != unit) & has_numbers
    others = np.flatnonzero(is_label & is_free).tolist()
    texts = [at for at in others if not _TOTAL.fullmatch(names[at])]
    # A name says more than a saved row number.
    is_numbered = len(index) == 1 and not is_label[index[0]]
    labels = texts[:1] if texts and (is_numbered or not index) else index
    if values := table.find_all(source.names):
        return [at for at in labels if at not in values], values
    is_filled = has_numbers | np.array(names, object).astype(bool) | (not any(names))
    if not (values := np.flatnonzero(is_free & ~is_label & is_filled).tolist()):
        raise table.no_numbers()
    if any(names) and not table.all_data:
        _refuse_numeric_label(table, notation, values, has_label=bool(labels or source.by))
    if unused := [at for at in others if has_numbers[at] and (source.by or at not in labels)]:
        source.warn(
            f"{table.source}: left out {table.listed(unused)}, as labels, totals or mostly words."
            f" The rows' values are {described(unit)}, and --column can name their columns."
        )
    return labels, values


def _refuse_numeric_label(
    table: Table, notation: Notation, values: Sequence[int], has_label: bool
) -> None:
    """Stop if the first column of values is whole numbers, and unlike the others."""
    first, others = notation.head[values[0]], notation.head[values[1:]]
    stems = [re.sub(r"[\W\d_]", "", table.names[at]) for at in values]
    if min(len(first), len(values)) < 3 or stems[0] == stems[1] or (first != np.floor(first)).any():
        return
    are_fractions = (others > np.floor(others)).any(axis=1).all()
    is_rising = len(first) >= 5 and (first[1:] > first[:-1]).all()
    if are_fractions or (not has_label and (is_rising or len({*stems[1:]}) == 1)):
        raise InputError(
            f"{table.source}: {table.listed(values[:1])} may be a label, or a value of each row."
            " For a label, name it with --by. Otherwise name all columns of values with --column."
        )
