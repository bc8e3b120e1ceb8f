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

from gofjax.distributions.cells import Partition
from gofjax.distributions.family import Params
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, stream_key
from gofjax.estimation.base import Model
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.normal import normal_quantile
from gofjax.numerics.panels import LEVEL
from gofjax.numerics.polynomials import Polynomials
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import rows
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.designs import Instance
from gofjax.schemes.theory.base import LimitCells
from gofjax.statistics.battery import Battery
from gofjax.statistics.chi_square import WELL_FILLED
from gofjax.statistics.comparison_curve import bar_positions, bar_variance
from gofjax.statistics.limits import LIMITS, Process
from gofjax.statistics.views.counts import CountView


class Loadings(NamedTuple):
    """The kernel's arguments, which change without a new compilation. Cells run down the rows."""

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
    bridged: bool
    """Whether the process also moves within the cells."""
    dtype = np.float64

    @property
    def width(self) -> int:
        return len(self.battery.statistics)

    @property
    def cost(self) -> int:
        return 4 * self.rows

    def bind(self, inputs: Loadings) -> Callable[[Stream], Array]:
        n, pmf, count = inputs.n, inputs.pmf, inputs.functionals.shape[1]
        root, logpmf, partition = jnp.sqrt(pmf), log(pmf), Partition(None, None, None, pmf > 0)

        def run(stream: Stream) -> Array:
            normals = materialize(normal_quantile(stream.uniform(rows(count))))
            functionals = inputs.functionals @ normals
            steps = root * normals[: self.rows] - inputs.drift @ functionals
            counts = materialize(n * pmf + jnp.sqrt(n) * steps)
            cells = CountView(self.battery.options, partition, counts, n, logpmf)
            highest = lowest = top = cells.gap * jnp.sqrt(n)
            if self.bridged:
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
        """Return the engine's problem for replicates of this limit."""
        key = stream_key(seed, "limit", null.distribution.identity, label)
        return Problem(self.program, self.inputs, key)

    def warnings(self, n: int) -> list[str]:
        """Warn if a sample of this size may be too small for the limit."""
        remedy = "so the p-values may be off. Use --method simulation."
        enough = max(LIMITS[name].enough for name in self.program.battery.names)
        if n < enough:
            need = f"These limiting laws need about {enough:,} values and there are {n:,}"
            return [f"{need}, {remedy}"]
        filled = np.minimum(self.inputs.pmf.cumsum(), self.inputs.pmf[::-1].cumsum()[::-1])
        if not self.program.bridged and (n * filled >= WELL_FILLED).sum() <= self.constraints:
            return [f"Nearly all the values are expected in very few cells, {remedy}"]
        return []

    @property
    def constraints(self) -> int:
        """The number of functionals that are taken out of the process."""
        return int(self.inputs.drift.any(0).sum())


def bar_scales(model: Model, params: Params, p: Array) -> Array:
    """Return the factors that standardize the comparison curve's bars at a column of positions."""
    return bar_variance(model, p, params) ** -0.5


def _loadings(limit_cells: LimitCells, model: Model, more: np.ndarray) -> Loadings:
    """Build the loadings. The functionals are the total, the estimator's errors, and ``more``."""
    nodes, cell, size, n, _ = limit_cells

    def summed(functions: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(cell, row * nodes.weights, size) for row in functions])

    one = np.ones((1, len(cell)))
    functions = np.concatenate([one, model.influence(nodes), more])
    drift = summed(np.concatenate([one, nodes.scores, 0 * more]))
    pmf = drift[0]
    means = summed(functions) / np.where(pmf > 0, pmf, 1)
    within = np.linalg.qr(((functions - means[:, cell]) * np.sqrt(nodes.weights)).T)[1].T
    within = np.pad(within, ((0, 0), (0, len(functions) - within.shape[1])))
    functionals = np.concatenate([means * np.sqrt(pmf), within], axis=1)
    return Loadings(np.float64(n), pmf[:, None], functionals, drift.T, np.zeros((size, 1)))


def limit_law(engine: Engine, null: NullHypothesis, at: Instance) -> LimitLaw:
    """The limit of the null's battery. Raises ``NoTheory`` if there is none."""
    battery, model = null.battery, null.model.reduced
    at = at._replace(member={}) if null.pivotal else at
    bars, hermite = "cc_max" in battery.names, "jb" in battery.names
    level = max(LEVEL, battery.options.depth + 1) if bars else LEVEL
    limit_cells = null.theory().limit_cells(engine, at, level, values=hermite)
    nodes, more = limit_cells.nodes, limit_cells.nodes.scores[:0]
    if hermite:
        more = Polynomials.of(nodes.x, nodes.weights, nodes.outer, 4)(nodes.x)[2:]
    inputs = _loadings(limit_cells, model, more)
    if bars and limit_cells.tops is not None:
        p = bar_positions(battery.options.depth)
        params = null.model.arrays(at.member) if model.fitted else {}
        scales = engine.call(bar_scales, model, params, p[:, None])
        inputs.bar_scale[np.searchsorted(limit_cells.tops, p)] = scales
    return LimitLaw(Limiting(battery, limit_cells.size, limit_cells.tops is not None), inputs)
