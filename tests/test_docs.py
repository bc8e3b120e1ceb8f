"""The examples in the manual run as they are written, and its links lead somewhere."""

import re

import pytest

import gofjax
from tests.manual import PAGES, ROOT, blocks, not_printed, outputs

QUICK = ("README.md", "testing.md", "screening.md", "migrating.md")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.verify] * (page.name not in QUICK))
        for page in PAGES
        if any(language in ("python", "sh") and "gofjax" in code for language, code in blocks(page))
    ],
    ids=name_of,
)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("COLUMNS", "80")
    for shown, printed in outputs(page):
        assert shown.strip() and not not_printed(shown, printed), printed


def test_shown_output_may_leave_lines_out_but_not_change_them():
    printed = "n = 100\nks   0.0712\nad   0.5\nNot rejected"
    assert not not_printed("n = 100\n...\nad 0.501\nNot rejected", printed)
    for wrong in ("ad 0.6", "Rejected", "ad 0.5\nks 0.0712"):
        assert not_printed(wrong, printed)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_command_hides_in_a_block_that_is_not_run(page):
    hidden = [code for language, code in blocks(page) if language not in ("sh", "python", "output")]
    assert not [code for code in hidden if re.search("^gofjax ", code, re.M)]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_examples_never_replace_a_file(tmp_path):
    files = gofjax.examples(out=tmp_path)
    assert tmp_path / "jobs/published/cc_table_1.toml" in files
    assert gofjax.examples(out=tmp_path) == files
    files[0].write_text("mine")
    with pytest.raises(gofjax.InputError, match="exists and differs"):
        gofjax.examples(out=tmp_path)
    assert files[0].read_text() == "mine"
