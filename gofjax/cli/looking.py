"""The commands that compute nothing: they show a result folder, or what comes with gofjax."""

from typing import Any

import gofjax
from gofjax.cli import options as o

_SHOW = {
    "folder": o.argument("DIR", "A result folder or URI."),
    "export": o.option(
        "--export",
        "csv|arrow|netcdf",
        "Write the table to standard output, or to --out. netcdf is for grids.",
    ),
    "out": o.option("--out", "FILE", "The file for --export."),
    "table": o.option("--table", "NAME", "The table to export, where a job has several."),
}


@o.takes(_SHOW, o.REPORT)
def show(**options: Any) -> None:
    """Summarise, export or report on a result folder."""
    summary = gofjax.show(**options)
    if summary.state != "finished":
        raise gofjax.InputError(summary.message)
    if "export" not in options:
        print(summary)


@o.takes({"what": o.argument("distributions|statistics|devices", "What to list.")})
def list_(what: str) -> None:
    """List the distributions, statistics or devices."""
    from gofjax.report.tables import listing_text

    print(listing_text(gofjax.list(what)))


@o.takes({"out": o.option("--out", "DIR", "Where to put them; the current folder by default.")})
def examples(**options: Any) -> None:
    """Copy the example data and job files here."""
    print(*gofjax.examples(**options), sep="\n")


COMMANDS = [show, list_, examples]
