"""A wrong option is refused in our own words, with its limit."""

import re

import pytest

import gofjax
from gofjax.options import STUDIES, Comparing, Diagnosing, Running, checked

GIVEN = {"kind": "any", "dist": "norm", "n": 20, "alternative": "t(3)", "data": "x.csv"}
WRONG = [0, -1, 1.5, 1e300, float("nan"), 10**40, "x", [], [[1]], [0.01] * 40, {"a": 1}, True, b"x"]
VALIDATORS_WORDS = re.compile(r"valid|unable|Value |Input |Field |\bitems?\b|equal to|wrong kind")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"alpha": [k / 100 for k in range(1, 23)]}, "it should list at most 20, and lists 22"),
        ({"statistics": ["ks"] * 31}, "it should list at most 30, and lists 31"),
        ({"depth": 11}, "depth cannot be 11: it should be at most 10"),
        ({"seed": 2**63}, "it should be below 9,223,372,036,854,775,808"),
        ({"rate": 2e9}, "it should be at most 1,000,000,000"),
        ({"bins": [0, 1]}, "it lists too few values"),
    ],
)
def test_a_limit_is_stated(option, words):
    with pytest.raises(gofjax.InputError, match=rf"{words}\.$"):
        gofjax.calibrate("norm", 20, **option)


@pytest.mark.parametrize("model", [*STUDIES.values(), Diagnosing, Comparing, Running])
def test_no_option_is_refused_in_the_words_of_the_validator(model):
    given, messages = {key: GIVEN[key] for key in GIVEN.keys() & model.model_fields}, []
    for name in model.model_fields:
        for value in WRONG:
            try:
                checked(model, given | {name: value})
            except gofjax.InputError as error:
                messages.append(str(error))
    assert len(messages) > len(WRONG)
    assert [message for message in messages if VALIDATORS_WORDS.search(message)] == []
