"""The manual's commands that need a cluster, run by a shell as they are written."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import gofjax
from tests.manual import ON_A_CLUSTER, PAGES, ROOT, blocks

START, STOP = 'eval "$(python cluster/local.py start)"', "python cluster/local.py stop"
SCRIPTS = {page.name: code for page in PAGES for _, code in blocks(page) if ON_A_CLUSTER in code}


@pytest.mark.verify
@pytest.mark.parametrize("name", SCRIPTS)
def test_the_job_is_submitted_and_fetched(name, tmp_path):
    gofjax.examples(out=tmp_path)
    (tmp_path / "cluster").symlink_to(ROOT / "cluster")
    script = SCRIPTS[name] if START in SCRIPTS[name] else f"{START}\n{SCRIPTS[name]}{STOP}"
    # With a home of its own, the script can find no cluster of the user's.
    own = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    own |= {"HOME": str(tmp_path), "PATH": f"{Path(sys.executable).parent}:{own['PATH']}"}
    line = ["bash", "-ec", f"trap '{STOP}' ERR\n{script}"]
    done = subprocess.run(line, cwd=tmp_path, env=own, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / "results").iterdir()
    assert 0 < min(gofjax.load(folder)["power"].to_pylist()) < 1
