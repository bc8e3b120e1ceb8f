"""Signatures and docstrings that list the keywords of ``**options`` one by one."""

import ast
import inspect
import itertools
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, get_args

from gofjax.api import keywords

Function = TypeVar("Function", bound=Callable[..., Any])

# Python keeps no docstring of an attribute, so they are read from the source.
_SOURCE = ast.parse(inspect.getsource(keywords)).body
_GROUPS = {node.name: node for node in _SOURCE if isinstance(node, ast.ClassDef)}


def descriptions(group: str) -> dict[str, str]:
    """Return the description of each keyword of a class in ``keywords``, with its own first."""
    found = {
        ast.unparse(field.target): " ".join(ast.literal_eval(text.value).split())
        for field, text in itertools.pairwise(_GROUPS[group].body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }
    for base in map(ast.unparse, _GROUPS[group].bases):
        found |= descriptions(base) if base in _GROUPS else {}
    return found


def with_keywords(function: Function) -> Function:
    """Put the keywords of a function's ``**options: Unpack[...]`` in its signature and its Args.

    The function still receives any keyword, so that a misspelt one gets an error with a suggestion.
    """
    signature, entries = inspect.signature(function), ""
    *parameters, options = signature.parameters.values()
    (group,) = get_args(options.annotation)
    for name, text in descriptions(group.__name__).items():
        kind, annotation = inspect.Parameter.KEYWORD_ONLY, group.__annotations__[name]
        parameters.append(inspect.Parameter(name, kind, default=None, annotation=annotation))
        entries += "\n    " + "\n        ".join(textwrap.wrap(f"{name}: {text}", 88))
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    docstring = inspect.getdoc(function) or ""
    function.__doc__ = docstring.replace("\n\nReturns:", f"{entries}\n\nReturns:", 1)
    return function
