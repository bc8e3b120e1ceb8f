"""The text form of distributions."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.resolve import resolve, resolve_one
from gofjax.errors import InputError


@pytest.mark.parametrize(
    ("text", "known", "fitted"),
    [
        ("Normal", {}, "loc scale"),
        (" norm( loc = -1/2 ) ", {"loc": -0.5}, "scale"),
        ("gamma", {"loc": 0}, "a scale"),
        ("gamma(2)", {"a": 2, "loc": 0}, "scale"),
        ("expon(loc=fit)", {}, "loc scale"),
        ("uniform", {}, "loc scale"),
        ("beta", {"loc": 0, "scale": 1}, "a b"),
        ("binom(n=12)", {"n": 12, "loc": 0}, "p"),
        ("chi2(df=3, scale=1)", {"df": 3, "loc": 0, "scale": 1}, ""),
        ("truncate(expon, 0, 1)", {"loc": 0}, "scale"),
        ("mix(1/3*norm, 2/3*t(3))", {}, ""),
    ],
)
def test_what_is_known_and_what_is_fitted(text, known, fitted):
    law = resolve_one(text)
    assert (law.known, law.fitted) == (known, tuple(fitted.split()))
    assert resolve_one(law.text).identity == law.identity


def test_lists_make_grids():
    texts = [
        law.text
        for law in resolve(["t(df=[3, 6], loc=[0, 1.5])", "mix(0.5*norm, 0.5*t([1, 2]))"], False)
    ]
    assert texts[:2] == ["t(df=3, loc=0)", "t(df=3, loc=1.5)"]
    assert texts[4:] == ["mix(0.5*norm(), 0.5*t(df=1))", "mix(0.5*norm(), 0.5*t(df=2))"]


def test_every_way_of_writing_a_law_is_one_law():
    forms = ["gamma(2, 0, 3)", "gamma(scale=3.0, a=2)", stats.gamma(2, scale=3)]
    assert len(resolve(forms, fitting=True)) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("weibul", "Did you mean 'weibull'"),
        ("norm(centre=0)", "Its parameters are: loc, scale"),
        ("norm(scale=-1)", "above 0"),
        ("poisson(mu=-1)", "at least 0"),
        ("norm(loc=inf)", "finite"),
        ("norm(0, loc=1)", "twice"),
        ("norm(0, 1, 2)", "too many"),
        ("binom", "n of binom is fitted only on request"),
        ("binom(n=2.5)", "whole number"),
        ("chi2(df=-1, scale=1)", "not defined"),
        ("kstwo(0, 0, 1)", "not defined"),
        ("mix(0.5*norm(), 0.4*norm())", "add up to 1"),
        ("mix(0.5*norm(), 0.5*poisson(2))", "all continuous or all discrete"),
        ("mix(0.5*norm(), 0.5*t)", "not fitted in an alternative or a mixture"),
        ("truncate(expon, -2, -1)", "no probability"),
        ("truncate(uniform, 0, 1)", "cannot be fitted inside"),
        ("truncate(poisson, 1, 1.5)", "too few to fit mu"),
        ("__import__('os').getcwd()", "not a distribution"),
        ("norm(loc=print(1))", "not a number"),
        ("norm(loc=1/0)", "not a number"),
        ("norm(", "Cannot read"),
        ("(" * 5000, "Cannot read"),
        (f"beta({list(range(1, 200))}, {list(range(1, 200))})", "grid may have"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes(text, words):
    with pytest.raises(InputError, match=words):
        resolve_one(text)


NUMBERS = st.sampled_from(
    [
        "0",
        "1",
        "-1",
        "0.5",
        "3",
        "1e308",
        "1e-320",
        "9" * 400,
        "inf",
        "-inf",
        "fit",
        "[]",
        "[1, 2]",
        "'a'",
        "1j",
        "None",
        "*a",
    ]
)
NAMES = st.sampled_from(
    [
        "norm",
        "t",
        "beta",
        "binom",
        "zipoisson",
        "table",
        "chi2",
        "zipf",
        "randint",
        "hypergeom",
        "poisson_binom",
        "kstwo",
        "linear",
        "mix",
        "truncate",
        "mixture",
        "hurdle",
        "log",
    ]
)
KEYS = st.sampled_from(["", "", "loc=", "scale=", "n=", "df=", "k=", "w=", "**", "0.5*", "1*"])


def calls(inner):
    arguments = st.lists(st.builds("{}{}".format, KEYS, inner), max_size=4).map(", ".join)
    return st.builds("{}({})".format, NAMES, arguments)


def read_and_read_back(text, fitting):
    try:
        laws = resolve(text, fitting)
    except InputError:
        return
    for law in laws:
        assert resolve(law.text, fitting)[0].identity == law.identity


@settings(max_examples=max(600, settings().max_examples))
@given(st.recursive(NUMBERS | NAMES, calls, max_leaves=6) | st.text(max_size=20), st.booleans())
def test_any_text_gives_laws_or_our_own_error(text, fitting):
    read_and_read_back(text, fitting)


LIKELY = st.sampled_from(["0", "1", "2", "3", "0.5", "10"])
VALUES = st.one_of(LIKELY, LIKELY, NUMBERS)


@st.composite
def members(draw):
    """Any family, with values for none, some or all of its parameters."""
    name = draw(st.sampled_from(sorted(FAMILIES)))
    keys = [parameter.name for parameter in FAMILIES[name].parameters]
    written = draw(st.sampled_from([[], keys[:1], keys[:2], keys[-1:], keys]))
    return f"{name}({', '.join(f'{key}={draw(VALUES)}' for key in written)})"


def combinations(inner):
    return st.one_of(
        st.builds("log({})".format, inner),
        st.builds("hurdle({})".format, inner),
        st.builds("hurdle({}, w={})".format, inner, VALUES),
        st.builds("mixture({}, k={})".format, inner, VALUES),
        st.builds("truncate({}, {}, {})".format, inner, VALUES, st.just("inf") | VALUES),
        st.builds("mix(0.25*{}, 0.75*{})".format, inner, inner),
    )


@settings(max_examples=max(200, settings().max_examples))
@given(members() | combinations(members() | combinations(members())), st.booleans())
@example("log(hurdle(genextreme(c=1e-320), w=0))", True)
@example("truncate(glo(k=-1e-320, loc=0, scale=1), 0, 1)", False)
def test_any_combination_of_families_gives_laws_or_our_own_error(text, fitting):
    read_and_read_back(text, fitting)
