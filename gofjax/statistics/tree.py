"""Local smooth components on a binary tree of intervals (Ducharme and Al Akhras 2016).

A partition cuts the null's probability scale (0, 1) into parts, which are the leaves of the tree.
The root is the whole of (0, 1), and each node is split at its middle edge. The N probabilities u
that fall in a node (a, b) are uniform there under the null, so its components

    L_j = the mean of h_j((u - a) / (b - a)),  j = 1 to 4

have mean 0 and variance 1 / N, for the orthonormal Legendre polynomials h_j. They respond to a
trend, a hump or U, a wave, and an M or W in the ratio of the data's density to the null's within
that interval. This module computes them, and ``tree_walk`` tests them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.distribution import number_text
from gofjax.errors import InputError
from gofjax.numerics.elementary import materialize
from gofjax.numerics.sums import pick
from gofjax.statistics.lp import legendre
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

MOST_PARTS = 64
PRODUCTS = ((0, 0), (1, 1), (2, 2), (3, 3), (0, 2), (1, 3))
NODE_ROWS = 7 + len(PRODUCTS)
"""How many rows a node has: its ends, its count, and means of four polynomials and ``PRODUCTS``."""
_NAMES = ("tree", "quantile_tree")


class Node(NamedTuple):
    """The interval between two of the tree's edges."""

    first: int
    last: int
    parent: int | None
    share: float
    """The share of the significance level at which the node is tested."""

    @property
    def leaf(self) -> bool:
        """Whether the node is a single part of the partition."""
        return self.last - self.first == 1


@dataclass(frozen=True)
class Tree:
    """A partition of (0, 1), and the binary tree of intervals over it.

    Attributes:
        edges: The edges of the parts, from 0 to 1, as probabilities of the null.
        quantiles: Whether the edges are instead the orders of the sample quantiles at which to cut.
    """

    edges: tuple[float, ...]
    quantiles: bool = False

    @classmethod
    def of(cls, partition: Sequence[float], quantiles: bool = False) -> "Tree":
        """Build a tree from a number of equal parts, or from the cuts between the parts."""
        if len(partition) == 1 and partition[0] in range(2, MOST_PARTS + 1):
            partition = [k / partition[0] for k in range(1, int(partition[0]))]
        edges = (0.0, *map(float, partition), 1.0)
        if not (2 < len(edges) <= MOST_PARTS + 1 and all(np.diff(edges) > 0)):
            raise InputError(
                f"{', '.join(map(number_text, partition[:12]))} is not a partition. Give a number"
                f" of equal parts from 2 to {MOST_PARTS}, or increasing cuts between 0 and 1."
            )
        return cls(edges, quantiles)

    @classmethod
    def named(cls, name: object) -> "Tree | None":
        """The tree that ``tree``, ``tree:8`` or ``quantile_tree:0.1:0.5:0.9`` stands for."""
        kind, *parts = str(name).split(":")
        if not isinstance(name, str) or kind not in _NAMES:
            return None
        try:
            partition = [float(part) for part in parts]
        except ValueError:
            raise InputError(
                f"{name!r} is not a tree. Write {kind}, {kind}:8 or {kind}:0.1:0.5:0.9."
            ) from None
        return cls.of(partition or [4], kind == _NAMES[1])

    @cached_property
    def nodes(self) -> list[Node]:
        """The nodes, with parents before their children.

        A node's share of the level is its width. By Shaffer's correction, a node whose sibling is a
        leaf takes that sibling's share too.
        """
        nodes = [Node(0, len(self.edges) - 1, None, 1.0)]
        place = 0
        while place < len(nodes):
            nodes += self._children(nodes[place], place)
            place += 1
        return nodes

    def _children(self, node: Node, place: int) -> Iterator[Node]:
        if node.leaf:
            return
        middle = (node.first + node.last) // 2
        halves = ((node.first, middle), (middle, node.last))
        for own, sibling in (halves, halves[::-1]):
            first, last = (node.first, node.last) if sibling[1] - sibling[0] == 1 else own
            yield Node(*own, place, self.edges[last] - self.edges[first])

    def label(self, node: Node) -> str:
        """What a power study calls a node."""
        low, high = self.edges[node.first], self.edges[node.last]
        return f"{_NAMES[self.quantiles]}({low:.10g}, {high:.10g})"

    @property
    def statistic(self) -> Statistic:
        """The rows of every node, as a member of a battery."""
        name = ":".join([_NAMES[self.quantiles], *map(number_text, self.edges[1:-1])])
        columns = [f"{name}#{row}" for row in range(NODE_ROWS * len(self.nodes))]
        return Statistic(
            name,
            "local smooth components",
            {SampleView: partial(_moments, self)},
            needs_exact=True,
            single_precision=False,
            columns=lambda _: columns,
        )


def is_tree_row(statistic: str) -> bool:
    """Whether a row of a power table is a tree's."""
    return statistic.startswith(tuple(f"{name}(" for name in _NAMES))


def _moments(tree: Tree, context: SampleContext) -> Measure:
    """The ``NODE_ROWS`` rows of each node, one node after another.

    The means of the ``PRODUCTS`` give the components' variances and covariances in the sample. In a
    tree of quantiles, the order statistics at the cuts belong to neither side.
    """
    orders = np.array(tree.edges)[:, None]
    ends = np.array([(node.first, node.last) for node in tree.nodes])

    def measure(sample: SampleView) -> Array:
        u = sample.u
        edges = jnp.broadcast_to(orders, (len(orders), u.shape[1])).astype(u.dtype)
        if tree.quantiles:
            ranks = jnp.maximum(jnp.ceil(orders * context.n * (1 - 1e-12)), 1).astype(np.int32)
            edges = jnp.where(orders % 1 == 0, edges, pick(u, ranks - 1))

        def of_node(place: Array) -> Array:
            low, high = edges[place[0]], edges[place[1]]
            # The values strictly between two order statistics are exactly uniform there.
            below = u < high if tree.quantiles else u <= high
            inside = ((u > low) | (place[0] == 0)) & (below | (place[1] == len(orders) - 1))
            local = materialize(jnp.clip((u - low) / jnp.maximum(high - low, math.ulp(1)), 0, 1))
            terms = [materialize(jnp.where(inside, term, 0)) for term in legendre(local, 4)]
            count = context.sum(inside.astype(u.dtype))
            sums = map(context.sum, [*terms, *(terms[j] * terms[k] for j, k in PRODUCTS)])
            return jnp.stack([low, high, count, *(s / jnp.maximum(count, 1) for s in sums)])

        return lax.map(of_node, ends).reshape(-1, u.shape[1])

    return measure
