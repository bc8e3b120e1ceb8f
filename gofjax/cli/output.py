"""Results to standard output, and everything else to standard error."""

import json
import sys
from typing import Any

from gofjax.errors import InputError


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    from gofjax.report.text import harmless, prose

    shown = prose if sys.stderr.isatty() else harmless
    print(*map(shown, text.split("\n")), sep="\n", file=sys.stderr)


def print_json(content: dict[str, Any]) -> None:
    """Print a result as strict JSON."""
    print(json.dumps(content, indent=1, allow_nan=False))


def print_result(result: Any, as_json: bool) -> None:
    """Print the result for one data set. Data that could not be tested are bad input."""
    for warning in result.warnings:
        note(f"warning: {warning}")
    if as_json:
        print_json(result.to_dict())
    if result.pvalue is None:
        raise InputError(f"{result.status}: {result.message}")
    if not as_json:
        print(result)
