"""A change that should move no result moves no bit of one."""

import json

import pytest

from tests.pinned.cases import CASES, FILE, build, line

PINNED = {entry["case"]: entry for entry in map(json.loads, FILE.read_text().splitlines())}


def test_every_case_is_pinned_and_none_was_refused():
    assert list(PINNED) == list(CASES)
    assert not [name for name, entry in PINNED.items() if "refused" in entry]


@pytest.mark.verify
@pytest.mark.parametrize("name", CASES)
def test_the_result_is_as_pinned(name):
    if PINNED[name]["build"] != build():
        pytest.skip("pinned on another processor or library; run `python -m tests.pinned.cases`")
    found = json.loads(line(name))
    assert {key: found.get(key) for key in PINNED[name]} == PINNED[name]
