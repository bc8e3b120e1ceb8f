"""The keywords of the public functions, each with its type and description.

This is the one source for type checkers, ``help()``, the manual and the command line, so it imports
nothing that is slow. A keyword that is None counts as not given, since a calibration or a job file
may then supply it. The command line leaves out the end of a description, from "In Python" on.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, SupportsFloat, TypedDict

Count = int | float | str
FilePath = str | os.PathLike[str]


class Local(TypedDict, total=False):
    device: Literal["auto", "cpu", "gpu"] | None
    """Where to compute: "cpu", "gpu", or "auto" (the default), which takes any GPUs."""
    quiet: bool | None
    """Show no progress."""


class Run(Local, total=False):
    dry_run: bool | None
    """Only check the job, and give a row for each cell with its replicates and shards."""
    out: Any
    """The result folder: a path or a URI. Running the job again resumes it. In Python it may be a
    ``pyarrow.fs.SubTreeFileSystem``, and without one nothing is stored."""
    overwrite: bool | None
    """Replace another job that ``out`` holds."""
    workers: int | None
    """Run on a private Ray cluster on this machine, with this many workers."""
    address: str | None
    """Run on the Ray cluster at this address."""


class Study(Run, total=False):
    name: str | None
    """What the table's ``study`` column calls this study."""


class Reading(TypedDict, total=False):
    encoding: str | None
    """A text file's encoding, such as "cp1250". This and the next five are found from the file
    unless they are given."""
    delimiter: str | None
    """What separates the fields: a character, "tab" or "space"."""
    decimal: str | None
    """The decimal mark: "." or ","."""
    sheet: str | int | None
    """The sheet of a workbook, by name or number."""
    skip_rows: int | None
    """How many rows lie above the table."""
    header: bool | None
    """Whether the first row holds names."""
    missing: str | SupportsFloat | Sequence[str | SupportsFloat] | None
    """More words or numbers that stand for a missing value, such as -999."""
    date_format: str | None
    """How dates are written, such as "%d/%m/%Y", if they do not settle it themselves."""
    layer: str | None
    """The layer of an ``AnnData`` to read in place of ``X``, or "raw"."""


class Seeded(TypedDict, total=False):
    seed: int | None
    """Fixes the random numbers; 0 by default."""


class Testing(Seeded, total=False):
    rounding: Literal["nearest", "up", "down"] | None
    """How values went to their step: "nearest" (the default), "up" or "down"."""
    rate: float | None
    """The mean of the sample size, if that is Poisson and not fixed."""
    statistics: str | Sequence[Any] | None
    """Names from ``gofjax list statistics``, or "all". By default ks, ad, cvm, watson, zk, za and
    zc; censored data, and counts with exposures or trials, have their own. Covariates add
    cusum_mean and cusum_spread, and a comparison has those of ``gofjax compare``. Min-p combines
    them. In Python they may be ``Statistic`` objects."""
    depth: int | None
    """``cc`` and ``cc_max`` have 2^(depth + 1) - 1 bars. By default it is 6 if nothing is fitted,
    and otherwise 4."""
    order: int | None
    """How many coefficients ``lp`` chooses from; 10 by default."""
    selection: Literal["bic", "aic", "none"] | None
    """How ``lp`` chooses: "bic" (the default), "aic" or "none"."""
    fit: Literal["mle", "moments", "lmoments"] | None
    """How open parameters are fitted: "mle" (the default), "moments" or "lmoments"."""
    covariates: Any
    """The terms that move each row's location, scale or mean, such as "species + log(depth)". Also
    a:b, a*b, factor(year) and poly(x, 2). In Python it may be a matrix or a table of them."""
    scale_covariates: Any
    """The terms that move the logarithm of each row's spread, given in the same way."""
    design: Any
    """A table of the covariates with a row for each observation, for data that have no columns of
    their own. Rows are matched by name if both sides have names."""


