"""``gofjax.diagnose``."""

from typing import Any, Unpack

from gofjax.api import keywords
from gofjax.api.signatures import with_keywords
from gofjax.diagnosis import run
from gofjax.diagnosis.curve import chosen_bars
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.nulls.simulated import Simulated
from gofjax.options import Diagnosing, checked
from gofjax.report.diagnosis import Diagnosis
from gofjax.report.page import Destination
from gofjax.report.progress import counting
from gofjax.report.questions import fit_question
from gofjax.statistics.tree import Tree

TREE_ALPHA = 0.1


@with_keywords
def diagnose(data: Any, dist: Any, **options: Unpack[keywords.Diagnose]) -> Diagnosis:
    """Test a distribution as ``test`` does, and show where and how it fails.

    Args:
        data: Values, a table or data frame, a ``scipy.stats.CensoredData``, or the path of a file,
            folder or pattern.
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.

    Returns:
        All that ``test`` returns, with the B-plot ``cc``, the comparison density ``lp``, the
        ``tree`` of intervals, the moment components ``smooth``, and the plots ``pp`` and ``qq``.
        Counts also have a ``rootogram``, and censored data have their estimated ``curve``. A
        series has ``series``, and a regression ``residuals``.
        A part that does not apply is None, and ``notices`` says why.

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
    report = options.pop("report", None)
    given = checked(Diagnosing, options)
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
        TREE_ALPHA if options.get("alpha") is None else given.alpha[0],
        given.replicates_for(source, null, dataset.n),
        given.seed,
        chosen_bars(given.regions and list(map(str, given.regions)), null.battery.options.depth),
        given.estimator,
        Tree.of(given.partition, given.tree_quantiles),
        given.estimating(),
    )
    with counting("replicates", choices.replicates, given.quiet) as advance:
        result = Diagnosis.of(run.diagnose(engine, null, source, dataset, choices, advance))
    destination.write(fit_question([result.distribution], data, dataset.column), result._blocks)
    return result
