"""LP coefficients and their deviance (Algeri and Zhang 2022).

The LP functions are the orthonormal polynomials of the mid-distribution function. For a continuous
null they are Legendre's.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.numerics.elementary import log
from gofjax.numerics.sums import total
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView, Selection

# Below this length, what a new power adds to the earlier ones is rounding error.
_EXHAUSTED = 1e-10


def legendre(u: Array, order: int) -> list[Array]:
    """The first ``order`` orthonormal polynomials on (0, 1), after the constant."""
    y = 2 * u - 1
    square, terms = y * y, []
    # A product over the roots is as accurate as the recurrence, and fuses into its own sum.
    for j in range(1, order + 1):
        roots = np.polynomial.legendre.leggauss(j)[0][(j + 1) // 2 :].tolist()
        term = math.sqrt(2 * j + 1) * math.comb(2 * j, j) / 2**j * (y if j % 2 else 1)
        terms.append(math.prod((square - root**2 for root in roots), start=term))
    return terms


def legendre_means(context: SampleContext, u: Array, order: int) -> Array:
    """The sample mean of each polynomial, as rows."""
    return jnp.stack([context.sum(term) for term in legendre(u, order)]) / context.count


def discrete_functions(pmf: Array, middle: Array, order: int) -> Array:
    """The LP functions on the cells, along a new first axis; those that do not exist are 0.

    Each is the last one times the mid-distribution, made orthogonal to all before it, twice.
    """

    def extend(j: Array, basis: Array) -> Array:
        function = (middle - 0.5) * basis[j]
        for _ in range(2):
            function -= ((basis * function * pmf).sum(1, keepdims=True) * basis).sum(0)
        length = jnp.sqrt((function**2 * pmf).sum(0))
        return basis.at[j + 1].set(jnp.where(length > _EXHAUSTED, function / length, 0))

    constant = jnp.zeros((order + 1, *pmf.shape), pmf.dtype).at[0].set(1)
    return lax.fori_loop(0, order, extend, constant)[1:]


def coefficients(context: SampleContext) -> Measure:
    """The LP coefficients before selection, as rows."""

    def measure(sample: SampleView) -> Array:
        return sample.shared("lp", lambda: legendre_means(context, sample.u, context.options.order))

    return measure


def coefficients_counts(cells: CountView) -> Array:
    """``coefficients`` for counts."""
    functions = discrete_functions(cells.pmf, cells.middle[0], cells.options.order)
    return total(jnp.moveaxis(functions * cells.counts, 1, 0)) / cells.n


def selected(values: Array, n: Array, selection: Selection) -> Array:
    """The coefficients, with 0 in place of those that do not pay their penalty."""
    penalty = log(n) if selection == "bic" else 2.0 if selection == "aic" else 0.0
    return jnp.where(n * values**2 < penalty, 0, values)


def _deviance(values: Array, n: Array, selection: Selection) -> Array:
    return n * total(selected(values, n, selection) ** 2)


def lp(context: SampleContext) -> Measure:
    """n times the sum of the squares of the selected coefficients."""
    vector = coefficients(context)
    return lambda sample: _deviance(vector(sample), context.count, context.options.selection)


def lp_counts(cells: CountView) -> Array:
    """``lp`` for counts."""
    return _deviance(coefficients_counts(cells), cells.n, cells.options.selection)
