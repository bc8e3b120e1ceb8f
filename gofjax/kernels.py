"""The statistics as pure functions, for use under your own ``jax.jit`` and ``jax.vmap``.

Each takes one sample, in any order and without missing values, and fits whatever ``dist`` leaves
open. ``dist`` and the options are static. The work is done in float32 unless you have enabled
float64. A sample that cannot be fitted, or that lies outside the support, gives NaN.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from gofjax.distributions.resolve import resolve_one
from gofjax.errors import InputError
from gofjax.options import Testing, checked
from gofjax.pipeline.evaluation import evaluate
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.layouts.base import Analysis, Inputs
from gofjax.schemes.layouts.sorted_values import Samples
from gofjax.statistics.vectors import BARS, COEFFICIENTS

__all__ = ["cc_vector", "lp_coefficients", "statistics"]


def _null(dist: Any, **options: Any) -> NullHypothesis:
    null = checked(Testing, options).null(resolve_one(dist).whole("used in a kernel"))
    if null.distribution.discrete:
        raise InputError(
            f"The kernels take continuous distributions, not {null.distribution.text}."
        )
    return null


@partial(jax.jit, static_argnums=0)
def _evaluate(analysis: Analysis, ascending: Array, params: Any) -> Array:
    params = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), params)
    layout = analysis.layout(analysis, Inputs(jnp.asarray(len(ascending)), params), float, False)
    return evaluate(layout, Samples(ascending[:, None])).values[:, 0]


def _rows(x: ArrayLike, null: NullHypothesis) -> Array:
    values, model = jnp.asarray(x, float), null.model
    if values.ndim != 1 or len(values) < model.smallest_n:
        raise InputError(
            f"A kernel takes one sample of at least {model.smallest_n} values, not an array of"
            f" shape {values.shape}. Use jax.vmap for several."
        )
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        values = jnp.sort(values)
        working = model.standardization(values).apply(values, model.logged)
        rows = _evaluate(null.analysis(len(values)), working, model.arrays())
        low, high = null.distribution.bounds
        return jnp.where((values[0] >= low) & (values[-1] <= high), rows, jnp.nan)


def cc_vector(x: ArrayLike, dist: Any = "uniform(0, 1)", *, depth: int | None = None) -> Array:
    """Compute the bars of one sample's comparison curve (Ducharme and Ledwina 2024).

    The bar at p is sqrt(n) (p - the share of values up to the null's p-quantile), divided by its
    standard deviation under the null. A negative bar means too many values up to that quantile.

    Args:
        x: One sample, in any order and without missing values. Use ``jax.vmap`` for several.
        dist: A continuous null, as ``gofjax.test`` takes it; open parameters are fitted by maximum
            likelihood. With the default, ``x`` holds probabilities. Under ``jax.jit``, this and the
            options must be static.
        depth: The bars stand at the multiples of 1 / 2^(depth + 1). By default it is 6 if nothing
            is fitted, and otherwise 4.

    Returns:
        The 2^(depth + 1) - 1 bars, from left to right. A sample that cannot be fitted, or that lies
        outside the support, gives NaN.

    Raises:
        InputError: ``x`` is too short or has several axes, ``dist`` is discrete, or an option is
            wrong.

    Examples:
        >>> from gofjax import kernels
        >>> bars = kernels.cc_vector([0.1, 0.2, 0.3, 0.9], depth=1)
        >>> [round(bar, 2) for bar in bars.tolist()]
        [-1.15, -1.0, 0.0]
    """
    return _rows(x, _null(dist, depth=depth).with_statistics(BARS))


def lp_coefficients(x: ArrayLike, dist: Any = "uniform(0, 1)", *, order: int = 10) -> Array:
    """Compute one sample's LP coefficients, before any selection (Algeri and Zhang 2022).

    Coefficient j is the sample mean of the j-th orthonormal Legendre polynomial on (0, 1), taken at
    the null's probability of each value. Under the null they are all near 0.

    Args:
        x: One sample, in any order and without missing values. Use ``jax.vmap`` for several.
        dist: A continuous null, as ``gofjax.test`` takes it; open parameters are fitted by maximum
            likelihood. With the default, ``x`` holds probabilities. Under ``jax.jit``, this and the
            options must be static.
        order: How many coefficients to compute, at most 30.

    Returns:
        The coefficients of degrees 1 to ``order``. A sample that cannot be fitted, or that lies
        outside the support, gives NaN.

    Raises:
        InputError: ``x`` is too short or has several axes, ``dist`` is discrete, or an option is
            wrong.

    Examples:
        >>> from gofjax import kernels
        >>> coefficients = kernels.lp_coefficients([0.1, 0.2, 0.3, 0.9], order=2)
        >>> [round(value, 2) for value in coefficients.tolist()]
        [-0.43, 0.39]
    """
    return _rows(x, _null(dist, order=order).with_statistics(COEFFICIENTS))


def statistics(
    x: ArrayLike,
    dist: Any = "uniform(0, 1)",
    names: str | Sequence[Any] | None = None,
    *,
    depth: int | None = None,
    order: int = 10,
    selection: Literal["bic", "aic", "none"] = "bic",
) -> dict[str, Array]:
    """Compute the test statistics of one sample, without p-values.

    Args:
        x: One sample, in any order and without missing values. Use ``jax.vmap`` for several.
        dist: A continuous null, as ``gofjax.test`` takes it; open parameters are fitted by maximum
            likelihood. With the default, ``x`` holds probabilities. Under ``jax.jit``, this and the
            options must be static.
        names: Names from ``gofjax.list("statistics")``, ``Statistic`` objects, or "all". By default
            ks, ad, cvm, watson, zk, za and zc. ``cc`` needs critical values from a simulation, so
            it cannot be named, and "all" leaves it out.
        depth: ``cc_max`` has 2^(depth + 1) - 1 bars. By default it is 6 if nothing is fitted, and
            otherwise 4.
        order: How many coefficients ``lp`` chooses from.
        selection: How ``lp`` chooses: "bic", "aic" or "none".

    Returns:
        Each statistic by name, as a JAX scalar. A sample that cannot be fitted, or that lies
        outside the support, gives NaN.

    Raises:
        InputError: ``x`` is too short or has several axes, ``dist`` is discrete, or an option is
            wrong.

    Examples:
        >>> import jax, jax.numpy as jnp
        >>> from gofjax import kernels
        >>> samples = jnp.array([[0.1, 0.2, 0.3, 0.9], [0.2, 0.4, 0.6, 0.8]])
        >>> found = jax.vmap(lambda x: kernels.statistics(x, names="ks,ad"))(samples)
        >>> [round(value, 2) for value in found["ks"].tolist()]
        [0.45, 0.2]
    """
    null = _null(dist, statistics=names, depth=depth, order=order, selection=selection)
    plain = tuple(s for s in null.battery.statistics if not s.tuning)
    if len(plain) < len(null.battery.statistics) and names not in ("all", ["all"]):
        raise InputError(
            "cc needs a simulation. Use gofjax.test for it, or cc_vector for its bars."
        )
    rows = _rows(x, null.with_statistics(*plain))
    return {s.name: s.origin + value for s, value in zip(plain, rows, strict=True)}
