"""The LP-smoothed bootstrap: samples from the corrected model, analysed as the data were."""

from dataclasses import replace
from typing import Any

import numpy as np

from gofjax.diagnosis.density.corrected import Corrected
from gofjax.distributions.cells import GIVEN
from gofjax.distributions.family import Family
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.engine.frozen import CHUNK, from_logit
from gofjax.engine.loop import Problem
from gofjax.estimation.standardize import Standardization
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.pipeline.replicates import Replicates, Source

_LOGITS = 1.6 * np.sinh(np.linspace(-3, 3, CHUNK))
_TABULATED = ScipyContinuous("corrected", None, ())


def _drawn_from(
    null: NullHypothesis, observed: Measurement, seed: int, family: Family, params: dict[str, Any]
) -> Problem:
    program, inputs, key = observed.problem(null, seed, "smoothed")
    assert isinstance(program, Replicates)
    plain = null.probabilities_only
    frame, logged = (Standardization(), False) if plain else (observed.frame, null.working.logged)
    source = Source(params, frame, (-np.inf, np.inf, np.inf), inputs.grid)
    program = replace(program, single=False, alternative=family, logged=logged)
    return Problem(program, inputs._replace(source=source), key)


def of_values(null: NullHypothesis, observed: Measurement, seed: int, model: Corrected) -> Problem:
    """Samples by a table of quantiles; of the probabilities alone where nothing is fitted."""
    tails = model.null_tails(*from_logit(_LOGITS))
    if null.probabilities_only:
        x, (low, high) = tails[0], (0.0, 1.0)
    else:
        x, (low, high) = model.law.quantile(*tails), model.law.support
    params = {"table": (x[:, None], _LOGITS[:, None]), "low": low, "high": high}
    return _drawn_from(null, observed, seed, _TABULATED, params)


def of_counts(
    null: NullHypothesis, observed: Measurement, seed: int, masses: np.ndarray
) -> Problem:
    """Counts in the data's padded cells, which have these relative probabilities."""
    with np.errstate(divide="ignore"):
        logs = np.log(masses / masses.sum())[:, None]
    return _drawn_from(null, observed, seed, null.model.family, {GIVEN: logs})
