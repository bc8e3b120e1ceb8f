"""Statistics of censored rows.

With F the fitted null and G the estimate of Kaplan and Meier, or of Turnbull, up to the last bound:

    ks = sup |G - F|
    cvm = n ∫ (G - F)² dF
    ad = n ∫ (G - F)² / (F (1 - F)) dF
    martingale = sup |events so far - Σ fitted cumulative hazards so far| / sqrt(events)
    smooth = the sum of the squared components of the hazard

The martingale statistic is Hjort's (1990). Without censoring, the first three are the usual ones
but for the stretch beyond the largest value.
"""

import math

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.sums import largest, running_sum, total
from gofjax.statistics.views.censored import CensoredView, previous
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

_GAUSS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)
_NO_RISE = 1e-12


def ks(view: CensoredView) -> Array:
    """The Kolmogorov-Smirnov statistic. Late steps rest on few rows, so it is conservative."""
    cdf = view.tails.cdf
    return largest(jnp.maximum(jnp.abs(view.before - cdf), jnp.abs(view.after - cdf)))


def cvm(view: CensoredView) -> Array:
    """The Cramér-von Mises statistic, in closed form since G - F is linear within each gap."""
    first, last = view.errors
    return view.n * total(view.width * (first * first + first * last + last * last)) / 3


def ad(view: CensoredView) -> Array:
    """The Anderson-Darling statistic: in closed form where G is flat, else by Gauss's rule."""
    tails, level = view.tails, previous(view.after)
    lower = tails.logcdf - previous(tails.logcdf)
    upper = previous(tails.logsf) - tails.logsf
    flat = level**2 * lower + (1 - level) ** 2 * upper - view.width
    if view.stepwise:
        return view.n * total(flat)

    def integrand(t: float) -> Array:
        cdf = (1 - t) * previous(tails.cdf) + t * tails.cdf
        sf = (1 - t) * previous(tails.sf, 1.0) + t * tails.sf
        return ((1 - t) * view.errors[0] + t * view.errors[1]) ** 2 / jnp.maximum(cdf * sf, 1e-300)

    rising = view.width * sum(map(integrand, _GAUSS)) / 2
    return view.n * total(jnp.where(view.before - level > _NO_RISE, rising, flat))


def _farthest(residual: Array, events: Array | float) -> Array:
    return largest(jnp.maximum(jnp.abs(residual), jnp.abs(residual - events)))


def martingale(view: CensoredView) -> Array:
    """Hjort's statistic: the largest absolute residual, which is at a point or just before one."""
    return _farthest(view.residual, view.events) / jnp.sqrt(view.count)


def martingale_of_values(context: SampleContext) -> Measure:
    """Hjort's martingale statistic for exact values, of which none is censored."""
    rank = context.narrow(context.rank)

    def measure(sample: SampleView) -> Array:
        hazard = -sample.tails.logsf
        exposure = running_sum(jnp.where(context.inside, hazard, 0))
        exposure += (context.count - rank) * hazard
        return _farthest(rank - exposure, 1.0) / jnp.sqrt(context.count)

    return measure


def smooth(view: CensoredView) -> Array:
    """Neyman's smooth statistic of a fixed order, with time measured in expected events."""
    return (view.components**2).sum(0)
