"""From a path, folder, pattern or ``-`` to streams of bytes, and from bytes to UTF-8."""

import codecs
import glob
import gzip
import io
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

import pyarrow as pa

from gofjax.errors import GofjaxWarning, InputError, suggestion
from gofjax.io import input_limits as limits

_DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".tab", ".txt", ".dat", ".data", ".xlsx", ".xlsm", ".xls", ".ods"}
    | {".parquet", ".pq", ".arrow", ".arrows", ".feather", ".ipc", ".jsonl", ".ndjson", ".npy"}
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_CHUNK = 1 << 22
# Also as a Path leaves one: with a single slash, and perhaps below a folder.
_URI = re.compile(r"(?:^|[/\\\s])([A-Za-z][A-Za-z0-9+]{1,15}):+[/\\]")


@dataclass(frozen=True)
class Source:
    """Bytes that can be read any number of times. ``path`` is set if a file holds them as is."""

    name: str
    open: Callable[[], IO[bytes]]
    size: int
    path: str | None = None

    @classmethod
    def of_bytes(cls, name: str, data: bytes) -> "Source":
        """Bytes in memory."""
        return cls(name, lambda: io.BytesIO(data), len(data))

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
        reason = getattr(error, "strerror", None) or str(error).strip().partition("\n")[0][:200]
        raise InputError(f"{name} cannot be read: {reason.rstrip('.')}.") from error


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
            limits.check_bytes(f"{source.name}, decompressed,", size)
    return Source(source.name, inflate, size)


def _drain(name: str, stream: IO[bytes]) -> Source:
    held = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        held.write(chunk)
        limits.check_bytes(name, held.tell())
    return Source.of_bytes(name, held.getvalue())


def as_utf8(source: Source, encoding: str | None) -> Source:
    """The same text in UTF-8. A byte-order mark overrules ``encoding``."""
    head = source.read(4096)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), encoding)
    if encoding is None and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 20:
            raise _not_text(source)
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if (encoding is None or codecs.lookup(encoding).name == "utf-8") and _is_utf8(source):
        return source
    data = source.read()
    guessed = encoding is None
    encoding = encoding or _code_page(source, data)
    try:
        text = data.decode(encoding, "replace" if guessed else "strict")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{source.name}, line {line}: the text is not valid {encoding}. "
            "Name its encoding with --encoding."
        ) from None
    if "\0" in text:
        raise _not_text(source)
    if guessed:
        warnings.warn(
            f"{source.name} is not valid UTF-8 and was read as {encoding}. "
            "If names look wrong, use --encoding.",
            GofjaxWarning,
            stacklevel=2,
        )
    return Source.of_bytes(source.name, text.encode())


def _is_utf8(source: Source) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with source.open() as stream:
        try:
            while chunk := stream.read(_CHUNK):
                if b"\0" in chunk:
                    raise _not_text(source)
                decoder.decode(chunk)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return False
    return True


def _code_page(source: Source, data: bytes) -> str:
    """The likeliest legacy encoding. Numbers read the same in all of them."""
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4096])) > 2:
        raise _not_text(source)
    sample = data[:_CHUNK].decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", sample)) > 5 * sample.count("\ufffd"):
        return "utf-8"  # with a few damaged bytes
    # Lone accented letters are too little for statistics, and mostly mean Western Europe.
    if not re.search(rb"[\x80-\xff]{3}", data[:_CHUNK]):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = [word for word in re.split(rb"[\s,;0-9]+", data[:_CHUNK]) if not word.isascii()]
    best = from_bytes(b" ".join(words[:5000]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _not_text(source: Source) -> InputError:
    return InputError(
        f"{source.name} is not text, a workbook, Parquet, Arrow or npy. "
        "If it is text, name its encoding with --encoding."
    )
