"""The statistics that have a usable limit, as functions of the limiting empirical process.

The process comes as Gaussian counts in cells, so that the forms for counts serve here too. For a
continuous null the cells are narrow, and the extremes within each are drawn exactly.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gofjax.numerics.sums import largest, smallest, total
from gofjax.statistics import chi_square, distances, lp
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import BatteryOptions, SampleView


class Process(NamedTuple):
    """A block of draws from the limit."""

    cells: CountView
    highest: Array
    """The greatest value of sqrt(n) times the gap, in each cell."""
    lowest: Array
    bar_scale: Array
    """One over the deviation of a comparison-curve bar at the top of each cell, or 0 for none."""
    hermite: Array
    """The third and fourth Hermite components, where they are needed."""


class StatisticLimit(NamedTuple):
    """The limit of a statistic times n to the power ``rate``."""

    form: Callable[[Process], Array]
    rate: float = 0.0
    views: tuple[type, ...] = (SampleView, CountView)
    """The views of the data on which the statistic has this limit."""
    enough: int = 200
    """The least n at which the limit is to be trusted."""


def _cc_max(process: Process) -> Array:
    return largest(jnp.abs(process.cells.gap) * process.bar_scale) * jnp.sqrt(process.cells.n)


LIMITS = {
    "ks": StatisticLimit(lambda p: largest(jnp.maximum(p.highest, -p.lowest)), rate=0.5),
    "ad": StatisticLimit(lambda p: distances.ad_counts(p.cells)),
    "cvm": StatisticLimit(lambda p: distances.cvm_counts(p.cells)),
    "watson": StatisticLimit(lambda p: distances.watson_counts(p.cells)),
    "kuiper": StatisticLimit(lambda p: largest(p.highest) - smallest(p.lowest), rate=0.5),
    "jb": StatisticLimit(lambda p: total(p.hermite**2), views=(SampleView,), enough=5000),
    "chisq": StatisticLimit(
        lambda p: chi_square.pearson(p.cells.counts, p.cells.n * p.cells.pmf), views=(CountView,)
    ),
    "chisq_prob": StatisticLimit(lambda p: chi_square.chisq_prob_counts(p.cells)),
    "cc_max": StatisticLimit(_cc_max, views=(SampleView,), enough=2000),
    "lp": StatisticLimit(lambda p: lp.lp_counts(p.cells), views=(SampleView,)),
}


def has_limit(statistic: Statistic, options: BatteryOptions, view: type) -> bool:
    """Whether ``LIMITS`` has the statistic's limit. The penalty of ``lp`` by BIC grows with n."""
    limit = None if statistic.code else LIMITS.get(statistic.name)
    if limit is None or (statistic.name == "lp" and options.selection == "bic"):
        return False
    return view in limit.views
