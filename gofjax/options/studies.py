"""The options of the studies in a job: ``calibrate``, ``power`` and ``screen``."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from gofjax.comparison.pooled import GROUP
from gofjax.datasets.columns import ColumnRequest, Variable, files_named, is_name
from gofjax.datasets.many import Datasets
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.resolve import resolve
from gofjax.errors import InputError
from gofjax.io.options import DEFAULT_OPTIONS
from gofjax.io.reader import read_one
from gofjax.options.base import Calibrating, Reading
from gofjax.options.companions import Companions
from gofjax.options.covariates import ByTerm, digest_of, planned_rows
from gofjax.options.estimates import Intervals
from gofjax.options.hypotheses import Testing
from gofjax.options.values import (
    AUTO,
    Coefficients,
    Column,
    Columns,
    Exposures,
    HeldReplicates,
    Kept,
    Levels,
    Replicates,
    Several,
    Step,
    Trials,
    ValueColumns,
    Whole,
    as_list,
    time_to_read,
)
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.recording import Recording
from gofjax.schemes.registry import columns

DEFAULT_CAP = 10_000_000
_OF_COMPARISONS = {
    *("kind", "name", "data", "compare", "against", "design", "column", "by", "rows", "along"),
    *("counts", "time", "statistics", "alpha", "seed", "correction"),
    *("replicates", "max_replicates"),
}


class Study(Testing):
    """One study of a job."""

    kind: str
    name: str | None = None
    dist: Several


class SimulatedStudy(Study):
    """A study without data."""

    n: Annotated[list[Annotated[Whole, Field(ge=1)]], BeforeValidator(as_list)] = Field(default=[])
    bins: Annotated[tuple[float, float, Whole], BeforeValidator(as_list)] | None = None
    censor_at: Annotated[float, Field(allow_inf_nan=False)] | None = None
    censor_after: Annotated[Whole, Field(ge=1)] | None = None
    censor_by: Any = None
    exposure: Exposures | None = None
    trials: Trials | None = None
    ar: Coefficients | None = None
    coefficients: ByTerm | None = None
    scale_coefficients: ByTerm | None = None
    _left_out: frozenset[str] = frozenset()
    _rows: Datasets | None = None

    @model_validator(mode="before")
    @classmethod
    def _sizes_from_design(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Read the exposures or trials that are given as a column of the design."""
        for option in ("exposure", "trials") if "design" in given else ():
            if isinstance(name := given.get(option), str) and re.match(r"[^\d.+-]", name):
                (sizes,) = read_one(given["design"], ColumnRequest(name), DEFAULT_OPTIONS)
                given = given | {option: sizes.values}
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        has_terms = self.covariates is not None or self.scale_covariates is not None
        if (self.coefficients or self.scale_coefficients) and not has_terms:
            raise ValueError("coefficients belong to the terms of --covariates, so give those")
        is_sized = self.n or self.rate or has_terms or getattr(self, "target", None)
        if not is_sized and len(self.exposure or self.trials or ()) < 2:
            raise ValueError("the sample size is missing, so give -n, or --rate for a random one")
        if self.rate is not None and self.n and self.n != [round(self.rate)]:
            raise ValueError("--rate makes the sample size random, so leave out -n")
        if self.bins and not (
            0 < self.bins[1] - self.bins[0] < np.inf and 1 < self.bins[2] <= 10_000
        ):
            raise ValueError("--bins should be LOW,HIGH,COUNT, with 2 to 10,000 bins")
        if self.exposure and self.trials:
            raise ValueError("a row has an exposure or a number of trials. Give only one option")
        if self.resolution == AUTO:
            raise ValueError("--resolution auto finds the step in data, so here give a number")
        if self.bins and self.part(Recording).step:
            raise ValueError("give --bins or --resolution, not both")
        return self

    @property
    def censor_law(self) -> Distribution | None:
        """The distribution that ``--censor-by`` names, if it is given."""
        if self.censor_by is None:
            return None
        law, *others = resolve(self.censor_by, fitting=False)
        if others:
            raise InputError(f"--censor-by takes one distribution, such as {law.text}.")
        return law

    def recording(self) -> Recording:
        sizes = tuple(self.exposure or self.trials or ())
        true = tuple(tuple((c or {}).items()) for c in (self.coefficients, self.scale_coefficients))
        planned: Any = {"planned_sizes": sizes, "planned_rows": self.planned_rows(), "true": true}
        return super().recording()._replace(censor_by=self.censor_law, **planned)

    def planned_rows(self) -> Datasets | None:
        """Return the covariates of its samples, if it has any."""
        if self._rows is None and (variables := self.variables()):
            self._rows = planned_rows(variables)
        return self._rows

    def design_identity(self) -> dict[str, str | None]:
        """Return the options of the covariates, with a digest in place of their table."""
        rows = self.planned_rows()
        return self.written_terms() | {"design": digest_of(rows) if rows else None}

    def all_without(self, names: Collection[str]) -> Self:
        """Return the study in which "all" takes these statistics only where they are defaults."""
        if not names or "all" not in (self.statistics or ()):
            return self
        narrowed = self.model_copy()
        narrowed._left_out = frozenset(n for n in names if n not in (self.statistics or ()))
        return narrowed

    def null(self, *given: Any, **named: Any) -> NullHypothesis:
        null = super().null(*given, **named)
        left_out = self._left_out - {*null.repertoire.default}
        kept = (s for s in null.battery.statistics if s.name not in left_out)
        return null.with_statistics(*kept)

    @property
    def levels(self) -> list[float]:
        """The distinct values of ``alpha``, in their order."""
        return list(dict.fromkeys(self.alpha))

    @property
    def sizes(self) -> list[int]:
        """The sample sizes, or the mean of a random one, or the number of rows that are listed."""
        rows = self.planned_rows()
        listed = len(rows.values) if rows else len(self.exposure or self.trials or ())
        return list(dict.fromkeys(self.n)) or [round(self.rate or listed)]


