"""A 95% interval covers 93% to 97% of the time, and misses on both sides."""

import pytest

from tests import covering

pytestmark = pytest.mark.verify


@pytest.mark.parametrize("case", [*covering.SHAPES, "fixed"])
def test_coverage(case):
    for _, fit, found in covering.rows([case]):
        for name, (above, below) in found.items():
            print(f"\n{case} {fit} {name}: {above:.1%} + {below:.1%}", end="")
            assert 0.03 <= above + below <= 0.07 and min(above, below) >= 0.01, (fit, name)


def test_a_series_gets_the_wider_intervals_that_it_needs():
    series, independent = (covering.misses("series", 1000, time=time) for time in ("rows", "none"))
    assert 0.03 <= sum(series["loc"]) <= 0.08 and sum(independent["loc"]) > 0.4
