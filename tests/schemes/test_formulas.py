"""The terms that formulas give, against patsy's columns."""

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gofjax import InputError
from gofjax.options import OneDataSet
from gofjax.schemes.formulas import parsed
from gofjax.schemes.kinds.regression.rows import Covariates

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "y": RNG.normal(size=60),
        "x": RNG.uniform(1, 2, 60),
        "z": RNG.normal(size=60),
        "a": RNG.choice(["low", "high", "mid"], 60),
        "b": RNG.random(60) < 0.5,
        "k": RNG.choice([9, 10, 11], 60),
    }
)


def terms(text, table=TABLE):
    options = OneDataSet(covariates=text, column="y")
    return Covariates.of(options.formulas(), options.read(table), 0, 3).mean


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("x + a + log(x)", "x + a + np.log(x)"),
        ("a * b", "a * b"),
        ("a:b", "a:b"),
        ("a + a:x", "a + a:x"),
        ("x:a", "x:a"),
        ("b + a:b", "b + a:b"),
        ("(x + z) * b, factor(k)", "(x + z) * b + C(k)"),
        ("poly(x, 3):b + z^2", "(x + I(x**2) + I(x**3)):b + I(z**2)"),
    ],
)
def test_a_formula_spans_what_patsys_does(ours, theirs):
    basis, matrix = terms(ours).basis, np.asarray(patsy.dmatrix(theirs, TABLE))
    centred = matrix - matrix.mean(0)
    assert basis.shape[1] + 1 == np.linalg.matrix_rank(matrix)
    np.testing.assert_allclose(basis @ basis.T @ centred / 60, centred, atol=1e-10)


def test_terms_are_named_and_a_baseline_is_the_first_level_in_sorted_order():
    assert terms("x:b + a + b + x + factor(k) + LOG(x) + poly(z, 2)").names == [
        *("a[low]", "a[mid]", "b[true]", "x", "factor(k)[10]", "factor(k)[11]"),
        *("log(x)", "z", "z^2", "x:b[true]"),
    ]


def test_a_name_may_have_spaces_and_brackets_or_stand_in_backticks():
    table = TABLE.rename(columns={"x": "Length (mm)", "z": "a+b"})
    assert terms("length (mm) + `a+b`", table).names == ["length (mm)", "a+b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth", "no column 'depth'.*Its columns are 'y', 'x'"),
        ("__import__('os').system('true')", "no column"),
        ("y ~ x", "only what follows the ~"),
        ("x - 1", "always has its intercept"),
        ("x + ", "a term is missing"),
        ("log(x", "no partner"),
        ("poly(x)", r"like poly\(x, 2\)"),
        ("poly(x, 11)", "from 1 to 10"),
        ("log(z)", r"log\(z\) is undefined or too large where z is -"),
        ("log(a)", "needs numbers"),
        ("k + factor(k)", r"collinear: factor\(k\)\[11\] follows from k, factor\(k\)\[10\]"),
        ("factor(x)", "60 rows can test at most 57"),
        ("*".join(f"v{j}" for j in range(30)), "more than 200 terms"),
    ],
)
def test_a_wrong_formula_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        terms(text)


def test_a_factor_may_not_make_more_than_200_terms():
    with pytest.raises(InputError, match="there may be 200"):
        terms("factor(k)", {"y": np.arange(900.0), "k": np.arange(900) % 202})


@given(st.text("abx12 +*:,()`^-", max_size=30) | st.text(max_size=10))
def test_any_text_gives_distinct_terms_or_our_own_error(text):
    try:
        formula = parsed(text, "covariates")
    except InputError:
        return
    assert len({frozenset(term) for term in formula}) == len(formula)
