"""Principal components of the Cramér-von Mises and Anderson-Darling statistics (Thas 2010, A.9).

With u_i the fitted null's probabilities of n values, each statistic is Σ w_j V_j², for the
components V_j = Σ_i h_j(u_i) / sqrt(n) and

    cvm:  w_j = 1 / (j π)²,       h_j(u) = sqrt(2) cos(j π (1 - u))
    ad:   w_j = 1 / (j (j + 1)),  h_j = the orthonormal Legendre polynomials

The weights fall quickly, so both statistics are mainly sensitive to the first few components. If
nothing is fitted, the V_j are independent and standard normal in the limit. A fit gives them a
covariance Σ. With W = diag(w), and the eigenvalues λ_j and eigenvectors e_j of W^½ Σ W^½, the
statistic is then Σ λ_j Z_j², where

    Z_j = e_j' W^½ V / sqrt(λ_j)

are again independent and standard normal in the limit. The code keeps the first 96 of the V_j.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Params, Values
from gofjax.engine.loop import Engine
from gofjax.engine.sizes import coarse_bucket
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.numerics.panels import panels
from gofjax.numerics.polynomials import Polynomials
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement
from gofjax.schemes.theory.quadrature import continuous_nodes

_TERMS = 96
_DEGREES = np.arange(1, _TERMS + 1)
_LEGENDRE = Polynomials(np.full(_TERMS, 0.5), _DEGREES / np.sqrt(16 * _DEGREES**2 - 4))
_WEIGHTS = {"cvm": 1 / (_DEGREES * math.pi) ** 2, "ad": 1 / (_DEGREES * (_DEGREES + 1))}
_CHUNK = 2**14


@dataclass(frozen=True)
class PrincipalComponents:
    """A statistic's decomposition: it is Σ ``eigenvalues * components**2``, continued for ever."""

    params: dict[str, float]
    n: int
    eigenvalues: np.ndarray
    components: np.ndarray
    """The Z_j, which in the limit are independent and standard normal under the null."""


class Spectrum(NamedTuple):
    """The largest eigenvalues, and the rows that take V to the principal components."""

    statistic: str
    eigenvalues: np.ndarray
    rows: np.ndarray


def _functions(statistic: str, u: np.ndarray) -> np.ndarray:
    """Legendre's polynomials, or cosines with the sign that makes them rise towards 1."""
    if statistic == "ad":
        return _LEGENDRE(u)
    return math.sqrt(2) * np.cos(math.pi * _DEGREES[:, None] * (1 - u))


def spectrum(
    engine: Engine, null: NullHypothesis, member: Values, statistic: str, order: int
) -> Spectrum:
    """Find the ``order`` largest λ_j, and the rows that take V to their Z_j.

    ``member`` holds the parameters of a continuous null, on the working scale. Σ is the covariance
    of h - C a, for the covariance C of h with the scores, and the fit's influence function a. Each
    eigenvector has the sign that makes its largest entry positive.
    """
    covariance = np.eye(_TERMS)
    if (model := null.model.reduced).fitted:
        nodes = continuous_nodes(engine, model, null.model.values({} if null.pivotal else member))
        functions, influence = _functions(statistic, panels().cdf), model.influence(nodes)
        slopes = nodes.inner(functions, nodes.scores)
        shared = slopes @ nodes.inner(influence, functions)
        covariance += slopes @ nodes.inner(influence, influence) @ slopes.T - shared - shared.T
    return _diagonalised(statistic, covariance, order)


def _diagonalised(statistic: str, covariance: np.ndarray, order: int) -> Spectrum:
    roots = np.sqrt(_WEIGHTS[statistic])
    eigenvalues, vectors = np.linalg.eigh(roots[:, None] * covariance * roots)
    eigenvalues, vectors = eigenvalues[::-1][:order], vectors.T[::-1][:order]
    signs = np.sign(vectors[np.arange(order), np.abs(vectors).argmax(1)])
    return Spectrum(
        statistic, eigenvalues, vectors * roots * (signs / np.sqrt(eigenvalues))[:, None]
    )


def probabilities(family: Continuous, params: Params, x: Array) -> Array:
    """The distribution function at a column of values."""
    return family.tails(x, params).cdf


def _chunks(engine: Engine, null: NullHypothesis, found: Measurement) -> Iterator[np.ndarray]:
    model, (sample, design, *_) = null.model, found.data
    params, size = model.arrays(found.member), min(_CHUNK, coarse_bucket(found.n))
    for start in range(0, found.n, size):
        x = design.standardization.apply(sample[start : start + size], model.logged)
        column = np.pad(x, (0, size - len(x)), "edge")[:, None]
        yield engine.call(probabilities, model.reduced.family, params, column)[: len(x), 0]


def principal_components(
    engine: Engine, null: NullHypothesis, found: Measurement, basis: Spectrum
) -> PrincipalComponents:
    """Compute the Z_j of one data set, by applying the rows of ``basis`` to its components V."""
    sums = sum(_functions(basis.statistic, u).sum(1) for u in _chunks(engine, null, found))
    components = basis.rows @ np.asarray(sums) / math.sqrt(found.n)
    return PrincipalComponents(found.params, found.n, basis.eigenvalues.copy(), components)


def components_in_cells(
    null: NullHypothesis, found: Measurement, cells: Nodes, statistic: str, order: int
) -> PrincipalComponents:
    """Compute the λ_j and Z_j of rounded values, with each function averaged over each cell.

    There are no more of them than the fit leaves free among the cells that expect a value.
    """
    free = int((found.n * cells.weights >= 1).sum()) - 1 - len(cells.scores)
    if free < 1:
        raise NoTheory(
            f"The data are rounded so coarsely that {null.distribution.text} leaves no component to"
            " test. Write a parameter, or collect more data."
        )
    points, weights = np.polynomial.legendre.leggauss(_TERMS)
    u = cells.weights.cumsum()[:, None] - cells.weights[:, None] * (1 - points) / 2
    functions = _functions(statistic, u.ravel()).reshape(_TERMS, *u.shape) @ weights / 2
    slopes = cells.inner(functions, cells.scores)
    residuals = functions - slopes @ null.model.reduced.influence(cells)
    basis = _diagonalised(statistic, cells.inner(residuals, residuals), min(order, free))
    components = basis.rows @ functions @ found.data.sample / math.sqrt(found.n)
    return PrincipalComponents(found.params, found.n, basis.eigenvalues, components)
