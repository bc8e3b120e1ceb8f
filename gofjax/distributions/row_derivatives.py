"""A likelihood whose derivatives cost less, for families with a costly density.

A search differentiates twice in each pair of its coordinates, and every row would carry all those
pairs. Here rows are differentiated only in z and the shapes. Their means give the likelihood's
Taylor series, and the search differentiates that.
"""

import functools
import itertools

import jax
from jax import Array, lax

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Likelihood, Params
from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.slopes import partial_derivative


def _series(family: LocationScale, data: Observations, params: Params) -> Array:
    """Return the likelihood's Taylor series about ``params``, up to the second derivatives."""
    here = lax.stop_gradient(params)
    z = materialize((data.x - here["loc"]) / here["scale"])
    at = [z, *(here[shape.name] for shape in family.shapes)]
    shift = (here["loc"] - params["loc"]) / params["scale"]
    stretch = here["scale"] / params["scale"] - 1
    # An argument moves by a sum of steps, each of which is multiplied by a power of z.
    moves = [[(shift, 0), (stretch, 1)]]
    moves += [[(params[shape.name] - here[shape.name], 0)] for shape in family.shapes]
    series = data.mean_log(family.standard_logpdf(*at)) - log(params["scale"])
    for i, own in enumerate(moves):
        slope = partial_derivative(family.standard_logpdf, i)
        rows = materialize(slope(*at))
        series += sum(step * data.mean(rows * z**power) for step, power in own)
        for j in range(i + 1):
            rows = materialize(partial_derivative(slope, j)(*at)) / (1 + (i == j))
            for (first, power), (second, more) in itertools.product(own, moves[j]):
                series += first * second * data.mean(rows * z ** (power + more))
    return series


def likelihood_by_rows(family: LocationScale, data: Observations) -> Likelihood:
    """The mean log-likelihood, which can be differentiated twice."""
    plain = jax.custom_jvp(lambda params: data.mean_log(family.logpdf(data.x, params)))
    plain.defjvp(lambda at, along: jax.jvp(functools.partial(_series, family, data), at, along))
    return plain
