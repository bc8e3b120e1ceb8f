"""The command that hands out the example files."""

from typing import Any

import gofjax
from gofjax.cli import options as o


@o.takes({"out": o.option("--out", "DIR", "Where to put them; the current folder by default.")})
def examples(**options: Any) -> None:
    """Copy the example data and job files here."""
    print(*gofjax.examples(**options), sep="\n")


COMMANDS = [examples]
