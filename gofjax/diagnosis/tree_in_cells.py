"""The tree of rounded, binned or discrete data, from each cell's count and fitted probability.

Each cut moves to the nearest edge of a cell, so that a node holds whole cells and its count is
known. A cell's count is spread evenly over its probability. The components are then the means,
given the counts, of those that exact values would have had. They vary less than those do, so the
tree's tests keep their levels, and rounding itself leaves no shape to find.
"""

from typing import NamedTuple

import numpy as np

from gofjax.diagnosis.density.density_estimates import legendre_basis
from gofjax.statistics.tree import PRODUCTS, Tree

# Gauss's rule with five points is exact for the product of two quartics.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_LEAST_PART = 1e-9


class CellTree(NamedTuple):
    """A tree whose edges are those of cells, with what its tests need."""

    tree: Tree
    places: np.ndarray
    """How many cells lie below each of its edges."""
    rows: np.ndarray
    """The count and the moments of each node, in the form that ``Tree.statistic`` gives."""
    resolved: np.ndarray
    """For each node, the highest component that its cells can show: one less than their number.

    Cells with the shares w of a node count as 1 / Σ w², so that a tiny one adds little.
    """


def tree_in_cells(wanted: Tree, counts: np.ndarray, pmf: np.ndarray) -> CellTree:
    """The nearest tree to ``wanted`` that the cells allow. Cuts that meet become one."""
    cdf = np.append(0, pmf.cumsum()) / pmf.sum()
    scale = np.append(0, counts.cumsum()) / counts.sum() if wanted.quantiles else cdf
    cuts = np.unique(np.abs(scale[:, None] - wanted.edges[1:-1]).argmin(0))
    apart = np.minimum(np.diff(cdf[cuts], prepend=0), 1 - cdf[cuts]) > _LEAST_PART
    places = np.array([0, *cuts[apart], len(pmf)])
    tree = Tree((0.0, *cdf[cuts[apart]].tolist(), 1.0))
    rows, resolved = [], []
    for node in tree.nodes:
        own = slice(places[node.first], places[node.last])
        shares, count = pmf[own] / pmf[own].sum(), counts[own].sum()
        means = _cell_means(shares) @ counts[own] / max(count, 1)
        rows.append([tree.edges[node.first], tree.edges[node.last], count, *means])
        resolved.append(round(1 / (shares**2).sum()) - 1)
    return CellTree(tree, places, np.ravel(rows), np.array(resolved))


def _cell_means(shares: np.ndarray) -> np.ndarray:
    """The mean over each cell of the node's four polynomials, and of their ``PRODUCTS``."""
    local = shares.cumsum()[:, None] - shares[:, None] * (1 + _POINTS) / 2
    terms = legendre_basis(local.ravel(), 4).reshape(4, *local.shape)
    return np.array([*terms, *(terms[j] * terms[k] for j, k in PRODUCTS)]) @ _WEIGHTS / 2
