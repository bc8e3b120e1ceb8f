"""``gofjax.examples``."""

import os
from pathlib import Path

from gofjax.errors import GofjaxError, InputError

_FOLDERS = ("examples", "jobs")


def examples(*, out: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy the example data and job files that come with gofjax into a folder.

    Args:
        out: The folder, by default the current one. The data go to its subfolder ``examples``, and
            the job files to ``jobs``.

    Returns:
        The paths of the copies.

    Raises:
        InputError: One of the files is there already with other content. Then none is written.
        GofjaxError: The folder cannot be written to.

    Examples:
        >>> import gofjax, pathlib
        >>> files = gofjax.examples(out="demo")
        >>> pathlib.Path("demo/jobs/quickstart.toml") in files
        True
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
