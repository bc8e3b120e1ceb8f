"""Folders for temporary data, which a later run removes if their own run was killed.

Data that need no name belong in a ``tempfile.TemporaryFile``, which ends with its process.
"""

import contextlib
import os
import shutil
import socket
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

from gofjax.errors import GofjaxError

_PREFIX, _MARK, _LOCK = "gofjax-", ".gofjax-owner", ".gofjax-lock"


def no_room(cause: object) -> GofjaxError:
    """The error for data that cannot be written to the temporary folder."""
    reason = getattr(cause, "strerror", None) or cause
    place = f" {tempfile.tempdir}" if tempfile.tempdir else ""
    return GofjaxError(
        f"Cannot hold the data in the temporary folder{place}: {reason}. Free some space there, or"
        " set TMPDIR to another folder, and start again."
    )


def _locked(folder: Path) -> contextlib.AbstractContextManager:
    """Hold a folder's lock. Raises OSError if another holds it, or if the disk has no locks."""
    import filelock  # Only here, since a test of one data set seldom needs a scratch folder.

    return filelock.FileLock(folder / _LOCK, timeout=0, thread_local=False, fallback_to_soft=False)


def _mark(folder: Path) -> bytes:
    """The text that marks a folder as safe to remove once its lock is free.

    It names the host, because a shared disk may not show one host's locks to another. It names the
    folder, so that a copy which the user keeps is left alone.
    """
    return os.fsencode(f"{socket.gethostname()} {folder.name}")


def _remove(folder: Path) -> None:
    """Remove a scratch folder. Its mark outlasts its subfolders, in case this is killed too."""
    with contextlib.suppress(OSError):
        for entry in list(folder.iterdir()):
            shutil.rmtree(entry, ignore_errors=True)
    shutil.rmtree(folder, ignore_errors=True)


def _is_own(folder: Path) -> bool:
    status = folder.lstat()
    owned = os.name != "posix" or status.st_uid == os.getuid()
    return owned and stat.S_ISDIR(status.st_mode) and (folder / _MARK).read_bytes() == _mark(folder)


def sweep(base: str | None = None, prefix: str = _PREFIX) -> None:
    """Remove the scratch folders that this user's killed runs left in ``base``, or in TMPDIR."""
    with contextlib.suppress(OSError):
        for folder in list(Path(base or tempfile.gettempdir()).glob(f"{prefix}*")):
            with contextlib.suppress(OSError):
                if _is_own(folder):
                    with _locked(folder):
                        pass  # No run takes up an old folder, so it stays free.
                    _remove(folder)


@contextlib.contextmanager
def scratch_folder(base: str | None = None, prefix: str = _PREFIX) -> Iterator[Path]:
    """A new private folder in ``base``, or in TMPDIR, which is removed afterwards.

    Raises:
        OSError: It cannot be made in ``base``.
        GofjaxError: It cannot be made in TMPDIR.
    """
    sweep(base, prefix)
    with contextlib.ExitStack() as stack:
        try:
            folder = Path(tempfile.mkdtemp(prefix=prefix, dir=base))
        except OSError as error:
            raise (error if base else no_room(error)) from None
        stack.callback(_remove, folder)
        # On a disk without locks the folder stays unmarked, for nothing would show it to be in use.
        with contextlib.suppress(OSError):
            stack.enter_context(_locked(folder))
            (folder / _MARK).write_bytes(_mark(folder))
        yield folder
