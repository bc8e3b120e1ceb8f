"""The tree of trees: where the data depart from the null, and in what shape, in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gofjax.diagnosis.tree_in_cells import tree_in_cells
from gofjax.engine.frozen import FrozenDistribution
from gofjax.statistics.tree import NODE_ROWS, Tree
from gofjax.statistics.tree_walk import Walk, walk

_SHAPES = (
    (
        "a falling trend (too many values at the low end, too few at the high end)",
        "a rising trend (too few values at the low end, too many at the high end)",
    ),
    (
        "a hump (too many values in the middle, too few at both ends)",
        "a U shape (too few values in the middle, too many at both ends)",
    ),
    (
        "a wave (too many values at the low end and just above the middle, too few just below it"
        " and at the high end)",
        "a wave (too few values at the low end and just above the middle, too many just below it"
        " and at the high end)",
    ),
    (
        "an M shape (too few values in the middle and at both ends, too many between)",
        "a W shape (too many values in the middle and at both ends, too few between)",
    ),
)
_PAIRS = ("an asymmetric shape (a trend or a wave)", "a symmetric shape (a hump, U, M or W)")


class TreeCells(NamedTuple):
    """Rounded, binned or discrete data, with the fitted probability of each cell."""

    edges: np.ndarray
    counts: np.ndarray
    pmf: np.ndarray


@dataclass(frozen=True)
class TreeNode:
    """An interval on the null's probability scale, and in the data's units.

    For a discrete null, ``x_low`` and ``x_high`` are the least and the greatest value within it.
    """

    low: float
    high: float
    x_low: float
    x_high: float
    n: int
    level: float
    pvalue: float | None
    state: str
    """One of "rejected", "accepted", "too_few", "too_coarse" and, below the last three,
    "not_reached". An interval is too coarse if it lies mostly in one cell."""


@dataclass(frozen=True)
class Finding:
    """A shortest interval within which the data do not have the null's shape."""

    low: float
    high: float
    x_low: float
    x_high: float
    components: list[int]
    """The orders of the local polynomials that depart from 0, each on its own."""
    text: str


@dataclass(frozen=True)
class TreeResult:
    """The tree's findings, and every node with parents before children."""

    alpha: float
    exploratory: bool
    """Whether parameters were fitted, so that the family-wise error is not known to be held."""
    findings: list[Finding]
    nodes: list[TreeNode]
    _discrete: bool = field(default=False, repr=False)


def span_text(
    low: float, high: float, others: Sequence[float] | np.ndarray, discrete: bool = False
) -> str:
    """An interval in words, with enough digits to tell its ends from each other and ``others``.

    A ``discrete`` one holds the integers from ``low`` to ``high``, with both ends.
    """
    if np.isinf(low) and np.isinf(high):
        return "over the whole range"
    if discrete:
        if np.isinf(low) or np.isinf(high):
            return f"at {high:.0f} or less" if np.isinf(low) else f"at {low:.0f} or more"
        return f"at {low:.0f}" if low == high else f"from {low:.0f} to {high:.0f}"
    ends = [end for end in (low, high) if np.isfinite(end)]
    known = [value for value in others if np.isfinite(value)]
    gap = high - low if len(ends) == 2 else np.ptp([*known, *ends])
    digits = min(15, 3 + int(np.log10(max(*map(abs, ends), gap) / gap))) if gap > 0 else 6
    a, b = (f"{float(f'{end:.{digits}g}'):.15g}" for end in (low, high))
    return f"below {b}" if np.isinf(low) else f"above {a}" if np.isinf(high) else f"from {a} to {b}"


def _finding(node: TreeNode, where: str, pairs: np.ndarray, signs: np.ndarray) -> Finding:
    orders = np.flatnonzero(signs)
    shapes = [_SHAPES[order][int(signs[order] > 0)] for order in orders]
    shapes += [_PAIRS[k] for k in np.flatnonzero(pairs) if not signs[k::2].any()]
    text = (
        f"{where[0].upper()}{where[1:]} ({100 * node.low:.3g}% to {100 * node.high:.3g}% of the"
        f" model, {node.n:,} values), the data depart from the model"
        + (f" by {' and '.join(shapes)}." if shapes else ", but no one shape stands out.")
    )
    return Finding(node.low, node.high, node.x_low, node.x_high, (orders + 1).tolist(), text)


def tree_result(
    tree: Tree, law: FrozenDistribution, rows: np.ndarray, alpha: float, fitted: bool
) -> TreeResult:
    """The tree of exact values, from the rows of its statistic."""
    edges = law.quantile(rows.reshape(-1, NODE_ROWS)[:, :2])
    return _described(tree, rows, edges, np.full(len(edges), 4), alpha, fitted)


def tree_of_counts(
    wanted: Tree, law: FrozenDistribution, cells: TreeCells, alpha: float, fitted: bool
) -> TreeResult:
    """The tree of rounded, binned or discrete values."""
    tree, places, rows, resolved = tree_in_cells(wanted, cells.counts, cells.pmf)
    edges = cells.edges[places][[node[:2] for node in tree.nodes]]
    # A cell of integers starts one above its lower edge.
    edges = np.clip(edges + np.array([law.discrete, 0]), *law.support)
    return _described(tree, rows, edges, resolved, alpha, fitted, law.discrete)


def _described(
    tree: Tree,
    rows: np.ndarray,
    edges: np.ndarray,
    resolved: np.ndarray,
    alpha: float,
    fitted: bool,
    discrete: bool = False,
) -> TreeResult:
    """Test the nodes and describe the findings. ``edges`` has each node's ends in data units."""
    done = Walk(*(part[..., 0] for part in walk(tree, rows, alpha, resolved)))
    rows, nodes = rows.reshape(-1, NODE_ROWS), []
    for place, (node, x) in enumerate(zip(tree.nodes, edges, strict=True)):
        pvalue = None if np.isnan(done.pvalues[place]) else float(done.pvalues[place])
        state = "too_few" if pvalue is None else "rejected" if done.reached[place] else "accepted"
        if not resolved[place]:
            state = "too_coarse"
        if node.parent is not None and not done.reached[node.parent]:
            state = "not_reached"
        low, high, count = rows[place, :3].tolist()
        ends = float(x[0]), float(x[1])
        nodes.append(TreeNode(low, high, *ends, int(count), alpha * node.share, pvalue, state))
    spans = [span_text(node.x_low, node.x_high, edges.ravel(), discrete) for node in nodes]
    findings = [
        _finding(nodes[place], spans[place], done.pairs[place], done.components[place])
        for place in np.flatnonzero(done.stopped)
    ]
    findings.sort(key=lambda finding: finding.low)
    return TreeResult(alpha, fitted, findings, nodes, discrete)
