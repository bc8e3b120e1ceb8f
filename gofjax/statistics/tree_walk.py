"""The tests of the tree of trees (Ducharme and Al Akhras 2016), from the tree's statistic.

A node with N values and the components L_j of ``tree`` has the smooth statistic

    R = N (L_1² + ... + L_M²)

with M = 4, or 2 in a leaf, which is referred to the chi-square law with M degrees of freedom. The
walk starts at the root, and tests a node only if its parent was rejected, at alpha times the node's
share. Where it stops, the node's components are tested to find the shape of the departure.

For a fully specified null and large samples, the chance of rejecting any interval on which the null
holds is at most alpha. Samples lie along the last axis.
"""

from typing import NamedTuple

import numpy as np

from gofjax.statistics.tree import NODE_ROWS, Tree

FEWEST = 10
"""The fewest values with which a node is tested."""
_LEAST_VARIANCE = 1e-12


class Walk(NamedTuple):
    """The results of the tree's tests on some samples. Nodes lie along the first axis."""

    pvalues: np.ndarray
    """Each node's p-value, or NaN for a node that is not tested."""
    reached: np.ndarray
    """Whether the node and all its ancestors were rejected."""
    stopped: np.ndarray
    """Whether the node was reached, and neither of its children was."""
    pairs: np.ndarray
    """In a node where the walk stopped, whether the pairs {1, 3} and {2, 4} were each rejected."""
    components: np.ndarray
    """In a node where the walk stopped, the sign of each rejected component of four, else 0."""


def _rescaled(count: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The p-values of the two pairs and of the four components, by Hotelling's T².

    For k components with the means L and the covariance S among a node's N values (divisor N),
    (N - k) L' S⁻¹ L / k is referred to the F law with k and N - k degrees of freedom. Using the
    sample's own S tests the means alone, whatever else differs from the null. The paper refers the
    rescaled components to the chi-square law, which rejects too often in small nodes.
    """
    from scipy.special import fdtrc

    means = moments[:4]
    variances = np.maximum(moments[4:8] - means**2, _LEAST_VARIANCE)
    z = means / np.sqrt(variances)
    r = (moments[8:] - means[:2] * means[2:]) / np.sqrt(variances[:2] * variances[2:])
    joint = z[:2] ** 2 + (z[2:] - r * z[:2]) ** 2 / np.maximum(1 - r**2, _LEAST_VARIANCE)
    return fdtrc(2, count - 2, (count - 2) / 2 * joint), fdtrc(1, count - 1, (count - 1) * z**2)


def walk(tree: Tree, rows: np.ndarray, alpha: float, resolved: np.ndarray | int = 4) -> Walk:
    """Send samples down the tree, given the finite rows of its statistic.

    Where a sample stops, let a be ``alpha`` times the node's width. In a leaf, components 1 and 2
    are each tested at the level a. In any other node, the pairs {1, 3} and {2, 4} are tested at
    a / 2, and so is each member of a pair that is rejected.

    ``resolved`` is the highest component that the data can show in each node. No higher one is
    found there, and a node with none is not tested.
    """
    from scipy.special import chdtrc

    rows = rows.reshape(len(tree.nodes), NODE_ROWS, -1)
    nodes, _, size = rows.shape
    shown = np.arange(4)[:, None] < np.broadcast_to(resolved, nodes)[:, None, None]
    pvalues, reached = np.empty((nodes, size)), np.empty((nodes, size), bool)
    stopped, pairs = np.empty_like(reached), np.zeros((nodes, 2, size), bool)
    components = np.zeros((nodes, 4, size), np.int8)
    for place, (node, own) in enumerate(zip(tree.nodes, rows, strict=True)):
        order, count = 2 if node.leaf else 4, own[2]
        statistic = count * (own[3 : 3 + order] ** 2).sum(0)
        pvalues[place] = np.where(
            (count >= FEWEST) & shown[place, 0], chdtrc(order, statistic), np.nan
        )
        reached[place] = pvalues[place] < alpha * node.share
        if node.parent is not None:
            reached[place] &= reached[node.parent]
            stopped[node.parent] &= ~reached[place]
        stopped[place] = reached[place]
    for place, node in enumerate(tree.nodes):
        # Leave out a sibling's share, which would spend the level twice if both were rejected.
        level = alpha * (tree.edges[node.last] - tree.edges[node.first])
        own = rows[place][:, stopped[place]]
        joint, single = _rescaled(own[2], own[3:])
        if node.leaf:
            found = (single < level) & (np.arange(4) < 2)[:, None]
        else:
            pairs[place][:, stopped[place]] = joint < level / 2
            found = (single < level / 2) & np.tile(joint < level / 2, (2, 1))
        components[place][:, stopped[place]] = found * np.sign(own[3:7])
    return Walk(pvalues, reached, stopped, pairs & shown[:, :2], components * shown)
