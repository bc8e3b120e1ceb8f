"""The result of testing one data set."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.errors import InputError
from gofjax.pipeline.departure import departures
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement
from gofjax.pipeline.overlay import DrawnFit, LazyOverlay, sketch
from gofjax.pipeline.pvalues import Ranks, level_rank, pvalue, standard_error
from gofjax.schemes.plots.sketch import plotting_positions
from gofjax.statistics import comparison_curve
from gofjax.statistics.registry import COMBINED

Result = TypeVar("Result", bound=Any)

LEVEL_MOVES = (
    "The level of the values moves along the rows, as in a table that is sorted by a group or by"
    " another column, so they may be a mixture. `screen --by` tests each group apart, and"
    " --covariates gives each row a mean of its own."
)
FEW_EFFECTIVE = 20
"""A series that is worth fewer values than this can show little of its law."""


class Origin(NamedTuple):
    """The method and the seed of a result's replicates."""

    method: str
    seed: int


def plain(value: Any) -> Any:
    """Convert dataclasses and arrays to strict JSON values, with None for NaN and infinities."""
    if is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.name[0] != "_"}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class StatisticResult:
    """The test by one statistic on its own, not adjusted for the others."""

    statistic: float | None
    pvalue: float
    pvalue_se: float
    """The Monte Carlo standard error of the p-value."""
    at_floor: bool = False
    """Whether no replicate was as extreme, so that the p-value is only an upper bound."""
    details: dict[str, float] = field(default_factory=dict)
    """For ``cc``: the ``bars`` selected, the ``penalty``, the ``oracle`` and its critical value."""


@dataclass(frozen=True)
class Quantile:
    """A quantile of the fitted law, with its interval."""

    p: float
    value: float
    low: float
    high: float
    period: float | None = None
    """The return period that it was asked for as, if it was."""


@dataclass(frozen=True, kw_only=True)
class TestResult:
    """The result of a goodness-of-fit test. ``pvalue`` combines all the statistics by min-p."""

    __test__ = False

    distribution: str
    params: dict[str, float]
    fitted: list[str]
    n: int
    n_missing: int
    method: str = "simulation"
    """Either "simulation", or "asymptotic" if the replicates are draws from the limiting law."""
    replicates: int = 0
    """The number of replicates behind the p-values. ``failed_replicates`` more had no fit."""
    failed_replicates: int = 0
    seed: int
    status: str
    message: str = ""
    """What is wrong with the data, if the status is not "ok"."""
    warnings: list[str]
    fit_status: str | None = None
    """One of "converged", "boundary", "end_point" and "failed"; None if nothing was fitted."""
    log_likelihood: float | None = None
    alpha: list[float]
    pvalue: float | None = None
    pvalue_se: float | None = None
    at_floor: bool = False
    """Whether some statistic exceeded every replicate, so that more could lower the p-value."""
    tests: dict[str, StatisticResult] = field(default_factory=dict)
    departure: str | None = None
    """How the data differ from the fit, such as "heavy tails", if the first level rejects it."""
    effect: float | None = None
    """The size of the departure: 0.1 is slight and 0.3 plain to see. It does not grow with n."""
    resolution: float | None = None
    """The step to which the values were taken to be rounded."""
    resolution_offset: float | None = None
    """The offset of the rounding: recorded values are this plus a multiple of the step."""
    resolution_digits: int | None = None
    """The significant digits that larger values were cut to, if they were."""
    rounding: str | None = None
    """The direction in which the values were rounded: "nearest", "up" or "down"."""
    n_censored: int = 0
    """How many of the ``n`` rows are known only by their bounds."""
    censoring: str | None = None
    """How the replicates were censored: "fixed", "type2" or "random"."""
    autocorrelation: float | None = None
    """If the values were tested as a series: the correlation of neighbours' normal scores."""
    n_effective: float | None = None
    """How many independent values the series is worth."""
    volatility_clusters: bool = False
    """Whether the series has calm spells and wild ones, which its replicates then have too."""
    level_moves: bool = False
    """Whether the values' level moves along the rows, as in a table that is sorted by group."""
    coefficients: dict[str, float] | None = None
    """For a regression: the intercept and each term's coefficient. Its ``params`` are those of a
    row at the means of the terms."""
    scale_coefficients: dict[str, float] | None = None
    """The same for the logarithm of the spread."""
    confidence: float = 0.95
    params_se: dict[str, float] = field(default_factory=dict)
    """The standard error of each fitted parameter and each coefficient."""
    params_low: dict[str, float] = field(default_factory=dict)
    params_high: dict[str, float] = field(default_factory=dict)
    """The ends of their intervals. One that the data do not bound is infinite, and null in JSON."""
    quantiles: list[Quantile] = field(default_factory=list)
    intervals_doubtful: bool = False
    """Whether the first level rejects the law on which the intervals rest."""
    _law: Any = field(default=None, repr=False, compare=False)
    _return_levels: Any = field(default=None, repr=False, compare=False)
    _implied: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """The parameters that follow from the fitted ones, as a mixture's last weight does."""
    _overlay: LazyOverlay | None = field(default=None, repr=False, compare=False)
    _scores: np.ndarray | None = field(default=None, repr=False, compare=False)
    """The ``plotting_positions`` of a regression's normal scores."""
    _column: str = field(default="", repr=False, compare=False)

    def frozen(self) -> Any:
        """Return the fitted law, with SciPy's ``cdf``, ``ppf``, ``pdf`` or ``pmf``, and ``rvs``.

        That of a regression is at the ``given`` covariates, or else at the means of the terms.
        That of counts with exposures is at an exposure of 1.
        """
        if self._law is None:
            raise InputError(f"There is no fitted law here. {self.message}".strip())
        return self._law.frozen()

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the dictionary that ``--json`` prints."""
        return plain(self)


def statistic_result(ranks: Ranks, name: str, origin: float = 0.0) -> StatisticResult:
    """Return one statistic's result, for ranks that hold a single sample."""
    count, value = int(ranks.counts[name][0]), origin + float(ranks.values[name][0])
    p = pvalue(count, size := ranks.replicates(name))
    return StatisticResult(value, p, float(standard_error(p, size)), count == 1)


