"""The test of one data set."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gofjax.engine.loop import Engine, Request
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.pipeline.null_distribution import NullDistribution, Ranks, level_rank
from gofjax.pipeline.result import StatisticResult, TestResult
from gofjax.statistics import comparison_curve
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns


def standard_error(pvalue: float | np.ndarray, replicates: int | np.ndarray) -> np.ndarray:
    """The Monte Carlo standard error of a p-value."""
    return np.sqrt(pvalue * (1 - pvalue) / replicates)


def simulate_null(
    engine: Engine,
    null: NullHypothesis,
    observed: Measurement,
    replicates: int,
    seed: int,
    advance: Callable[[int], None] = lambda _: None,
) -> NullDistribution:
    """The null distribution for this data set: a bootstrap at its fit, where the fit matters."""
    request = Request(observed.problem(null, seed), replicates)
    return NullDistribution.of(null, engine.simulate([request], advance)[0])


def described(
    null: NullHypothesis, observed: Measurement, alpha: Sequence[float], seed: int
) -> TestResult:
    """The result as far as it goes without replicates. A faulty data set gets no more."""
    fitted, status = null.distribution.fitted, observed.fit_status
    result = TestResult(
        distribution=null.distribution.text,
        params=observed.params,
        fitted=list(fitted),
        n=observed.n,
        n_missing=observed.n_missing,
        method="asymptotic" if null.asymptotic else "simulation",
        seed=seed,
        status=observed.status,
        message=observed.message,
        warnings=observed.warnings + null.notices,
        fit_status=status.name.lower() if fitted and status is not None else None,
        log_likelihood=observed.log_likelihood if math.isfinite(observed.log_likelihood) else None,
        alpha=list(alpha),
    )
    if observed.n_missing:
        were = "value was" if observed.n_missing == 1 else "values were"
        result.warnings.insert(0, f"{observed.n_missing:,} missing {were} left out.")
    if observed.status != "outside_support":
        return result
    tests = dict.fromkeys(null.battery.names, StatisticResult(None, 0.0, 0.0))
    return replace(result, pvalue=0.0, pvalue_se=0.0, tests=tests)


def outcome(verdicts: Ranks, name: str, size: int, origin: float = 0.0) -> StatisticResult:
    """One statistic of the one sample that was ranked among ``size`` replicates."""
    count = int(verdicts.counts[name][0])
    pvalue, value = count / (size + 1), origin + float(verdicts.values[name][0])
    return StatisticResult(value, pvalue, float(standard_error(pvalue, size)), count == 1)


def replicate_warnings(
    tests: dict[str, StatisticResult], size: int, alpha: Sequence[float]
) -> list[str]:
    """Where the number of replicates limits what the tests can say."""
    warnings = []
    if floored := [name for name, test in tests.items() if test.at_floor]:
        warnings.append(
            f"No replicate reached the data's {', '.join(floored)}, so the p-value is on its floor"
            f" for {size:,} replicates and is an upper bound. More --replicates would lower it."
        )
    if level_rank(min(alpha), size) < len(tests):
        warnings.append(
            f"{size:,} replicates are too few to test at the level {min(alpha):g}. Use --replicates"
            f" {math.ceil(10 * len(tests) / min(alpha))} or more."
        )
    return warnings


def judged(
    null: NullHypothesis,
    observed: Measurement,
    reference: NullDistribution,
    alpha: Sequence[float],
    seed: int,
) -> TestResult:
    """Rank a data set among the replicates. The first level tunes the statistics that have one."""
    assert observed.values is not None
    size = reference.size
    if size == 0:
        observed.fail(observed.failure(null))
        return described(null, observed, alpha, seed)
    raw = dict(zip(null.battery.columns, observed.values[:, None], strict=True))
    verdicts = reference.verdicts(raw, alpha[0], observed.n)
    tests = {s.name: outcome(verdicts, s.name, size, s.origin) for s in null.battery.statistics}
    if "cc" in tests:
        tests["cc"].details.update(_cc_details(null, raw, verdicts.thresholds))
    combined, result = outcome(verdicts, COMBINED, size), described(null, observed, alpha, seed)
    result.warnings.extend(replicate_warnings(tests, size, alpha))
    if reference.failed:
        result.warnings.append(
            f"{reference.failed:,} of {size + reference.failed:,} replicates could not be fitted,"
            " and were left out."
        )
    return replace(
        result,
        replicates=size,
        failed_replicates=reference.failed,
        pvalue=combined.pvalue,
        pvalue_se=combined.pvalue_se,
        at_floor=any(test.at_floor for test in tests.values()),
        tests=tests,
    )


def _cc_details(
    null: NullHypothesis, raw: Columns, thresholds: dict[str, float]
) -> dict[str, float]:
    bars = comparison_curve.select(raw, thresholds, null.model, null.battery.options)[1]
    return {
        "bars": int(bars[0]),
        "penalty": thresholds[comparison_curve.PENALTY],
        "oracle": float(raw[comparison_curve.ORACLE][0]),
        "oracle_critical_value": thresholds[comparison_curve.ORACLE],
    }
