"""Tests with chi-square laws: the generalised smooth test and its power, and Pearson's test.

The polynomials h, their components V and their residuals r are those of ``components``, and Σ is
the limiting covariance of V. The theory is in appendix A of Thas (2010).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from gofjax.asymptotics.components import Basis
from gofjax.engine.loop import Engine
from gofjax.estimation.nodes import NoTheory
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement
from gofjax.statistics.chi_square import WELL_FILLED


@dataclass(frozen=True)
class SmoothTest:
    """The generalised score test on a null's own polynomials, with its chi-square p-value."""

    params: dict[str, float]
    n: int
    statistic: float
    df: int
    pvalue: float
    components: np.ndarray
    """The components V: sqrt(n) times the mean of each polynomial."""
    covariance: np.ndarray
    """The components' limiting covariance under the null."""


@dataclass(frozen=True)
class PearsonTest:
    """Pearson's statistic with its chi-square p-value."""

    params: dict[str, float]
    n: int
    statistic: float
    df: int
    pvalue: float
    edges: np.ndarray
    """Cell j holds the values above ``edges[j]``, up to and including ``edges[j + 1]``."""
    observed: np.ndarray
    expected: np.ndarray
    warnings: list[str]


def degrees_of_freedom(basis: Basis) -> int:
    """The rank of Σ, which is how many components the fit leaves free. It must be at least 1."""
    if not len(basis.whitening):
        raise NoTheory(
            f"The fit matches the first {basis.polynomials.order} moments, so nothing is left to"
            " test. Use a higher order, or write a parameter."
        )
    return len(basis.whitening)


def smooth_test(
    found: Measurement, basis: Basis, data: tuple[np.ndarray, np.ndarray]
) -> SmoothTest:
    """The generalised smooth test of one data set, given as its distinct values and their shares.

    The statistic is V' Σ⁻ V, for the generalised inverse Σ⁻, and the code computes it as the sum of
    the squares of the whitened components. Under the null it tends to the chi-square law with the
    rank of Σ. It is sensitive to the moments up to the order of the basis that the fit leaves free.
    """
    df = degrees_of_freedom(basis)
    with np.errstate(over="ignore", invalid="ignore"):
        components = math.sqrt(found.n) * basis.polynomials(data[0]) @ data[1]
        statistic = float(((basis.whitening @ components) ** 2).sum())
    statistic = statistic if np.isfinite(components).all() else math.inf
    pvalue = float(special.chdtrc(df, statistic))
    return SmoothTest(
        found.params, found.n, statistic, df, pvalue, components, basis.covariance.copy()
    )


def noncentrality(basis: Basis, theta: np.ndarray) -> np.ndarray:
    """The smooth test's noncentrality per observation, for θ on the last axis of ``theta``.

    Under the null's density times 1 + θ' h, for small θ, the mean of V is sqrt(n) m with m = Cov(r,
    h) θ. The result is m' Σ⁻ m (Thas 2010, A.8).
    """
    shift = basis.whitening @ basis.nodes.inner(basis.residuals, basis.values)
    return ((theta @ shift.T) ** 2).sum(-1)


def chi_square_power(df: int, noncentral: np.ndarray, alpha: float) -> np.ndarray:
    """The chance that a noncentral chi-square variable is above the central critical value."""
    return 1 - special.chndtr(special.chdtri(df, alpha), df, np.minimum(noncentral, 1e6))


def needed_noncentrality(df: int, power: np.ndarray, alpha: float) -> np.ndarray:
    """The noncentrality at which ``chi_square_power`` equals ``power``."""
    return special.chndtrinc(special.chdtri(df, alpha), df, 1 - power)


def _sparse(expected: np.ndarray) -> bool:
    """Whether over a fifth of the cells expect fewer than 5 values, against Cochran's rule."""
    return bool((expected < WELL_FILLED).mean() > 0.2)


def _joined(inner: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The edges that remain when each cell that expects too little joins its neighbours.

    A single value in such a cell would reject by itself, far more often than the chi-square law
    allows. A cell must expect one value, or a quarter of one if most cells are well filled.
    """
    least = 1 if _sparse(expected) else 0.25
    kept, gathered, beyond = [], 0.0, expected[::-1].cumsum()[::-1][1:]
    for edge, own, rest in zip(inner, expected[:-1], beyond, strict=True):
        gathered += own
        if min(gathered, rest) >= least:
            kept.append(edge)
            gathered = 0.0
    return np.array(kept, float)


def pearson_test(
    engine: Engine,
    null: NullHypothesis,
    found: Measurement,
    values: np.ndarray,
    counts: np.ndarray,
) -> PearsonTest:
    """Pearson's test, in the data's bins or on a discrete null's values with thin tails gathered.

    With the counts O, their expectations E and the residuals e = (O - E) / sqrt(E), Pearson's
    statistic is e' e. If the fit was to these cells, it tends to the chi-square law with
    (cells - 1 - fitted parameters) degrees of freedom (Thas 2010, A.1 and A.2).

    A fit to the ungrouped values leaves it larger than that. So the code first removes from e its
    projection on the derivatives of E in the parameters, each over sqrt(E), which restores the law
    (Dzhaparidze and Nikulin 1974). After a fit to these very cells, that projection is 0.
    """
    nodes, inner = null.theory().pearson_cells(engine, found.instance(null))
    shares = np.bincount(np.searchsorted(inner, nodes.x), nodes.weights, len(inner) + 1)
    inner = _joined(inner, found.n * shares)
    cell, size = np.searchsorted(inner, nodes.x), len(inner) + 1
    df = size - 1 - len(nodes.scores)
    if df < 1:
        raise NoTheory(
            f"{size} cells leave {null.distribution.text} no degree of freedom. Use more cells or"
            " more data, or write a parameter."
        )
    expected = found.n * np.bincount(cell, nodes.weights, size)
    tallied = np.bincount(np.searchsorted(inner, values), counts, size)
    residuals = (tallied - expected) / np.sqrt(expected)
    if len(nodes.scores):
        slopes = np.array([np.bincount(cell, s * nodes.weights, size) for s in nodes.scores])
        directions = np.linalg.qr((slopes / np.sqrt(expected)).T)[0]
        residuals -= directions @ (directions.T @ residuals)
    statistic, warnings = float(residuals @ residuals), list(found.warnings)
    if expected.min() < 1 or _sparse(expected):
        warnings.append(
            f"{(expected < WELL_FILLED).sum():,} of the {size:,} cells expect fewer than 5 values,"
            " so a very small p-value may be off. Join cells, or use gofjax.test."
        )
    edges, p = np.concatenate([[-np.inf], inner, [np.inf]]), float(special.chdtrc(df, statistic))
    return PearsonTest(found.params, found.n, statistic, df, p, edges, tallied, expected, warnings)
