"""The options that name the columns beside the values."""

from dataclasses import replace
from typing import Any, Literal

from pydantic import ConfigDict

from gofjax.datasets.columns import ColumnRequest
from gofjax.options.covariates import Regressing
from gofjax.options.values import time_to_read
from gofjax.schemes.registry import columns


class Companions(Regressing):
    """The options that name the columns beside the values: one for each of ``columns()``."""

    model_config = ConfigDict(extra="allow")
    column: Any = None
    censoring: Literal["auto", "fixed", "type2", "random"] = "auto"
    time: Any = "auto"

    @classmethod
    def option_names(cls) -> set[str]:
        return {*cls.model_fields, *(column.option for column in columns() if column.option)}

    def given_columns(self) -> dict[str, Any]:
        """Return what each of those options was given, if anything: names, arrays or a file."""
        return {name: part for name, part in (self.model_extra or {}).items() if part is not None}

    def request(self, limits: bool = True) -> ColumnRequest:
        """Return the columns for the reader. Options that do not go together raise an error."""
        request = ColumnRequest.of(columns(), self.given_columns(), self.column, limits)
        request = replace(request, variables=self.variables())
        is_read = request.variables or all(column.shared for column in request.columns)
        return replace(request, time=time_to_read(self.time)) if is_read else request
