"""The edges of a histogram's bins."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gofjax.datasets.columns import COUNTS, VALUES, Column, Fault, Rows
from gofjax.errors import InputError
from gofjax.schemes.kinds.censored.columns import OPTIONS as CENSORING
from gofjax.schemes.roles import UPPER


def _parts(options: Mapping[str, Any]) -> dict[str, Any]:
    """Find the lower and the upper edges. Beside arrays of edges, the data may be the counts."""
    edges, counts = options["edges"], options.get("counts")
    if isinstance(edges, str):
        edges = [name.strip() for name in edges.split(",")]
    edges = list(edges) if np.iterable(edges) else []
    if not all(isinstance(edge, str) for edge in edges):
        edges = edges if np.ndim(edges[0]) else [edges[:-1], edges[1:]]
        counts = options.get("column") if counts is None else counts
    elif counts is None:
        raise InputError("--edges needs --counts: the column that holds each bin's count.")
    if len(edges) != 2:
        raise InputError("--edges LOW,HIGH names two columns, and needs --counts to name a third.")
    return {VALUES: edges[0], COUNTS: counts, UPPER: edges[1]}


def _rules(rows: Rows) -> list[Fault]:
    half = np.isnan(rows.values) != np.isnan(rows.columns[UPPER])
    return [Fault(half, "the bin has only one edge", "Write inf or -inf for an open end.")]


_CONFLICTS = {
    other: f"it gives each row its bounds, so leave out --{other}." for other in CENSORING
}
COLUMNS = (Column(UPPER, "edges", rules=_rules, conflicts=_CONFLICTS, pair=_parts),)
