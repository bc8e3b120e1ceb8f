"""Runs the examples of the manual, and compares what they print with what the pages show.

A block in the language `output` shows what the block before it prints. It may leave lines out, and
a line `...` says so. `python -m tests.manual PAGE...` fills empty ones and updates the numbers.
"""

import contextlib
import io
import math
import os
import re
import shlex
import sys
import tempfile
from pathlib import Path

import gofjax
from gofjax.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)
_NUMBER = re.compile(r"-?\d(?:[\d,]*\d)?(?:\.\d*)?(?:e[-+]?\d+)?")
ON_A_CLUSTER, ON_S3 = "gofjax submit", "s3://"
"""Blocks with these words are run by tests/cluster and tests/store, which have the servers."""


def blocks(page):
    """The language and the text of each."""
    return _BLOCK.findall(page.read_text())


def commands(code):
    """The arguments of each `gofjax` command in a block of shell."""
    lines = [shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines()]
    return [words[1:] for words in lines if words[:1] == ["gofjax"]]


def run_command(arguments):
    errors = io.StringIO()
    with contextlib.redirect_stderr(errors):
        try:
            main(arguments)
        except SystemExit as end:
            assert end.code == 0, f"gofjax {shlex.join(arguments)}\n{errors.getvalue()}"


def _run(language, code, names):
    if language == "python":
        exec(code, names)
    elif language == "toml":
        Path("job.toml").write_text(code)
        assert len(gofjax.run("job.toml", dry_run=True))
    elif language == "sh" and ON_A_CLUSTER not in code and ON_S3 not in code:
        for arguments in commands(code):
            run_command(arguments)


def outputs(page):
    """Run a page here, beside the example files. Gives each output as shown and as printed."""
    gofjax.examples()
    names, printed = {}, io.StringIO()
    for language, code in blocks(page):
        if language == "output":
            yield code, printed.getvalue()
        with contextlib.redirect_stdout(printed := io.StringIO()):
            _run(language, code, names)


def _words(line):
    return re.sub("-+", "-", _NUMBER.sub("0", line)).split()


def _agree(shown, printed):
    """The same words, and numbers that differ by no more than another processor might make them."""
    numbers = ([float(x.replace(",", "")) for x in _NUMBER.findall(s)] for s in (shown, printed))
    return _words(shown) == _words(printed) and all(
        math.isclose(a, b, rel_tol=0.02, abs_tol=1e-9) for a, b in zip(*numbers, strict=True)
    )


def not_printed(shown, printed):
    """The first line that is shown but was not printed, in that order, or None."""
    rest = iter(printed.splitlines())
    wanted = (line for line in shown.splitlines() if line.strip() not in ("", "..."))
    return next((line for line in wanted if not any(_agree(line, other) for other in rest)), None)


def _updated(shown, printed):
    if not not_printed(shown, printed) and shown.strip():
        return shown
    if "..." not in shown.split():
        return "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines())
    print(f"Shorten this by hand:\n{printed}")
    return shown


def update(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        texts = iter([_updated(*pair) for pair in outputs(page)])

    def replaced(block):
        return f"```output\n{next(texts)}```" if block[1] == "output" else block[0]

    page.write_text(_BLOCK.sub(replaced, page.read_text()))


if __name__ == "__main__":
    os.environ |= {"MPLBACKEND": "agg", "COLUMNS": "80"}
    for name in sys.argv[1:]:
        update(Path(name).resolve())
