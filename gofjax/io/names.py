"""Names of columns and data sets: how they are found, listed and kept distinct."""

import unicodedata
from collections import Counter
from collections.abc import Container, Sequence

from gofjax.errors import InputError


def fold(name: str) -> str:
    """Remove the differences of case, spacing and Unicode form from a name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def position_of(names: Sequence[str], name: str, source: str, what: str) -> int | None:
    """Find a row or column by its name, by that name in another case, or by its number from 1."""
    found = [at for at, known in enumerate(names) if known and known == name.strip()]
    found = found or [at for at, known in enumerate(names) if known and fold(known) == fold(name)]
    if len(found) > 1:
        raise InputError(
            f"{source} has {len(found):,} {what}s named {name!r}. Give the number of the one you"
            f" mean instead: {', '.join(str(at + 1) for at in found[:12])}."
        )
    is_number = name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(names)
    return found[0] if found else int(name) - 1 if is_number else None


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
