"""A new column needs nothing but its definition, as a keyword and as a key of a job file."""

import numpy as np
import pytest

import gofjax
from gofjax import InputError
from gofjax.datasets.columns import Column, Fault
from gofjax.options import OneDataSet
from gofjax.schemes.kinds.exact import Exact
from tests.io.reading import one

X = np.random.default_rng(0).normal(size=30)
TABLE = {"x": X + 100, "y": X[::-1] + 100, "blank": np.full(30, 100.0)}
QUICK = {"statistics": "ks", "replicates": 99, "quiet": True}


def _rules(rows):
    return [Fault(rows.columns["tare"] < 0, "the tare is negative", "Weigh the jar again.")]


def _net(rows):
    return rows._replace(values=rows.values - rows.columns["tare"], columns={})


@pytest.fixture(autouse=True)
def further_columns(monkeypatch):
    tare = Column("tare", "tare", rules=_rules, tested=_net, conflicts={"edges": "bins are net."})
    depth = Column("depth", "water_depth", shared=True)
    monkeypatch.setattr(Exact, "columns", (tare, depth))


def test_it_is_a_keyword_of_test_diagnose_and_screen():
    net = pytest.approx(X.mean())
    assert gofjax.test(TABLE, "norm", column="x", tare="blank", **QUICK).params["loc"] == net
    found = gofjax.diagnose(TABLE["x"], "norm", tare=TABLE["blank"], **QUICK)
    assert found.to_dict()["params"]["loc"] == net
    table = gofjax.screen(TABLE, "norm", tare="blank", max_replicates=99, **QUICK)
    assert [row["loc"] for row in table["params"].to_pylist()] == [net, net]
    assert OneDataSet(tare="blank", event=None).given_columns() == {"tare": "blank"}


def test_it_is_a_key_of_a_job_file(save, tmp_path):
    save("x,blank\n" + "".join(f"{x},100\n" for x in TABLE["x"]))
    job = 'kind="screen"\ndata="data.csv"\ndist="norm"\nstatistics="ks"\nmax_replicates=99\n'
    table = gofjax.run(save(job + 'tare="blank"', "job.toml"), out=tmp_path / "out", quiet=True)
    assert table["params"][0]["loc"].as_py() == pytest.approx(X.mean())
    assert gofjax.show(tmp_path / "out").manifest["job"]["tare"] == "blank"


def test_its_rules_conflicts_and_name_are_known(save, records):
    path = save("k,x,t\na,1,0\nb,2,-1\n")
    with pytest.raises(InputError, match=r"line 3: the tare is negative\. Weigh"):
        one(path, tare="t")
    assert [bool(row["problem"]) for row in records(path, column="x", by="k", tare="t")] == [
        False,
        True,
    ]
    with pytest.raises(InputError, match="--tare cannot go with --edges: bins are net"):
        one(path, tare="t", edges="x,t", counts="x")
    with pytest.raises(InputError, match="Did you mean 'tare'"):
        gofjax.test(X, "norm", tara=X)


def test_the_data_sets_of_a_table_share_it_as_a_column_a_row_a_file_or_an_array(save, records):
    wide, tall = save("a,d,b\n1,7,0\n2,9,3\n"), save("k,p,q\na,1,2\nd,7,9\nb,0,3\n", "tall.csv")
    for data, how in [
        (wide, {"water_depth": "d"}),
        (tall, {"water_depth": "d", "rows": True}),
        (wide, {"water_depth": str(save("7\n9\n", "d.txt")), "column": "a,b"}),
        (wide, {"water_depth": [7, 9], "column": "a,b"}),
    ]:
        found = [(row["values"], row[".depth"]) for row in records(data, **how)]
        assert found == [([1, 2], [7, 9]), ([0, 3], [7, 9])]
