"""How much the reader takes on. Past a limit it refuses, and says what to do instead."""

from gofjax.errors import InputError

# Of a file that is read whole, also once decompressed. Delimited text is exempt, and so are
# Parquet, Arrow and npy files that are neither gzipped nor piped.
MAX_BYTES = 2 * 2**30
# Of one line of text: room for a million columns.
MAX_LINE_BYTES = 64 * 2**20
MAX_COLUMNS = 1_000_000
# Values held in memory at once.
MAX_VALUES = 500_000_000
# Of the rectangle that a sheet uses.
MAX_SHEET_CELLS = 50_000_000
MAX_FILES = 200_000
# Of one screen. Their names and keys are held in memory.
MAX_DATASETS = 5_000_000


def check_bytes(source: str, size: int) -> None:
    """Refuse a file that is too large to read whole."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} holds more than {MAX_BYTES / 2**30:g} GiB, the limit for this format. "
            "Split it into several files, or save it as CSV or as a plain Parquet file."
        )


def check_count(source: str, count: int, limit: int, what: str) -> None:
    """Refuse more than ``limit`` of ``what``."""
    if count > limit:
        raise InputError(
            f"{source} has more than {limit:,} {what}, which is the limit. Split the input."
        )
