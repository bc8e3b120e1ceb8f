"""The program that draws the limit of the empirical process, for all statistics together.

With nothing fitted the limit is a Brownian bridge. A fit takes from it the derivative of the
distribution function times the estimator's error (Durbin 1973). That error, the total and any other
linear functional are drawn from the same normal numbers as the cells, with one more number each for
what they vary by within the cells.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import Grid
from gofjax.distributions.family import Params, Values
from gofjax.engine.loop import Engine, Problem, coarse_bucket, stream_key
from gofjax.estimation.base import Model
from gofjax.estimation.standardize import Standardization
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.normal import normal_quantile
from gofjax.numerics.panels import LEVEL, panels
from gofjax.numerics.polynomials import Polynomials
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import rows
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.quadrature import Nodes, NoTheory, cell_nodes, continuous_nodes
from gofjax.statistics.battery import Battery
from gofjax.statistics.comparison_curve import bar_positions, bar_variance
from gofjax.statistics.limits import LIMITS, Process
from gofjax.statistics.views.counts import CountView

_NOMINAL_N = 1e6
"""For a continuous null any n will do that lets no cells be joined."""
_WELL_FILLED, _UNREACHED = 5.0, 1e-6


class Loadings(NamedTuple):
    """Everything that may change without a new compilation. Cells run down the rows."""

    n: Any
    pmf: Any
    functionals: Any
    """A row for each functional: its weights on the normal numbers."""
    drift: Any
    """A column for each functional: what one unit of it takes out of the cells."""
    bar_scale: Any


@dataclass(frozen=True)
class Limiting:
    """Draws of a battery's limits. The last two functionals are Hermite's, if it has ``jb``."""

    battery: Battery
    rows: int
    continuous: bool
    dtype = np.float64

    @property
    def width(self) -> int:
        return len(self.battery.statistics)

    @property
    def cost(self) -> int:
        return 4 * self.rows

    def bind(self, inputs: Loadings) -> Callable[[Stream], Array]:
        n, pmf, count = inputs.n, inputs.pmf, inputs.functionals.shape[1]
        root, logpmf, grid = jnp.sqrt(pmf), log(pmf), Grid(None, None, None, pmf > 0)

        def run(stream: Stream) -> Array:
            normals = materialize(normal_quantile(stream.uniform(rows(count))))
            functionals = inputs.functionals @ normals
            steps = root * normals[: self.rows] - inputs.drift @ functionals
            counts = materialize(n * pmf + jnp.sqrt(n) * steps)
            cells = CountView(self.battery.options, grid, counts, n, logpmf)
            highest = lowest = top = cells.gap * jnp.sqrt(n)
            if self.continuous:
                # Between its two ends in a cell, the process is a Brownian bridge of its own.
                bottom = jnp.pad(top[:-1], ((1, 0), (0, 0)))
                chance = stream.uniform(count + rows(self.rows)).logcdf
                reach = materialize(jnp.sqrt((top - bottom) ** 2 - 2 * pmf * chance))
                highest, lowest = (top + bottom + reach) / 2, (top + bottom - reach) / 2
            process = Process(cells, highest, lowest, inputs.bar_scale, functionals[-2:])
            return jnp.stack([LIMITS[name].form(process) for name in self.battery.names])

        return run


class LimitLaw(NamedTuple):
    """The limit under one member of a null."""

    program: Limiting
    inputs: Loadings

    def problem(self, null: NullHypothesis, seed: int, label: str = "") -> Problem:
        """Its replicates."""
        key = stream_key(seed, "limit", null.distribution.identity, label)
        return Problem(self.program, self.inputs, key)

    def warnings(self, n: int) -> list[str]:
        """Why a sample of this size may be too small for it."""
        remedy = "so the p-values may be off. Use --method simulation."
        enough = max(LIMITS[name].enough for name in self.program.battery.names if name in LIMITS)
        if n < enough:
            return [
                f"These limiting laws need about {enough:,} values and there are {n:,}, {remedy}"
            ]
        filled = np.minimum(self.inputs.pmf.cumsum(), self.inputs.pmf[::-1].cumsum()[::-1])
        if not self.program.continuous and (n * filled >= _WELL_FILLED).sum() <= self.constraints:
            return [f"Nearly all the values are expected in very few cells, {remedy}"]
        return []

    @property
    def constraints(self) -> int:
        """The number of functionals that are taken out of the process."""
        return int(self.inputs.drift.any(0).sum())


def bar_scales(model: Model, params: Params, p: Array) -> Array:
    """What the comparison curve's bars at a column of positions are multiplied by."""
    return bar_variance(model, p, params) ** -0.5


