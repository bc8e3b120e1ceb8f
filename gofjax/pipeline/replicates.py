"""Replicates: samples that are drawn, recorded and analysed just as the data were."""

import math
from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family, FitStatus, Values
from gofjax.engine.effort import BRIEF_ROWS, Effort, padded
from gofjax.engine.program import Problem, stream_key
from gofjax.engine.sizes import bucket
from gofjax.numerics.random import Stream
from gofjax.pipeline.evaluation import Evaluated, evaluate
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.designs import Design
from gofjax.schemes.layouts.base import Analysis, Inputs, Layout, Truth
from gofjax.schemes.sample_size import Block, at_drawn_sizes

_BOOTSTRAP_BRANCH = np.uint32(2**31 + 1)
_MOST_KEPT = 2**17


@dataclass(frozen=True)
class Replicates:
    """The engine's program for samples from the null, or from ``alternative``.

    A sample outside the null's support gets infinite statistics.
    """

    analysis: Analysis
    single: bool = False
    """Whether the kernel works in float32."""
    alternative: Family | None = None
    logged: bool = False
    """Whether the null's working scale is that of logarithms."""
    bootstrap: bool = False
    """Whether each sample's rows are followed by those of one replicate from its own fit."""
    fits: bool = False
    """Whether each sample's rows are followed by its fitted parameters."""
    more: int = 0
    """How many rows follow those: the entries of the layout's ``vectors``, and the fit's status."""

    @property
    def rows(self) -> int:
        """A float64 search counts four times, for it holds many arrays, and a narrower block waits
        less for its slowest replicate."""
        searches = not (self.single or self.analysis.layout.slow or self.analysis.model.pivotal)
        return max(self.analysis.size * (4 if searches else 1), self.analysis.design_size)

    @property
    def width(self) -> int:
        rows = len(self.analysis.battery.columns) + len(self.analysis.model.fitted) * self.fits
        return (rows + self.more) * (1 + self.bootstrap)

    @property
    def dtype(self) -> type:
        return np.float32 if self.single else np.float64

    @property
    def cost(self) -> int:
        return max(self.analysis.size, self.analysis.design_size) * self.row_cost

    @property
    def row_cost(self) -> int:
        """The cost of each row, padding included."""
        slow = self.analysis.layout.slow or not self.analysis.model.pivotal
        return (32 if slow else 1 if self.single else 4) * (1 + 3 * self.bootstrap)

    @property
    def purpose(self) -> str:
        """The words that tell users what this kernel is being compiled for."""
        source = f" on {self.alternative.name} samples" if self.alternative else ""
        return f"simulating tests of {self.analysis.name}{source}"

    def bind(self, inputs: Inputs) -> Block:
        analysis, kind = self.analysis, self.analysis.layout
        if self.alternative is None:
            draw = kind.under_null(analysis, inputs, self.dtype)
        else:
            draw = kind.under_alternative(analysis, inputs, self.alternative, self.logged)

        def for_size(n: Array) -> Block:
            layout = kind(analysis, inputs._replace(n=n), self.dtype, self.alternative is None)

            def run(stream: Stream) -> Array:
                batch, outside = draw(stream, n)
                sample = evaluate(layout, batch)
                rows = self._rows(
                    sample._replace(values=jnp.where(outside, jnp.inf, sample.values))
                )
                if not self.bootstrap:
                    return rows
                return jnp.vstack([rows, self._rows(_bootstrap(layout, stream, sample, outside))])

            return run

        return at_drawn_sizes(inputs.n, inputs.size_cdf, for_size)

    def _rows(self, sample: Evaluated) -> Array:
        fitted = self.analysis.model.fitted if self.fits else ()
        names = (*fitted, *self.analysis.layout.vectors) if self.more else fitted
        status = [sample.fit.status.astype(self.dtype)] if self.more else []
        return jnp.vstack([sample.values, *(sample.fit.params[name] for name in names), *status])


