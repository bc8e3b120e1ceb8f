"""From a path, folder, pattern or ``-`` to streams of bytes."""

import glob
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

import pyarrow as pa

from gofjax.errors import InputError, suggestion
from gofjax.io import input_limits as limits
from gofjax.io.matrices.files import matrices_in, name_files
from gofjax.io.spill import Spill

_DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".xlsx", ".xlsm", ".xls", ".ods"}
    | {".parquet", ".pq", ".arrow", ".arrows", ".feather", ".ipc", ".jsonl", ".ndjson", ".npy"}
)
_CHUNK = 1 << 18
# Also as a Path leaves one: with a single slash, and perhaps below a folder.
_URI = re.compile(r"(?:^|[/\\\s])([A-Za-z][A-Za-z0-9+]{1,15}):+[/\\]")


class _Chunks(io.RawIOBase):
    """An iterator of bytes as a stream."""

    def __init__(self, chunks: Iterator[bytes]):
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size

    def close(self) -> None:
        self._chunks = filter(None, ())  # lets go of any file behind them
        super().close()


@dataclass(frozen=True)
class Source:
    """Bytes that can be read any number of times. ``path`` is set if a file holds them as is."""

    name: str
    open: Callable[[], IO[bytes]]
    size: int
    path: str | None = None

    @classmethod
    def of_chunks(cls, name: str, chunks: Callable[[], Iterator[bytes]], size: int) -> "Source":
        """Bytes that are made anew for each reading."""
        return cls(name, lambda: io.BufferedReader(_Chunks(chunks())), size)

    @classmethod
    def of_file(cls, path: str) -> "Source":
        """A regular file."""

        def open_file() -> IO[bytes]:
            return open(path, "rb")

        return cls(path, open_file, os.path.getsize(path), path)

    def read(self, size: int = -1) -> bytes:
        """The first ``size`` bytes, or all."""
        with self.open() as stream:
            return stream.read(size)

    def lines(self) -> IO[str]:
        """UTF-8 bytes as text, with their line endings kept."""
        return io.TextIOWrapper(self.open(), "utf-8-sig", newline="")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the errors that a damaged or unreadable file causes into InputError."""
    try:
        yield
    except InputError:
        raise
    except (OSError, EOFError, ValueError, zlib.error, pa.ArrowException) as error:
        raise InputError(f"{name} cannot be read: {short_reason(error)}.") from error


def short_reason(error: Exception) -> str:
    """What a library's error says, as a part of one of our sentences."""
    reason = getattr(error, "strerror", None) or str(error).strip().partition("\n")[0][:200]
    return (reason or type(error).__name__).rstrip(".")


def expand(data: str | os.PathLike[str]) -> tuple[list[str], str | None]:
    """The files that ``data`` names, in order, and their root if it is a folder or pattern."""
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
    if not os.path.exists(name):
        name = os.path.expanduser(name)
    if os.path.isdir(name):
        root, found = name, _walk(name)
        matrices = matrices_in(name)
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
    files = []
    for file in found:
        files.append(file)
        limits.check_count(name, len(files), limits.MAX_FILES, "files")
    if not files:
        raise InputError(nothing)
    return sorted(files, key=_natural), root


def _natural(name: str) -> tuple[list[str], str]:
    """A sort key that puts run2 before run10."""
    return [part.zfill(24) if part.isdecimal() else part for part in re.split(r"(\d+)", name)], name


def _walk(root: str) -> Iterator[str]:
    hidden = (".", "_", "~$")
    for folder, folders, names in os.walk(root):
        folders[:] = [name for name in folders if not name.startswith(hidden)]
        for name in names:
            plain, path = Path(name.lower().removesuffix(".gz")), os.path.join(folder, name)
            is_data = plain.suffix in _DATA_SUFFIXES and plain.stem not in ("readme", "license")
            is_special = os.path.exists(path) and not os.path.isfile(path)
            if is_data and not name.startswith(hidden) and not is_special:
                yield path


def open_source(path: str) -> Source:
    """A file or standard input, decompressed if it is gzip."""
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("'-' reads standard input, but nothing is piped in.")
        source = _drain("standard input", sys.stdin.buffer)
    elif os.path.isfile(path):
        source = Source.of_file(path)
    else:
        with open(path, "rb") as pipe:
            source = _drain(path, pipe)
    if source.read(2) != b"\x1f\x8b":
        return source

    def inflate() -> IO[bytes]:
        return cast(IO[bytes], gzip.open(source.path or source.open()))

    size = 0
    with inflate() as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
    return Source(source.name, inflate, size)


def _drain(name: str, stream: IO[bytes]) -> Source:
    held = Spill()
    while chunk := stream.read(_CHUNK):
        held.append(chunk)
    return Source.of_chunks(name, lambda: held.chunks(_CHUNK), held.size)
