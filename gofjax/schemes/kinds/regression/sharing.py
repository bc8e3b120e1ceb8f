"""The nodes at which exact values with one design share their replicates."""

import numpy as np

from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.sharing.shapes import Fits, Node, Sharing, params_at


class DesignSharing(Sharing):
    """Sharing by the design's hash and any fitted shapes. A series has replicates of its own."""

    borrows_design = True

    def applies(self, model: StandardizedModel) -> bool:
        return model.reduced.pivotal or super().applies(model)

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        prints = np.array([own.covariates.fingerprint for own in fits.arrays])
        prints[fits.processes.astype(bool)] = np.nan
        shapes = prints[:0] if model.reduced.pivotal else super().nodes(engine, model, fits)
        return np.vstack([prints, *shapes])

    def at_node(
        self, engine: Engine, model: StandardizedModel, node: Node, design: Design
    ) -> Instance:
        if model.reduced.pivotal:
            return Instance(model, design, {})
        return Instance(model, design, model.from_user(params_at(model.distribution, node[1:])))
