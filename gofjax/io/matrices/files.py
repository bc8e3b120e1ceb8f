"""Find the files of a matrix in 10x Genomics' layout: its entries and their names."""

import os
import re

FEATURES, BARCODES = ("features", "genes"), ("barcodes",)
_MATRIX = re.compile(r"(.*)\.mtx(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_SUFFIXES = (".tsv", ".tsv.gz", ".txt", ".txt.gz")


def has_matrix_suffix(path: str) -> bool:
    """Say whether a file is called .mtx or .mtx.gz."""
    return bool(_MATRIX.fullmatch(path))


def name_file(path: str, kinds: tuple[str, ...]) -> str | None:
    """Find the file of ``FEATURES`` or ``BARCODES`` beside a matrix, first with its prefix."""
    folder, name = os.path.split(path)
    if not (found := _MATRIX.fullmatch(name)):
        return None
    stem = found[1]
    prefixes = [re.sub("matrix$", "", stem, flags=re.IGNORECASE), f"{stem}_", f"{stem}.", ""]
    names = (prefix + kind + end for prefix in prefixes for kind in kinds for end in _SUFFIXES)
    return next(filter(os.path.isfile, (os.path.join(folder, name) for name in names)), None)


def name_files(path: str) -> list[str]:
    """List the files of names that are read with a matrix."""
    return [found for kinds in (FEATURES, BARCODES) if (found := name_file(path, kinds))]


def matrices_in(folder: str) -> list[str]:
    """List the .mtx files directly in a folder, without gzipped copies of plain ones."""
    names = set(filter(has_matrix_suffix, next(os.walk(folder), ("", [], []))[2]))
    names -= {f"{name}.gz" for name in names}
    paths = (os.path.join(folder, name) for name in names if not name.startswith((".", "_")))
    return list(filter(os.path.isfile, paths))