def with_tests(result: Result, tests: dict[str, StatisticResult], ranks: Ranks) -> Result:
    """Add to a result its tests, their min-p, and warnings where the replicates limit them."""
    warnings, size, alpha = list(result.warnings), ranks.size, min(result.alpha)
    if floored := [name for name, test in tests.items() if test.at_floor]:
        warnings.append(
            f"No replicate reached the data's {', '.join(floored)}, so the p-value is on its floor"
            f" for {size:,} replicates and is an upper bound. More --replicates would lower it."
        )
    if level_rank(alpha, size) < 1:
        warnings.append(
            f"{size:,} replicates are too few to test at the level {alpha:g}. Use --replicates"
            f" {math.ceil(10 / alpha)} or more."
        )
    warnings += [ranks.notice] if ranks.notice else []
    if ranks.failed:
        warnings.append(
            f"{ranks.failed:,} of {size + ranks.failed:,} replicates could not be fitted, and were"
            " left out."
        )
    combined = statistic_result(ranks, COMBINED)
    return replace(
        result,
        replicates=size,
        warnings=warnings,
        pvalue=combined.pvalue,
        pvalue_se=combined.pvalue_se,
        at_floor=bool(floored),
        tests=tests,
    )


def result_of(
    null: NullHypothesis, found: Measurement, ranks: Ranks, alpha: Sequence[float], origin: Origin
) -> TestResult:
    """Build a data set's result. One that cannot be tested gets all that needs no replicates."""
    if found.status == "ok" and ranks.size == 0:
        found = found.failed(null.scheme.packing.failure(null.model, found.data))
    found, status = found.reported(), found.fit_status
    step, offset, digits, direction, _ = found.data.design.rounding or (None,) * 5
    process = found.data.design.process
    were = "value was" if found.n_missing == 1 else "values were"
    missing = [f"{found.n_missing:,} missing {were} left out."] if found.n_missing else []
    result = TestResult(
        distribution=null.distribution.text,
        params=found.params,
        fitted=list(null.distribution.all_fitted),
        n=found.n,
        n_missing=found.n_missing,
        method=origin.method,
        failed_replicates=ranks.failed,
        seed=origin.seed,
        status=found.status,
        message=found.message,
        warnings=[*missing, *found.warnings, *null.notices],
        fit_status=None if status is None or not null.distribution.fitted else status.name.lower(),
        log_likelihood=found.log_likelihood if math.isfinite(found.log_likelihood) else None,
        alpha=list(alpha),
        resolution=step,
        resolution_offset=offset,
        resolution_digits=digits or None,
        rounding=direction,
        n_censored=found.censoring.rows,
        censoring=found.censoring.design,
        autocorrelation=None if process is None else process.autocorrelation,
        n_effective=None if process is None else process.n_effective,
        volatility_clusters=bool(process and process.volatility),
        level_moves=found.level_moves,
        **found.coefficients,
        _implied=tuple(parameter.name for parameter in null.distribution.family.implied),
    )
    if found.status == "outside_support":
        tests = dict.fromkeys(null.battery.names, StatisticResult(None, 0.0, 0.0))
        return replace(result, pvalue=0.0, pvalue_se=0.0, tests=tests)
    if found.status != "ok":
        return result
    tests = {s.name: statistic_result(ranks, s.name, s.origin) for s in null.battery.statistics}
    if "cc" in tests:
        columns, options = null.battery.by_column(found.values[:, None]), null.battery.options
        details = comparison_curve.details(columns, ranks.thresholds, null.model.reduced, options)
        tests["cc"].details.update(details)
    return with_tests(result, tests, ranks)


def with_overlay(
    result: TestResult, null: NullHypothesis, dataset: Dataset, found: Measurement
) -> TestResult:
    """Add to a result what its pictures need. Data that could not be fitted are drawn alone."""
    result = replace(result, _column=dataset.column)
    if found.status == "ok" and (scatter := null.scheme.plots.scatter):
        scores = Dataset(scatter(found.instance(null)).scores)
        result = replace(result, _scores=plotting_positions(scores))
    if result.pvalue is None or (data := sketch([null], dataset)) is None:
        return result
    whole = all(name in result.params for name in result.fitted)
    fits = [DrawnFit(null.distribution, dict(result.params))] * whole
    return replace(result, _overlay=LazyOverlay(data, fits))


def with_departure(
    result: TestResult, null: NullHypothesis, signs: np.ndarray, found: Measurement
) -> TestResult:
    """Add to a result its effect, and its departure if it rejects, from the data's ``signs``.

    Data that the null cannot produce have no fit to differ from, and so no effect.
    """
    if result.status == "outside_support":
        return replace(result, departure="other")
    if result.pvalue is None:
        return result
    process = found.data.design.process
    sizes = np.array([[found.n], [process.n_for_shape if process else found.n]])
    (word,), (effect,) = departures(null, signs[:, None], *sizes)
    rejected = result.pvalue <= result.alpha[0]
    return replace(result, departure=word if rejected else None, effect=float(effect))
