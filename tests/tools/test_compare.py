"""The comparison with a commit, in a repository whose gofjax is a few lines long."""

import math
import subprocess

import pytest

from tests.tools import cases, compare

OLD = """
def test(): return {"n": 3, "tests": {"ks": 0.5}}
def steady(): return [float("nan"), 1.0]
def dropped(): return 1
"""
NEW = OLD.replace("0.5", "0.75").replace("dropped", "added")
CASES = """
import gofjax
NAMES = ["test", "steady", "dropped", "added"]
CASES = {name: lambda name=name: getattr(gofjax, name)() for name in NAMES}
"""


def test_the_working_tree_is_compared_with_a_commit(tmp_path, capfd):
    def git(*arguments):
        settings = ["-c", "user.name=a", "-c", "user.email=a@b", "-c", "commit.gpgsign=false"]
        subprocess.run(["git", *settings, *arguments], cwd=tmp_path, check=True)

    def compared(only, revision="HEAD"):
        status = compare.compare(revision, only, tmp_path, tmp_path / "cases.py")
        return status, *capfd.readouterr()

    (tmp_path / "gofjax").mkdir()
    (tmp_path / "cases.py").write_text(CASES)
    (tmp_path / "gofjax/__init__.py").write_text(OLD)
    for arguments in ["init", "-q"], ["add", "."], ["commit", "-qm", "Start"]:
        git(*arguments)
    (tmp_path / "gofjax/__init__.py").write_text(NEW)

    status, printed, _ = compared("")
    assert status == 1
    assert printed.splitlines()[:3] == [
        "test: different",
        "  tests.ks: 0.5 -> 0.75, by 0.25",
        "dropped: failed in the working tree",
    ]
    assert "added: not run by HEAD\n  AttributeError" in printed
    assert [compared(only)[0] for only in ("test", "dropped", "steady|added")] == [1, 1, 0]
    # Nothing is run a second time.
    assert compared("steady") == (0, "Cases, from HEAD to the working tree: 1 the same.\n", "")
    for wrong in ("nothing", "HEAD"), ("", "no-such-commit"):
        with pytest.raises(SystemExit, match=r"No case|Git has no"):
            compared(*wrong)


@pytest.mark.parametrize(
    ("old", "new", "lines"),
    [
        ({"p": [math.nan, "a", None]}, {"p": [math.nan, "a", None]}, []),
        (1.0, math.nextafter(1, 2), ["result: 1.0 -> 1.0000000000000002, by 2.2e-16"]),
        ({"p": 0.0}, {"p": -0.0}, ["p: 0.0 -> -0.0, by 0"]),
        ({"p": [1, 2, 3]}, {"p": [2, 2, 7]}, ["p[]: 2 of 3 differ, most 3 -> 7, by 4"]),
        ({"p": [1, 2]}, {"p": [9, math.nan]}, ["p[]: 2 of 2 differ, most 2 -> nan"]),
        ({"p": [1, 2]}, {"p": [1, 2, 3]}, ["p: 2 entries -> 3 entries"]),
        ({"a": None}, {"b": "ok"}, ["a: None -> absent", "b: absent -> 'ok'"]),
    ],
)
def test_differences_are_named_and_measured(old, new, lines):
    assert list(compare.differences(old, new)) == lines


def test_each_case_has_a_name_that_can_be_a_files():
    assert all(name.replace(" ", "").replace("-", "").isalpha() for name in cases.CASES)
