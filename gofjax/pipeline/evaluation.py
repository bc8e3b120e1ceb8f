"""From a block of data to its fits and statistics. Users' data and replicates both pass here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.cells import Grid, cell_logpmf, edge_tails
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Fit, FitStatus, Params
from gofjax.distributions.observations import Observations
from gofjax.estimation.base import Model, fit
from gofjax.numerics.elementary import log, log_add, materialize
from gofjax.numerics.sums import count_at_most, pick
from gofjax.numerics.tails import Tails
from gofjax.statistics.battery import Battery
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import SampleContext, SampleView


@dataclass(frozen=True)
class Analysis:
    """What is done to every sample: the fit, then the statistics."""

    model: Model
    battery: Battery
    size: int
    """The rows of a sample, with padding; 0 for counts that are never spread into one."""
    user_code: tuple[str, ...] = ()
    """What the user's statistics compute at this size, which tells their kernels apart."""

    @classmethod
    def of(cls, model: Model, battery: Battery, size: int) -> "Analysis":
        """For samples of ``size`` rows."""
        return cls(model, battery, size, tuple(battery.code_at(size).values()))


class Evaluated(NamedTuple):
    """The battery's rows, all NaN for a replicate whose fit or any statistic failed."""

    values: Array
    fit: Fit


def _checked(values: Array, result: Fit, beyond: Array | bool) -> Evaluated:
    failed = (result.status == FitStatus.FAILED) | beyond | jnp.isnan(values).any(0)
    status = jnp.where(failed, FitStatus.FAILED, result.status)
    return Evaluated(jnp.where(failed, jnp.nan, values), Fit(result.params, status))


def narrowed(params: Params, dtype: DTypeLike) -> Params:
    """The scalar parameters in the replicates' precision."""
    return {k: v.astype(dtype) if isinstance(v, Array) else v for k, v in params.items()}


def on_samples(
    analysis: Analysis, params: Params, n: Array, dtype: DTypeLike, null_draws: bool = False
) -> Callable[[Array, Tails | None], Evaluated]:
    """The evaluation of sorted, padded samples, whose tails may be known already."""
    model = analysis.model
    context = SampleContext(
        model, analysis.battery.options, params, n, analysis.size, dtype, null_draws
    )
    measure, given = analysis.battery.on_sample(context), narrowed(params, dtype)

    def evaluate(x: Array, tails: Tails | None) -> Evaluated:
        result = fit(model, context.observations(x), given)
        low, high = model.family.support(result.params) if model.fitted else (-jnp.inf, jnp.inf)
        beyond = bool(model.fitted) and (x[0] <= low) | (x[-1] >= high)
        return _checked(measure(SampleView(context, x, result.params, tails)), result, beyond)

    return evaluate


def fit_counts(
    model: Model, params: Params, grid: Grid, counts: Array, n: Array
) -> tuple[Fit, Array]:
    """The fit to counts by their own likelihood, and the mean log-likelihood there."""
    data = Observations(grid.values, counts, n.astype(counts.dtype))

    def likelihood(at: Params) -> Array:
        if isinstance(model.family, Continuous) or not model.fitted:
            return data.mean_log(cell_logpmf(model.family, grid, at))
        return data.mean_log(model.family.logpdf(grid.values, at))

    result = fit(model, data, params, likelihood if isinstance(model.family, Continuous) else None)
    return result, likelihood(result.params)


def on_counts(analysis: Analysis, params: Params, grid: Grid, counts: Array, n: Array) -> Evaluated:
    """The evaluation of counts in the cells of ``grid``."""
    model, battery = analysis.model, analysis.battery
    result, likelihood = fit_counts(model, params, grid, counts, n)
    logpmf = cell_logpmf(model.family, grid, result.params)
    cells = CountView(battery.options, grid, counts, n, jnp.broadcast_to(logpmf, counts.shape))

    def spread() -> SampleView:
        """Each bin's count, set at equal steps of probability within it."""
        context = SampleContext(model, battery.options, params, n, analysis.size, counts.dtype)
        cell = count_at_most(cells.cumulated, context.rank - 1)
        share = materialize((pick(cells.cumulated, cell) - context.rank + 0.5) / pick(counts, cell))
        lower, upper = edge_tails(context.family, grid.edges, result.params)
        mass = pick(logpmf, cell)
        tails = Tails.from_logs(
            materialize(log_add(pick(lower.logcdf, cell), log(1 - share) + mass)),
            materialize(log_add(pick(upper.logsf, cell), log(share) + mass)),
        )
        return SampleView(
            context,
            materialize(context.family.quantile(tails, result.params)),
            result.params,
            tails,
        )

    beyond = bool(model.fitted) and ~jnp.isfinite(likelihood)
    return _checked(battery.on_counts(cells, spread), result, beyond)