def _loadings(
    nodes: Nodes, model: Model, cell: np.ndarray, size: int, more: np.ndarray, n: float
) -> Loadings:
    def summed(functions: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(cell, row * nodes.weights, size) for row in functions])

    one = np.ones((1, len(cell)))
    functions = np.concatenate([one, nodes.influence(model), more])
    drift = summed(np.concatenate([one, nodes.scores, 0 * more]))
    pmf = drift[0]
    means = summed(functions) / np.where(pmf > 0, pmf, 1)
    within = np.linalg.qr(((functions - means[:, cell]) * np.sqrt(nodes.weights)).T)[1].T
    within = np.pad(within, ((0, 0), (0, len(functions) - within.shape[1])))
    functionals = np.concatenate([means * np.sqrt(pmf), within], axis=1)
    return Loadings(np.float64(n), pmf[:, None], functionals, drift.T, np.zeros((size, 1)))


def continuous_limit(engine: Engine, null: NullHypothesis, member: Values) -> LimitLaw:
    """The limit for exact values, which is the same for every n."""
    battery, model, member = null.battery, null.model, {} if null.pivotal else member
    bars, hermite = "cc_max" in battery.names, "jb" in battery.names
    level = max(LEVEL, battery.options.depth + 1) if bars else LEVEL
    rule, values = panels(level), {**null.working.standard(), **member}
    if model.fitted or hermite:
        nodes = continuous_nodes(engine, model, values, level)
    else:
        nodes = Nodes(rule.cdf, rule.weights, np.zeros((0, len(rule.cdf))), rule.cdf < 0)
    more = nodes.scores[:0]
    if hermite:
        more = Polynomials.of(nodes.x, nodes.weights, nodes.outer, 4)(nodes.x)[2:]
    inputs = _loadings(nodes, model, rule.cell, len(rule.tops), more, _NOMINAL_N)
    if bars:
        p = bar_positions(battery.options.depth)
        params = null.arrays(member) if model.fitted else {}
        scales = engine.call(bar_scales, model, params, p[:, None])
        inputs.bar_scale[np.searchsorted(rule.tops, p)] = scales
    return LimitLaw(Limiting(battery, len(rule.tops), True), inputs)


def limit_of(
    engine: Engine,
    null: NullHypothesis,
    member: Values,
    grid: Grid | None,
    frame: Standardization,
    n: int,
) -> LimitLaw:
    """The limit for exact values, or for counts in ``grid``, whose cells Pearson joins by ``n``."""
    if grid is None:
        return continuous_limit(engine, null, member)
    nodes, size = cell_nodes(engine, null, member, grid, frame), coarse_bucket(len(grid.values))
    if (nodes.weights * n > _UNREACHED).sum() <= 1 + len(nodes.scores):
        raise NoTheory(
            f"{null.distribution.text} leaves no degree of freedom in these cells, so there is no"
            " limiting law. Use more cells, fewer fitted parameters, or --method simulation."
        )
    inputs = _loadings(nodes, null.model, np.arange(len(nodes.x)), size, nodes.scores[:0], n)
    return LimitLaw(Limiting(null.battery, size, False), inputs)
