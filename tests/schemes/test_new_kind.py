"""A new kind of data, with a column of its own, defined in this file alone as the manual shows."""

import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gofjax
from gofjax.datasets.columns import Column, Fault
from gofjax.schemes.registry import SCHEMES
from gofjax.schemes.wrapper import Wrapper


def check_blanks(rows):
    lacking = np.isnan(rows.columns["blank"]) & ~np.isnan(rows.values)
    return [Fault(lacking, "the blank is missing", "Measure it, or leave the row out.")]


class Blanked(Wrapper):
    """Readings from each of which the instrument's own blank reading must be taken."""

    columns = (Column("blank", option="blank", rules=check_blanks, shared=True),)

    @classmethod
    def around(cls, law, recording, choose):
        return cls(choose(recording)) if "blank" in recording.columns else None

    def settle(self, law, datasets):
        return super().settle(law, self.cleaned(law, datasets))

    def cleaned(self, law, datasets):
        net = datasets.values - datasets.companions["blank"]
        return self.inner.cleaned(law, replace(datasets, values=net, companions={}))


RNG, FEW = np.random.default_rng(0), {"replicates": 999, "quiet": True}
NET = {"exact": RNG.normal(size=60), "rounded": RNG.normal(size=60).round()}
BLANK = RNG.integers(0, 2**20, 60) / 2**14
TABLE = {name: x + BLANK for name, x in NET.items()} | {"b": BLANK}


@pytest.fixture(autouse=True)
def registered():
    SCHEMES.insert(0, Blanked)
    yield
    SCHEMES.remove(Blanked)


@pytest.mark.parametrize("name", NET)
def test_a_test_is_that_of_the_net_values(name):
    found = gofjax.test(TABLE, "norm", column=name, blank="b", **FEW)
    expected = gofjax.test(NET[name], "norm", **FEW)
    assert (found.pvalue, found.resolution) == (expected.pvalue, expected.resolution)
    assert found.params == pytest.approx(expected.params)


def test_a_screen_of_a_file_is_that_of_the_net_values(tmp_path):
    path, rows = tmp_path / "readings.csv", np.transpose([*TABLE.values()])
    np.savetxt(path, rows, "%.17g", ",", header=",".join(TABLE), comments="")
    found = gofjax.screen(path, "norm", blank="b", max_replicates=999, out=tmp_path / "out", **FEW)
    expected = gofjax.screen(NET, "norm", max_replicates=999, **FEW)
    for name in ("dataset", "n", "resolution", "pvalue"):
        assert found[name] == expected[name]


def test_its_rule_for_a_row_is_applied():
    with pytest.raises(gofjax.InputError, match="the blank is missing"):
        gofjax.test(TABLE["exact"], "norm", blank=np.append(BLANK[1:], np.nan))


def test_the_manual_shows_this_code():
    manual = (Path(__file__).parents[2] / "docs/extending.md").read_text()
    assert inspect.getsource(check_blanks) in manual and inspect.getsource(Blanked) in manual
