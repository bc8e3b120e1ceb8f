"""The advice that goes with a value outside the support."""

import re

import numpy as np
import pytest

import gofjax
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.resolve import resolve_one
from gofjax.schemes.refusals import outside
from tests.support import CONTINUOUS

X = np.array([-2.0, 1, 2, 3, 4, 5, 7, 9])


def advised(message):
    return ", ".join(re.findall(r"\w+=fit", message.partition("p-value is 0")[2]))


@pytest.mark.parametrize("name", CONTINUOUS)
@pytest.mark.parametrize("value", [-5.0, 5.0])
def test_the_advice_brings_the_value_inside_for_every_family(name, value):
    law = resolve_one(name)
    if not law.bounds[0] < value < law.bounds[1]:
        written = advised(outside(law, value).message)
        low, high = resolve_one(f"{name}({written})").bounds
        assert low < value < high
        assert "loc=fit" in written or FAMILIES[name].high == 1


@pytest.mark.parametrize(
    ("dist", "value", "advice"),
    [
        ("fisk", -1, "loc=fit"),
        ("fisk(c=2, scale=1)", -1, "loc=fit"),
        ("weibull_max", 1, "loc=fit"),
        ("beta", 2, "scale=fit"),
        ("beta", -1, "loc=fit, scale=fit"),
        ("pareto(scale=1)", 0.5, "scale=fit"),
        ("log(gamma)", 0.5, "loc=fit"),
        ("hurdle(beta)", 2, "scale=fit"),
        ("log(gamma)", -1, ""),
        ("hurdle(gamma)", -1, ""),
        ("truncate(gamma, -5, 9)", -1, ""),
        ("truncate(norm(loc=0), 0, 9)", -1, ""),
        ("mixture(lognorm)", -1, ""),
        ("levy(loc=0, scale=1)", -1, ""),
        ("poisson", -1, ""),
        ("poisson", 0.5, ""),
    ],
)
def test_advice_is_given_only_where_it_can_be_followed(dist, value, advice):
    assert advised(outside(resolve_one(dist), value).message) == advice


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X, {}),
        (X, {"resolution": 1}),
        (X, {"event": X < 8}),
        ([3, 9, 5, 2], {"edges": [-4, -1, 2, 5, 9]}),
    ],
)
def test_every_kind_of_data_gets_the_advice(data, options):
    found = gofjax.test(data, "fisk", **options)
    assert (found.status, advised(found.message)) == ("outside_support", "loc=fit")
