"""The summaries, or *signs*, from which ``pipeline.departure`` says how data differ from a fit.

They are computed for users' data alone, after the battery's rows. Counts are treated as the sample
in which each cell's count is spread evenly over the cell's probability, so most signs mean the same
for exact, rounded, binned and discrete data.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.numerics.elementary import materialize, namespace
from gofjax.numerics.sums import pick, total
from gofjax.statistics.lp import legendre
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views import censored
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

ORDER = 6
"""How many LP coefficients the effect is made of."""
MOST_OUTLIERS = 3
"""The most values at each end of a sample that can count as outliers."""
_PARTS = 12
_LEVELS = np.array([0, 0, 0.02, *np.arange(1, _PARTS) / _PARTS, 0.98, 1, 1])[:, None]
_INNER = np.array([0, *[1] * (len(_LEVELS) - 2), 0])[:, None]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER // 2 + 1)
_LEAST, _MOST = 1e-300, 1e100


class Signs(NamedTuple):
    """The rows of ``SIGNS``, by name. A row that a kind of data lacks is 0."""

    logits: Any
    """The logit of u at each of the ``landmark_ranks``, in several rows."""
    squares: Any
    """The sum of the first ``ORDER`` squared LP coefficients."""
    noise: Any
    """The mean of n ``squares`` under a null that is not fitted."""
    grain: Any
    """Σ p³ / 12, over the probabilities p of the cells, or of the steps between runs of ties."""
    tied: Any = 0.0
    """The share of Cramér-von Mises that ties explain, which is n ``grain``."""
    untied: Any = 0.0
    """Anderson-Darling over n, from the middles of those steps, where rounding leaves no gap."""
    shift: Any = 0.0
    """The cells' mean in the data less that in the null, over the null's standard deviation."""
    variance: Any = 0.0
    """The cells' variance in the data, over that in the null."""
    variance_noise: Any = 0.0
    """n times the null variance of ``variance``, given the mean: 2 for a normal or Poisson."""
    zeros: Any = 0.0
    """The share of the data that are 0."""
    expected_zeros: Any = 0.0
    """The null's probability of 0."""
    zero_score: Any = 0.0
    """How many of its standard deviations the null's mean is from 0."""

    @classmethod
    def of(cls, rows: np.ndarray) -> "Signs":
        """Name the rows that a kernel returned."""
        return cls(rows[: len(_LEVELS)], *rows[len(_LEVELS) :])

    def rows(self) -> Array:
        """Stack the signs as a kernel's rows, made finite since a NaN would mean a failed fit."""
        others = [jnp.broadcast_to(row, self.logits[:1].shape) for row in self[1:]]
        return jnp.clip(jnp.nan_to_num(jnp.concatenate([self.logits, *others])), -_MOST, _MOST)


def landmark_ranks(n: Any) -> Any:
    """Ascending ranks: the two extremes, the next that cannot be outliers, and some quantiles."""
    xp = namespace(n)
    trimmed = xp.minimum(xp.floor(n / _PARTS), MOST_OUTLIERS) * _INNER
    return xp.clip(xp.floor(n * _LEVELS + 0.501), 1 + trimmed, n - trimmed)


def _on_sample(context: SampleContext) -> Measure:
    places = landmark_ranks(context.n).astype(np.int32) - 1

    def measure(sample: SampleView) -> Array:
        # Reading sample.u would change how XLA fuses the battery's work, and so its last bits.
        u, n = materialize(jnp.exp(sample.tails.logcdf)), context.count
        squares = sum((context.sum(term) / n) ** 2 for term in legendre(u, ORDER))
        # Row i is the step from value i to the next, if both are among equal values.
        steps = jnp.diff(jnp.pad(u, ((1, 2), (0, 0)), constant_values=-1), axis=0)
        between_runs = (steps[:-2] == 0) & (steps[2:] == 0) & (context.rank + 2 <= n)
        step = materialize(jnp.where(between_runs, steps[1:-1], 0))
        # Over a step, the gap between the two distribution functions is a tooth of a saw. Its mean
        # square is step² / 12, plus the square of the gap in the middle.
        grain, middle = total(step**3) / 12, u + step / 2
        weight = step / jnp.maximum(middle * (1 - middle), 1e-16)
        untied = total(weight * (middle - context.rank / n) ** 2)
        whole = context.sum(sample.gap**2) / n + 1 / (12 * n * n)
        logits = pick(sample.tails.logit, places)
        return Signs(logits, squares, ORDER, grain, grain / whole, untied).rows()

    return measure


def _sums(*terms: Array) -> Array:
    """The sum of each term over the cells. One sum of them all is the quickest to compile."""
    return total(jnp.stack(jnp.broadcast_arrays(*terms), 1))


def spread_logits(cells: CountView) -> Array:
    """Return logit u at the ``landmark_ranks``, with each count spread evenly over its cell."""
    counts, pmf = cells.counts[:, None], cells.pmf[:, None]
    above = cells.cumulated[:, None] - landmark_ranks(cells.n) + 0.5
    share = jnp.clip(above / jnp.maximum(counts, 0.5), 0, 1)
    lower, upper = jnp.log(jnp.maximum(_sums((1 - share) * pmf, share * pmf), _LEAST))
    return lower - upper


def _on_counts(cells: CountView) -> Array:
    pmf, shares, values = cells.pmf, cells.counts / cells.n, cells.partition.values
    # Gauss's rule gives each polynomial's mean over a cell exactly.
    nodes = cells.middle[0][:, None] + pmf[:, None] * _NODES[:, None] / 2
    means = materialize((jnp.stack(legendre(nodes, ORDER), 1) * _WEIGHTS[:, None] / 2).sum(2))
    coefficients = total(means * shares[:, None])
    offset, zero = values - total(pmf * values), values == 0
    noise, cubes, second, third, fourth, mean, square, zeros, expected, from_zero = _sums(
        pmf * (means**2).sum(1),
        pmf**3,
        *(pmf * offset**power for power in (2, 3, 4)),
        *(shares * offset**power for power in (1, 2)),
        shares * zero,
        pmf * zero,
        pmf * zero * offset,
    )
    return Signs(
        spread_logits(cells),
        (coefficients**2).sum(0),
        noise,
        cubes / 12,
        shift=mean / jnp.sqrt(second),
        variance=(square - mean**2) / second,
        variance_noise=(fourth - third**2 / second) / second**2 - 1,
        zeros=zeros,
        expected_zeros=expected,
        zero_score=-from_zero / expected / jnp.sqrt(second),
    ).rows()


_COLUMNS = [*(f"logit{j}" for j in range(len(_LEVELS))), *Signs._fields[1:]]
SIGNS = Statistic(
    "departure_signs",
    "what tells how the data differ from the fit",
    {SampleView: _on_sample, CountView: _on_counts},
    columns=lambda _: [f"departure_{name}" for name in _COLUMNS],
)


def _of_hazard(view: censored.CensoredView) -> Array:
    """Return the hazard's components and the event count. Mirroring flips only the skewness."""
    signs = np.ones((censored.ORDER + 1, 1))
    signs[2] = -1 if view.mirrored else 1
    return jnp.nan_to_num(jnp.vstack([view.components * signs, view.count])).clip(-_MOST, _MOST)


HAZARD_SIGNS = Statistic(
    "hazard_signs",
    "the components of the hazard of censored rows, and then the number of their events",
    {censored.CensoredView: _of_hazard},
    columns=lambda _: [f"departure_hazard{j}" for j in range(censored.ORDER + 2)],
)
