"""``gofjax.test``."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any, Never

import numpy as np

from gofjax.api.keywords import (
    Bootstrap,
    Censoring,
    Count,
    Device,
    FilePath,
    Fitting,
    Method,
    Missing,
    Resolution,
    Rounding,
    Selection,
    keywords,
)
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.nulls.advice import shortcut
from gofjax.nulls.base import Group
from gofjax.options import OneDataSet, checked
from gofjax.pipeline.measure import measure
from gofjax.pipeline.result import result_of, with_departure, with_overlay
from gofjax.report.page import Destination
from gofjax.report.progress import counting
from gofjax.report.results import TestResult

DEFAULT_REPLICATES = 9999


def test(
    data: Any,
    dist: Any,
    *,
    column: str | int | None = None,
    counts: Any = None,
    edges: Any = None,
    event: Any = None,
    nondetect: Any = None,
    interval: Any = None,
    entry: Any = None,
    censoring: Censoring | None = None,
    exposure: Any = None,
    trials: Any = None,
    resolution: Resolution | None = None,
    rounding: Rounding | None = None,
    rate: float | None = None,
    statistics: str | Sequence[Any] | None = None,
    depth: int | None = None,
    order: int | None = None,
    selection: Selection | None = None,
    fit: Fitting | None = None,
    replicates: Count | None = None,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    bootstrap: Bootstrap | None = None,
    method: Method | None = None,
    calibration: Any = None,
    report: FilePath | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip_rows: int | None = None,
    header: bool | None = None,
    missing: Missing | None = None,
    date_format: str | None = None,
    layer: str | None = None,
    device: Device | None = None,
    quiet: bool | None = None,
    **unknown: Never,
) -> TestResult:
    """Test whether a distribution fits one data set.

    Parameters that ``dist`` leaves open are fitted to the data, and again to every simulated
    sample, so that the p-values allow for the fit.

    Args:
        data: Values, a table or data frame, a ``scipy.stats.CensoredData``, or the path of a file,
            folder or pattern.
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.
        column: The column of values, by name or number, if the table has several.
        counts: How often each value occurs: a column's name, or an array.
        edges: The bins that the counts belong to: the names of the columns of their lower and upper
            edges. Or the edges themselves, and then ``data`` may be the counts.
        event: True where a value was observed, and false where it is only a lower bound: a column's
            name, or an array. Cells like "<0.5" and "> 20" are censored without any option.
        nondetect: True where a value is only an upper bound, given as ``event`` is.
        interval: The two columns that bound each row, or two arrays. The bounds of an exact value
            are equal, and an open end is empty.
        entry: The value above which alone each row could have been seen, given as ``event`` is.
        censoring: The design that replicates follow: "fixed", "type2", "random", or by default
            "auto", which recognises it from the rows.
        exposure: What each row's mean count is proportional to, given as ``event`` is. It goes with
            poisson, nbinom, zipoisson and zinbinom, whose ``params`` are those at an exposure of 1.
        trials: Each row's ``n``, for binom and betabinom, given as ``event`` is.
        resolution: The step to which the values are rounded. By default, "auto", it is found in
            the data. With "none" they are taken as exact.
        rounding: How values went to their step: "nearest" (the default), "up" or "down".
        rate: The mean of the sample size, if that is Poisson and not fixed.
        statistics: Names from ``gofjax.list("statistics")``, ``Statistic`` objects, or "all". By
            default ks, ad, cvm, watson, zk, za and zc; censored data, and counts with exposures or
            trials, have their own. Min-p combines them.
        depth: ``cc`` and ``cc_max`` have 2^(depth + 1) - 1 bars. By default it is 6 if nothing is
            fitted, and otherwise 4.
        order: How many coefficients ``lp`` chooses from; 10 by default.
        selection: How ``lp`` chooses: "bic" (the default), "aic" or "none".
        fit: How open parameters are fitted: "mle" (the default), "moments" or "lmoments".
        replicates: How many samples to simulate, such as 1e6; 9,999 by default.
        alpha: The level, or several, at which verdicts are given. The first tunes ``cc``.
        seed: Fixes the random numbers.
        bootstrap: "double" (the default) corrects the p-values of small samples for their fitted
            shapes. "single" is the plain bootstrap, which rejects too seldom there.
        method: "simulation" (the default), or "asymptotic" for limiting laws, which cost the same
            at any sample size but need a few hundred values.
        calibration: The ``out`` of a finished ``calibrate``, whose replicates are used in place of
            a new simulation.
        report: Also write the result to this file, as one self-contained HTML page.
        encoding: A text file's encoding, such as "cp1250". This and the next five are found from
            the file unless they are given.
        delimiter: What separates the fields: a character, "tab" or "space".
        decimal: The decimal mark: "." or ",".
        sheet: The sheet of a workbook, by name or number.
        skip_rows: How many rows lie above the table.
        header: Whether the first row holds names.
        missing: More words or numbers that stand for a missing value, such as -999.
        date_format: How dates are written, such as "%d/%m/%Y", if they do not settle it themselves.
        layer: The layer of an ``AnnData`` to read in place of ``X``, or "raw".
        device: "cpu", "gpu", or "auto" (the default), which takes the GPUs if there are any.
        quiet: Show no progress.

    Returns:
        The fitted ``params``, each statistic in ``tests``, and their combined ``pvalue``. The
        ``departure`` says how rejected data differ from the fit, and the ``effect`` by how much.
        Data that cannot be tested get a ``status`` other than "ok", and a ``message``.

    Raises:
        InputError: The data cannot be read, or an option is wrong.

    Examples:
        >>> import gofjax, numpy as np
        >>> x = np.random.default_rng(0).exponential(size=100)
        >>> result = gofjax.test(x, "norm")
        >>> result.fitted, result.pvalue < 0.01, result.departure
        (['loc', 'scale'], True, 'skewed right')
    """
    given = checked(OneDataSet, keywords(locals(), "data", "dist", "report"))
    engine, destination = Engine(given.device), Destination(report)

    # 1. State the hypothesis, and read the data as its scheme says they were recorded.
    source = given.source()
    null, dataset = given.null_and_data(resolve_one(dist, given.find), source, data)

    replicates = given.replicates or DEFAULT_REPLICATES

    def advice() -> str:
        simulated = source.method == "simulation"
        return shortcut(engine, null, measurement, bool(given.statistics)) if simulated else ""

    with counting("replicates", replicates, given.quiet, advice) as advance:
        # 2. Fit the data, and compute their statistics and the signs of how they depart.
        precompile = partial(source.precompile, engine, null, replicates)
        measured = measure(engine, null.with_signs(), dataset, precompile)

        # 3. Rank those among replicates of the null.
        source.locate(engine, null, measured, raise_errors=True)
        values, signs = np.split(measured[0].values, [len(null.battery.columns)])
        measurement = measured[0]._replace(values=values)
        group = Group.of(measurement, replicates)
        (ranks,) = source.rank(engine, null, [group], given.alpha[0], advance)

    # 4. Turn the ranks into p-values.
    found = result_of(null, measurement, ranks, given.alpha, source.origin(measurement))
    found = with_departure(found, null, signs, measurement.n)
    result = TestResult(**vars(with_overlay(found, null, dataset)))
    destination.write(data_name(data, given), result._blocks)
    return result


test.__test__ = False  # type: ignore[attr-defined]


def data_name(data: Any, given: OneDataSet) -> str:
    """The title of a report: the column and the file, without its folder."""
    named = isinstance(data, str | os.PathLike) and data != "-"
    parts = [given.column, os.path.basename(data) if named else getattr(data, "name", None)]
    name = " in ".join(part for part in parts if part and isinstance(part, str))
    return f"Goodness of fit: {name}" if name else "Goodness of fit"
