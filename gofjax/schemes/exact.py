"""Fit and measure data sets of exact values, many at a time."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.family import Fit, Params
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.distributions.observations import Observations
from gofjax.distributions.tabulated import host_log_tails
from gofjax.engine.loop import Engine
from gofjax.numerics.sums import rows
from gofjax.numerics.tails import Tails
from gofjax.pipeline.evaluation import Analysis, on_samples
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurement import Measurement
from gofjax.schemes.dataset import DataError, Dataset, exact_values

_LEAST_GAP = 1e-300
"""Kernels take much smaller numbers for 0."""


def measure(
    analysis: Analysis, x: Array, n: Array, params: Params, logs: Array | None
) -> tuple[Array, Fit, Array]:
    """The battery's rows, the fit and the mean log-likelihood of each column of ``x``."""
    tails = None if logs is None else Tails(*logs)
    values, fit = on_samples(analysis, params, n, x.dtype)(x, tails)
    data = Observations(x, (rows(len(x)) < n).astype(x.dtype), n)
    fitted = {name: fit.params[name] for name in analysis.model.fitted}
    likelihood = data.mean(analysis.model.family.logpdf(x, fit.params))
    return values, Fit(fitted, jnp.asarray(fit.status)), likelihood


def observe_exact(
    engine: Engine,
    null: NullHypothesis,
    pairs: Sequence[tuple[Dataset, Measurement]],
    raise_errors: bool,
) -> None:
    """Fill in each. Without ``raise_errors``, data sets of like size share blocks."""
    # SciPy's own tails stand in for the table, which is then needed only for the values.
    uniform = null.probabilities_only and isinstance(null.model.family, ScipyContinuous)
    groups: dict[Analysis, list[Measurement]] = {}
    by_size: dict[int, list[Measurement]] = {}
    for data, observed in pairs:
        try:
            observed.sample = exact_values(null, data)
        except DataError as fault:
            observed.fail(fault)
            continue
        observed.frame = null.working.frame(observed.sample)
        if observed.n not in by_size:
            by_size[observed.n] = groups.setdefault(null.analysis(observed.n, True, uniform), [])
        by_size[observed.n].append(observed)
    params = {"loc": 0.0, "scale": 1.0} if uniform else null.arrays()
    blocks = []
    for analysis, group in groups.items():
        lanes = 1 if raise_errors else max(1, min(32, 2**16 // analysis.size))
        blocks += [(analysis, group[i : i + lanes], lanes) for i in range(0, len(group), lanes)]
    list(engine.map(lambda block: _observe_block(engine, null, params, *block), blocks))


def _off_the_ends(null: NullHypothesis, x: np.ndarray) -> np.ndarray:
    """Working values, less the rounding that puts one from just inside the support on its end."""
    low, high, _ = null.model.family.bounds(null.model.known(null.working.standard()))
    first, last = (
        end + inward * max(math.ulp(end), _LEAST_GAP) if math.isfinite(end) else end
        for end, inward in ((low, 1), (high, -1))
    )
    return np.clip(x, first, last)


def _observe_block(
    engine: Engine,
    null: NullHypothesis,
    params: Any,
    analysis: Analysis,
    block: list[Measurement],
    lanes: int,
) -> None:
    logged, family = null.working.logged, null.model.family
    slots = block + block[-1:] * (lanes - len(block))
    x = np.empty((analysis.size, lanes))
    for lane, observed in enumerate(slots):
        assert observed.sample is not None
        with np.errstate(over="ignore"):
            x[: observed.n, lane] = observed.frame.apply(observed.sample, logged)
        x[observed.n :, lane] = x[observed.n - 1, lane]
    x = _off_the_ends(null, x)
    law = family.member(null.distribution.known) if isinstance(family, ScipyContinuous) else None
    logs = None if law is None else np.stack(host_log_tails(law, x))
    tails = None if logs is None else np.concatenate([np.exp(logs), logs])
    if law is not None and tails is not None:
        with np.errstate(all="ignore"):
            tails[0] = law.cdf(x)
    n = np.array([observed.n for observed in slots])
    values, fit, likelihood = engine.call(measure, analysis, x, n, params, tails)
    for lane, observed in enumerate(block):
        try:
            observed.take_fit(null, fit, lane)
        except DataError as fault:
            observed.fail(fault)
            continue
        observed.values = values[:, lane]
        with np.errstate(all="ignore"):
            if law is not None:
                observed.log_likelihood = float(law.logpdf(observed.sample).sum())
                continue
            stretch = np.log(observed.sample - observed.frame.origin).sum() if logged else 0
        observed.log_likelihood = (
            observed.n * (likelihood[lane] - np.log(observed.frame.unit)) - stretch
        )
