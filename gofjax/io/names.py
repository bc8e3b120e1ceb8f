"""Names of columns and data sets: how they are compared, listed and kept distinct."""

import unicodedata
from collections import Counter
from collections.abc import Container, Sequence


def fold(name: str) -> str:
    """Remove the differences of case, spacing and Unicode form from a name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def listing(names: Sequence[str], most: int = 12) -> str:
    """Quote some names for a message."""
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def numbered(names: Sequence[str], seen: Counter[str]) -> list[str]:
    """Put (2), (3) and so on after the names that were ``seen`` before, and count them all."""
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def unused(name: str, taken: Container[str], prefix: str) -> str:
    """Put the prefix before a name as often as it takes to make a new one."""
    while name in taken:
        name = prefix + name
    return name
