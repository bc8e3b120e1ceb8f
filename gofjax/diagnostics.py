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
from gofjax.report.diagnosis import Diagnosis
from gofjax.report.parts import (
    ComparisonCurve,
    ComparisonDensity,
    PopulationCurve,
    ProbabilityPlot,
    TreeResult,
)

__all__ = [
    "BidirectionalSampler",
    "ComparisonCurve",
    "ComparisonDensity",
    "Diagnosis",
    "PopulationCurve",
    "ProbabilityPlot",
    "TreeResult",
    "from_density",
    "population_curve",
]


def population_curve(
    dist: Any, alternative: Any, *, depth: int = 6, fit: Literal["mle", "moments"] = "mle"
) -> PopulationCurve:
    """The comparison curve of a continuous alternative against a continuous null.

    Args:
        dist: The null. Its open parameters take the values that fits to the alternative tend to.
        alternative: One fully specified distribution.
        depth: The curve is given at the multiples of 1 / 2^(depth + 1).
        fit: How the open parameters are fitted.
    """
    given = _options.checked(_options.Testing, {"depth": depth, "fit": fit})
    truth, *others = _resolve(alternative, fitting=False)
    if others:
        raise _InputError(f"A curve has one alternative. Give one, such as {truth.text}.")
    null = given.null(_resolve_one(dist))
    return PopulationCurve(**vars(_population.population_curve(_Engine("host"), null, truth)))
