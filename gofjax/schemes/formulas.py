"""The terms of a regression, as users write them. The text is parsed, and never run."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gofjax.errors import InputError

MOST_TERMS, MOST_DEGREE = 200, 10
FUNCTIONS = ("log", "log2", "log10", "log1p", "sqrt", "exp")
_LONGEST, _DEEPEST = 10_000, 10
_CALL = re.compile(rf"({'|'.join(FUNCTIONS)}|factor|poly)\s*\((.*)\)", re.IGNORECASE | re.DOTALL)
_POWER = re.compile(r"(.*?)\s*\^\s*(\d{1,3})", re.DOTALL)


class Part(NamedTuple):
    """One variable in a term, perhaps inside a function."""

    name: str
    """The name of its column."""
    label: str
    """What its coefficients are called."""
    function: str = ""
    """One of the ``FUNCTIONS``, "factor", or nothing."""
    power: int = 1
    table: str = ""
    """The option that holds its table, if it was given as a matrix."""

    @property
    def shown(self) -> str:
        """What users call its variable."""
        return self.label if self.table else self.name

    @property
    def role(self) -> str:
        """Its key among a data set's companions."""
        return f"{'words' if self.function == 'factor' else 'variable'} {self.table}:{self.name}"


Term = tuple[Part, ...]
Formula = tuple[Term, ...]
"""The terms beside the intercept, with the interactions last."""


class Formulas(NamedTuple):
    """The terms that move a law's location or mean, and those that move its spread."""

    mean: Formula = ()
    scale: Formula = ()

    @property
    def parts(self) -> list[Part]:
        """One part for each variable that is read."""
        every = (part for term in (*self.mean, *self.scale) for part in term)
        return [*{part.role: part for part in every}.values()]


def parsed(text: str, option: str) -> Formula:
    """Return the terms of some text, or raise ``InputError``."""
    try:
        if len(text) > _LONGEST:
            raise InputError(f"it may have {_LONGEST:,} characters")
        if "~" in text:
            raise InputError("it takes only what follows the ~. Name the values with --column")
        return tuple(sorted(_sum(text, 0), key=len))
    except InputError as error:
        raise InputError(f"--{option} {text[:80]!r} cannot be read: {error}.") from None


def of_matrix(names: Sequence[str | None], option: str) -> Formula:
    """Return a term for each column of a table, but for its index, whose names are None."""
    columns = [(str(at), name or f"x{at}") for at, name in enumerate(names, 1) if name is not None]
    return tuple((Part(number, label, table=option),) for number, label in columns)


def sorted_levels(levels: Sequence[str]) -> list[int]:
    """Return the order of a factor's levels: by value if all are numbers, and else as text."""
    keys: list[Any] = [*levels]
    with contextlib.suppress(ValueError):
        keys = [float(level.replace(",", ".")) for level in levels]
    return sorted(range(len(keys)), key=keys.__getitem__)


def _split(text: str, marks: str) -> list[str]:
    """Cut at each of the marks that is outside brackets and backticks."""
    pieces, depth, is_quoted = [""], 0, False
    for character in text:
        is_quoted ^= character == "`"
        depth += 0 if is_quoted else (character == "(") - (character == ")")
        if depth < 0:
            break
        if character in marks and not (depth or is_quoted):
            pieces.append("")
        else:
            pieces[-1] += character
    if depth or is_quoted:
        raise InputError("a bracket or a backtick has no partner")
    return [piece.strip() for piece in pieces]


def _distinct(terms: Iterable[Term]) -> list[Term]:
    found: dict[frozenset[Part], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(found) > MOST_TERMS:
            raise InputError(f"it has more than {MOST_TERMS} terms, which is the most")
    return [*found.values()]


def _interactions(first: list[Term], second: list[Term]) -> list[Term]:
    return _distinct(a + b for a, b in itertools.product(first, second))


def _sum(text: str, depth: int) -> list[Term]:
    if depth > _DEEPEST:
        raise InputError(f"its brackets are more than {_DEEPEST} deep")
    found: list[Term] = []
    for summand in _split(text, "+,"):
        crossed: list[Term] = []
        for factor in _split(summand, "*"):
            terms, *others = (_atom(piece, depth) for piece in _split(factor, ":"))
            for other in others:
                terms = _interactions(terms, other)
            crossed = _distinct([*crossed, *terms, *_interactions(crossed, terms)])
        found = _distinct(found + crossed)
    return found


def _atom(text: str, depth: int) -> list[Term]:
    if text == "1":
        return []
    if re.search(r"^0$|(^|\s)-\s*1$", text):
        raise InputError("a regression always has its intercept")
    if text.startswith("(") and text.endswith(")"):
        return _sum(text[1:-1], depth + 1)
    if power := _POWER.fullmatch(text):
        name = _name(power[1])
        return [(Part(name, name, power=_degree(power[2])),)]
    if not (call := _CALL.fullmatch(text)):
        return [(Part(_name(text), _name(text)),)]
    function, (first, *rest) = call[1].lower(), _split(call[2], ",")
    if len(rest) != (function == "poly"):
        example = "poly(x, 2)" if function == "poly" else f"{function}(x)"
        raise InputError(f"{function} is written like {example}")
    name = _name(first)
    if function == "poly":
        return [(Part(name, name, power=k + 1),) for k in range(_degree(rest[0]))]
    return [(Part(name, f"{function}({name})", function),)]


def _name(text: str) -> str:
    if not (name := text.strip("`").strip()):
        raise InputError("a term is missing beside one of + * : ,")
    return name


def _degree(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,3}", text) or not 1 <= int(text) <= MOST_DEGREE:
        raise InputError(f"a degree is a whole number from 1 to {MOST_DEGREE}")
    return int(text)
