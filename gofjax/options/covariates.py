"""The options that give a regression its terms, and say where their variables are found."""

import hashlib
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from gofjax.datasets.columns import ColumnRequest, Variable
from gofjax.datasets.many import Datasets
from gofjax.errors import InputError
from gofjax.io.cutting.variables import Variables, column_names
from gofjax.io.options import DEFAULT_OPTIONS
from gofjax.options.base import Checked
from gofjax.schemes.formulas import Formula, Formulas, of_matrix, parsed

_OPTIONS = ("covariates", "scale_covariates")


def _joined(value: Any) -> Any:
    are_names = isinstance(value, list | tuple) and all(isinstance(v, str) for v in value)
    return " + ".join(value) if are_names else value


def _by_term(value: Any) -> Any:
    """Read text like "depth=0.5, sex[male]=1". The name of a level may have commas."""
    if isinstance(value, Mapping):
        return value
    pieces = re.split(r"=\s*([^=,]*)(?:,|$)", value) if isinstance(value, str) else ["?"]
    if pieces[-1].strip():
        raise ValueError("it should be like 'depth=0.5, sex[male]=1'")
    terms = [*map(str.strip, pieces[:-1:2])]
    if len({*terms}) < len(terms):
        raise ValueError("it names a term twice")
    return dict(zip(terms, pieces[1::2], strict=True))


Terms = Annotated[Any, BeforeValidator(_joined)]
ByTerm = Annotated[
    Mapping[str, Annotated[float, Field(allow_inf_nan=False)]], BeforeValidator(_by_term)
]


class Regressing(Checked):
    """The covariates of a test or a study."""

    covariates: Terms = None
    scale_covariates: Terms = None
    design: Any = None

    def formulas(self) -> Formulas | None:
        """Return the terms, or None if all the rows have one law."""
        if any(found := [self._formula(option) for option in _OPTIONS]):
            return Formulas(*found)
        if self.design is not None and self.covariates is None:
            raise InputError("--design holds the variables of --covariates. Name some with that.")
        return None

    def _formula(self, option: str) -> Formula:
        if (given := getattr(self, option)) is None:
            return ()
        if isinstance(given, str):
            return parsed(given, option.replace("_", "-"))
        return of_matrix(column_names(given), option)

    def variables(self) -> tuple[Variable, ...]:
        """Return the variables for the reader."""
        return tuple(
            Variable(p.role, p.name, getattr(self, p.table or "design"), p.function == "factor")
            for p in (self.formulas() or Formulas()).parts
        )

    def written_terms(self) -> dict[str, str | None]:
        """Return these options as a manifest has them, which holds no table."""

        def written(part: Any) -> str | None:
            if isinstance(part, str | os.PathLike):
                return os.fspath(part)
            return None if part is None else "<array>"

        return {option: written(getattr(self, option)) for option in Regressing.model_fields}


def planned_rows(variables: tuple[Variable, ...]) -> Datasets:
    """Read the design of a study without data, as one data set of zeros."""
    if any(variable.table is None for variable in variables):
        raise InputError("A study has no data to take --covariates from. Give a --design.")
    request = ColumnRequest(variables=variables)
    columns = Variables(request, DEFAULT_OPTIONS).apart()
    complete: Any = ~np.isnan([*columns.values()]).any(0)
    if not complete.all():
        raise InputError(f"Row {complete.argmin() + 1:,} of the design lacks a value. Fill it in.")
    ends = np.array([0, len(complete)])
    return Datasets(np.zeros(ends[1]), ends, ends[:1], None, columns, levels=request.levels)


def digest_of(rows: Datasets) -> str:
    """Return a name for the content of a study's design."""
    content = hashlib.sha256(ascii(sorted(rows.levels.items())).encode())
    for column in rows.companions.values():
        content.update(column.tobytes())
    return content.hexdigest()[:16]
