"""What goes with ``gofjax.diagnose``: its result types, population curves and nulls by density."""

from typing import Any, Literal

from gofjax import options as _options
from gofjax.diagnosis import population as _population
from gofjax.diagnosis.density.bidirectional import BidirectionalSampler
from gofjax.distributions.from_density import from_density
from gofjax.distributions.resolve import resolve as _resolve
from gofjax.distributions.resolve import resolve_one as _resolve_one
from gofjax.engine.loop import Engine as _Engine
from gofjax.errors import InputError as _InputError
from gofjax.report.curves import EstimatedCurve
from gofjax.report.diagnosis import Diagnosis
from gofjax.report.parts import (
    ComparisonCurve,
    ComparisonDensity,
    PopulationCurve,
    ProbabilityPlot,
    TreeResult,
)
from gofjax.report.residuals import ResidualPlots
from gofjax.report.rootogram import Rootogram
from gofjax.report.series import SeriesPlot

__all__ = [
    "BidirectionalSampler",
    "ComparisonCurve",
    "ComparisonDensity",
    "Diagnosis",
    "EstimatedCurve",
    "PopulationCurve",
    "ProbabilityPlot",
    "ResidualPlots",
    "Rootogram",
    "SeriesPlot",
    "TreeResult",
    "from_density",
    "population_curve",
]


def population_curve(
    dist: Any, alternative: Any, *, depth: int = 6, fit: Literal["mle", "moments"] = "mle"
) -> PopulationCurve:
    """Find the comparison curve of a continuous alternative against a continuous null.

    The curve at p is p less the alternative's probability up to the null's p-quantile, divided by
    the standard deviation of a bar under the null (Ducharme and Ledwina 2024). The B-plot of n
    values from the alternative has bars near sqrt(n) times the curve.

    Args:
        dist: The null: text such as "norm", a SciPy distribution, or a ``Family``. Its open
            parameters take the values that fits to the alternative tend to.
        alternative: One distribution, given as ``dist`` is. Nothing in it is fitted.
        depth: The curve is given at the multiples of 1 / 2^(depth + 1).
        fit: How open parameters are fitted: "mle" or "moments".

    Returns:
        The ``curve`` at the null's probabilities ``p``, which are its quantiles ``x``, and the
        null's ``params``. The method ``plot`` draws it.

    Raises:
        InputError: A distribution is discrete or has no distribution function, or the null cannot
            be fitted to the alternative.

    Examples:
        >>> from gofjax.diagnostics import population_curve
        >>> found = population_curve("uniform(0, 1)", "beta(a=2, b=1)", depth=1)
        >>> found.p.tolist(), found.curve.round(3).tolist()
        ([0.25, 0.5, 0.75], [0.433, 0.5, 0.433])
    """
    given = _options.checked(_options.Testing, {"depth": depth, "fit": fit})
    truth, *others = _resolve(alternative, fitting=False)
    if others:
        raise _InputError(f"A curve has one alternative. Give one, such as {truth.text}.")
    law, truth = (d.whole("used in a curve") for d in (_resolve_one(dist), truth))
    null = given.null(law)
    return PopulationCurve(**vars(_population.population_curve(_Engine("host"), null, truth)))
