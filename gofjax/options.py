"""The options of commands and job files: checked, and turned into the pipeline's parts."""

import contextlib
import decimal
import numbers
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family
from gofjax.distributions.registry import find_family
from gofjax.distributions.resolve import resolve
from gofjax.distributions.row_laws.registry import find_row_law
from gofjax.errors import InputError, suggestion
from gofjax.estimation.registry import ESTIMATORS
from gofjax.estimation.standardize import StandardizedModel
from gofjax.io.companions import Wanted, read_dataset
from gofjax.io.options import ReadOptions, missing_words
from gofjax.nulls.base import NullSource, Sourcing
from gofjax.nulls.registry import source_for
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.base import Recording, Scheme
from gofjax.schemes.dataset import Dataset
from gofjax.schemes.registry import scheme_for, settled
from gofjax.statistics.battery import Battery, choose
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.sample import BatteryOptions

MOST_REPLICATES = 10**12
"""For one cell of a job."""
MOST_HELD_REPLICATES = 50_000_000
"""For one data set, whose replicates are held in memory."""
MOST_PLANNED_ROWS = 1_000_000
"""The most exposures or trials that a study may list."""
AUTO = "auto"


def is_auto(value: Any) -> bool:
    """Whether an option is left to the data."""
    return isinstance(value, str) and value.strip().lower() == AUTO


def _whole(value: Any) -> Any:
    """Whole numbers as people write them: 1e6, 1_000_000 or 1000000.0."""
    if isinstance(value, bool):
        raise ValueError("it should be a whole number")
    if isinstance(value, numbers.Integral):
        return int(value)
    try:
        number = decimal.Decimal(str(value).strip())
        if number.is_finite() and number.adjusted() < 30 and number == number.to_integral_value():
            return int(number)
    except decimal.InvalidOperation:
        pass
    raise ValueError("it should be a whole number, written like 5000, 1e6 or 1_000_000")


