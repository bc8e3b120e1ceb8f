"""Tests with chi-square laws: the generalised smooth test and its power, and Pearson's."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from gofjax.asymptotics.components import Basis
from gofjax.engine.loop import Engine
from gofjax.estimation.nodes import NoTheory
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement

_WELL_FILLED = 5.0


@dataclass(frozen=True)
class SmoothTest:
    """The generalised score test on a null's own polynomials, with its chi-square p-value."""

    params: dict[str, float]
    n: int
    statistic: float
    df: int
    pvalue: float
    components: np.ndarray
    """sqrt(n) times the mean of each polynomial."""
    covariance: np.ndarray
    """Their limiting covariance under the null."""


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
    """How many components the fit leaves free; there must be one."""
    if not len(basis.whitening):
        raise NoTheory(
            f"The fit matches the first {basis.polynomials.order} moments, so nothing is left to"
            " test. Use a higher order, or write a parameter."
        )
    return len(basis.whitening)


def smooth_test(
    found: Measurement, basis: Basis, data: tuple[np.ndarray, np.ndarray]
) -> SmoothTest:
    """The components' quadratic form in the generalised inverse of their covariance."""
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
    """The noncentrality per observation, for the coefficients on the last axis of ``theta``."""
    shift = basis.whitening @ basis.nodes.inner(basis.residuals, basis.values)
    return ((theta @ shift.T) ** 2).sum(-1)


def chi_square_power(df: int, noncentral: np.ndarray, alpha: float) -> np.ndarray:
    """The chance that a noncentral chi-square variable is above the central critical value."""
    return 1 - special.chndtr(special.chdtri(df, alpha), df, np.minimum(noncentral, 1e6))


def needed_noncentrality(df: int, power: np.ndarray, alpha: float) -> np.ndarray:
    """The inverse of ``chi_square_power``."""
    return special.chndtrinc(special.chdtri(df, alpha), df, 1 - power)


def pearson_test(
    engine: Engine,
    null: NullHypothesis,
    found: Measurement,
    values: np.ndarray,
    counts: np.ndarray,
) -> PearsonTest:
    """In the data's bins, or in a discrete null's values with each thin tail in one cell.

    What the cells' scores explain is taken out (Dzhaparidze and Nikulin 1974). That is nothing if
    the fit was to these very cells, and otherwise restores the Pearson-Fisher law.
    """
    nodes, inner = null.scheme.pearson_cells(engine, found.instance(null))
    cell, size = np.searchsorted(inner, nodes.x), len(inner) + 1
    df = size - 1 - len(nodes.scores)
    if df < 1:
        raise NoTheory(
            f"{size} cells leave {null.distribution.text} no degree of freedom. Use more cells or"
            " more data, or write a parameter."
        )
    expected = np.maximum(found.n * np.bincount(cell, nodes.weights, size), 1e-290)
    tallied = np.bincount(np.searchsorted(inner, values), counts, size)
    residuals = (tallied - expected) / np.sqrt(expected)
    if len(nodes.scores):
        slopes = np.array([np.bincount(cell, s * nodes.weights, size) for s in nodes.scores])
        directions = np.linalg.qr((slopes / np.sqrt(expected)).T)[0]
        residuals -= directions @ (directions.T @ residuals)
    statistic, warnings = float(residuals @ residuals), list(found.warnings)
    if expected.min() < 1 or (expected < _WELL_FILLED).mean() > 0.2:
        warnings.append(
            f"{(expected < _WELL_FILLED).sum():,} of the {size:,} cells expect fewer than 5 values,"
            " so the chi-square law may be off. Join cells, or use gofjax.test."
        )
    edges, p = np.concatenate([[-np.inf], inner, [np.inf]]), float(special.chdtrc(df, statistic))
    return PearsonTest(found.params, found.n, statistic, df, p, edges, tallied, expected, warnings)