class Observed(Testing, Reading, total=False):
    counts: Any
    """The column that says how often each value occurs. In Python one data set may have an array
    instead."""
    edges: Any
    """With ``counts``, the two columns that bound each bin. In Python one data set may have the
    edges themselves, and then ``data`` may be the counts."""
    event: Any
    """The column that is true where a value was observed, and false where it is only a lower bound.
    Cells like "<0.5" and "> 20" are censored without any option. In Python it may be an array."""
    nondetect: Any
    """True where a value is only an upper bound, given as ``event`` is."""
    interval: Any
    """The two columns that bound each row. The bounds of an exact value are equal, and an open end
    is empty. In Python one data set may have two arrays."""
    entry: Any
    """The value above which alone each row could have been seen, given as ``event`` is."""
    censoring: Literal["auto", "fixed", "type2", "random"] | None
    """The design that replicates follow: "fixed", "type2", "random", or by default "auto", which
    recognises it from the rows."""
    exposure: Any
    """What each row's mean count is proportional to, given as ``event`` is. It goes with poisson,
    nbinom, zipoisson and zinbinom, whose ``params`` are those at an exposure of 1. A screen also
    takes a data set's name, a file of one column, or "total" for each observation's sum over all
    the data sets."""
    trials: Any
    """Each row's ``n``, for binom and betabinom, given as ``event`` is."""
    resolution: float | Literal["auto", "none"] | None
    """The step to which the values are rounded. By default, "auto", it is found in the data. With
    "none" they are taken as exact."""
    time: Any
    """The column that orders the rows in time; "rows" if they are in that order, or "none" if their
    order means nothing. By default, "auto", values are tested as a series if their dates or their
    order show that they depend on each other. In Python it may be an array."""
    bootstrap: Literal["single", "double"] | None
    """The default, "double", corrects the p-values of small samples for their fitted shapes.
    "single" is the plain bootstrap, which rejects too seldom there."""


class Estimates(TypedDict, total=False):
    quantiles: float | Sequence[float] | None
    """Probabilities at which to give the fitted law's quantiles, with their intervals."""
    return_periods: float | Sequence[float] | None
    """The same by return periods: the level of T is the quantile 1 - 1/T."""
    confidence: float | None
    """The confidence level of the intervals, from 0.5 to 0.999; 0.95 by default."""
    given: str | Mapping[str, Any] | None
    """The covariates at which a regression's quantiles are wanted, such as "year=2030,site=a"."""


class Verdicts(TypedDict, total=False):
    alpha: float | Sequence[float] | None
    """The level, or several, at which verdicts are given; 0.05 by default. The first tunes
    ``cc``."""
    method: Literal["simulation", "asymptotic"] | None
    """The default is "simulation". "asymptotic" uses limiting laws, which cost the same at any
    sample size but need a few hundred values."""
    calibration: Any
    """The result folder of a finished ``calibrate``, whose replicates are used in place of a new
    simulation."""


class OneDataSet(Observed, Local, total=False):
    column: str | int | None
    """The column of values, by name or number, if the table has several."""
    replicates: Count | None
    """How many samples to simulate, such as 1e6; by default 9,999, or 999 for huge samples."""
    report: FilePath | None
    """Also write the result to this file, as one self-contained HTML page."""


class Test(OneDataSet, Verdicts, Estimates, total=False):
    pass


class Diagnose(OneDataSet, Estimates, total=False):
    alpha: float | Sequence[float] | None
    """The levels of the verdicts. The first is also that of the bands, the regions and the tree.
    By default it is 10% for the tree and 5% for the rest."""
    method: Literal["simulation"] | None
    """Only "simulation", for bands and regions need simulated samples."""
    regions: str | Sequence[str] | None
    """Bars of the B-plot to limit together, such as "1-3:upper,15-21". By default they are those of
    each decile, on both sides."""
    estimator: Literal["gajek", "barton", "devroye", "neyman"] | None
    """Of the comparison density: "gajek" (the default), "barton", "devroye" or "neyman"."""
    partition: int | float | Sequence[float] | None
    """The tree's shortest intervals: how many equal ones (4 by default), or the probabilities at
    which they meet."""
    quantiles: float | Sequence[float] | bool | None  # type: ignore[misc]
    """Probabilities at which to give the fitted law's quantiles, with their intervals. Without any,
    it cuts the tree at the data's own quantiles, not at the distribution's. In Python that is
    True."""


class Compare(Seeded, Reading, Local, total=False):
    column: str | int | None
    """The column of values, by name or number."""
    by: Any
    """The column that names each value's group. In Python it may be a label for each value."""
    statistics: str | Sequence[str] | None
    """By default kruskal, spread, skew and ad. There are also ks and cvm, and "all"."""
    time: Any
    """The column that orders the rows in time, "rows", "none", or by default "auto". A series is
    permuted in blocks. In Python it may be an array."""
    replicates: Count | None
    """How many random permutations the p-values rest on; 9,999 by default."""
    alpha: float | Sequence[float] | None
    """The level, or several, at which verdicts are given; 0.05 by default."""


