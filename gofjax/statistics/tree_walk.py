"""The tests of the tree of trees (Ducharme and Al Akhras 2016), from the tree's statistic.

Intervals are tested until acceptance, and so are the components of each interval where that stops.
Samples lie along the last axis.
"""

from typing import NamedTuple

import numpy as np

from gofjax.statistics.tree import NODE_ROWS, Tree

FEWEST = 10
"""A node with fewer values is not tested."""
_LEAST_VARIANCE = 1e-12


class Walk(NamedTuple):
    """What the tree does with some samples. Nodes lie along the first axis."""

    pvalues: np.ndarray
    """NaN for a node with too few values."""
    reached: np.ndarray
    """The node and all its ancestors were rejected."""
    stopped: np.ndarray
    """It was reached, and neither of its children was."""
    pairs: np.ndarray
    """Where it stopped: whether components 1 and 3, and 2 and 4, were rejected together."""
    components: np.ndarray
    """Where it stopped: the sign of each of four components if that was rejected, else 0."""


def _rescaled(count: np.ndarray, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The p-values of the two pairs and the four components, by Hotelling's T²."""
    from scipy.special import fdtrc

    means = moments[:4]
    variances = np.maximum(moments[4:8] - means**2, _LEAST_VARIANCE)
    z = means / np.sqrt(variances)
    r = (moments[8:] - means[:2] * means[2:]) / np.sqrt(variances[:2] * variances[2:])
    joint = z[:2] ** 2 + (z[2:] - r * z[:2]) ** 2 / np.maximum(1 - r**2, _LEAST_VARIANCE)
    return fdtrc(2, count - 2, (count - 2) / 2 * joint), fdtrc(1, count - 1, (count - 1) * z**2)


def walk(tree: Tree, rows: np.ndarray, alpha: float) -> Walk:
    """Send samples down the tree, given the finite rows of its statistic."""
    from scipy.special import chdtrc

    rows = rows.reshape(len(tree.nodes), NODE_ROWS, -1)
    nodes, _, size = rows.shape
    pvalues, reached = np.empty((nodes, size)), np.empty((nodes, size), bool)
    stopped, pairs = np.empty_like(reached), np.zeros((nodes, 2, size), bool)
    components = np.zeros((nodes, 4, size), np.int8)
    for place, (node, own) in enumerate(zip(tree.nodes, rows, strict=True)):
        order, count = 2 if node.leaf else 4, own[2]
        statistic = count * (own[3 : 3 + order] ** 2).sum(0)
        pvalues[place] = np.where(count >= FEWEST, chdtrc(order, statistic), np.nan)
        reached[place] = pvalues[place] < alpha * node.share
        if node.parent is not None:
            reached[place] &= reached[node.parent]
            stopped[node.parent] &= ~reached[place]
        stopped[place] = reached[place]
    for place, node in enumerate(tree.nodes):
        # Without a sibling's share, which would spend the level twice if both nodes were rejected.
        level = alpha * (tree.edges[node.last] - tree.edges[node.first])
        own = rows[place][:, stopped[place]]
        joint, single = _rescaled(own[2], own[3:])
        if node.leaf:
            found = (single < level) & (np.arange(4) < 2)[:, None]
        else:
            pairs[place][:, stopped[place]] = joint < level / 2
            found = (single < level / 2) & np.tile(joint < level / 2, (2, 1))
        components[place][:, stopped[place]] = found * np.sign(own[3:7])
    return Walk(pvalues, reached, stopped, pairs, components)
