"""The text form of distributions. It is parsed into a tree and read, never evaluated."""

import ast
import itertools
import math
import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from gofjax.distributions.distribution import (
    Distribution,
    logarithm,
    mixture,
    specify,
    table,
    truncation,
)
from gofjax.distributions.hurdles import hurdle
from gofjax.distributions.mixtures import fitted_mixture
from gofjax.distributions.names import KEYWORD_ALIASES, in_scipy_terms, spelled
from gofjax.distributions.registry import Find, find_family
from gofjax.errors import InputError

LONGEST_TEXT = 100_000
MOST_COMBINATIONS = 10_000
MOST_PARTS = 16
_DEEPEST = 4
_WORDS = {"inf": math.inf, "fit": "fit"}


def parse(text: str, fitting: bool, find: Find = find_family) -> list[Distribution]:
    """Return every distribution that ``text`` lists. Without ``fitting`` nothing is fitted."""
    tree = _tree(text, text.strip(), "gamma, norm(loc=0) or t(df=[3, 6])")
    return _members(tree, fitting, 0, find)


def parse_values(text: str) -> list[dict[str, float]]:
    """Return every combination of the parameter values in text such as ``a=[2, 3], scale=1``."""
    call = _tree(text, f"at({text})", "a=2 or a=[2, 3], scale=1")
    if not isinstance(call, ast.Call) or call.args or not isinstance(call.func, ast.Name):
        raise InputError(f"Cannot read {text!r}. Name each value, as in a=2, scale=1.")
    cases = _keywords(call, [], [])
    if any("fit" in values.values() for values in cases):
        raise InputError(f"{text!r} must give numbers, as in a=2.")
    return cases


def _tree(text: str, source: str, examples: str) -> ast.expr:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"A distribution may be {LONGEST_TEXT:,} characters long. Shorten it.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # One name may have several words, and Python keeps the word lambda for itself.
            source = re.sub(r"(?<=[A-Za-z]{2})[ -](?=[A-Za-z])", "_", " ".join(source.split()))
            return ast.parse(re.sub(r"\blambda\b", "lambda_", source), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"Cannot read {text[:80]!r}. Write it like {examples}.") from None


def _shown(node: ast.AST) -> str:
    try:
        return repr(ast.unparse(node)[:80])
    except (RecursionError, ValueError):
        return "this text"


def _product(choices: Iterable[Sequence[Any]]) -> list[tuple[Any, ...]]:
    choices = list(choices)
    if math.prod(map(len, choices)) > MOST_COMBINATIONS:
        raise InputError(
            f"A grid may have {MOST_COMBINATIONS:,} members. Split it over several jobs."
        )
    return list(itertools.product(*choices))


def _scalar(node: ast.expr, depth: int = 0) -> Any:
    match node:
        case ast.Name(id=word) if word.lower() in _WORDS:
            return _WORDS[word.lower()]
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value) if abs(value) < 1.7e308 else math.inf
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=inner) if depth < _DEEPEST:
            return _number(inner, depth + 1) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=ast.Div(), right=right) if depth < _DEEPEST:
            if divisor := _number(right, depth + 1):
                return _number(left, depth + 1) / divisor
    raise InputError(f"{_shown(node)} is not a number. Write one like 2, -0.5, 1e3 or 1/3.")


def _number(node: ast.expr, depth: int = 0) -> float:
    value = _scalar(node, depth)
    if value == "fit":
        raise InputError("Only a parameter of a family can be `fit`. Write a number here.")
    return value


def _choices(node: ast.expr) -> list[ast.expr]:
    if not isinstance(node, ast.List):
        return [node]
    if not node.elts:
        raise InputError("A list of values is empty. Give it at least one.")
    return node.elts


def _keywords(call: ast.Call, names: list[str], positional: list[ast.expr]) -> list[dict[str, Any]]:
    if len(positional) > len(names):
        raise InputError(f"{_shown(call)} has too many values for: {', '.join(names)}.")
    pairs = [*zip(names, positional, strict=False), *((k.arg, k.value) for k in call.keywords)]
    keys = ["lambda" if key == "lambda_" else str(key) for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise InputError(f"{_shown(call)} gives a parameter twice. Give each once.")
    cases = _product([_scalar(choice) for choice in _choices(node)] for _, node in pairs)
    return [dict(zip(keys, values, strict=True)) for values in cases]


def _members(
    node: ast.expr, fitting: bool, depth: int, find: Find = find_family
) -> list[Distribution]:
    if isinstance(node, ast.Name):
        node = ast.Call(node, [], [])
    if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Name) or depth > _DEEPEST:
        raise InputError(
            f"{_shown(node)} is not a distribution. Write a name, with any known parameters in"
            " brackets: norm(loc=0)."
        )
    match node.func.id.lower():
        case "mix":
            return _mixtures(node, depth)
        case "mixture":
            if not node.args:
                raise InputError("Write a fitted mixture as mixture(norm, k=2).")
            bases = _members(node.args[0], True, depth + 1, find)
            sizes = _keywords(node, ["k"], node.args[1:])
            return [fitted_mixture(base, size, fitting) for base, size in _product([bases, sizes])]
        case "truncate":
            if len(node.args) != 3 or node.keywords:
                raise InputError("Write a truncation as truncate(expon(scale=2), 0, 1).")
            limits = ([_number(choice) for choice in _choices(end)] for end in node.args[1:])
            bases = _members(node.args[0], fitting, depth + 1)
            return [truncation(*member) for member in _product([bases, *limits])]
        case "log":
            if len(node.args) != 1 or node.keywords:
                raise InputError("Write the law of the logarithms inside, as in log(pearson3).")
            return [logarithm(base) for base in _members(node.args[0], fitting, depth + 1)]
        case "hurdle":
            if not node.args:
                raise InputError("Write a hurdle as hurdle(gamma).")
            bases = _members(node.args[0], fitting, depth + 1)
            shares = _keywords(node, ["w"], node.args[1:])
            return [hurdle(base, share, fitting) for base, share in _product([bases, shares])]
        case "table":
            listed = _choices(node.args[0]) if len(node.args) == 1 else node.args
            masses = [_number(mass) for mass in listed]
            return [table(masses, written) for written in _keywords(node, [], [])]
    family = find(node.func.id)
    names = [parameter.name for parameter in family.parameters]
    if node.args and spelled(node.func.id, KEYWORD_ALIASES):
        raise InputError(
            f"The values in {_shown(node)} could mean several things. Name each, as in"
            f" {family.name}({'=..., '.join(names)}=...)."
        )
    cases = _keywords(node, names, node.args)
    return [specify(family, in_scipy_terms(family.name, written), fitting) for written in cases]


def _mixtures(call: ast.Call, depth: int) -> list[Distribution]:
    terms = [a for a in call.args if isinstance(a, ast.BinOp) and isinstance(a.op, ast.Mult)]
    if call.keywords or not 0 < len(terms) == len(call.args) <= MOST_PARTS:
        raise InputError(
            f"Write a mixture as mix(0.85*norm(), 0.15*norm(loc=2)), of up to {MOST_PARTS} parts."
        )
    weights = [_number(term.left) for term in terms]
    cases = _product(_members(term.right, False, depth + 1) for term in terms)
    return [mixture(weights, parts) for parts in cases]
