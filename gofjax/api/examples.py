"""``gofjax.examples``."""

import os
from pathlib import Path

from gofjax.errors import GofjaxError, InputError

_FOLDERS = ("examples", "jobs")


def examples(*, out: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy the example data to ``out``/examples and the job files to ``out``/jobs.

    Returns:
        The files. One that is there already with other content is an error, and none is written.
    """
    package = Path(__file__).parents[1]
    # A wheel carries them inside the package, and a checkout beside it.
    home = package / "bundled" if (package / "bundled").is_dir() else package.parent
    files = {
        Path(out, source.relative_to(home)): source.read_bytes()
        for folder in _FOLDERS
        for source in sorted((home / folder).rglob("*.*"))
    }
    try:
        for target, content in files.items():
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target} exists and differs. Choose another folder with --out.")
        for target, content in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
    except OSError as error:
        raise GofjaxError(f"Cannot write the examples: {error}. Choose another --out.") from None
    return list(files)
