"""Files in a local folder or at any ``pyarrow.fs`` location, written whole or not at all."""

import contextlib
import errno
import os
import re
import secrets
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa
from pyarrow import fs

from gofjax.errors import GofjaxError, InputError
from gofjax.store import uris
from gofjax.store.scratch import no_room, scratch_folder

PARTIAL = ".partial-"
"""Starts the name of a file that is being written; data set readers skip names with a dot first."""
_HIDDEN_SCRATCH = ".gofjax-"
_OBJECT_STORES = ("s3", "gcs")
"""These need no folders, and an object appears only once it is complete."""
_SINGLE_PUT = "allow_delayed_open"
"""Without this option, Arrow spends three requests on even the smallest upload to S3."""
_GCS_RETRY_SECONDS = "15"
"""By default Arrow repeats a failed request to GCS for 15 minutes, even if the login failed."""
_DENIAL = re.compile(
    r"ACCESS_DENIED|PERMISSION_DENIED|Forbidden|status 40[13]|_ACCESS_KEY|SIGNATURE"
    r"|\[Authorization\w+\]"
)
_FAILED_LOGIN = re.compile(r"UNAUTHENTICATED|OAuth2 access token|Authentication(Failed|Exception)")


def _from_uri(uri: str) -> tuple[fs.FileSystem, str]:
    if uri.startswith("s3://"):
        # An older Arrow does not know the option. Any other fault shows again below.
        with contextlib.suppress(pa.ArrowInvalid):
            return fs.FileSystem.from_uri(uris.with_default(uri, _SINGLE_PUT, "true"))
    if uri.startswith(("gs://", "gcs://")):
        uri = uris.with_default(uri, "retry_limit_seconds", _GCS_RETRY_SECONDS)
    return fs.FileSystem.from_uri(uri)


def _opened(location: Any) -> tuple[fs.FileSystem, str]:
    """The file system of a location, and the folder's path in it."""
    if isinstance(location, fs.SubTreeFileSystem):
        system, root = location.base_fs, location.base_path
        while isinstance(system, fs.SubTreeFileSystem):
            system, root = system.base_fs, system.base_path + root
        return system, root
    if isinstance(location, str) and "://" in location:
        return _from_uri(location)
    if not os.fspath(location):
        raise ValueError("it is empty")
    if uris.is_uri(os.fspath(location)):
        raise ValueError("a URI is text with two slashes after its scheme, and not a Path")
    return fs.LocalFileSystem(), os.path.abspath(os.path.expanduser(location))