class KeptFits:
    """The fits to a test's first replicates, which its intervals go on from."""

    def __init__(self) -> None:
        self.problem: Problem | None = None
        self.parts: list[np.ndarray] = []

    def add(self, problem: Problem, fits: np.ndarray) -> None:
        """Keep some more fits, if there is room, and they are of the first problem."""
        self.problem = self.problem or problem
        room = _MOST_KEPT - sum(part.shape[1] for part in self.parts)
        if problem is self.problem and room:
            self.parts.append(fits[:, :room].copy())


def _bootstrap(
    layout: Layout, stream: Stream, sample: Evaluated, outside: Array | bool
) -> Evaluated:
    """One replicate from each sample's own fit. Its values are NaN where the sample has none."""
    usable = jnp.logical_not(outside) & (sample.fit.status != FitStatus.FAILED)
    # A layout may fit more than the model names, as a regression does its slopes.
    names = (
        k for k in sample.fit.params if k in layout.model.fitted or k not in layout.inputs.params
    )
    fitted = {k: jnp.where(usable, sample.fit.params[k], jnp.nan) for k in names}
    batch = layout.redraw(stream.branch(_BOOTSTRAP_BRANCH), layout.inputs.params | fitted)
    values, fit = evaluate(layout, batch)
    return Evaluated(jnp.where(usable, values, jnp.nan), fit)


def _arguments(
    null: NullHypothesis, design: Design, member: Values
) -> tuple[Analysis, Inputs, int]:
    """Return a kernel's analysis, its arguments, and the largest sample size."""
    sizes = null.size.sizes(design.n, null.model.smallest_n)
    null.check_size(sizes.most)
    arrays, given, design_size = null.scheme.packing.design(null.model, design)
    inputs = Inputs(np.int64(sizes.least), null.model.arrays(member) | given, arrays, sizes.cdf)
    return null.analysis(null.rows(sizes.most, bucket), design_size), inputs, sizes.most


def under_null(
    null: NullHypothesis,
    design: Design,
    member: Values,
    seed: int,
    label: str = "",
    workload: float = math.inf,
    fits: bool = False,
) -> Problem:
    """Return the engine's problem for replicates of a member of the null.

    Args:
        label: Gives them random numbers of their own.
        workload: How many replicates the whole job has at sizes near this one. If they are few,
            the kernel is one that is quick to compile, and serves many sizes.
        fits: Also return each replicate's fit, as ``schemes.estimands`` lays it out.
    """
    simulated = null.as_uniform() if null.probabilities_only else null
    analysis, inputs, most = _arguments(simulated, design, {} if null.pivotal else member)
    packing, fewest = null.scheme.packing, int(inputs.n)
    single = packing.single_precision(null.model, null.battery, member, design._replace(n=fewest))
    single = single and most <= packing.cost.most_single
    size = null.size.rate or design.n
    key = stream_key(seed, "null", null.distribution.identity, size, label)
    row_cost = Replicates(analysis, single).row_cost
    rows = null.rows(most, lambda n: padded(n, row_cost, workload))
    analysis = replace(analysis, size=rows, name=null.distribution.family.name)
    more = len(null.scheme.estimands.vectors(design)) + 1 if fits else 0
    problem = Problem(Replicates(analysis, single, fits=fits, more=more), inputs, key)
    if max(rows, analysis.design_size) * workload <= BRIEF_ROWS:
        return problem._replace(effort=Effort.BRIEF)
    return problem.suited_to(workload * analysis.layout.compiled_share)


def under_alternative(
    null: NullHypothesis,
    design: Design,
    alternative: Distribution,
    seed: int,
    bootstrap: bool,
    fits: bool = False,
) -> Problem:
    """Return the problem that draws from an alternative, with a replicate each if ``bootstrap``."""
    analysis, inputs, most = _arguments(null, design, {})
    arrays, given, _ = null.scheme.packing.design(null.model, design, alternative)
    family, law = alternative.device_family, null.distribution
    params = family.arrays(alternative.known) | given
    truth = Truth(params, arrays, design.standardization, law.family.bounds(law.known))
    program = Replicates(analysis, False, family.sized(most), null.model.logged, bootstrap, fits)
    key = stream_key(seed, "alternative", alternative.identity, null.size.rate or design.n)
    return Problem(program, inputs._replace(truth=truth), key)
