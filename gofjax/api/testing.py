"""``gofjax.test``."""

import os
from collections.abc import Sequence
from typing import Any, Unpack

from gofjax.api.keywords import DataOptions
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.io.companions import read_data
from gofjax.jobs.plan import null_of
from gofjax.nulls.simulated import described, judged, simulate_null
from gofjax.nulls.stored import Calibration
from gofjax.options import OneDataSet, checked
from gofjax.pipeline.measure import observe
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
    statistics: str | Sequence[Any] | None = None,
    replicates: int | float | str | None = None,
    alpha: float | Sequence[float] = 0.05,
    seed: int = 0,
    calibration: Any = None,
    report: str | os.PathLike[str] | None = None,
    **options: Unpack[DataOptions],
) -> TestResult:
    """Test whether a distribution fits one data set.

    Parameters that ``dist`` leaves open are fitted to the data, and again to every replicate.

    Args:
        data: Values, a table, or the path of a file, folder or pattern.
        dist: Text such as ``"gamma"`` or ``"norm(loc=0)"``, a SciPy distribution, or a ``Family``.
        column: The column of a table, if it has several.
        counts: How often each value occurs: a column's name, or an array.
        edges: The bins that the counts belong to: two columns' names, or the edges themselves.
        statistics: Names, ``Statistic`` objects, or ``"all"``; by default seven distances.
        replicates: How many to simulate; 9,999 by default.
        alpha: The levels at which verdicts are given. The first tunes ``cc``.
        seed: Fixes the random numbers.
        calibration: The folder of a finished ``calibrate``, used in place of a new simulation.
        report: Also write the result to this file, as one self-contained HTML page.

    Returns:
        The fit, each statistic with its p-value, and their combined p-value. Data that cannot be
        tested get a ``status`` other than "ok" and a ``message``.

    Raises:
        InputError: The data cannot be read, or an option is wrong.
    """
    named = {"column": column, "counts": counts, "edges": edges, "statistics": statistics}
    named |= {"replicates": replicates, "alpha": alpha, "seed": seed, "calibration": calibration}
    given, distribution = checked(OneDataSet, named | options), resolve_one(dist)
    stored = None if calibration is None else Calibration(calibration)
    if stored and replicates:
        raise InputError("--calibration brings its own replicates. Leave out --replicates.")
    null = null_of(
        distribution, stored.completed(given, distribution) if stored else given, edges is not None
    )
    engine, destination, seed = Engine(given.device), Destination(report), given.seed
    observed = observe(engine, null, [read_data(data, given)], given.resolution, raise_errors=True)[
        0
    ]
    if observed.status != "ok":
        outcome = described(null, observed, given.alpha, seed)
    elif stored:
        found = stored.find(null, observed.n)
        outcome = judged(null, observed, stored.distribution(null, found), given.alpha, found.seed)
    else:
        total = given.replicates or DEFAULT_REPLICATES
        with counting("replicates", total, given.quiet) as advance:
            reference = simulate_null(engine, null, observed, total, seed, advance)
        outcome = judged(null, observed, reference, given.alpha, seed)
    result = TestResult(**vars(outcome))
    destination.write(data_name(data, given), result._blocks)
    return result


test.__test__ = False  # type: ignore[attr-defined]


def data_name(data: Any, given: OneDataSet) -> str:
    """The title of a report: the column and the file, without its folder."""
    named = isinstance(data, str | os.PathLike) and data != "-"
    parts = [given.column, os.path.basename(data) if named else getattr(data, "name", None)]
    name = " in ".join(part for part in parts if part and isinstance(part, str))
    return f"Goodness of fit: {name}" if name else "Goodness of fit"
