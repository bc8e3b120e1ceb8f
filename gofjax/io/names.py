"""Names that must differ from others."""

from collections.abc import Container


def unused(name: str, taken: Container[str], prefix: str) -> str:
    """The name, with the prefix as often as it takes to be a new one."""
    while name in taken:
        name = prefix + name
    return name
