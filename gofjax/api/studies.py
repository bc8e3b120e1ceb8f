"""``gofjax.calibrate``, ``power``, ``screen`` and ``run``."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pyarrow as pa

from gofjax.api import keywords
from gofjax.api.running import one_study, outline, overridden, run_studies
from gofjax.api.signatures import with_keywords
from gofjax.jobs.jobfile import read_job


@with_keywords
def calibrate(
    dist: Any, n: int | Sequence[int] | None = None, **options: Unpack[keywords.Calibrate]
) -> pa.Table:
    """Simulate null distributions, and give their critical values with Monte Carlo errors.

    With ``out``, the folder also keeps the replicates, for the ``calibration`` of ``test`` and
    ``screen``.

    Args:
        dist: One null, or a list of them, as ``test`` takes it. A list of values in the text, as in
            "t(df=[3, 6])", makes a grid.
        n: The sample size, or several. Leave it out with ``rate``.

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
    return _study("calibrate", {"dist": dist, "n": n, **options})


@with_keywords
def power(
    dist: Any,
    alternative: Any,
    n: int | Sequence[int] | None = None,
    **options: Unpack[keywords.Power],
) -> pa.Table:
    """Find how often each statistic, and min-p, rejects samples from each alternative.

    Among the ``statistics``, "tree" gives the rates of the tree of trees.

    Args:
        dist: One null, or a list of them, as ``test`` takes it. A list of values in the text, as in
            "t(df=[3, 6])", makes a grid.
        alternative: The law that samples are drawn from, or several, written as ``dist`` is or
            given as an ``Alternative``. Nothing in them is fitted.
        n: The sample size, or several. Leave it out with ``rate`` or ``target``.

    Returns:
        A row for each distribution, alternative, n, statistic and level, with its ``power`` and
        ``std_error``. With a ``target``, each row has the ``n`` that reaches it, from ``n_low`` to
        ``n_high`` by the Monte Carlo error. Those are null where no size up to ``max_n`` does.

    Raises:
        InputError: An option is wrong, or ``out`` holds another job.

    Examples:
        >>> import gofjax
        >>> table = gofjax.power("norm", "t(df=3)", 100, statistics="ks,ad", replicates=2000)
        >>> ks, ad, minp = table["power"].to_pylist()
        >>> 0.6 < ks < ad
        True
    """
    return _study("power", {"dist": dist, "alternative": alternative, "n": n, **options})


@with_keywords
def screen(data: Any, dist: Any = None, **options: Unpack[keywords.Screen]) -> pa.Table:
    """Test many data sets against one or more distributions, or for differences between groups.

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
            support and kind, and lists its rows with the best ``rank`` first. Leave it out with
            ``compare`` or ``against``.

    Returns:
        A row for each data set and distribution, with ``params``, ``pvalue``, the corrected
        ``qvalue``, ``aic``, the ``rank`` of the distribution by that, and each statistic.
        ``effect`` says how far the data are from the fit, and ``departure`` names the way in which
        they differ if ``pvalue`` is at most the first ``alpha``. A data set that cannot be tested
        has its ``status`` and ``message``, and stops no other. A comparison has no fit, and names
        the ``group`` that its ``departure`` and ``effect`` describe.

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
    return _study("screen", {"data": data, "dist": dist, **options})


@with_keywords
def run(job: keywords.FilePath | Mapping[str, Any], **options: Unpack[keywords.Run]) -> pa.Table:
    """Run the studies of a job. A keyword that is given here overrides the job's own.

    Args:
        job: The path of a TOML job file, or a mapping with the same keys: ``kind``, and the
            keywords of the function that it names. A list under ``study`` holds several.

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
    dry_run = options.pop("dry_run", False)
    studies, from_file = read_job(job)
    running = overridden(from_file, options)
    return outline(studies) if dry_run else run_studies(studies, running).table


def _study(kind: str, options: dict[str, Any]) -> pa.Table:
    dry_run = options.pop("dry_run", False)
    studies, running = one_study(kind, options)
    return outline(studies) if dry_run else run_studies(studies, running).table
