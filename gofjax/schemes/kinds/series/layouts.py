"""The layouts of series. Only their draws differ from those of independent values.

A replicate is a stationary Gaussian series, taken at the data's steps, sorted, and mapped through
the null's quantiles. The series is a sum of waves with random weights (Davies and Harte 1987), so
one Fourier transform draws it, whatever its order, and nothing goes step by step.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.cells import cell_logpmf
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.family import Family, Params
from gofjax.numerics.elementary import log1p, materialize
from gofjax.numerics.inversion import strictly_inside
from gofjax.numerics.normal import normal_quantile, normal_tails
from gofjax.numerics.random import Stream
from gofjax.numerics.sorting import sort_within
from gofjax.numerics.sums import count_at_most, pick, rows, running_sum, total
from gofjax.numerics.tails import Tails
from gofjax.schemes.kinds.series.volatility import TABLE_END, TABLE_STEPS
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.schemes.layouts.cell_counts import CellCounts
from gofjax.schemes.layouts.sorted_values import Samples, SortedValues, narrowed

_VOLATILITY = np.uint32(2**31 + 21)


class Volatility(NamedTuple):
    """The waves of a series' log spread, and the ``margin_table`` of the product."""

    amplitudes: Any
    table: Any

    def normal_scores(self, x: Array) -> Array:
        """Give the product a normal margin again."""
        place = jnp.minimum(log1p(abs(x)) * (TABLE_STEPS / TABLE_END), TABLE_STEPS - 1)
        low, high = (self.table[place.astype(np.int32) + step] for step in (0, 1))
        return jnp.copysign(low + (high - low) * (place - jnp.floor(place)), x)


class Waves(NamedTuple):
    """A Gaussian process as kernels take it."""

    amplitudes: Any
    """One for each frequency of a circle that is at least twice as long as the series."""
    steps: Any
    """Where the values lie on the circle. Those beyond the first n are padding."""
    n_below: Any = None
    """How many more values there are, which are the lowest and are not tested."""
    volatility: Volatility | None = None

    def sorted_scores(self, stream: Stream, n: Array) -> Array:
        """Draw the n tested values, sorted, as normal scores among those above the others."""
        if self.n_below is None:
            return sort_within(self.scores(stream), n)
        every = sort_within(self.scores(stream), n + self.n_below)
        kept = pick(every, jnp.minimum(rows(len(every)) + self.n_below, len(every) - 1))
        above = normal_tails(kept).logsf - normal_tails(every[self.n_below - 1]).logsf
        return materialize(normal_quantile(Tails.from_hazard(jnp.maximum(-above, 1e-7))))

    def scores(self, stream: Stream) -> Array:
        """Draw the process at its steps."""
        scores = self._sum_of(stream, self.amplitudes)
        if self.volatility is None:
            return scores
        h = self._sum_of(stream.branch(_VOLATILITY), self.volatility.amplitudes)
        return materialize(self.volatility.normal_scores(materialize(scores * jnp.exp(h))))

    def _sum_of(self, stream: Stream, amplitudes: Array) -> Array:
        along_rows = stream._replace(replicates=stream.replicates[:, None])
        noise = along_rows.uniform(jnp.arange(len(amplitudes)), np.float32)
        # Hartley's transform is real, so every random number is used.
        sums = jnp.fft.rfft(materialize(amplitudes * normal_quantile(noise)))
        return (sums.real + sums.imag).T[self.steps]


class _Dependent(Layout):
    """A layout whose design is that of independent values, and then the ``Waves``."""

    compiled_share = 1 / 16  # The Fourier transform is a library's.

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        design, self._waves = inputs.design
        super().__init__(analysis, inputs._replace(design=design), dtype, null_draws)


def _tails(waves: Waves, stream: Stream, n: Array, size: int, dtype: DTypeLike) -> Tails:
    scores = waves.sorted_scores(stream, n)[:size]
    return normal_tails(jnp.pad(scores, ((0, size - len(scores)), (0, 0)), "edge").astype(dtype))


def _recorded(steps: Any, x: Array) -> Samples:
    return Samples(materialize(x) if steps is None else steps.rounded(materialize(x)))


class SeriesValues(_Dependent, SortedValues):
    """The sorted values of a series, which are rounded if the design has ``Steps``."""

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        family, params = analysis.model.family, narrowed(inputs.params, dtype)
        assert isinstance(family, Continuous)
        (steps, waves), quantile = inputs.design, family.shared_quantile(params)

        def draw(stream: Stream, n: Array) -> tuple[Samples, bool]:
            tails = _tails(waves, stream, n, analysis.size, dtype)
            if analysis.model.fitted or steps is not None:
                return _recorded(
                    steps, strictly_inside(quantile(tails), *family.support(params))
                ), False
            return Samples(materialize(quantile(tails)), tails), False

        return draw

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        assert isinstance(family, Continuous) and inputs.truth
        params, _, standardization, (low, high, span) = inputs.truth
        (steps, waves), quantile = inputs.design, family.shared_quantile(params)

        def draw(stream: Stream, n: Array) -> tuple[Samples, Array]:
            x = quantile(_tails(waves, stream, n, analysis.size, float))
            x = materialize(strictly_inside(x, *family.support(params)))
            outside = (x[0] < low) | (x[-1] > high) | (x[-1] - x[0] > span)
            return _recorded(steps, standardization.apply(x, logged)), outside

        return draw

    def redraw(self, stream: Stream, params: Params) -> Samples:
        family, (n, _, steps, *_) = self.context.family, self.inputs
        x = family.quantile(_tails(self._waves, stream, n, self.analysis.size, float), params)
        return _recorded(steps, strictly_inside(x, *family.support(params)))


def _counts(waves: Waves, logpmf: Array, stream: Stream, n: Array) -> Array:
    """Count the values of a series in cells with these log probabilities."""
    masses = jnp.exp(logpmf)
    below, above = running_sum(masses), running_sum(masses, reverse=True, exclusive=True)
    tops = normal_quantile(Tails.of(jnp.maximum(below, 1e-300), jnp.maximum(above, 1e-300)))
    upto = count_at_most(waves.sorted_scores(stream, n), materialize(tops.astype(np.float32)))
    return materialize(jnp.diff(jnp.minimum(upto, n), axis=0, prepend=0).astype(float))


def _sampler(inputs: Inputs, logpmf: Array) -> Draw:
    partition, waves = inputs.design

    def draw(stream: Stream, n: Array) -> tuple[Array, Array]:
        counts = _counts(waves, logpmf, stream, n)
        return counts, total(jnp.where(partition.possible, 0, counts)) > 0

    return draw


class SeriesCounts(_Dependent, CellCounts):
    """How many values of a series fall in each cell."""

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        return _sampler(inputs, cell_logpmf(analysis.model.family, inputs.design[0], inputs.params))

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        assert inputs.truth
        return _sampler(inputs, cell_logpmf(family, inputs.truth.design[0], inputs.truth.params))

    def redraw(self, stream: Stream, params: Params) -> Array:
        return _counts(self._waves, self._logpmf(params), stream, self.inputs.n)
