"""``gofjax.calibrate``, ``power``, ``screen`` and ``run``."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Never

import pyarrow as pa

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
from gofjax.api.running import run_studies, run_study
from gofjax.engine.loop import Engine
from gofjax.jobs.jobfile import read_job
from gofjax.jobs.runner import Job
from gofjax.options import Running, checked


def calibrate(
    dist: Any,
    n: int | Sequence[int] | None = None,
    *,
    at: str | Mapping[str, Any] | Sequence[str] | None = None,
    resolution: float | None = None,
    rounding: Rounding | None = None,
    bins: tuple[float, float, int] | None = None,
    censor_at: float | None = None,
    censor_after: int | None = None,
    censor_by: Any = None,
    exposure: float | Sequence[float] | None = None,
    trials: int | Sequence[int] | None = None,
    rate: float | None = None,
    statistics: str | Sequence[Any] | None = None,
    depth: int | None = None,
    order: int | None = None,
    selection: Selection | None = None,
    fit: Fitting | None = None,
    replicates: Count = 100_000,
    keep: Count | None = None,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    name: str | None = None,
    dry_run: bool = False,
    out: Any = None,
    overwrite: bool | None = None,
    workers: int | None = None,
    address: str | None = None,
    device: Device | None = None,
    quiet: bool | None = None,
    **unknown: Never,
) -> pa.Table:
    """Simulate null distributions, and give their critical values with Monte Carlo errors.

    With ``out``, the folder also keeps the replicates, for the ``calibration`` of ``test`` and
    ``screen``.

    Args:
        dist: One null, or a list of them, as ``test`` takes it. A list of values in the text, as in
            "t(df=[3, 6])", makes a grid.
        n: The sample size, or several. Leave it out with ``rate``.
        at: The true values of fitted parameters, such as "a=[2, 3]", where the null distribution
            depends on them.
        resolution: The step to which the values are rounded.
        rounding: How values went to their step: "nearest" (the default), "up" or "down".
        bins: Count each sample in equal bins: the lowest edge, the highest, and how many.
        censor_at: Censor the values above this limit.
        censor_after: Censor each sample at its event of this number.
        censor_by: Censor each value at a limit drawn from this distribution, whose parameters are
            all written. Of these three rules, whichever comes first applies.
        exposure: What the rows' mean counts are proportional to. The rows take these in turn, and
            without ``n`` there is a row for each.
        trials: The rows' numbers of trials, for binom and betabinom, taken in the same way.
        rate: The mean of the sample size, if that is Poisson and not fixed.
        statistics: Names from ``gofjax.list("statistics")``, ``Statistic`` objects, or "all". By
            default ks, ad, cvm, watson, zk, za and zc; censored data, and counts with exposures or
            trials, have their own. Min-p combines them.
        depth: ``cc`` and ``cc_max`` have 2^(depth + 1) - 1 bars. By default it is 6 if nothing is
            fitted, and otherwise 4.
        order: How many coefficients ``lp`` chooses from; 10 by default.
        selection: How ``lp`` chooses: "bic" (the default), "aic" or "none".
        fit: How open parameters are fitted: "mle" (the default), "moments" or "lmoments".
        replicates: How many samples to simulate for each distribution and size. Over 2^20
            (about a million) are counted in bins as they come, so that memory does not grow.
        keep: How many of each cell's replicates ``out`` stores beside those bins, or "all"; 10
            million by default. They give ``calibration`` min-p for a part of the battery.
        alpha: The level, or several.
        seed: Fixes the random numbers.
        name: What the table's ``study`` column calls this study.
        dry_run: Only check the job, and return a row for each cell with its replicates and shards.
        out: The result folder: a path, a URI or a ``pyarrow.fs.SubTreeFileSystem``. The same call
            resumes it. Without one, nothing is stored.
        overwrite: Replace another job that ``out`` holds.
        workers: Run on a private Ray cluster on this machine, with this many workers.
        address: Run on the Ray cluster at this address.
        device: "cpu", "gpu", or "auto" (the default), which takes the GPUs if there are any.
        quiet: Show no progress.

    Returns:
        A row for each distribution, n, statistic and level, with its ``critical_value`` and
        ``std_error``. A statistic rejects above its value, and minp at or below its own.

    Raises:
        InputError: An option is wrong, or ``out`` holds another job.

    Examples:
        >>> import gofjax
        >>> table = gofjax.calibrate("norm", 100, statistics="ks,ad", replicates=1e5)
        >>> table["statistic"].to_pylist()
        ['ks', 'ad', 'minp']
        >>> round(table["critical_value"][0].as_py(), 2)
        0.09
    """
    return _study("calibrate", keywords(locals()))


def power(
    dist: Any,
    alternative: Any,
    n: int | Sequence[int] | None = None,
    *,
    resolution: float | None = None,
    rounding: Rounding | None = None,
    bins: tuple[float, float, int] | None = None,
    censor_at: float | None = None,
    censor_after: int | None = None,
    censor_by: Any = None,
    exposure: float | Sequence[float] | None = None,
    trials: int | Sequence[int] | None = None,
    rate: float | None = None,
    statistics: str | Sequence[Any] | None = None,
    depth: int | None = None,
    order: int | None = None,
    selection: Selection | None = None,
    fit: Fitting | None = None,
    replicates: Count = 10_000,
    null_replicates: Count | None = None,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    bootstrap: Bootstrap | None = None,
    name: str | None = None,
    dry_run: bool = False,
    out: Any = None,
    overwrite: bool | None = None,
    workers: int | None = None,
    address: str | None = None,
    device: Device | None = None,
    quiet: bool | None = None,
    **unknown: Never,
) -> pa.Table:
    """Find how often each statistic, and min-p, rejects samples from each alternative.

    Args:
        dist: One null, or a list of them, as ``test`` takes it. A list of values in the text, as in
            "t(df=[3, 6])", makes a grid.
        alternative: The law that samples are drawn from, or several, written as ``dist`` is or
            given as an ``Alternative``. Nothing in them is fitted.
        n: The sample size, or several. Leave it out with ``rate``.
        resolution: The step to which the values are rounded.
        rounding: How values went to their step: "nearest" (the default), "up" or "down".
        bins: Count each sample in equal bins: the lowest edge, the highest, and how many.
        censor_at: Censor the values above this limit.
        censor_after: Censor each sample at its event of this number.
        censor_by: Censor each value at a limit drawn from this distribution, whose parameters are
            all written. Of these three rules, whichever comes first applies.
        exposure: What the rows' mean counts are proportional to. The rows take these in turn, and
            without ``n`` there is a row for each.
        trials: The rows' numbers of trials, for binom and betabinom, taken in the same way.
        rate: The mean of the sample size, if that is Poisson and not fixed.
        statistics: Names from ``gofjax.list("statistics")``, ``Statistic`` objects, or "all". By
            default ks, ad, cvm, watson, zk, za and zc; censored data, and counts with exposures or
            trials, have their own. Min-p combines them. "tree" gives the rates of the tree of
            trees.
        depth: ``cc`` and ``cc_max`` have 2^(depth + 1) - 1 bars. By default it is 6 if nothing is
            fitted, and otherwise 4.
        order: How many coefficients ``lp`` chooses from; 10 by default.
        selection: How ``lp`` chooses: "bic" (the default), "aic" or "none".
        fit: How open parameters are fitted: "mle" (the default), "moments" or "lmoments".
        replicates: How many samples to draw from each alternative.
        null_replicates: For the critical values: by default ten times ``replicates``, but from
            100,000 to 10 million. Where the null distribution depends on the parameters, each
            sample brings one bootstrap replicate instead.
        alpha: The level, or several.
        seed: Fixes the random numbers.
        bootstrap: That of the test whose power is wanted: "double" (the default) or "single".
        name: What the table's ``study`` column calls this study.
        dry_run: Only check the job, and return a row for each cell with its replicates and shards.
        out: The result folder: a path, a URI or a ``pyarrow.fs.SubTreeFileSystem``. The same call
            resumes it. Without one, nothing is stored.
        overwrite: Replace another job that ``out`` holds.
        workers: Run on a private Ray cluster on this machine, with this many workers.
        address: Run on the Ray cluster at this address.
        device: "cpu", "gpu", or "auto" (the default), which takes the GPUs if there are any.
        quiet: Show no progress.

    Returns:
        A row for each distribution, alternative, n, statistic and level, with its ``power`` and
        ``std_error``.

    Raises:
        InputError: An option is wrong, or ``out`` holds another job.

    Examples:
        >>> import gofjax
        >>> table = gofjax.power("norm", "t(df=3)", 100, statistics="ks,ad", replicates=2000)
        >>> ks, ad, minp = table["power"].to_pylist()
        >>> 0.6 < ks < ad
        True
    """
    return _study("power", keywords(locals()))


def screen(
    data: Any,
    dist: Any,
    *,
    column: str | int | Sequence[str | int] | None = None,
    by: str | Sequence[str] | None = None,
    rows: bool = False,
    along: str | None = None,
    counts: str | None = None,
    edges: str | Sequence[str] | None = None,
    event: Any = None,
    nondetect: Any = None,
    interval: str | Sequence[str] | None = None,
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
    max_replicates: Count | None = None,
    correction: Literal["bh", "by", "holm", "none"] = "bh",
    vectors: bool = False,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    bootstrap: Bootstrap | None = None,
    method: Method | None = None,
    calibration: Any = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    skip_rows: int | None = None,
    header: bool | None = None,
    missing: Missing | None = None,
    date_format: str | None = None,
    layer: str | None = None,
    name: str | None = None,
    dry_run: bool = False,
    out: Any = None,
    overwrite: bool | None = None,
    workers: int | None = None,
    address: str | None = None,
    device: Device | None = None,
    quiet: bool | None = None,
    **unknown: Never,
) -> pa.Table:
    """Test many data sets against one or more distributions.

    Each data set gets the test that ``test`` would give it, with as many replicates as its verdict
    needs. Data sets of one size share their replicates, if their fits are near enough.

    Args:
        data: A file, folder or pattern; a matrix, ragged list, mapping or data frame. Every numeric
            column is a data set, unless ``rows`` or ``by`` says otherwise. With ``along``, a
            NetCDF file or a pattern of them, a Zarr folder, or an xarray object. Sparse counts may
            be a SciPy matrix, a Matrix Market file, or a folder from 10x.
        dist: A candidate distribution, or a list of them: text such as "gamma" or "norm(loc=0)", a
            SciPy distribution, or a ``Family``. Written parameters are known, and the rest are
            fitted to each data set. "auto" takes the usual candidates that suit each data set's
            support and kind, and lists its rows with the best ``rank`` first.
        column: The column that holds the values, or a grid's variable; or several, as a list or as
            "A,B". By default every numeric column that is not a key.
        by: The keys whose values form the groups: columns, parts of dates as in "time.month", or
            keys of folders named like site=a. Each group of each column is a data set. In a grid
            they are coordinates that split ``along``.
        rows: Every row is a data set.
        along: A dimension of a grid. Every cell of the other dimensions is a data set, and
            ``to_xarray`` puts the result back on them.
        counts: The column that says how often each value occurs.
        edges: With ``counts``, the two columns that bound each bin.
        event: True where a value was observed, and false where it is only a lower bound: a column's
            name, or an array. Cells like "<0.5" and "> 20" are censored without any option.
        nondetect: True where a value is only an upper bound, given as ``event`` is.
        interval: The two columns that bound each row. The bounds of an exact value are
            equal, and an open end is empty.
        entry: The value above which alone each row could have been seen, given as ``event`` is.
        censoring: The design that replicates follow: "fixed", "type2", "random", or by default
            "auto", which recognises it from the rows.
        exposure: What each row's mean count is proportional to, given as ``event`` is. It goes with
            poisson, nbinom, zipoisson and zinbinom, whose ``params`` are those at an exposure of 1.
            "total" is each observation's sum over all the data sets. It may also be a data set's
            name, or a file of one column.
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
        replicates: The fewest that any data set gets.
        max_replicates: The most that any gets: 10 million, or more in a very large screen.
        correction: How ``qvalue`` allows for the number of data sets: by Benjamini-Hochberg,
            Benjamini-Yekutieli, Holm, or not at all.
        vectors: Keep each data set's comparison curve and LP coefficients, as the columns
            ``cc_vector`` and ``lp_coefficients``.
        alpha: The level, or several, at which verdicts are given. The first tunes ``cc``.
        seed: Fixes the random numbers.
        bootstrap: "double" (the default) corrects the p-values of small samples for their fitted
            shapes. "single" is the plain bootstrap, which rejects too seldom there.
        method: "simulation" (the default), or "asymptotic" for limiting laws, which cost the same
            at any sample size but need a few hundred values.
        calibration: The ``out`` of a finished ``calibrate``, whose replicates are used in place of
            a new simulation.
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
        name: What the table's ``study`` column calls this study.
        dry_run: Only check the job, and return a row for each cell with its replicates and shards.
        out: The result folder: a path, a URI or a ``pyarrow.fs.SubTreeFileSystem``. The same call
            resumes it. Without one, nothing is stored.
        overwrite: Replace another job that ``out`` holds.
        workers: Run on a private Ray cluster on this machine, with this many workers.
        address: Run on the Ray cluster at this address.
        device: "cpu", "gpu", or "auto" (the default), which takes the GPUs if there are any.
        quiet: Show no progress.

    Returns:
        A row for each data set and distribution, with ``params``, ``pvalue``, the corrected
        ``qvalue``, ``aic``, the ``rank`` of the distribution by that, and each statistic.
        ``effect`` says how far the data are from the fit, and ``departure`` names the way in which
        they differ if ``pvalue`` is at most the first ``alpha``. A data set that cannot be tested
        has its ``status`` and ``message``, and stops no other.

    Raises:
        InputError: The data cannot be read, an option is wrong, or ``out`` holds another job.

    Examples:
        >>> import gofjax, numpy as np
        >>> rng = np.random.default_rng(0)
        >>> data = {"bell": rng.normal(size=100), "skewed": rng.exponential(size=100)}
        >>> table = gofjax.screen(data, "norm")
        >>> [(row["dataset"], row["qvalue"] <= 0.05) for row in table.to_pylist()]
        [('bell', False), ('skewed', True)]
    """
    return _study("screen", keywords(locals()))


def run(
    job: FilePath | Mapping[str, Any],
    *,
    dry_run: bool = False,
    out: Any = None,
    overwrite: bool | None = None,
    workers: int | None = None,
    address: str | None = None,
    device: Device | None = None,
    quiet: bool | None = None,
    **unknown: Never,
) -> pa.Table:
    """Run the studies of a job. A keyword that is given here overrides the job's own.

    Args:
        job: The path of a TOML job file, or a mapping with the same keys: ``kind``, and the
            keywords of the function that it names. A list under ``study`` holds several.
        dry_run: Only check the job, and return a row for each cell with its replicates and shards.
        out: The result folder: a path, a URI or a ``pyarrow.fs.SubTreeFileSystem``. The same call
            resumes it. Without one, nothing is stored.
        overwrite: Replace another job that ``out`` holds.
        workers: Run on a private Ray cluster on this machine, with this many workers.
        address: Run on the Ray cluster at this address.
        device: "cpu", "gpu", or "auto" (the default), which takes the GPUs if there are any.
        quiet: Show no progress.

    Returns:
        The table of the job's first kind of study. ``load`` gives any others.

    Raises:
        InputError: The job or its data are wrong, or ``out`` holds another job.

    Examples:
        >>> import gofjax
        >>> job = {"kind": "calibrate", "dist": "norm", "n": [20, 100], "replicates": 1e6}
        >>> gofjax.run(job, dry_run=True)["n"].to_pylist()
        [20, 100]
    """
    given = keywords(locals(), "job", "dry_run")
    studies, running = read_job(job)
    where = overridden(running, given)
    if dry_run:
        return Job(studies, Engine("host")).outline()
    return run_studies(studies, where).table


def _study(kind: str, given: dict[str, Any]) -> pa.Table:
    if given.pop("dry_run"):
        return run(given | {"kind": kind}, dry_run=True)
    return run_study(kind, given).table


def overridden(from_file: Mapping[str, Any], given: Mapping[str, Any]) -> Running:
    """Where to run: the caller's options override the job file's."""
    given = {key: value for key, value in given.items() if value is not None}
    replaced = ("workers", "address") if given.keys() & {"workers", "address"} else ()
    return checked(Running, {k: v for k, v in from_file.items() if k not in replaced} | given)