class Storage:
    """A folder, given as a path, a URI, or a ``pyarrow.fs.SubTreeFileSystem``.

    ``label`` names it in messages and manifests, and holds no credentials. ``temporary`` is set for
    a scratch folder, whose failures name TMPDIR and promise no way to resume.
    """

    def __init__(self, location: Any) -> None:
        given = os.fspath(location) if isinstance(location, os.PathLike) else location
        self._text = uris.escaped(given) if isinstance(given, str) else ""
        self.label, fault = uris.public(self._text), None
        try:
            self.system, root = _opened(self._text if isinstance(location, str) else location)
        except (OSError, TypeError, ValueError, pa.ArrowException) as error:
            fault = uris.hidden(str(error), self._text)
        if fault is not None:
            # Raised out here, it does not carry along Arrow's error, which quotes the whole URI.
            shown = repr(self.label) if isinstance(given, str) else f"This {type(given).__name__}"
            raise InputError(
                f"{shown} is not a usable folder: {fault}. Give a path, or a URI such as"
                " s3://bucket/results."
            )
        self.root = root.rstrip("/") or "/"
        self.label = self.label or self.root
        self.local = isinstance(self.system, fs.LocalFileSystem)
        self.temporary = False
        self._object_store = self.system.type_name in _OBJECT_STORES

    def path(self, name: str) -> str:
        """The file system's own path for a file of this folder."""
        return f"{self.root}/{name}" if name else self.root

    @contextlib.contextmanager
    def explained(self, action: str) -> Iterator[None]:
        """Turn a failure of the file system into a message.

        The error is never an ``InputError``, which callers take to mean absence or damage.
        """
        try:
            yield
        except MemoryError:
            raise
        except (OSError, pa.ArrowException) as error:
            code, text = getattr(error, "errno", None), uris.hidden(str(error), self._text)
            if text != str(error):
                error.args = (text,)  # It stays attached to the new error, as its context.
            # GCS repeats its message in a record of the retries.
            told = " ".join(text.partition(" error_info=")[0].split()).rstrip(".")
            reason = os.strerror(code) if code and self.local else told
            if self.temporary:
                raise no_room(reason) from None
            raise GofjaxError(
                f"Cannot {action} in {self.label}: {reason}. {self._remedy(code, text)}, then run"
                " the same command again; finished work is kept."
            ) from None

    def _remedy(self, code: int | None, text: str) -> str:
        denied = code in (errno.EACCES, errno.EPERM) or _DENIAL.search(text)
        if self.local:
            return "Check its permissions" if denied else "Check the disk and its free space"
        if _FAILED_LOGIN.search(text):
            return "The login failed: check the credentials"
        if denied:
            return "Access is denied: check the credentials, and what they allow in this folder"
        return "Check the address and the connection"

    def kind(self, name: str = "") -> fs.FileType:
        """Whether the name is a file, a folder or nothing."""
        with self.explained(f"look for {name}" if name else "look"):
            return self.system.get_file_info(self.path(name)).type

    def names(self, folder: str = "") -> list[str]:
        """List the names in the folder, or in one of its subfolders."""
        with self.explained("list files"):
            selector = fs.FileSelector(self.path(folder), allow_not_found=True)
            found = self.system.get_file_info(selector)
        return sorted(info.base_name for info in found)

    def make(self, folder: str = "") -> None:
        """Create the folder, or a subfolder."""
        if self._object_store:
            return  # Arrow would ask about the whole bucket, which credentials may not allow.
        if self.kind() == fs.FileType.File:
            raise InputError(f"{self.label} is a file. Give a folder for the results.")
        with self.explained("create a folder"):
            self.system.create_dir(self.path(folder))

    def open(self, name: str) -> pa.NativeFile:
        """A file to read parts of. Its errors are Arrow's own."""
        return self.system.open_input_file(self.path(name))

    def read(self, name: str) -> bytes | None:
        """A file's content, or None if there is no such file."""
        if not self._object_store and self.kind(name) != fs.FileType.File:
            return None
        with self.explained(f"read {name}"):
            try:
                with self.open(name) as file:
                    return file.read()
            except FileNotFoundError:
                return None
            except OSError as error:
                # To credentials that cannot list the whole bucket, S3 may deny a missing object.
                if self._object_store and _DENIAL.search(str(error)) and self._unlisted(name):
                    return None
                raise

    def _unlisted(self, name: str) -> bool:
        folder, _, base = name.rpartition("/")
        try:
            return base not in self.names(folder)
        except GofjaxError:
            return False

    @contextlib.contextmanager
    def writing(self, name: str, durable: bool = False) -> Iterator[Any]:
        """Write a file that appears only once it is complete, and if ``durable`` on the disk."""
        stream = self._uploading(name) if self._object_store else self._renaming(name, durable)
        with self.explained(f"write {name}"), stream as file:
            yield file

    @contextlib.contextmanager
    def _uploading(self, name: str) -> Iterator[Any]:
        """Upload a file in one piece, since Arrow would store a half-written stream too."""
        held = pa.BufferOutputStream()
        yield held

        def upload(content: pa.Buffer) -> None:
            with self.system.open_output_stream(self.path(name), compression=None) as file:
                file.write(content)

        # Ctrl-C cannot reach another thread between opening and writing, and leave an empty object.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(upload, held.getvalue()).result()

    @contextlib.contextmanager
    def _partial(self, name: str) -> Iterator[str]:
        """A path for a file while it is incomplete.

        A job clears what a kill leaves in its result folder. No job clears the folder of a report
        or an export, so a local file lies in a scratch folder, unless it is a shard.
        """
        folder = name.rpartition("/")[0]
        if self.local and not folder:
            with scratch_folder(self.root, _HIDDEN_SCRATCH) as scratch:
                yield f"{scratch}/{PARTIAL}"
            return
        partial = f"{self.path(folder)}/{PARTIAL}{secrets.token_hex(6)}"
        try:
            yield partial
        except BaseException:
            with contextlib.suppress(OSError):
                self.system.delete_file(partial)
            raise

    @contextlib.contextmanager
    def _renaming(self, name: str, durable: bool) -> Iterator[Any]:
        with self._partial(name) as partial:
            with self.system.open_output_stream(partial, compression=None) as file:
                yield file
            if durable and self.local:
                with open(partial, "rb+") as written:
                    os.fsync(written.fileno())
            try:
                self.system.move(partial, self.path(name))
            except NotImplementedError:
                # Azure without a hierarchical namespace cannot rename. Writing in place would not
                # do, because Arrow empties the old blob first.
                self.system.copy_file(partial, self.path(name))
                self.system.delete_file(partial)

    def write(self, name: str, content: bytes | pa.Buffer) -> None:
        """Write a whole file durably."""
        with self.writing(name, durable=True) as file:
            file.write(content)

    def delete(self, name: str) -> None:
        """Remove a file if it is there."""
        with self.explained(f"remove {name}"), contextlib.suppress(FileNotFoundError):
            self.system.delete_file(self.path(name))
