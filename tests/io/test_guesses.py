"""Where no column is named, the reader takes none that is unlikely to be meant."""

import pytest

from gofjax import InputError
from tests.io.reading import one


@pytest.mark.parametrize(
    "cells",
    [["<0.5"] * 4 + ["1.2"], ["ND"] * 4 + ["1.2"], ["0 days 00:01:30"] * 5],
    ids=["limits", "words", "durations"],
)
def test_row_numbers_are_not_taken_in_place_of_an_untidy_column(save, cells):
    path = save("well,lead\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells, 1)))
    with pytest.raises(InputError, match=r"'well'.*'lead'.*--column"):
        one(path)


def test_a_table_with_a_short_last_row_is_no_wrapped_list(save):
    rows = "".join(f"{row} {160 + 3 * row} {80 - row}\n" for row in range(1, 9))
    with pytest.raises(InputError, match="3 numeric columns"):
        one(save(rows + "9 171\n"))


def test_a_first_column_of_years_names_the_rows(save, values):
    path = save("Year,jan,feb,mar\n1990,1.2,3.4,2.2\n1991,2.2,3.1,4\n")
    assert values(path, rows=True) == {"1990": [1.2, 3.4, 2.2], "1991": [2.2, 3.1, 4]}
