"""The part of a scheme on which limiting laws and the large-sample tests rest."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.nodes import Nodes
from gofjax.estimation.standardize import StandardizedModel
from gofjax.numerics.panels import panels
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.prepared import Prepared
from gofjax.schemes.theory.quadrature import continuous_nodes

_NOMINAL_N = 1e6
"""The n used for exact values. Their limit is the same for any n that joins no cells."""


class LimitCells(NamedTuple):
    """The cells in which the limiting empirical process is drawn."""

    nodes: Nodes
    cell: np.ndarray
    """The cell of each quadrature node."""
    size: int
    """The number of cells, with padding."""
    n: float
    tops: np.ndarray | None = None
    """If the process also moves within the cells: the probability up to the top of each."""


class Theory(ABC):
    """Describes a null and its data by weighted points, over which the theory integrates."""

    @abstractmethod
    def points(self, data: Prepared) -> tuple[np.ndarray, np.ndarray]:
        """Return values that stand for the data, and the share of the sample at each."""

    @abstractmethod
    def limit_cells(self, engine: Engine, at: Instance, level: int, values: bool) -> LimitCells:
        """Return the cells for a limiting law. Any that it chooses are at most 2^-level wide.

        Without ``values``, nothing reads the positions of the nodes.
        """

    def law_nodes(self, engine: Engine, model: StandardizedModel, params: Values) -> Nodes:
        """Return the law of the values before recording, at parameters on the data's scale."""
        return continuous_nodes(engine, model.original, params)

    def coarsened(self, engine: Engine, at: Instance) -> Nodes | None:
        """Return the law of the values as recorded, if recording changes them."""
        return None

    def gathered(self, design: Design, nodes: Nodes) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the ``points`` of samples from the nodes with their chances, if they differ."""
        return None

    def pearson_cells(self, engine: Engine, at: Instance) -> tuple[Nodes, np.ndarray]:
        """Return the null's nodes for Pearson's test, and the edges between its cells."""
        raise InputError(
            "Pearson's test of a continuous distribution needs bins. Pass their counts as the data,"
            " with `edges`, as numpy.histogram gives them."
        )

    def frequencies(self, dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
        """Return a value for each distinct row of the data, and how often it occurs."""
        return dataset.tally()


class ValueTheory(Theory):
    """The theory of exact values."""

    def points(self, data: Prepared) -> tuple[np.ndarray, np.ndarray]:
        return data.sample, np.full(data.design.n, 1 / data.design.n)

    def limit_cells(self, engine: Engine, at: Instance, level: int, values: bool) -> LimitCells:
        rule, model = panels(level), at.model
        if model.reduced.fitted or values:
            nodes = continuous_nodes(engine, model.reduced, model.values(at.member), level)
        else:
            nodes = Nodes(rule.cdf, rule.weights, np.zeros((0, len(rule.cdf))), rule.cdf < 0)
        return LimitCells(nodes, rule.cell, len(rule.tops), _NOMINAL_N, rule.tops)
