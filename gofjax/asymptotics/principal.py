"""Principal components of the Cramér-von Mises and Anderson-Darling statistics.

Each statistic is Σ λ_j V_j², for the components V of fixed orthonormal functions of u. A fit gives
V a covariance Σ, and the principal components diagonalise Λ^½ Σ Λ^½ (Thas 2010, A.9).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Params, Values
from gofjax.engine.loop import Engine, coarse_bucket
from gofjax.numerics.panels import panels
from gofjax.numerics.polynomials import Polynomials
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement
from gofjax.schemes.quadrature import continuous_nodes

_TERMS = 96
_DEGREES = np.arange(1, _TERMS + 1)
_LEGENDRE = Polynomials(np.full(_TERMS, 0.5), _DEGREES / np.sqrt(16 * _DEGREES**2 - 4))
_WEIGHTS = {"cvm": 1 / (_DEGREES * math.pi) ** 2, "ad": 1 / (_DEGREES * (_DEGREES + 1))}
_CHUNK = 2**14


@dataclass(frozen=True)
class PrincipalComponents:
    """The statistic is the sum of ``eigenvalues * components**2``, continued for ever."""

    params: dict[str, float]
    n: int
    eigenvalues: np.ndarray
    components: np.ndarray
    """In the limit they are independent and standard normal under the null."""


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
    """For a member of a continuous null, on the working scale."""
    covariance, roots = np.eye(_TERMS), np.sqrt(_WEIGHTS[statistic])
    if (model := null.model.reduced).fitted:
        nodes = continuous_nodes(engine, model, null.model.values({} if null.pivotal else member))
        functions, influence = _functions(statistic, panels().cdf), model.influence(nodes)
        slopes = nodes.inner(functions, nodes.scores)
        shared = slopes @ nodes.inner(influence, functions)
        covariance += slopes @ nodes.inner(influence, influence) @ slopes.T - shared - shared.T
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
    """Those of one data set."""
    sums = sum(_functions(basis.statistic, u).sum(1) for u in _chunks(engine, null, found))
    components = basis.rows @ np.asarray(sums) / math.sqrt(found.n)
    return PrincipalComponents(found.params, found.n, basis.eigenvalues.copy(), components)
