"""What a result keeps of its data, to show them under the components of a fitted mixture."""

import math
from typing import NamedTuple

import numpy as np

from gofjax.distributions.combinators.fitted_mixture import FittedMixture
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement

_FEWEST_BARS, _MOST_BARS = 10, 80
_DECADES = 100
"""Positive values whose extremes are further apart than this factor get a logarithmic axis."""


class MixtureHistogram(NamedTuple):
    """The share of the values between each two edges, and the components that were fitted."""

    edges: np.ndarray
    shares: np.ndarray
    logarithmic: bool
    """The edges are equally spaced in their logarithms."""
    family: str
    components: list[tuple[float, dict[str, float]]]


def mixture_histogram(null: NullHypothesis, found: Measurement) -> MixtureHistogram | None:
    """None unless the null is a fitted mixture. A bar of rounded values holds whole steps."""
    family = null.distribution.family
    if not isinstance(family, FittedMixture):
        return None
    (x, shares), (n, *_, rounding) = null.scheme.points(found.data), found.data.design
    count = min(max(round(2 * math.sqrt(n)), _FEWEST_BARS), _MOST_BARS)
    logarithmic = bool(family.base.logged and not rounding and x[-1] > _DECADES * x[0])
    if rounding:
        steps = round((x[-1] - x[0]) / rounding.step) + 1
        each = math.ceil(steps / count)
        edges = x[0] + rounding.step * (each * np.arange(math.ceil(steps / each) + 1) - 0.5)
    else:
        edges = (np.geomspace if logarithmic else np.linspace)(x[0], x[-1], count + 1)
    edges = np.unique(edges)
    heights = np.histogram(x, edges, weights=shares)[0]
    components = family.components(found.params)
    return MixtureHistogram(edges, heights, logarithmic, family.base.name, components)
