"""Find the files that a path, folder or pattern stands for."""

import glob
import os
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path, PurePath
from urllib.parse import unquote

from gofjax.errors import InputError, suggestion
from gofjax.io import input_limits as limits
from gofjax.io.matrices.files import matrices_in, name_files
from gofjax.io.names import fold

_DATA_FILE = re.compile(
    r"(.*\.(csv|tsv|tab|txt|data?|xls[xm]?|ods|parquet|pq|arrows?|feather|ipc|(jsonl|ndjson)|npy|h5ad)"
    r"|part-.*|\d+_\d+(_copy_\d+)?)(\.gz)?",
    re.IGNORECASE,
)
_PASSED_OVER = re.compile(r"[._].*|~\$.*|(readme|license)(\.\w+)?", re.IGNORECASE)
_RESULT_FILE = re.compile(
    r"(screen|power|critical_values|sample_sizes|_so_far)(-[\w.]+)?\.parquet|manifest\.json"
)
# The folders of these formats keep files that are no longer part of their table.
_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}
# Also as a Path leaves one: with a single slash, and perhaps below a folder.
_URI = re.compile(r"(?:^|[/\\\s])([A-Za-z][A-Za-z0-9+]{1,15}):+[/\\]")


def expand(data: str | os.PathLike[str]) -> tuple[list[str], str | None]:
    """Return the files that ``data`` names, in order, and their root if there may be several."""
    name = os.fspath(data)
    try:
        return _expand(name)
    except InputError:
        # A URI may hold a password or a signature, so no message may quote it.
        if not (uri := _URI.search(name)) or os.path.exists(name):
            raise
    raise InputError(
        f"The data are given as a URI ({uri[1]}://...), but only local files can be read. "
        "Copy the file here, or pipe it in and give - as the data."
    )


def _expand(name: str) -> tuple[list[str], str | None]:
    if "\0" in name or "\n" in name or not name:
        raise InputError(f"{name[:60]!r} is not the name of a file.")
    name = name if os.path.exists(name) else os.path.expanduser(name)
    if os.path.isdir(name):
        root, found, matrices = name, _walk(name), matrices_in(name)
        if any(map(name_files, matrices)) or (matrices and not any(_walk(name))):
            if len(matrices) == 1:
                return matrices, None
            found = iter(matrices)
        nothing = f"The folder {name} holds no data files. A pattern can name files of any suffix."
    elif name == "-" or os.path.exists(name):
        return [name], None
    elif wildcard := re.search(r"[*?\[]", name):
        root = os.path.dirname(name[: wildcard.start()]) or "."
        found = filter(os.path.isfile, glob.iglob(name, recursive=True))
        nothing = f"No file matches {name}."
    else:
        folder, base = os.path.split(name)
        near = suggestion(base, glob.glob("*", root_dir=folder or ".")[:5000])
        raise InputError(f"There is no file {name}.{near}")
    files = list(islice(_live(found), limits.MAX_FILES + 1))
    limits.check_count(name, len(files), limits.MAX_FILES, "files")
    if not files:
        raise InputError(nothing)
    return sorted(files, key=_natural), root


def _natural(name: str) -> tuple[list[str], str]:
    """Return a key that sorts run2 before run10."""
    return [part.zfill(24) if part.isdecimal() else part for part in re.split(r"(\d+)", name)], name


def _walk(root: str) -> Iterator[str]:
    """Yield the data files below a folder. Links are followed, but no folder is read twice."""
    seen = set()
    for folder, folders, names in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen or (folder != root and _holds_results(Path(folder))):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _PASSED_OVER.fullmatch(name))
        for name in names:
            is_data = _DATA_FILE.fullmatch(name) or "=" in os.path.basename(folder)
            path = os.path.join(folder, name)
            is_special = os.path.exists(path) and not os.path.isfile(path)
            if is_data and not _PASSED_OVER.fullmatch(name) and not is_special:
                yield path


def _holds_results(folder: Path) -> bool:
    """Tell whether a folder has the manifest of one of our own jobs."""
    return os.path.isfile(folder / "manifest.json") and os.path.isdir(folder / "shards")


def _live(files: Iterator[str]) -> Iterator[str]:
    """Leave out our own results, and refuse a table whose log says which of its files count."""

    @cache
    def check(folder: Path) -> None:
        for log, name in _LOGS.items():
            if glob.glob(log, root_dir=folder):
                raise InputError(
                    f"{folder} is a {name} table, and may hold files whose rows were removed. Read"
                    f" it with a {name} library, and give gofjax the data frame or a Parquet file."
                )
        if folder != folder.parent:
            check(folder.parent)

    for file in files:
        folder = Path(os.path.abspath(file)).parent
        check(folder)
        is_table = _RESULT_FILE.fullmatch(os.path.basename(file)) and _holds_results(folder)
        if not is_table and not (folder.name == "shards" and _holds_results(folder.parent)):
            yield file


def folder_keys(path: str) -> dict[str, str]:
    """Return the keys that Hive writes in a path, by folded name. The deepest one counts."""
    pairs = (folder.partition("=") for folder in PurePath(path).parent.parts)
    return {
        fold(unquote(name)): "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value).strip()
        for name, equals, value in pairs
        if name and equals
    }
