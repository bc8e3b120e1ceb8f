"""P-values and min-p for replicates that do not come from a battery."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from gofjax.distributions.resolve import resolve_one
from gofjax.estimation.standardize import StandardizedModel
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import NullDistribution, Ranks
from gofjax.statistics.battery import Battery
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.sample import Options, SampleContext


def _computed_elsewhere(_: SampleContext) -> NoReturn:
    raise AssertionError("These statistics are only ranked.")


def ranked(names: Sequence[str], replicates: np.ndarray, observed: np.ndarray) -> Ranks:
    """Rank one value of each named statistic among its row of ``replicates``."""
    battery = Battery(tuple(Statistic(name, "", _computed_elsewhere) for name in names), Options(1))
    # Only statistics that are tuned to a level look at the null, or at the level.
    null = NullHypothesis(
        StandardizedModel.of(resolve_one("uniform(loc=0, scale=1)"), "mle"), battery
    )
    columns = dict(zip(names, np.asarray(observed, float)[:, None], strict=True))
    return NullDistribution.of(null, replicates).verdicts(columns, 0.05)
