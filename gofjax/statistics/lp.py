"""LP coefficients and their deviance (Algeri and Zhang 2022).

The null's mid-distribution function is F(x) - P(X = x) / 2. The LP functions T_1, T_2, ... are the
polynomials in it that are orthonormal under the null. For a continuous null they are Legendre's
polynomials of u = F(x), and a null on R points has R - 1 of them. For n values x_i,

    LP_j = Σ_i T_j(x_i) / n
    deviance = n Σ LP_j², over the selected j

The LP_j estimate the coefficients of the ratio of the data's density to the null's. The first four
respond mainly to location, spread, skewness and tail weight, and later ones to finer detail.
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
    """The first ``order`` orthonormal polynomials on (0, 1), after the constant.

    Polynomial j is sqrt(2j + 1) P_j(2u - 1), for Legendre's P_j. The code evaluates P_j as its
    leading coefficient times a product over its roots, which come in pairs of opposite sign.
    """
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

    ``pmf`` holds the cells' probabilities, and ``middle`` the mid-distribution function. The
    definition applies Gram-Schmidt to the powers of ``middle``, which is inaccurate at high orders.
    The code gets the same functions by multiplying the latest one by ``middle`` - 1/2, and making
    the product orthogonal to all before it, twice over to remove rounding error.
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
    """The LP coefficients of counts O_k, as rows: LP_j = Σ_k O_k T_j(cell k) / n."""
    functions = discrete_functions(cells.pmf, cells.middle[0], cells.options.order)
    return total(jnp.moveaxis(functions * cells.counts, 1, 0)) / cells.n


def selected(values: Array, n: Array, selection: Selection) -> Array:
    """The coefficients, with 0 in place of those that are not selected.

    The paper sorts the coefficients by size, and keeps the first k that maximise n Σ LP_j² - k c.
    That is the same as keeping each one with n LP_j² ≥ c. The penalty c is log n for "bic", 2 for
    "aic" and 0 for "none".
    """
    penalty = log(n) if selection == "bic" else 2.0 if selection == "aic" else 0.0
    return jnp.where(n * values**2 < penalty, 0, values)


def _deviance(values: Array, n: Array, selection: Selection) -> Array:
    return n * total(selected(values, n, selection) ** 2)


def lp(context: SampleContext) -> Measure:
    """The LP deviance: n Σ LP_j² over the selected coefficients, or 0 if none is selected."""
    vector = coefficients(context)
    return lambda sample: _deviance(vector(sample), context.count, context.options.selection)


def lp_counts(cells: CountView) -> Array:
    """The LP deviance for counts, with the LP functions of the fitted cell probabilities."""
    return _deviance(coefficients_counts(cells), cells.n, cells.options.selection)