class Screen(Observed, Verdicts, Estimates, Study, total=False):
    column: str | int | Sequence[str | int] | None
    """The column that holds the values, or a grid's variable; or several, as in "A,B". By default
    every numeric column that is not a key. In Python several may be a list."""
    by: str | Sequence[str] | None
    """The keys whose values form the groups: columns, parts of dates as in "time.month", or keys of
    folders named like site=a. Each group of each column is a data set. In a grid they are
    coordinates that split ``along``."""
    compare: Any
    """In place of ``dist``: the key whose groups are compared within each data set. It is a column
    of the table, of ``design`` or of an ``AnnData``'s observations, or a grid's coordinate, such
    as "time.season". In Python it may be a label for each observation."""
    against: Any
    """In place of ``dist``: a reference, which is read as the data are. Each data set is compared
    with the one of its name there."""
    rows: bool | None
    """Every row is a data set."""
    along: str | None
    """A dimension of a grid. Every cell of the other dimensions is a data set. In Python
    ``to_xarray`` puts the result back on them."""
    replicates: Count | None
    """The fewest that any data set gets."""
    max_replicates: Count | None
    """The most that any gets: 10 million, or more in a very large screen."""
    correction: Literal["bh", "by", "holm", "none"] | None
    """How ``qvalue`` allows for the number of data sets: by Benjamini-Hochberg (the default),
    Benjamini-Yekutieli, Holm, or not at all."""
    intervals: bool | None
    """Add the columns ``params_se``, ``params_low`` and ``params_high``, as ``quantiles`` and
    ``return_periods`` do too."""
    vectors: bool | None
    """Keep each data set's comparison curve and LP coefficients, as the columns ``cc_vector`` and
    ``lp_coefficients``."""


class Simulated(Testing, Study, total=False):
    alpha: float | Sequence[float] | None
    """The level, or several; 0.05 by default."""
    bins: tuple[float, float, int] | None
    """Count each sample in equal bins: the lowest edge, the highest, and how many."""
    censor_at: float | None
    """Censor the values above this limit."""
    censor_after: int | None
    """Censor each sample at its event of this number."""
    censor_by: Any
    """Censor each value at a limit drawn from this distribution, whose parameters are all written.
    Of these three rules, whichever comes first applies."""
    exposure: float | Sequence[float] | None
    """What the rows' mean counts are proportional to. The rows take these in turn, and without
    ``n`` there is a row for each. It may be a column of ``design``."""
    trials: int | Sequence[int] | None
    """The rows' numbers of trials, for binom and betabinom, taken in the same way."""
    resolution: float | None
    """The step to which the values are rounded."""
    ar: float | Sequence[float] | None
    """Draw each sample as a series, whose normal scores are an autoregression with these
    coefficients."""
    coefficients: str | Mapping[str, float] | None
    """The true coefficients of ``covariates``, such as "depth=0.5, sex[male]=1"; 0 by default. The
    law's parameters are those at the means of the terms."""
    scale_coefficients: str | Mapping[str, float] | None
    """The same for ``scale_covariates``."""


class Calibrate(Simulated, total=False):
    at: str | Mapping[str, Any] | Sequence[str] | None
    """The true values of fitted parameters, such as "a=[2, 3]", where the null distribution depends
    on them."""
    replicates: Count | None
    """How many samples to simulate for each distribution and size; 100,000 by default. Over 2^20
    (about a million) are counted in bins as they come, so that memory does not grow."""
    keep: Count | None
    """How many of each cell's replicates ``out`` stores beside those bins, or "all"; 10 million by
    default. They give a calibration min-p for a part of the battery."""


class Power(Simulated, total=False):
    target: float | Sequence[float] | None
    """In place of ``n``: find the sample size at which each statistic reaches this power."""
    max_n: Count | None
    """The largest sample size that ``target`` tries; 10,000 by default."""
    replicates: Count | None
    """How many samples to draw from each alternative; 10,000 by default."""
    null_replicates: Count | None
    """For the critical values: by default ten times ``replicates``, but from 100,000 to 10 million.
    Where the null distribution depends on the parameters, each sample brings one bootstrap
    replicate instead."""
    bootstrap: Literal["single", "double"] | None
    """The bootstrap of the test whose power is wanted: "double" (the default) or "single"."""
