"""The examples in the manual run as they are written, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

import gofjax
from gofjax.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The commands on this page need a cluster, and tests/cluster runs them.
RUNNABLE = [page for page in PAGES if page.name != "cluster.md"]
SLOW = ("counts.md", "diagnosing.md", "theory.md", "extending.md", "reference.md", "studies.md")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.verify] * (page.name in SLOW), id=page.name)
        for page in RUNNABLE
        if any(language in ("python", "sh") and "gofjax" in code for language, code in blocks(page))
    ],
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    gofjax.examples()
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path("job.toml").write_text(code)
            assert len(gofjax.run("job.toml", dry_run=True))
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("gofjax "):
                with pytest.raises(SystemExit) as end:
                    main(shlex.split(line, comments=True)[1:])
                assert end.value.code == 0, capsys.readouterr().err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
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
