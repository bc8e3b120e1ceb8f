"""How Typer is told a command's arguments and options. The Python functions check the values."""

import inspect
import os
import re
from collections.abc import Callable, Container, Sequence
from typing import Any, Literal, get_args, get_origin

import typer

from gofjax.api.signatures import descriptions

Command = Callable[..., None]

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

_METAVARS = {
    "address": "HOST:PORT",
    "against": "DATA",
    "ar": "A[,A]",
    "at": "'a=2'",
    "bins": "LOW,HIGH,COUNT",
    "calibration": "DIR",
    "censor_by": "D",
    "coefficients": "'x=1'",
    "compare": "KEY",
    "covariates": "TERMS",
    "date_format": "F",
    "decimal": "MARK",
    "delimiter": "CHAR",
    "design": "FILE",
    "edges": "LOW,HIGH",
    "given": "A=1,B=x",
    "interval": "LOW,HIGH",
    "keep": "N|all",
    "missing": "WORD[,WORD]",
    "out": "DIR",
    "partition": "K|P[,P]",
    "quantiles": "P[,P]",
    "regions": "FIRST-LAST[:SIDE]",
    "report": "FILE.html",
    "return_periods": "T[,T]",
    "scale_coefficients": "'x=1'",
    "scale_covariates": "TERMS",
    "target": "P[,P]",
    "time": "COLUMN|rows|none|auto",
}
_METAVARS_OF_TYPES = {int: "N", float: "X", str: "NAME", Any: "COLUMN"}
"""What the help calls the value of any other option, by the first of its types."""
_FLAGS = {"header": "--header/--no-header", "n": "-n --n"}
_NEVER_REPEATED = ("alpha", "ar", "column", "partition")


def _parameter(name: str, kind: Any, info: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=kind)


def argument(name: str, metavar: str, text: str) -> inspect.Parameter:
    """A required argument."""
    return _parameter(name, str, typer.Argument(metavar=metavar, help=text, show_default=False))


def option(
    name: str, metavar: str | None, text: str, *, required: bool = False, many: bool = False
) -> inspect.Parameter:
    """An option, which is a switch if it has no ``metavar``, and may be repeated if ``many``."""
    flags = _FLAGS.get(name, _flag(name)).split()
    default, kind = ... if required else None, list[str] if many else str if metavar else bool
    info = typer.Option(default, *flags, metavar=metavar, help=text, show_default=False)
    return _parameter(name, kind, info)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _for_the_shell(text: str, names: Container[str]) -> str:
    """Reword the description of a keyword: without its part on Python, and with flags for names."""
    text = text.partition(" In Python")[0]
    return re.sub("``(.*?)``", lambda code: _flag(code[1]) if code[1] in names else code[1], text)


def options_of(group: Any, required: Container[str] = ()) -> list[inspect.Parameter]:
    """Make an option of each keyword in a class of ``api.keywords``, except a study's name."""
    options, texts = [], descriptions(group.__name__)
    texts.pop("name", None)
    for name, text in texts.items():
        kinds = get_args(group.__annotations__[name]) or (Any,)
        words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
        is_list = any(get_origin(kind) is Sequence for kind in kinds)
        value = _METAVARS_OF_TYPES.get(kinds[0], "")
        values = filter(None, [f"{value}[,{value}]" if is_list else value, *words])
        metavar = None if kinds[0] is bool else _METAVARS.get(name, "|".join(values))
        text, many = _for_the_shell(text, texts), is_list and name not in _NEVER_REPEATED
        options.append(option(name, metavar, text, required=name in required, many=many))
    return options


def keep_to_cpu() -> None:
    """Keep this process from starting CUDA, which takes memory and may lock others out of a card.

    JAX starts all its backends at once, and reads JAX_PLATFORMS only as it is imported.
    """
    import jax

    if "cpu" in (os.environ.get("JAX_PLATFORMS") or "cpu").split(","):
        jax.config.update("jax_platforms", "cpu")


def command(*parameters: inspect.Parameter) -> Callable[[Command], Command]:
    """Add a function to the app as a command. It receives the parameters that were given."""

    def register(function: Command) -> Command:
        def run(**given: Any) -> None:
            if given.get("device") == "cpu":
                keep_to_cpu()
            function(
                **{name: value for name, value in given.items() if value not in (None, [], ())}
            )

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        app.command(function.__name__.rstrip("_"), help=function.__doc__)(run)
        return function

    return register
