"""The cells in which counts, rounded values and binned values are tallied."""

import numpy as np
from jax import Array

from gofjax.distributions.cells import (
    GIVEN,
    Grid,
    integer_grid,
    interval_grid,
    lattice_edges,
    with_strays,
)
from gofjax.distributions.combinators.truncate import probability_between
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family, Params, Values
from gofjax.distributions.from_scipy import ScipyContinuous
from gofjax.distributions.tabulated import host_log_tails
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.numerics.normal import normal_tails

_CHANCE_BEYOND = 1e-7
"""The chance that a sample has a value beyond the cells, to be counted in the outermost one."""
SCORES = np.linspace(-7, 7, 116)[:, None]


def _quantiles(family: Continuous, params: Params, scores: Array) -> Array:
    return family.quantile(normal_tails(scores), params)[:, 0]


def landmarks(engine: Engine, family: Family, params: object) -> np.ndarray:
    """Quantiles of a continuous law at equal steps of the normal score, far into both tails."""
    return engine.call(_quantiles, family, params, SCORES)


def integer_tops(family: Family, values: Values, n: int) -> np.ndarray:
    """The top integer of each cell that samples of ``n`` from a discrete law need."""
    assert isinstance(family, Discrete)
    return family.cell_tops(values, _CHANCE_BEYOND / n)


def rounded_tops(marks: np.ndarray, step: float, offset: float) -> np.ndarray:
    """The same for a continuous law with these landmarks, counted in steps from ``offset``."""
    with np.errstate(over="ignore"):
        steps = np.clip(np.round((marks - offset) / step), -(2.0**52), 2.0**52)
    if np.isnan(steps).any():
        raise InputError("The distribution has no usable quantiles. Check its parameters.")
    return lattice_edges(steps.min(), steps.max(), steps)


def lattice_grid(
    null: Distribution,
    tops: np.ndarray,
    seen: np.ndarray | None = None,
    step: float | None = None,
    offset: float = 0.0,
) -> Grid:
    """The cells with these tops, and with more for the integers ``seen`` beyond them."""
    low, high, _ = null.family.bounds(null.known)
    tops = tops if seen is None else with_strays(tops, seen)
    if step is None:
        grid = integer_grid(tops, low, high)
        return grid if null.fitted else grid._replace(possible=grid.possible & ~_holes(null, grid))
    return interval_grid(offset + step * (tops + 0.5), low, high)


def _holes(law: Distribution, grid: Grid) -> np.ndarray:
    """The cells without probability that lie between cells with some."""
    assert isinstance(law.family, Discrete)
    used = probability_between(law.family, law.known, grid.edges[:-1], grid.edges[1:]) > 0
    return ~used & (used.cumsum() > 0) & (used[::-1].cumsum()[::-1] > 0)


def given_logpmf(law: Distribution, grid: Grid) -> dict[str, np.ndarray]:
    """The log probabilities of a padded grid, as a parameter, if the host knows them best."""
    family, edges = law.family, grid.edges[:, 0]
    if isinstance(family, Discrete) and not law.fitted:
        masses = probability_between(family, law.known, edges[:-1], edges[1:])
    elif isinstance(family, ScipyContinuous):
        cdf, sf = np.exp(host_log_tails(family.member(law.known), edges))
        masses = np.maximum(np.where(cdf[1:] < sf[:-1], np.diff(cdf), -np.diff(sf)), 0)
    else:
        return {}
    with np.errstate(divide="ignore"):
        return {GIVEN: np.log(masses)[:, None]}
