"""``gofjax.calibrate``, ``power``, ``screen`` and ``run``."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

import pyarrow as pa

from gofjax.api import keywords
from gofjax.api.running import run_studies, run_study
from gofjax.engine.loop import Engine
from gofjax.jobs.jobfile import read_job
from gofjax.jobs.runner import Job
from gofjax.options import Running, checked

_Count = int | float | str


def _run(kind: str, arguments: dict[str, Any]) -> pa.Table:
    options = arguments.pop("options")
    return run_study(kind, arguments | options).table


def calibrate(
    dist: Any,
    n: int | Sequence[int] | None = None,
    *,
    at: str | Mapping[str, Any] | Sequence[str] | None = None,
    bins: tuple[float, float, int] | None = None,
    statistics: str | Sequence[Any] | None = None,
    replicates: _Count = 100_000,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    **options: Unpack[keywords.JobOptions],
) -> pa.Table:
    """Critical values with their Monte Carlo errors.

    With ``out``, the folder also keeps the null distributions for ``calibration=``.

    Args:
        dist: One null or several. A list of values in the text makes a grid.
        n: The sample sizes.
        at: The true values of fitted parameters, such as ``"a=[2, 3]"``, where they matter.
        bins: Samples are counted in equal bins: the lowest edge, the highest, and how many.

    Returns:
        A row for each distribution, n, statistic and level.
    """
    return _run("calibrate", locals())


def power(
    dist: Any,
    alternative: Any,
    n: int | Sequence[int] | None = None,
    *,
    null_replicates: _Count | None = None,
    bins: tuple[float, float, int] | None = None,
    statistics: str | Sequence[Any] | None = None,
    replicates: _Count = 10_000,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    **options: Unpack[keywords.JobOptions],
) -> pa.Table:
    """How often each statistic, and min-p, rejects samples from each alternative.

    Args:
        dist: One null or several.
        alternative: The laws that samples are drawn from. Nothing in them is fitted.
        n: The sample sizes.
        null_replicates: For the critical values: by default ten times ``replicates``, but from
            100,000 to 10 million. Where the null distribution depends on the parameters, each
            sample brings one bootstrap replicate instead.
        bins: Samples are counted in equal bins: the lowest edge, the highest, and how many.

    Returns:
        A row for each distribution, alternative, n, statistic and level.
    """
    return _run("power", locals())


def screen(
    data: Any,
    dist: Any,
    *,
    column: str | int | None = None,
    by: str | Sequence[str] | None = None,
    rows: bool = False,
    counts: str | None = None,
    edges: str | Sequence[str] | None = None,
    statistics: str | Sequence[Any] | None = None,
    replicates: _Count | None = None,
    max_replicates: _Count | None = None,
    correction: Literal["bh", "by", "holm", "none"] = "bh",
    vectors: bool = False,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    calibration: Any = None,
    **options: Unpack[keywords.ScreenOptions],
) -> pa.Table:
    """Test many data sets against one or more distributions.

    Args:
        data: A file, folder or pattern; a matrix, ragged list, mapping or data frame. Every numeric
            column is a data set, unless ``rows`` or ``by`` says otherwise.
        dist: The candidate distributions.
        column: With ``by``, the column that holds the values.
        by: The columns whose values form the groups.
        rows: Every row is a data set.
        replicates: The fewest that any data set gets.
        max_replicates: The most that any gets; 10 million by default.
        correction: How ``qvalue`` allows for the number of data sets.
        vectors: Keep each data set's comparison curve and LP coefficients.

    Returns:
        A row for each data set and distribution. A data set that cannot be tested has its
        ``status`` and ``message``.
    """
    return _run("screen", locals())


def run(
    job: str | os.PathLike[str] | Mapping[str, Any],
    *,
    dry_run: bool = False,
    **options: Unpack[keywords.Running],
) -> pa.Table:
    """Run a job file, or a mapping with the same keys.

    Returns:
        The table of the job's first kind of study; with ``dry_run``, a row for each cell.
    """
    studies, running = read_job(job)
    if dry_run:
        return Job(studies, Engine("host")).outline()
    return run_studies(studies, overridden(running, options)).table


def overridden(from_file: Mapping[str, Any], given: Mapping[str, Any]) -> Running:
    """Where to run: the caller's word counts over the job file's."""
    given = {key: value for key, value in given.items() if value is not None}
    replaced = ("workers", "address") if given.keys() & {"workers", "address"} else ()
    return checked(Running, {k: v for k, v in from_file.items() if k not in replaced} | given)
