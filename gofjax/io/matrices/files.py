"""Which files make up a matrix in the layout of 10x Genomics: its entries, and their names."""

import os
import re

FEATURES, BARCODES = ("features", "genes"), ("barcodes",)
_MATRIX = re.compile(r"(.*)\.mtx(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_SUFFIXES = (".tsv", ".tsv.gz", ".txt", ".txt.gz")


def has_matrix_suffix(path: str) -> bool:
    """Whether a file is called .mtx or .mtx.gz."""
    return bool(_MATRIX.fullmatch(path))


def name_file(path: str, kinds: tuple[str, ...]) -> str | None:
    """The file of ``FEATURES`` or ``BARCODES`` beside a matrix. One with its prefix comes first."""
    folder, name = os.path.split(path)
    if not (found := _MATRIX.fullmatch(name)):
        return None
    stem = found[1]
    prefixes = [re.sub("matrix$", "", stem, flags=re.IGNORECASE), f"{stem}_", f"{stem}.", ""]
    names = (prefix + kind + end for prefix in prefixes for kind in kinds for end in _SUFFIXES)
    return next(filter(os.path.isfile, (os.path.join(folder, name) for name in names)), None)


def name_files(path: str) -> list[str]:
    """All the files that are read with this one."""
    return [found for kinds in (FEATURES, BARCODES) if (found := name_file(path, kinds))]


def matrices_in(folder: str) -> list[str]:
    """The matrices that lie in a folder itself. Of one that is there twice, the plain file."""
    try:
        names = {name for name in os.listdir(folder) if has_matrix_suffix(name)}
    except OSError:
        return []
    twice = {f"{name}.gz" for name in names}
    paths = (os.path.join(folder, n) for n in names - twice if not n.startswith((".", "_")))
    return list(filter(os.path.isfile, paths))
