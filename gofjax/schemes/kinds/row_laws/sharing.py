"""The nodes at which counts with the same exposures or trials share their replicates."""

import hashlib
from dataclasses import replace

import numpy as np

from gofjax.distributions.family import Values
from gofjax.distributions.with_sizes import of_each_row
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.sharing.shapes import Fits, Node, Sharing, axes_of, nearest_shapes, params_at

_WIDENED = 4
"""The factor on the spacing of nodes. The pooled transform feels the parameters less than the
statistics of single cells do."""


def _fingerprint(sizes: np.ndarray) -> float:
    """Return a hash of the sizes, as a whole number that a float holds exactly."""
    return float(int.from_bytes(hashlib.sha256(sizes.tobytes()).digest()[:7]) >> 3)


class RowSharing(Sharing):
    """Sharing among data sets with equal sizes, whose hash is the first position of each node."""

    borrows_design = True

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        """Return each fit's node. A fitted Poisson shares only at equal totals, to stay exact."""
        family, sizes = of_each_row(model.distribution.family), fits.arrays
        prints, means = np.array([(_fingerprint(own), own.mean()) for own in sizes]).T
        prints[fits.processes.astype(bool)] = np.nan
        if family.given_total and model.distribution.fitted:
            return np.array([prints, np.round(fits.params["mu"] * means * fits.n)])
        typical = fits._replace(params=family.rescaled(fits.params, family.unit(means)))
        axes = axes_of(model.distribution) or ()
        return np.vstack([prints, nearest_shapes(axes, typical, _WIDENED)])

    def at_node(
        self, engine: Engine, model: StandardizedModel, node: Node, design: Design
    ) -> Instance:
        return Instance(model, design, self._member(model, design, node))

    def _member(self, model: StandardizedModel, design: Design, node: Node) -> Values:
        family, null, sizes = (
            of_each_row(model.distribution.family),
            model.distribution,
            design.arrays,
        )
        if family.given_total and null.fitted:
            return {"mu": node[1] / sizes.sum()}
        unit = family.unit(sizes.mean())
        typical = params_at(replace(null, known=family.rescaled(null.known, unit)), node[1:])
        params = family.rescaled(typical, 1 / unit, null.fitted)
        return {name: float(params[name]) for name in null.fitted}
