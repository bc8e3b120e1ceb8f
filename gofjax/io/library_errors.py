"""Report what a library raises for a damaged file as an ``InputError``."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from gofjax.errors import GofjaxError, GofjaxWarning, InputError

COPY_AGAIN = "If it is cut off or damaged, copy it again."


@contextmanager
def library_errors(source: str) -> Iterator[None]:
    """Catch errors of any type, as HDF5 and Zarr raise many, and silence their warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("always", GofjaxWarning)
            yield
    except (GofjaxError, MemoryError):
        raise
    except Exception as error:
        reason = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
        reason = reason.partition("\n")[0][:200].rstrip(".")
        raise InputError(f"{source} cannot be read: {reason}. {COPY_AGAIN}") from error
