"""How options are checked, and the groups of them that several commands share."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gofjax.errors import InputError, suggestion
from gofjax.io.companions import Wanted
from gofjax.io.options import ReadOptions
from gofjax.nulls.base import Sourcing
from gofjax.options.values import Column, Device, Spellings, Whole
from gofjax.schemes.base import Recording

Part = TypeVar("Part", Recording, Sourcing, Wanted)


class Checked(BaseModel):
    """Options that refuse unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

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
    try:
        return model.model_validate({k: v for k, v in given.items() if v is not None})
    except ValidationError as invalid:
        errors = invalid.errors()
        error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    name = str(error["loc"][0]) if error["loc"] else ""
    reason = _reason(error["type"], error.get("ctx", {}))
    if error["type"] == "extra_forbidden":
        message = f"There is no option {name!r} here.{suggestion(name, model.model_fields)}"
        message += f" The options are: {', '.join(sorted(model.model_fields))}."
    elif error["type"] == "missing" and len(error["loc"]) == 1:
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


class Companions(Checked):
    """Where data say how each row was recorded. Each column is a name, or else an array."""

    event: Any = None
    nondetect: Any = None
    interval: Any = None
    entry: Any = None
    censoring: Literal["auto", "fixed", "type2", "random"] = "auto"
    exposure: Any = None
    trials: Any = None
