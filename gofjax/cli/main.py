"""The ``gofjax`` command: its own options, and how errors become exit statuses."""

import atexit
import gc
import io
import re
import sys
import warnings
from typing import Annotated, Any

import typer

from gofjax.cli.commands import CUT_AT_QUANTILES
from gofjax.cli.options import app
from gofjax.cli.output import note
from gofjax.engine.cores import pools_within_quota
from gofjax.errors import GofjaxError, GofjaxWarning, InputError
from gofjax.store import uris
from gofjax.version import __version__

_NUMBERS = re.compile(r"-?[\d.][-+\d.,eE% ]*")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gofjax {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Goodness-of-fit tests by fast Monte Carlo simulation."""


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"warning: {message}")


def _without_credentials(message: str, arguments: list[str]) -> str:
    """A URI given where a path belongs is quoted by code that does not expect one."""
    for argument in arguments:
        value = argument.partition("=")[2] if argument.startswith("--") else argument
        message = uris.hidden(message, value)
    return message


def _with_values(arguments: list[str]) -> list[str]:
    """Give a value to a bare --quantiles of ``diagnose``, since Typer has no optional values."""
    found = list(arguments)
    for place, word in enumerate(arguments if arguments[:1] == ["diagnose"] else ()):
        if word == "--quantiles" and not _NUMBERS.fullmatch("".join(arguments[place + 1 :][:1])):
            found[place] += f"={CUT_AT_QUANTILES}"
    return found


def _spare_the_collector() -> None:
    """Imports and tracing make a million objects that last, and Python would search them often.

    A `test` whose kernels are cached makes fewer than this threshold, and so never waits.
    """
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when the work was done, 2 for bad input and 1 for a failure."""
    if arguments is None:
        _spare_the_collector()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), pools_within_quota():
        warnings.simplefilter("default", GofjaxWarning)
        warnings.showwarning = _show_warning  # type: ignore[assignment]
        try:
            app(_with_values(sys.argv[1:] if arguments is None else arguments), prog_name="gofjax")
        except GofjaxError as error:
            note(f"error: {_without_credentials(str(error), arguments or sys.argv[1:])}")
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            note("error: Out of memory. Use fewer replicates, or a smaller input.")
            sys.exit(1)
        except SystemExit as end:
            if end.code == 130:
                note(
                    "Interrupted. A job that has --out resumes when the same command is run again."
                )
            raise
