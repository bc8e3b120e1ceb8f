"""The program that draws samples, or counts, and analyses them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.cells import Grid, cell_logpmf
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, FitStatus
from gofjax.estimation.standardize import Standardization
from gofjax.numerics.elementary import materialize
from gofjax.numerics.multinomial import multinomial
from gofjax.numerics.random import Stream
from gofjax.numerics.sums import count_at_most, total
from gofjax.pipeline.evaluation import Analysis, Evaluated, narrowed, on_counts, on_samples

_SIZE, _BOOTSTRAP = 2**31, 2**31 + 1


class Source(NamedTuple):
    """The inputs that describe an alternative."""

    params: Any
    frame: Standardization
    limits: tuple[float, float, float]
    """The least and greatest value and the widest range that the null allows the data."""
    grid: Grid | None
    """The cells on the data's scale."""


class Inputs(NamedTuple):
    """Everything that may change without a new compilation."""

    n: Any
    params: Any
    grid: Grid | None = None
    sizes: Any = None
    """For a random sample size: its distribution function at n, n + 1, and so on."""
    source: Source | None = None


_Block = Callable[[Stream], Array]


@dataclass(frozen=True)
class Replicates:
    """Samples from the null, or from ``alternative``, each analysed as the data are.

    A sample outside the null's support gets infinite statistics. With ``bootstrap`` the rows are
    followed by those of one sample from the fitted null.
    """

    analysis: Analysis
    cells: int = 0
    single: bool = False
    alternative: Family | None = None
    logged: bool = False
    bootstrap: bool = False

    @property
    def rows(self) -> int:
        return max(self.analysis.size, self.cells)

    @property
    def width(self) -> int:
        return len(self.analysis.battery.columns) * (1 + self.bootstrap)

    @property
    def dtype(self) -> type:
        return np.float32 if self.single else np.float64

    @property
    def cost(self) -> int:
        slow = self.cells or not self.analysis.model.pivotal
        return self.rows * (1 if self.single else 32 if slow else 4) * (1 + 3 * self.bootstrap)

    def bind(self, inputs: Inputs) -> _Block:
        for_size = self._counts(inputs) if self.cells else self._samples(inputs)
        if inputs.sizes is None:
            return for_size(inputs.n)

        def run(stream: Stream) -> Array:
            chance = stream.branch(np.uint32(_SIZE)).uniform(0).cdf
            return for_size(inputs.n + count_at_most(inputs.sizes, chance[None])[0])(stream)

        return run

    def _finish(
        self,
        first: Evaluated,
        outside: Array,
        stream: Stream,
        inputs: Inputs,
        redraw: Callable[[Stream, Any], Evaluated],
    ) -> Array:
        values = jnp.where(outside, jnp.inf, first.values)
        if not self.bootstrap:
            return values
        usable = ~outside & (first.fit.status != FitStatus.FAILED)
        fitted = {
            k: jnp.where(usable, first.fit.params[k], jnp.nan) for k in self.analysis.model.fitted
        }
        second = redraw(stream.branch(np.uint32(_BOOTSTRAP)), inputs.params | fitted)
        return jnp.concatenate([values, jnp.where(usable, second.values, jnp.nan)])

    def _samples(self, inputs: Inputs) -> Callable[[Array], _Block]:
        model, size, source = self.analysis.model, self.analysis.size, inputs.source
        family, params = model.family, narrowed(inputs.params, self.dtype)
        assert isinstance(family, Continuous)
        if source is not None:
            assert isinstance(self.alternative, Continuous)
            draw = self.alternative.sampler(source.params, self.dtype)
        elif model.fitted:
            draw = family.sampler(params, self.dtype)
        else:
            quantile = family.shared_quantile(params)

        def for_size(n: Array) -> _Block:
            evaluate = on_samples(self.analysis, inputs.params, n, self.dtype, source is None)

            def specified(stream: Stream) -> Array:
                tails = stream.sorted_uniforms(n, size, self.dtype)
                return evaluate(materialize(quantile(tails)), tails).values

            def redraw(stream: Stream, at: Any) -> Evaluated:
                return evaluate(family.sampler(at, self.dtype, shared=False)(stream, n, size), None)

            def drawn(stream: Stream) -> Array:
                x = draw(stream, n, size)
                if source is None:
                    return evaluate(x, None).values
                low, high, span = source.limits
                outside = (x[0] < low) | (x[-1] > high) | (x[-1] - x[0] > span)
                first = evaluate(materialize(source.frame.apply(x, self.logged)), None)
                return self._finish(first, outside, stream, inputs, redraw)

            return drawn if model.fitted or source is not None else specified

        return for_size

    def _counts(self, inputs: Inputs) -> Callable[[Array], _Block]:
        family, grid, source = self.analysis.model.family, inputs.grid, inputs.source
        assert grid is not None
        if source is None:
            shared = cell_logpmf(family, grid, inputs.params)
        else:
            assert self.alternative is not None and source.grid is not None
            shared = cell_logpmf(self.alternative, source.grid, source.params)

        def for_size(n: Array) -> _Block:
            def analysed(stream: Stream, logpmf: Array) -> tuple[Evaluated, Array]:
                counts = multinomial(stream, n, jnp.exp(logpmf))
                return on_counts(self.analysis, inputs.params, grid, counts, n), counts

            def redraw(stream: Stream, at: Any) -> Evaluated:
                return analysed(stream, cell_logpmf(family, grid, at))[0]

            def run(stream: Stream) -> Array:
                first, counts = analysed(stream, shared)
                outside = total(jnp.where(grid.possible, 0, counts)) > 0
                return self._finish(first, outside, stream, inputs, redraw)

            return run

        return for_size
