"""The estimands of counts with a size for each row."""

import numpy as np

from gofjax.distributions.family import Values
from gofjax.distributions.with_sizes import of_each_row
from gofjax.schemes.designs import Instance
from gofjax.schemes.estimands import Estimands, FitSampler


class RowEstimands(Estimands):
    """The parameters at a size of 1."""

    def sampler(self, at: Instance, rng: np.random.Generator) -> FitSampler | None:
        """Draw a Poisson's total anew, since its test keeps that of independent data."""
        if at.design.process or not of_each_row(at.model.distribution.family).given_total:
            return None
        exposure = at.design.arrays.sum()

        def draw(member: Values, count: int) -> np.ndarray:
            totals = rng.poisson(member["mu"] * exposure, count)
            return np.stack([totals / exposure, np.zeros(count)])

        return draw
