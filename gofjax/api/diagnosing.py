"""``gofjax.diagnose``."""

from collections.abc import Sequence
from typing import Any, Literal, Never

from gofjax.api.keywords import (
    Bootstrap,
    Censoring,
    Count,
    Device,
    FilePath,
    Fitting,
    Missing,
    Resolution,
    Rounding,
    Selection,
    keywords,
)
from gofjax.api.testing import DEFAULT_REPLICATES, data_name
from gofjax.diagnosis import run
from gofjax.diagnosis.curve import chosen_bars
from gofjax.diagnosis.density.density_estimates import DensityEstimator
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.nulls.simulated import Simulated
from gofjax.options import Diagnosing, checked
from gofjax.report.diagnosis import Diagnosis
from gofjax.report.page import Destination
from gofjax.report.progress import counting
from gofjax.statistics.tree import Tree

TREE_ALPHA = 0.1


def diagnose(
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
    alpha: float | Sequence[float] | None = None,
    seed: int = 0,
    bootstrap: Bootstrap | None = None,
    method: Literal["simulation"] | None = None,
    regions: str | Sequence[str] | None = None,
    estimator: DensityEstimator = "gajek",
    partition: int | float | Sequence[float] = 4,
    quantiles: bool = False,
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
) -> Diagnosis:
    """Test a distribution as ``test`` does, and show where and how it fails.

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
        alpha: The levels of the verdicts. The first is also that of the bands, the regions and the
            tree. By default it is 10% for the tree and 5% for the rest.
        seed: Fixes the random numbers.
        bootstrap: "double" (the default) corrects the p-values of small samples for their fitted
            shapes. "single" is the plain bootstrap, which rejects too seldom there.
        method: Only "simulation", for bands and regions need simulated samples.
        regions: Bars of the B-plot to limit together, such as ``["1-3:upper", "15-21"]``. By
            default they are those of each decile, on both sides.
        estimator: Of the comparison density: "gajek", "barton", "devroye" or "neyman".
        partition: The tree's shortest intervals: how many equal ones, or the probabilities at which
            they meet.
        quantiles: Cut the tree at the data's own quantiles, not at the distribution's.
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
        All that ``test`` returns, with the B-plot ``cc``, the comparison density ``lp``, the
        ``tree`` of intervals, the moment components ``smooth``, and the plots ``pp`` and ``qq``.
        Counts also have a ``rootogram``, and censored data have their estimated ``curve``. A part
        that does not apply is None, and ``notices`` says why.

    Raises:
        InputError: The data cannot be read, or an option is wrong.

    Examples:
        >>> import gofjax, numpy as np
        >>> x = np.random.default_rng(0).exponential(size=100)
        >>> result = gofjax.diagnose(x, "norm", replicates=999)
        >>> skewness = result.smooth.components[2]
        >>> skewness.name, skewness.statistic > 0, bool(result.qq.outside.any())
        ('skewness', True, True)
    """
    given = checked(Diagnosing, keywords(locals(), "data", "dist", "report"))
    source = None if given.calibration is not None else given.source()
    if not isinstance(source, Simulated) or given.method == "asymptotic":
        raise InputError(
            "diagnose needs replicates of its own for its bands and regions. Leave out --method"
            " asymptotic and --calibration, or use them with `gofjax test`."
        )
    engine, destination = Engine(given.device), Destination(report)
    null, dataset = given.null_and_data(resolve_one(dist, given.find), source, data)
    choices = run.Choices(
        given.alpha,
        TREE_ALPHA if alpha is None else given.alpha[0],
        given.replicates or DEFAULT_REPLICATES,
        given.seed,
        chosen_bars(given.regions and list(map(str, given.regions)), null.battery.options.depth),
        given.estimator,
        Tree.of(given.partition, given.quantiles),
    )
    with counting("replicates", choices.replicates, given.quiet) as advance:
        result = Diagnosis.of(run.diagnose(engine, null, source, dataset, choices, advance))
    destination.write(data_name(data, given), result._blocks)
    return result
