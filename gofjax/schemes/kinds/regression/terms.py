"""The columns that a formula makes of a data set's variables, and an orthogonal basis of them."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from gofjax.datasets.times import YEAR
from gofjax.distributions.distribution import number_text
from gofjax.errors import InputError
from gofjax.schemes.formulas import MOST_TERMS, Formula, Part, Term, sorted_levels

MOST_ENTRIES = 10_000_000
"""The most rows times terms."""
_COLLINEAR = 1e-9


class Factor(NamedTuple):
    """A variable of words, with the levels that a data set has, in sorted order."""

    levels: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, numbers: np.ndarray, words: Sequence[str]) -> "Factor":
        """Number the levels that occur, in their sorted order."""
        used, codes = np.unique(numbers.astype(int), return_inverse=True)
        levels = np.array([words[number] for number in used], object)
        order = sorted_levels(levels.tolist())
        return cls(levels[order].tolist(), np.argsort(order)[codes])


Variables = Mapping[str, np.ndarray | Factor]
"""A data set's variables, by role."""


class Terms(NamedTuple):
    """The columns of one formula, without the intercept."""

    names: list[str]
    basis: np.ndarray
    """Orthogonal columns with a mean of 0 and a mean square of 1, which span the centred terms."""
    loadings: np.ndarray
    """The matrix that takes the terms' coefficients to the *slopes* of the basis."""
    means: np.ndarray

    @classmethod
    def of(cls, formula: Formula, variables: Variables, n: int, most: int) -> "Terms":
        """Build the terms of ``n`` rows, of which there may be ``most``. Raises ``InputError``."""
        limit = min(MOST_TERMS, most, MOST_ENTRIES // n)
        columns = [*itertools.islice(_all_columns(formula, variables), max(limit, 0) + 1)]
        if len(columns) > limit:
            raise InputError(_too_many(limit, most, n))
        names, matrix = [name for name, _ in columns], np.empty((len(columns), n))
        for row, (_, column) in zip(matrix, columns, strict=True):
            row[:] = column
        means, sizes = matrix.mean(1), np.abs(matrix).max(1, initial=1e-300)
        basis, triangle = np.linalg.qr(((matrix - means[:, None]) / sizes[:, None]).T)
        _refuse_collinear(names, triangle / math.sqrt(n))
        return cls(names, basis * math.sqrt(n), triangle * sizes / math.sqrt(n), means)

    def coefficients(self, constants: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return the intercept and the terms' coefficients, from fits at the terms' means."""
        found = np.linalg.solve(self.loadings, slopes)
        return np.vstack([constants - self.means @ found, found])


def row_at(
    formula: Formula, terms: Terms, variables: Variables, given: Mapping[str, object]
) -> np.ndarray:
    """Return the row that the basis would have for the ``given`` value of each variable."""
    parts = {part.role: part for term in formula for part in term}.values()
    longer = {p.role: _with_value(p.shown, variables[p.role], given[p.shown]) for p in parts}
    row = {name: column[-1] for name, column in _all_columns(formula, longer)}
    if [*row] != terms.names:
        raise InputError("The levels in --given never occur together, so no law was fitted there.")
    return np.linalg.solve(terms.loadings.T, np.array([*row.values()]) - terms.means)


def _with_value(name: str, variable: np.ndarray | Factor, value: object) -> np.ndarray | Factor:
    text = str(value).strip()
    if isinstance(variable, Factor):
        for spelt in (str, str.casefold, _number):
            levels = [spelt(level) for level in variable.levels]
            if spelt(text) is not None and levels.count(spelt(text)) == 1:
                return variable._replace(codes=np.append(variable.codes, levels.index(spelt(text))))
        shown = ", ".join(variable.levels[:20])
        raise InputError(f"--given has {name}={text}, and the levels of {name} are: {shown}.")
    if (number := _number(text)) is None:
        raise InputError(f"--given has {name}={text}. Write a number, or a date as 2030-06-30.")
    return np.append(variable, number)


def _number(text: str) -> float | None:
    """Read a finite number, or a date as the years in which dates are counted."""
    with contextlib.suppress(ValueError):
        return float(text) if math.isfinite(float(text)) else None
    with contextlib.suppress(ValueError):
        date = datetime.fromisoformat(text)
        return 1970 + date.replace(tzinfo=date.tzinfo or UTC).timestamp() / YEAR
    return None


def _all_columns(formula: Formula, variables: Variables) -> Iterator[tuple[str, np.ndarray]]:
    known = {frozenset(term) for term in formula}
    return itertools.chain(*(_columns(term, known, variables) for term in formula))


def _too_many(limit: int, most: int, n: int) -> str:
    if limit == most:
        reason = f"{n:,} rows can test at most {max(most, 0):,}"
    elif limit == MOST_TERMS:
        reason = f"there may be {MOST_TERMS}"
    else:
        reason = f"the rows times the terms may be {MOST_ENTRIES:,}"
    return (
        f"The covariates have too many terms: {reason}. A factor has one for each level but its"
        " first. Leave some out, or join levels."
    )


def _refuse_collinear(names: list[str], triangle: np.ndarray) -> None:
    sizes = np.linalg.norm(triangle, axis=0)
    for at in np.flatnonzero(abs(triangle.diagonal()) <= _COLLINEAR * sizes + 1e-14)[:1].tolist():
        if sizes[at] < 1e-13:
            raise InputError(f"{names[at]} is constant, so collinear with the intercept. Drop it.")
        shares = abs(np.linalg.solve(triangle[:at, :at], triangle[:at, at])) * sizes[:at]
        others = [names[j] for j in np.flatnonzero(shares > 1e-6 * sizes[at])]
        raise InputError(
            f"The terms are collinear: {names[at]} follows from {', '.join(others[:12])}. Leave one"
            " of them out."
        )


def _columns(
    term: Term, known: set[frozenset[Part]], variables: Variables
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the products of a term's parts, but for those of levels that never go together.

    A factor leaves out its first level if the model has the term without that factor.
    """
    has_baseline = [len(term) == 1 or frozenset(term) - {part} in known for part in term]
    are_factors = [isinstance(variables[part.role], Factor) for part in term]

    def products(at: int, names: list[str], column: np.ndarray | float) -> Iterator[tuple]:
        if at == len(term):
            yield ":".join(names), column
            return
        for name, own in _of_part(term[at], variables[term[at].role], has_baseline[at]):
            if (own * column).any() or not any(are_factors):
                yield from products(at + 1, [*names, name], own * column)

    # All the cells of some factors would add up to the intercept.
    return itertools.islice(products(0, [], 1.0), all(are_factors) > any(has_baseline), None)


def _of_part(
    part: Part, variable: np.ndarray | Factor, has_baseline: bool
) -> Iterator[tuple[str, np.ndarray]]:
    label = part.label + f"^{part.power}" * (part.power > 1)
    if isinstance(variable, Factor):
        if part.function not in ("", "factor") or part.power > 1:
            raise InputError(f"{label} needs numbers, and {part.name} holds words.")
        for code, level in [*enumerate(variable.levels)][has_baseline:]:
            yield f"{label}[{level}]", variable.codes == code
        return
    with np.errstate(all="ignore"):
        column = (getattr(np, part.function)(variable) if part.function else variable) ** part.power
    if len(wrong := variable[~(abs(column) < 1e100)]):
        raise InputError(
            f"{label} is undefined or too large where {part.name} is {number_text(wrong[0])}."
            " Leave out such rows, or write the term in another way."
        )
    yield label, column
