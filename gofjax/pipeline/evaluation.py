"""The fit and the statistics of a block of samples. Users' data and replicates both pass here."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.family import Fit, FitStatus
from gofjax.schemes.layouts.base import Analysis, Batch, Inputs, Layout


class Evaluated(NamedTuple):
    """The battery's rows, all NaN for a sample whose fit or any statistic failed."""

    values: Array
    fit: Fit


def evaluate(layout: Layout, batch: Batch) -> Evaluated:
    """Fit each sample, and compute the statistics at its own fit."""
    params, status = layout.fit(batch)
    must_cover = bool(layout.model.fitted) and layout.model.estimator.covers_data
    excluded = must_cover and layout.excludes(batch, params)
    values = layout.statistics(batch, params)
    failed = (status == FitStatus.FAILED) | excluded | jnp.isnan(values).any(0)
    status = jnp.where(failed, FitStatus.FAILED, status)
    return Evaluated(jnp.where(failed, jnp.nan, values), Fit(params, status))


def evaluate_data(analysis: Analysis, inputs: Inputs, batch: Batch) -> tuple[Array, Fit, Array]:
    """The kernel for users' data: the battery's rows, the fits, and their mean log-likelihoods."""
    layout = analysis.layout(analysis, inputs, float, null_draws=False)
    values, fit = evaluate(layout, batch)
    return values, analysis.model.estimates(fit), layout.loglik(batch, fit.params)
