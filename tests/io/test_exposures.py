"""Exposures and trials, beside one data set and shared by many."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gofjax import GofjaxWarning, InputError
from gofjax.engine.loop import Engine
from gofjax.jobs.runner import Job
from gofjax.options import ScreenStudy
from tests.io.reading import one, store

WIDE = "cell,size,a,b\nx,10,1,0\ny,20,0,5\nz,30,4,2\n"
TALL = "gene,x,y,z\na,1,0,4\nsize,10,20,30\nb,0,5,2\n"
COUNTS = np.array([[1, 0], [0, 5], [4, 2]])
SIZES = [10, 20, 30]


def pairs(found, role="exposure"):
    return [d.values.tolist() + d.companions[role].tolist() for d in found.values()]


@pytest.mark.parametrize("role", ["exposure", "trials"])
def test_one_data_set_takes_a_name_an_array_or_a_file(role, save):
    path, sizes = save(WIDE), save("size\n10\n20\n30\n", "sizes.txt")
    for given in ("size", "SIZE", 2, SIZES, pd.Series(SIZES), sizes, str(sizes)):
        assert pairs({"a": one(path, column="a", **{role: given})}, role) == [[1, 0, 4, *SIZES]]


def test_rows_without_a_value_need_no_exposure_and_frequencies_go_along(save):
    found = one(save("x,e,n\n1,2.5,3\nNA,NA,2\n0,0,1\n"), column="x", exposure="e", counts="n")
    assert pairs({"x": found}) == [[1, 0, 2.5, 0]]
    assert (found.counts.tolist(), found.n_missing) == ([3, 1], 2)


BAD_EXPOSURES = [
    ("exposure", "1,-2", "exposure is negative.*logarithm"),
    ("exposure", "0,inf", "exposure is infinite"),
    ("exposure", "0,NA", "exposure is missing"),
    ("exposure", "0,many", "'many' is not a number"),
    ("trials", "0,-1", "trials is negative"),
    ("trials", "1,2.5", "trials is not whole"),
]
BAD_COUNTS = [
    ("exposure", "1,0", "above 0 at an exposure of 0"),
    ("exposure", "0.5,2", "not whole.*normalised"),
    ("exposure", "-1,2", "negative.*raw counts"),
    ("exposure", "inf,2", "count is infinite"),
    ("exposure", "<5,2", "limit"),
    ("trials", "3,2", "more successes than trials"),
]


@pytest.mark.parametrize(("role", "row", "cause"), BAD_EXPOSURES + BAD_COUNTS)
def test_a_bad_row_is_named(role, row, cause, save, screened):
    path = save(f"k,x,e,y\na,1,4,1\nb,2,4,1\nb,{row},0\n")
    with pytest.raises(InputError, match=f"line 4.*{cause}") as raised:
        one(path, column="x", **{role: "e"})
    groups = screened(path, column="x", by="k", **{role: "e"})
    assert groups["b"] == str(raised.value)
    assert pairs({"a": groups["a"]}, role) == [[1, 4]]
    if (role, row, cause) in BAD_EXPOSURES:
        with pytest.raises(InputError, match=f"line 4.*{cause}"):
            screened(path, **{role: "e"})
    else:
        wide = screened(path, **{role: "e"})
        assert wide["x"].replace(", column 'x'", "") == str(raised.value).replace(
            ", column 'x'", ""
        )
        assert wide["y"].values.tolist() == [1, 1, 0]


@pytest.mark.parametrize("streamed", [False, True])
def test_every_layout_gives_the_same_data_sets(streamed, save, screened, monkeypatch):
    if streamed:
        monkeypatch.setattr("gofjax.io.table.HELD_CELLS", 0)
        monkeypatch.setattr("gofjax.io.table.BLOCK_CELLS", 4)
    sizes, tall = save("10\n20\n30\n", "sizes.txt"), save(TALL, "tall.csv")
    for data, how in [
        (save(WIDE), {"exposure": "size"}),
        (save(WIDE), {"exposure": "size", "column": "a,b"}),
        (save(WIDE), {"exposure": str(sizes), "column": "a,b"}),
        (pd.read_csv(save(WIDE), index_col=0), {"exposure": "size"}),
        (tall, {"exposure": "Size", "rows": True}),
        (tall, {"exposure": 2, "rows": True, "by": "gene"}),
        (COUNTS, {"exposure": SIZES}),
        (COUNTS.T, {"exposure": np.array([SIZES]), "rows": True}),
        (COUNTS.T.tolist(), {"exposure": SIZES}),
        ({"a": COUNTS[:, 0], "e": SIZES, "b": COUNTS[:, 1]}, {"exposure": "e"}),
        (pd.read_csv(save(WIDE)).assign(cell="k"), {"exposure": "size", "by": "cell"}),
    ]:
        found = screened(data, **how)
        assert pairs(found) == [[1, 0, 4, *SIZES], [0, 5, 2, *SIZES]]
        assert "by" in how or len(store(data, **how).take([0, 1]).columns["exposure"].flat) == 3


def test_a_missing_count_takes_its_own_exposure_along(save, screened):
    found = screened(save("e,a,b\n1,NA,3\nNA,NA,NA\n2,4,0\n"), exposure="e")
    assert pairs(found) == [[4, 2], [3, 0, 1, 2]]
    assert [dataset.n_missing for dataset in found.values()] == [2, 1]


def test_each_file_of_a_folder_has_its_own_exposures(save, screened):
    save("e,a,b\n1,2,3\n", "in/1.csv"), save("e,a,b\n-1,2,3\n", "in/2.csv")
    found = screened(save("e,a,b\n7,0,1\n", "in/3.csv").parent, exposure="e")
    assert "exposure is negative" in found.pop("2.csv")
    assert pairs(found) == [[2, 1], [3, 1], [0, 7], [1, 7]]


def test_the_total_is_the_sum_over_the_data_sets(save, screened):
    expected = [[1, 0, 4, 1, 5, 6], [0, 5, 2, 1, 5, 6]]
    assert pairs(screened(COUNTS, exposure="total")) == expected
    assert pairs(screened(COUNTS, exposure="total", column=2)) == expected[1:]
    tall = save("gene,x,y,z\na,1,0,4\nb,0,5,2\n")
    assert pairs(screened(tall, exposure="total", rows=True)) == expected
    with pytest.raises(InputError, match=r"'size' exceeds the sum.*--exposure 2"):
        screened(save(WIDE), exposure="total")
    gaps = screened(save("a,b,c\n1,2,\nNA,NA,\n0,4,\n"), exposure="total")
    assert pairs(gaps) == [[1, 0, 3, 4], [2, 4, 3, 4], []]


@pytest.mark.parametrize("cell", ["NA", "-1", "0.5", "few", "<5", "inf"])
def test_a_bad_count_spoils_the_total(cell, save, screened):
    with pytest.raises(InputError, match=r"line 3, column 'b'.*spoils --exposure total"):
        screened(save(f"a,b\n1,2\n3,{cell}\n0,1\n"), exposure="total")


def test_a_column_called_total_is_never_taken_for_the_sum_nor_the_sum_for_it(save, screened):
    path = save(WIDE.replace("size", "Total"))
    with pytest.raises(InputError, match=r"could mean.*--exposure 2"):
        screened(path, exposure="total")
    with pytest.raises(InputError, match=r"could mean.*'total'.*--exposure 2"):
        screened(save(TALL.replace("size", "total"), "tall.csv"), exposure="total", rows=True)
    assert pairs(screened(path, exposure="Total"))[0] == [1, 0, 4, *SIZES]
    assert pairs(screened(path, trials="total"), "trials")[0] == [1, 0, 4, *SIZES]
    assert one(path, column="a", exposure="total").companions["exposure"].tolist() == SIZES
    with pytest.warns(GofjaxWarning, match="name of a column"):
        assert pairs(screened(path, column="a", by="cell", exposure="total"))[0] == [1, 10]


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ({"exposure": "total", "by": "cell"}, "not with --by"),
        ({"exposure": "size", "along": "time"}, "grid"),
        ({"exposure": "size", "trials": "size"}, "cannot go with --trials"),
        ({"exposure": "size", "event": "b"}, "cannot go with --event"),
        ({"trials": "size", "edges": "a,b", "counts": "a"}, "cannot go with --edges"),
        ({"exposure": "size", "column": "a,size"}, "both name"),
        ({"exposure": "size", "rows": True}, "no row 'size'"),
        ({"exposure": [1, 2], "column": "a"}, "values 3, exposure 2"),
        ({"exposure": [1, -2, 3], "column": "a"}, "--exposure, value 2: the exposure is negative"),
    ],
)
def test_what_cannot_be_matched_is_refused(how, reason, save, screened):
    with pytest.raises(InputError, match=reason):
        screened(save(WIDE), **how)


def test_no_total_for_one_data_set_or_for_unequal_ones(save, screened):
    with pytest.raises(InputError, match="in a screen alone"):
        one(save(WIDE), column="a", exposure="total")
    with pytest.raises(InputError, match="differ in length"):
        screened([[1, 2], [3]], exposure="total")
    with pytest.raises(InputError, match="at least two"):
        screened([1, 2], exposure="total")


def test_the_digest_covers_the_exposures_and_their_role():
    ways = [{}, {"exposure": SIZES}, {"trials": SIZES}, {"exposure": [10, 20, 31]}]
    assert len({store(COUNTS, **how).digest for how in ways}) == len(ways)
    table = {"k": ["a", "b"], "x": [1, 2]}
    assert len({store(table | {"e": [1, e]}, by="k", exposure="e").digest for e in (1, 2)}) == 2


def test_a_job_is_known_by_its_exposures_and_not_by_where_they_came_from(save):
    def manifest(exposure):
        study = ScreenStudy(kind="screen", dist="poisson", data=COUNTS, exposure=exposure)
        return Job([study], Engine("host")).manifest()

    ways = [np.array(SIZES), pd.Series(SIZES), save("10\n20\n30\n"), str(save("10,20,30", "b.csv"))]
    assert len({manifest(way).digest for way in ways}) == 1
    assert manifest([10, 20, 31]).digest != manifest(SIZES).digest


def test_a_shard_carries_shared_exposures_once():
    exposure = np.arange(1.0, 2001)
    batch = store(np.eye(2000, 200), exposure=exposure).take(np.arange(100, 199))
    raw = pickle.dumps(batch)
    assert len(raw) < 2 * exposure.nbytes
    *_, last = found = pickle.loads(raw).load()
    assert (found.names[-1], last.values.argmax()) == ("199", 198)
    assert_array_equal(last.companions["exposure"], exposure)
