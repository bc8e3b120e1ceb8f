"""The nodes at which series share their replicates."""

from collections.abc import Callable

import numpy as np

from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.kinds.series.autoregression import LONGEST_LAG
from gofjax.schemes.kinds.series.estimating import drift_numbers, drifts
from gofjax.schemes.sharing.shapes import Fits, Node, Sharing

_LAGS = 3
SPACING = 0.05
"""The spacing of nodes in the inverse hyperbolic tangent of each partial autocorrelation. A node's
``n_effective`` is then within 5% of the data's for each lag, far within that of its estimate."""
_MOST_MISSING = 0.02
_KINDS = 1000
"""More than there are drifts."""


class SeriesSharing(Sharing):
    """Nodes that add the first partial autocorrelations to those of independent values.

    A last position numbers the drifts and the volatilities, which are on grids already. Any
    other series of a higher order, or with zeros, holds or many gaps, keeps its own replicates.
    """

    def __init__(
        self, inner: Sharing, with_process: Callable[[Engine, Instance, np.ndarray, int], Design]
    ) -> None:
        self._inner, self._with_process = inner, with_process

    def applies(self, model: StandardizedModel) -> bool:
        return self._inner.applies(model)

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        partials = np.array([process.partials for process in fits.processes]).T
        spans = np.array([process.steps[-1] + 1 for process in fits.processes])
        drift = np.array([drift_numbers().get((*two,), 0) for two in partials[:2].T.tolist()])
        near = ((drift > 0) | ~partials[_LAGS:].any(0)) & (fits.n >= (1 - _MOST_MISSING) * spans)
        near &= [not one.n_below and np.diff(one.steps).all() for one in fits.processes]
        kinds = drift + _KINDS * np.array([process.volatility for process in fits.processes])
        positions = np.vstack([np.round(np.arctanh(partials[:_LAGS]) / SPACING) + 0.0, kinds])
        return np.vstack(
            [self._inner.nodes(engine, model, fits), np.where(near, positions, np.nan)]
        )

    def at_node(
        self, engine: Engine, model: StandardizedModel, node: Node, design: Design
    ) -> Instance:
        at = self._inner.at_node(engine, model, node[: -_LAGS - 1], design)
        *positions, kind = node[-_LAGS - 1 :]
        volatility, drift = divmod(int(kind), _KINDS)
        partials = np.pad(np.tanh(SPACING * np.array(positions)), (0, LONGEST_LAG - _LAGS))
        partials = drifts().partials[drift - 1] if drift else partials
        return at._replace(design=self._with_process(engine, at, partials, volatility))