def _kept(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    with contextlib.suppress(ValueError):
        if 0 <= (count := _whole(value)) <= MOST_REPLICATES:
            return count
    raise ValueError(f"it should be a whole number from 0 to {MOST_REPLICATES:,}, or all")


def _step(value: Any) -> Any:
    if is_auto(value):
        return AUTO
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if 0 < float(value) < np.inf:
            return float(value)
    raise ValueError("it should be a finite number greater than 0, or auto")


def _listed(value: Any) -> Any:
    """One value or several; text may hold several, separated by commas."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    items = value if several else [value]
    return [
        part.strip() if isinstance(part, str) else part
        for item in items
        for part in (item.split(",") if isinstance(item, str) else [item])
    ]


def _one_or_more(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple) else [value]


def _lowered(value: Any) -> Any:
    return [item.lower() if isinstance(item, str) else item for item in _listed(value)]


def _column_name(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _one_or_more_columns(value: Any) -> Any:
    """One name, or a list of several. Only the table can tell whether a comma is part of a name."""
    if value is None:
        return None
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    names = list(value) if several else [value]
    if not names or any(
        isinstance(n, bool) or not isinstance(n, str | numbers.Integral) for n in names
    ):
        raise ValueError("it should be the name or number of a column, or a list of them")
    return [str(name) for name in names] if len(names) > 1 else str(names[0])


def _spellings(value: Any) -> Any:
    """Words and numbers as text. Anything else is left to be refused."""
    if isinstance(value, np.ndarray):
        value = list(value.ravel())
    words: list[Any] = []
    for item in _listed(value):
        is_number = isinstance(item, numbers.Real | decimal.Decimal) and not isinstance(item, bool)
        words += missing_words(item) if is_number else [item]
    return words


Whole = Annotated[int, BeforeValidator(_whole)]
Level = Annotated[float, Field(gt=0, lt=1)]
Replicates = Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)]
HeldReplicates = Annotated[Whole, Field(ge=1, le=MOST_HELD_REPLICATES)]
Several = Annotated[list[Any], BeforeValidator(_one_or_more), Field(min_length=1)]
Column = Annotated[str, BeforeValidator(_column_name)]
Columns = Annotated[list[Column], BeforeValidator(_listed)]
Levels = Annotated[list[Level], BeforeValidator(_listed), Field(min_length=1, max_length=20)]
Names = Annotated[list[Any], BeforeValidator(_lowered), Field(min_length=1, max_length=30)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
_FOR_ROWS = (BeforeValidator(_listed), Field(min_length=1, max_length=MOST_PLANNED_ROWS))
Exposures = Annotated[list[Annotated[float, Field(ge=1e-100, le=1e100)]], *_FOR_ROWS]
Trials = Annotated[list[Annotated[Whole, Field(ge=1, le=10**12)]], *_FOR_ROWS]
Part = TypeVar("Part", Recording, Sourcing, Wanted)


class Checked(BaseModel):
    """Options that refuse unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def part(self, kind: type[Part]) -> Part:
        """The options that are fields of this named tuple."""
        return kind(**{name: value for name, value in self if name in kind._fields})


class Running(Checked):
    """Where a job runs. None of this changes its result."""

    out: Any = None
    device: Literal["auto", "cpu", "gpu"] = "auto"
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
    missing: Annotated[list[str], BeforeValidator(_spellings)] | None = None

    def read_options(self) -> ReadOptions:
        """As the reader takes them."""
        return ReadOptions(**{name: getattr(self, name) for name in Reading.model_fields})


class Testing(Checked):
    """The battery and the simulation."""

    statistics: Names | None = None
    alpha: Levels = Field(default=[0.05])
    seed: Seed = 0
    fit: Literal[tuple(ESTIMATORS)] = "mle"  # type: ignore[valid-type]
    depth: Annotated[Whole, Field(ge=1, le=10)] | None = None
    order: Annotated[Whole, Field(ge=1, le=30)] = 10
    selection: Literal["bic", "aic", "none"] = "bic"
    resolution: Annotated[Any, BeforeValidator(_step)] = None
    rate: Annotated[float, Field(ge=3, le=1e9)] | None = None

    def source(self) -> NullSource:
        """Where the null replicates come from."""
        return source_for(self.part(Sourcing))

    def recording(self) -> Recording:
        """How the data were recorded."""
        return self.part(Recording)

    def find(self, name: str) -> Family:
        """The family of that name, as it serves data that were recorded so."""
        if is_auto(name):
            raise InputError(
                "auto is no distribution: it has `screen` choose candidates for the data. Run"
                " `gofjax screen DATA --dist auto` to rank them, and name one of them here."
            )
        option = self.recording().row_option
        return find_row_law(option, name) if option else find_family(name)

    def null(
        self,
        distribution: Distribution,
        source: NullSource | None = None,
        scheme: Scheme | None = None,
    ) -> NullHypothesis:
        """The hypothesis that the data follow ``distribution``, as ``source`` can test it."""
        source = source or self.source()
        defaults = source.defaults(distribution).items()
        unset = {name: value for name, value in defaults if name not in self.model_fields_set}
        given = self.model_copy(update=unset)
        wanted = _definitions(given.statistics or ())
        model = StandardizedModel.of(distribution, ESTIMATORS[self.fit])
        scheme = scheme or scheme_for(distribution, self.recording())
        scheme.admit(model)
        obstacle = partial(scheme.obstacle, model)
        statistics = choose(wanted, scheme.default, obstacle, distribution.text)
        depth = given.depth or (4 if distribution.fitted else 6)
        battery = Battery(statistics, BatteryOptions(depth, given.order, given.selection))
        scheme.size.check(battery)
        named = [item if isinstance(item, str) else item.name for item in wanted]
        return source.admit(NullHypothesis(model, scheme, battery), named)


def _definitions(statistics: Iterable[Any]) -> list[str | Statistic]:
    """Names as they are, and each ``gofjax.Statistic`` as its function is now."""
    distinct = {id(item): item for item in statistics}.values()
    found = [item._definition() if hasattr(item, "_definition") else item for item in distinct]
    for item in found:
        if not isinstance(item, str | Statistic):
            raise InputError(
                f"{item!r} is not a statistic. Give names, or gofjax.Statistic objects."
            )
    return found


class Calibrating(Checked):
    """Where the null distribution of a test comes from."""

    method: Literal["simulation", "asymptotic"] = "simulation"
    calibration: Any = None
    bootstrap: Literal["single", "double"] = "single"

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.method == "asymptotic" and self.calibration is not None:
            raise ValueError(
                "--calibration holds simulated samples and --method asymptotic uses their limit,"
                " so give only one"
            )
        if self.bootstrap == "double" and (self.method == "asymptotic" or self.calibration):
            raise ValueError(
                "--bootstrap double simulates samples at many fits, so it cannot go with"
                " --calibration or --method asymptotic"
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


class OneDataSet(Testing, Calibrating, Reading, Companions):
    """The options of ``test``."""

    column: Column | None = None
    counts: Any = None
    edges: Any = None
    replicates: HeldReplicates | None = None
    device: Literal["auto", "cpu", "gpu"] = "auto"
    quiet: bool = False

    def source(self) -> NullSource:
        source = super().source()
        if self.replicates and not source.draws:
            raise InputError("--calibration brings its own replicates. Leave out --replicates.")
        return source

    def read(self, data: Any, scheme: Scheme, limits: bool = False) -> Dataset:
        """The data set that the options pick from ``data``. Only with ``limits`` is it censored."""
        return read_dataset(data, scheme, self.part(Wanted), self.read_options(), limits)

    def null_and_data(
        self, distribution: Distribution, source: NullSource, data: Any
    ) -> tuple[NullHypothesis, Dataset]:
        """The data set as its scheme reads it, and the hypothesis with whatever that settles."""
        scheme = scheme_for(distribution, self.recording())
        # A wrong option is reported before a long file is read, if the data cannot put it right.
        null = self.null(distribution, source, scheme.variants()[-1])
        dataset = self.read(data, scheme, limits=True)
        own = settled(scheme, distribution, self.recording(), dataset)
        return null if own is scheme else self.null(distribution, source, own), dataset


class Diagnosing(OneDataSet):
    """The options of ``diagnose``."""

    regions: Names | None = None
    estimator: Literal["gajek", "barton", "devroye", "neyman"] = "gajek"
    partition: Annotated[list[float], BeforeValidator(_listed)] = Field(default=[4], min_length=1)
    quantiles: bool = False


class Comparing(Reading):
    """The options of ``compare``."""

    column: Column | None = None
    by: Any = None
    statistics: Names | None = None
    replicates: HeldReplicates = 9999
    alpha: Levels = Field(default=[0.05])
    seed: Seed = 0
    device: Literal["auto", "cpu", "gpu"] = "auto"
    quiet: bool = False


class Study(Testing):
    """One study of a job."""

    kind: str
    name: str | None = None
    dist: Several


class Simulated(Study):
    """A study without data."""

    n: Annotated[list[Annotated[Whole, Field(ge=1)]], BeforeValidator(_listed)] = Field(default=[])
    bins: Annotated[tuple[float, float, Whole], BeforeValidator(_listed)] | None = None
    censor_at: Annotated[float, Field(allow_inf_nan=False)] | None = None
    censor_after: Annotated[Whole, Field(ge=1)] | None = None
    censor_by: Any = None
    exposure: Exposures | None = None
    trials: Trials | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.n and self.rate is None and len(self.exposure or self.trials or ()) < 2:
            raise ValueError("the sample size is missing, so give -n, or --rate for a random one")
        if self.rate is not None and self.n and self.n != [round(self.rate)]:
            raise ValueError("--rate makes the sample size random, so leave out -n")
        if self.bins and not (
            0 < self.bins[1] - self.bins[0] < np.inf and 1 < self.bins[2] <= 10_000
        ):
            raise ValueError("--bins should be LOW,HIGH,COUNT, with 2 to 10,000 bins")
        if self.resolution == "auto":
            raise ValueError("--resolution auto finds the step in data, so here give a number")
        if self.bins and self.resolution:
            raise ValueError("give --bins or --resolution, not both")
        return self

    @property
    def censor_law(self) -> Distribution | None:
        """That of ``--censor-by``."""
        if self.censor_by is None:
            return None
        law, *others = resolve(self.censor_by, fitting=False)
        if others:
            raise InputError(f"--censor-by takes one distribution, such as {law.text}.")
        return law

    def recording(self) -> Recording:
        sizes = tuple(self.exposure or self.trials or ())
        return self.part(Recording)._replace(censor_by=self.censor_law, planned_sizes=sizes)

    @property
    def levels(self) -> list[float]:
        """The distinct values of ``alpha``, in their order."""
        return list(dict.fromkeys(self.alpha))

    @property
    def sizes(self) -> list[int]:
        """The sample sizes, or the mean of a random one, or the number of rows that are listed."""
        listed = len(self.exposure or self.trials or ())
        return list(dict.fromkeys(self.n)) or [round(self.rate or listed)]


class CalibrateStudy(Simulated):
    """The options of ``calibrate``."""

    at: Several | None = None
    replicates: Replicates = 100_000
    keep: Annotated[Any, BeforeValidator(_kept)] = 10_000_000


class PowerStudy(Simulated):
    """The options of ``power``."""

    alternative: Several
    replicates: Replicates = 10_000
    null_replicates: Replicates | None = None


class ScreenStudy(Study, Calibrating, Reading, Companions):
    """The options of ``screen``."""

    data: Any
    column: Annotated[str | list[str] | None, BeforeValidator(_one_or_more_columns)] = None
    by: Columns = Field(default=[])
    rows: bool = False
    along: Column | None = None
    counts: Column | None = None
    edges: Annotated[Columns, Field(min_length=2, max_length=2)] | None = None
    interval: Annotated[Columns, Field(min_length=2, max_length=2)] | None = None
    replicates: HeldReplicates | None = None
    max_replicates: HeldReplicates | None = None
    correction: Literal["bh", "by", "holm", "none"] = "bh"
    vectors: bool = False


STUDIES: dict[str, type[Study]] = {
    "calibrate": CalibrateStudy,
    "power": PowerStudy,
    "screen": ScreenStudy,
}
Options = TypeVar("Options", bound=Checked)


def checked(model: type[Options], given: Mapping[str, Any], where: str = "") -> Options:
    """The options, or one plain error about the first that is wrong. None means not given."""
    try:
        return model.model_validate({k: v for k, v in given.items() if v is not None})
    except ValidationError as invalid:
        errors = invalid.errors()
        error = next((e for e in errors if e["type"] == "extra_forbidden"), errors[0])
    name = str(error["loc"][0]) if error["loc"] else ""
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] == "extra_forbidden":
        message = f"There is no option {name!r} here.{suggestion(name, model.model_fields)}"
        message += f" The options are: {', '.join(sorted(model.model_fields))}."
    elif error["type"] == "missing" and len(error["loc"]) == 1:
        message = f"The option {name!r} is missing. Add it."
    elif name:
        message = f"{name} cannot be {repr(given[name])[:60]}: {reason}."
    else:
        message = f"The options do not go together: {reason}."
    raise InputError(where + message)
