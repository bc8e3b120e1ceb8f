"""The examples in the manual run as they are written, and its links lead somewhere."""

import re
import tomllib

import pytest

import gofjax
from gofjax.schemes.kinds.censored.choice import KINDS as CENSORED
from tests import compatibility
from tests.manual import PAGES, ROOT, blocks, not_printed, outputs
from tests.schemes.test_contracts import EXAMPLES

QUICK = ("README.md", "testing.md", "screening.md")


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


def test_an_image_gets_the_examples_without_which_no_wheel_builds():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    needed = {f"!{folder}" for folder in wheel["targets"]["wheel"]["force-include"]}
    assert needed <= set((ROOT / ".dockerignore").read_text().split())


def test_examples_never_replace_a_file(tmp_path):
    files = gofjax.examples(out=tmp_path)
    assert tmp_path / "jobs/published/cc_table_1.toml" in files
    assert gofjax.examples(out=tmp_path) == files
    files[0].write_text("mine")
    with pytest.raises(gofjax.InputError, match="exists and differs"):
        gofjax.examples(out=tmp_path)
    assert files[0].read_text() == "mine"


def test_the_table_of_what_works_is_that_of_the_registries():
    assert compatibility.table() in (ROOT / "docs/compatibility.md").read_text()


def test_that_table_has_a_column_for_every_kind_of_data():
    kinds = compatibility.KINDS.values()
    found = {type(compatibility.null_of(kind, kind.dists[0]).scheme) for kind in kinds}
    assert found >= set(EXAMPLES) and found & set(CENSORED)


def test_the_api_page_names_everything_public():
    named = re.findall(r"^::: gofjax\.(\w+)", (ROOT / "docs/api.md").read_text(), re.M)
    assert sorted(named) == sorted({*dir(gofjax)} - {"__version__"})


def test_a_job_file_that_is_shown_is_the_one_that_is_shipped():
    (shown,) = (code for kind, code in blocks(ROOT / "docs/examples/power.md") if kind == "toml")
    assert (ROOT / "jobs/normality_power.toml").read_text().endswith(shown)
