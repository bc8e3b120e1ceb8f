"""``gofjax.test``."""

from functools import partial
from typing import Any, Unpack

import numpy as np

from gofjax.api import keywords
from gofjax.api.signatures import with_keywords
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.nulls.advice import shortcut
from gofjax.nulls.base import Group
from gofjax.options import OneDataSet, checked
from gofjax.pipeline.measure import measure
from gofjax.pipeline.result import result_of, with_departure, with_overlay
from gofjax.report.page import Destination
from gofjax.report.progress import counting
from gofjax.report.questions import fit_question
from gofjax.report.results import TestResult


@with_keywords
def test(data: Any, dist: Any, **options: Unpack[keywords.Test]) -> TestResult:
    """Test whether a distribution fits one data set.

    Parameters that ``dist`` leaves open are fitted to the data, and again to every simulated
    sample, so that the p-values allow for the fit.

    Args:
        data: Values, a table or data frame, a ``scipy.stats.CensoredData``, or the path of a file,
            folder or pattern.
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.

    Returns:
        The fitted ``params``, each statistic in ``tests``, and their combined ``pvalue``. The
        ``departure`` says how rejected data differ from the fit, and the ``effect`` by how much.
        Each fitted parameter and each of the ``quantiles`` has an interval, and ``frozen()`` gives
        the law. Data that cannot be tested get a ``status`` other than "ok", and a ``message``.

    Raises:
        InputError: The data cannot be read, or an option is wrong.

    Examples:
        >>> import gofjax, numpy as np
        >>> x = np.random.default_rng(0).exponential(size=100)
        >>> result = gofjax.test(x, "norm")
        >>> result.fitted, result.pvalue < 0.01, result.departure
        (['loc', 'scale'], True, 'skewed right')
    """
    report = options.pop("report", None)
    given = checked(OneDataSet, options)
    engine, destination = Engine(given.device), Destination(report)

    # 1. State the hypothesis, and read the data as its scheme says they were recorded.
    source = given.source()
    null, dataset = given.null_and_data(resolve_one(dist, given.find), source, data)
    replicates = given.replicates_for(source, null, dataset.n)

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

    # 4. Turn the ranks into p-values, and the replicates' fits into intervals.
    found = result_of(null, measurement, ranks, given.alpha, source.origin(measurement))
    found = with_departure(found, null, signs, measurement)
    found = given.estimating().added(engine, null, (dataset, measured, group), found)
    result = TestResult(**vars(with_overlay(found, null, dataset, measurement)))
    destination.write(fit_question([result.distribution], data, dataset.column), result._blocks)
    return result


test.__test__ = False  # type: ignore[attr-defined]
