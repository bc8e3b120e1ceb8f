"""Files in a local folder or at any ``pyarrow.fs`` location, written whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyarrow import fs

from gofjax.errors import GofjaxError, InputError

PARTIAL = ".partial-"
"""Starts the name of a file that is being written; data set readers skip names with a dot first."""


class Storage:
    """A folder, given as a path, a URI, or a ``pyarrow.fs.SubTreeFileSystem``."""

    def __init__(self, location: Any) -> None:
        try:
            if isinstance(location, fs.SubTreeFileSystem):
                self.system, root = location.base_fs, location.base_path
            elif isinstance(location, str) and "://" in location:
                self.system, root = fs.FileSystem.from_uri(location)
            elif not os.fspath(location):
                raise ValueError("it is empty")
            else:
                self.system, root = (
                    fs.LocalFileSystem(),
                    os.path.abspath(os.path.expanduser(location)),
                )
        except (OSError, TypeError, ValueError, pa.ArrowException) as error:
            raise InputError(
                f"{location!r} is not a usable folder: {error}. Give a path, or a URI such as"
                " s3://bucket/results."
            ) from None
        self.root = root.rstrip("/") or "/"
        self.label = self.root if isinstance(location, fs.FileSystem) else str(location)
        self.local = isinstance(self.system, fs.LocalFileSystem)

    def path(self, name: str) -> str:
        """The file system's own path for a file of this folder."""
        return f"{self.root}/{name}" if name else self.root

    @contextlib.contextmanager
    def explained(self, action: str) -> Iterator[None]:
        """Turn a failure of the file system into a message."""
        try:
            yield
        except (OSError, pa.ArrowInvalid) as error:
            reason = os.strerror(code) if (code := getattr(error, "errno", None)) else error
            raise GofjaxError(
                f"Cannot {action} in {self.label}: {reason}. Check its free space and permissions,"
                " then run the same command again; finished work is kept."
            ) from None

    def kind(self, name: str = "") -> fs.FileType:
        """Whether the name is a file, a folder or nothing."""
        with self.explained("look"):
            return self.system.get_file_info(self.path(name)).type

    def names(self, folder: str = "") -> list[str]:
        """What a subfolder holds."""
        with self.explained("list files"):
            found = self.system.get_file_info(
                fs.FileSelector(self.path(folder), allow_not_found=True)
            )
        return sorted(info.base_name for info in found)

    def make(self, folder: str = "") -> None:
        """Create the folder, or a subfolder."""
        if self.kind() == fs.FileType.File:
            raise InputError(f"{self.label} is a file. Give a folder for the results.")
        with self.explained("create a folder"):
            self.system.create_dir(self.path(folder))

    def read(self, name: str) -> bytes | None:
        """A file's content, or None if there is no such file."""
        if self.kind(name) != fs.FileType.File:
            return None
        with (
            self.explained(f"read {name}"),
            contextlib.suppress(FileNotFoundError),
            self.system.open_input_file(self.path(name)) as file,
        ):
            return file.read()
        return None

    @contextlib.contextmanager
    def writing(self, name: str, durable: bool = False) -> Iterator[Any]:
        """A stream that gets its name only once it is complete; if ``durable``, and on the disk."""
        folder = name.rpartition("/")[0]
        partial = f"{self.path(folder)}/{PARTIAL}{secrets.token_hex(6)}"
        try:
            with self.explained(f"write {name}"):
                with self.system.open_output_stream(partial, compression=None) as file:
                    yield file
                if durable and self.local:
                    with open(partial, "rb+") as written:
                        os.fsync(written.fileno())
                self.system.move(partial, self.path(name))
        except BaseException:
            with contextlib.suppress(OSError):
                self.system.delete_file(partial)
            raise

    def write(self, name: str, content: bytes | pa.Buffer) -> None:
        """Write a whole file durably."""
        with self.writing(name, durable=True) as file:
            file.write(content)

    def delete(self, name: str) -> None:
        """Remove a file if it is there."""
        with self.explained(f"remove {name}"), contextlib.suppress(FileNotFoundError):
            self.system.delete_file(self.path(name))
