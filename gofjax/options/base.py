"""How options are checked, and the groups of them that several commands share."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gofjax.errors import InputError, suggestion
from gofjax.io.options import ReadOptions
from gofjax.nulls.base import SourceOptions
from gofjax.options.values import Column, Device, Spellings, Whole
from gofjax.schemes.recording import Recording

Part = TypeVar("Part", Recording, SourceOptions)


class Checked(BaseModel):
    """Options that refuse unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def option_names(cls) -> set[str]:
        """Return the names of all the options."""
        return set(cls.model_fields)

    def part(self, kind: type[Part]) -> Part:
        """The options that are fields of this named tuple."""
        return kind(**{name: value for name, value in self if name in kind._fields})


Options = TypeVar("Options", bound=Checked)


_REASONS = {
    "value_error": "{error}",
    "literal_error": "it should be {expected}",
    "greater_than": "it should be above {gt}",
    "greater_than_equal": "it should be at least {ge}",
    "less_than": "it should be below {lt}",
    "less_than_equal": "it should be at most {le}",
    "too_short": "it should list at least {min_length}, and lists {actual_length}",
    "too_long": "it should list at most {max_length}, and lists {actual_length}",
    "missing": "it lists too few values",
    "finite_number": "it should be a finite number",
    "float": "it should be a number",
    "bool": "it should be true or false",
    "string": "it should be text",
}
"""Our words for each type of pydantic's errors, or for all whose type starts with that word."""


def _reason(kind: str, context: Mapping[str, Any]) -> str:
    words = _REASONS.get(kind) or _REASONS.get(kind.split("_")[0], "it is of the wrong kind")
    return words.format_map({key: _limit_text(value) for key, value in context.items()})


def _limit_text(value: object) -> object:
    if isinstance(value, float):
        return f"{value:,.13g}"
    return f"{value:,}" if isinstance(value, int) else value


def checked(model: type[Options], given: Mapping[str, Any], where: str = "") -> Options:
    """The options, or one plain error about the first that is wrong. None means not given."""
    given, known = {k: v for k, v in given.items() if v is not None}, model.option_names()
    if unknown := [str(name) for name in given if name not in known]:
        name = unknown[0]
        raise InputError(
            f"{where}There is no option {name!r} here.{suggestion(name, sorted(known))} The options"
            f" are: {', '.join(sorted(known))}."
        )
    try:
        return model.model_validate(given)
    except ValidationError as invalid:
        error = invalid.errors()[0]
    name = str(error["loc"][0]) if error["loc"] else ""
    reason = _reason(error["type"], error.get("ctx", {}))
    if error["type"] == "missing" and len(error["loc"]) == 1:
        message = f"The option {name!r} is missing. Add it."
    elif name:
        message = f"{name} cannot be {reprlib.repr(given[name])}: {reason}."
    else:
        message = f"The options do not go together: {reason}."
    raise InputError(where + message)


class Running(Checked):
    """Where a job runs. None of this changes its result."""

    out: Any = None
    device: Device = "auto"
    workers: Annotated[Whole, Field(ge=1, le=1024)] | None = None
    address: str | None = None
    overwrite: bool = False
    quiet: bool = False

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.workers and self.address:
            raise ValueError("--workers starts a cluster and --address joins one, so give only one")
        return self


class Reading(Checked):
    """How a data file is read."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: Column | None = None
    skip_rows: Whole | None = None
    header: bool | None = None
    missing: Spellings | None = None
    date_format: str | None = None
    layer: str | None = None

    def read_options(self) -> ReadOptions:
        """As the reader takes them."""
        return ReadOptions(**{name: getattr(self, name) for name in Reading.model_fields})


class Calibrating(Checked):
    """Where the null distribution of a test comes from."""

    method: Literal["simulation", "asymptotic"] = "simulation"
    calibration: Any = None
    bootstrap: Literal["single", "double"] = "double"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.method == "asymptotic" and self.calibration is not None:
            raise ValueError(
                "--calibration holds simulated samples and --method asymptotic uses their limit,"
                " so give only one"
            )
        return self