class CalibrateStudy(SimulatedStudy):
    """The options of ``calibrate``."""

    at: Several | None = None
    replicates: Replicates = 100_000
    keep: Kept = 10_000_000


class PowerStudy(SimulatedStudy):
    """The options of ``power``."""

    alternative: Several
    replicates: Replicates = 10_000
    null_replicates: Replicates | None = None
    bootstrap: Literal["single", "double"] = "double"
    target: Levels | None = None
    max_n: Annotated[Whole, Field(ge=3, le=10**9)] = 10_000
    _begun_plain: bool = False

    @model_validator(mode="after")
    def _sizes_or_target(self) -> Self:
        if self.target and (self.n or self.rate):
            raise ValueError("--target finds the sample size, so leave out -n and --rate")
        if self.target and min(self.target) <= max(self.alpha):
            raise ValueError("a --target must be above --alpha, which a test reaches by chance")
        if "max_n" in self.model_fields_set and not self.target:
            raise ValueError("--max-n limits the search of --target, so give that too")
        return self

    @property
    def null_count(self) -> int:
        """How many replicates the critical values rest on."""
        return self.null_replicates or max(100_000, min(10 * self.replicates, 10**7))

    @property
    def corrects(self) -> bool:
        """Whether its tests have the correction for fitted shapes."""
        return self.bootstrap == "double" and not self._begun_plain

    def begun_plain(self) -> Self:
        """Return the study as it goes on in a folder whose shards have no correction."""
        plain = self.model_copy()
        plain._begun_plain = True
        return plain


class ScreenStudy(Study, Calibrating, Reading, Intervals, Companions):
    """The options of ``screen``."""

    data: Any
    dist: Several = Field(default=[])
    compare: Any = None
    against: Any = None
    resolution: Step = AUTO
    column: ValueColumns = None
    by: Columns = Field(default=[])
    rows: bool = False
    along: Column | None = None
    replicates: HeldReplicates | None = None
    max_replicates: HeldReplicates | None = None
    correction: Literal["bh", "by", "holm", "none"] = "bh"
    intervals: bool = False
    vectors: bool = False

    @model_validator(mode="before")
    @classmethod
    def _pairs_as_lists(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Give LOW,HIGH one form, since a job is known by its options."""
        pairs = {str(column.option) for column in columns() if column.pair} & given.keys()
        return given | {k: as_list(given[k]) for k in pairs if isinstance(given[k], str)}

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        asked = [name for name in ("compare", "against") if getattr(self, name) is not None]
        if len(asked) + bool(self.dist) != 1:
            raise ValueError("a screen takes one of --dist, --compare and --against")
        given = {*self.model_fields_set, *self.given_columns()}
        for name in sorted(given - _OF_COMPARISONS - {*Reading.model_fields}) if asked else ():
            raise ValueError(
                f"--{name.replace('_', '-')} is for a --dist, and not for --{asked[0]}"
            )
        if self.against is not None and self.design is not None:
            raise ValueError("--design holds the key of --compare, and --against needs none")
        if self.replicates and self.replicates > self.cap:
            raise ValueError("--replicates is above --max-replicates. Raise the second, or drop it")
        return self

    @property
    def cap(self) -> int:
        """The most replicates for one data set, unless the screen is very large."""
        return self.max_replicates or max(DEFAULT_CAP, self.replicates or 0)

    @property
    def compares(self) -> bool:
        """Whether it looks for differences, and tests no distribution."""
        return self.compare is not None or self.against is not None

    def comparing_request(self) -> ColumnRequest:
        """Return the columns for the reader, with the key of the groups if there is one."""
        key = self.compare
        name, table = (str(key), self.design) if is_name(key) else ("1", key)
        if self.rows and key is not None and table is None:
            raise InputError(
                "With --rows the groups need a table of their own, with a row for each value of a"
                " data set. Give it as --design, and name its column with --compare."
            )
        return replace(
            ColumnRequest.of(columns(), self.given_columns(), self.column, limits=False),
            time=time_to_read(self.time),
            variables=() if key is None else (Variable(GROUP, name, table, as_words=True),),
            categories=not self.rows,
        )

    @property
    def wants_intervals(self) -> bool:
        """Whether any option asks for intervals."""
        return self.intervals or bool(self.quantiles or self.return_periods)

    def column_files(self) -> dict[str, Path]:
        """Return the files that the options of shared columns name."""
        return files_named(columns(), self.given_columns())

    def written_columns(self) -> dict[str, Any]:
        """Return the options of the columns as a manifest has them, which holds no array."""

        def is_written(part: Any) -> bool:
            is_pair = isinstance(part, list | tuple) and len(part) == 2
            return is_name(part) or (is_pair and all(isinstance(name, str) for name in part))

        parts = self.given_columns() | {"time": self.time}
        given = {k: part if is_written(part) else "<array>" for k, part in parts.items()}
        return given | {option: str(path) for option, path in self.column_files().items()}


STUDIES: dict[str, type[Study]] = {
    "calibrate": CalibrateStudy,
    "power": PowerStudy,
    "screen": ScreenStudy,
}
