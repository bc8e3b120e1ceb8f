"""The base class of count families in which each row of the data has a law of its own.

A row's *size* is its exposure, or its number of trials. Rows of size 0 are padding.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.distributions.axes import Axis
from gofjax.distributions.discrete import Counting, Discrete
from gofjax.distributions.family import Coordinate, Params, Search, Values
from gofjax.distributions.observations import Observations
from gofjax.errors import InputError
from gofjax.numerics.elementary import materialize
from gofjax.numerics.random import Stream
from gofjax.numerics.recurrence import in_strips
from gofjax.numerics.sums import rows, total

Likelihood = Callable[[Params], Array]
"""A function from the parameters to the log-likelihood of each replicate, up to a constant."""


class RowCounts(NamedTuple):
    """Counts with their sizes. One column of sizes may serve all the replicates."""

    counts: Array
    sizes: Array

    def sum(self, terms: Array) -> Array:
        """Sum ``terms`` over the rows that are not padding."""
        return total(jnp.where(self.sizes > 0, terms, 0))

    def where(self, kept: Array) -> "RowCounts":
        """Turn the rows that are not ``kept`` into padding."""
        return RowCounts(*(materialize(jnp.where(kept, part, 0)) for part in self))


class Cumulants(NamedTuple):
    """The first four cumulants of each row's law."""

    mean: Any
    variance: Any
    third: Any
    fourth: Any


def where_any(needed: Array, special: Callable[[], Any], usual: Any) -> Any:
    """Return ``special()`` where ``needed`` and ``usual`` elsewhere, calling it only if needed."""
    return lax.cond(needed.any(), lambda: jnp.where(needed, special(), usual), lambda: usual)


def with_large_rows(small: Likelihood, large: Array, terms: Likelihood) -> Likelihood:
    """Add the ``terms`` of the ``large`` rows, if there are any, to the small rows' likelihood."""

    def likelihood(params: Params) -> Array:
        found = small(params)

        def whole() -> Array:
            return found + total(jnp.where(large, materialize(terms(params)), 0))

        return lax.cond(large.any(), whole, lambda: found)

    return likelihood


class RowLaw(Discrete):
    """A family of counts, adapted to each row's size. Tests evaluate it only in kernels."""

    on_host, has_moments, for_rows = False, False, True
    option: ClassVar[str]
    """The name of the option that gives the sizes."""
    closed_form: ClassVar[bool] = False
    """Whether the ``direct_fit`` to the ``stand_in`` values maximises the likelihood."""
    given_total: ClassVar[bool] = False
    """Whether the counts, given their total, are multinomial in proportion to their sizes."""

    def __init__(self, base: Counting) -> None:
        self.base, self.name, self.summary = base, base.name, base.summary
        self.parameters = tuple(p for p in base.parameters if p.name not in self.withheld)

    @property
    def signature(self) -> str:
        return f"{self.name} with {self.option}"

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        if known.get("loc", 0) != 0:
            raise InputError(f"With --{self.option}, counts start at 0. Leave out loc.")

    def support(self, params: Any) -> tuple[float, float]:
        return 0, jnp.inf

    # The law of each row.

    def possible(self, sizes: np.ndarray, known: Values) -> tuple[Any, Any]:
        """The least and the greatest count that any fit could allow each row."""
        return 0, 0 if known.get("mu") == 0 or known.get("w") == 1 else np.inf

    def row_logpmf(self, data: RowCounts, params: Params) -> Array:
        """The log probability of each count, accurate for counts of any size."""
        raise NotImplementedError

    def log_zero(self, sizes: Array, params: Params) -> Array:
        """The log probability of 0."""
        raise NotImplementedError

    def cumulants(self, sizes: Array, params: Params) -> Cumulants:
        """Return the first four cumulants of each row's law."""
        raise NotImplementedError

    def around(self, data: RowCounts, params: Params) -> tuple[Array, Array]:
        """P(X < count) and P(X <= count), with a small absolute error."""
        return in_strips(lambda *strip: self._around(RowCounts(*strip), params), *data)

    def _around(self, data: RowCounts, params: Params) -> tuple[Array, Array]:
        raise NotImplementedError

    def plotted_cdf(self, k: np.ndarray, sizes: np.ndarray, params: Values) -> np.ndarray:
        """Return P(X <= k) for a plot, computed on the host so that nothing compiles."""
        raise NotImplementedError

    def draw(self, stream: Stream, sizes: Array, params: Params) -> Array:
        """Draw a count for each row and replicate."""

        def draw_strip(places: Array, sizes: Array) -> Array:
            return self._draw(stream.branch(places), sizes, params)

        return in_strips(draw_strip, rows(len(sizes)), sizes)

    def _draw(self, stream: Stream, sizes: Array, params: Params) -> Array:
        raise NotImplementedError

    # The fit. It works in a unit of size in which the base family's own search suits the data.

    def unit(self, mean_size: Any) -> Any:
        """The unit in which a fit measures sizes that have this mean."""
        return 1.0

    def rescaled(self, params: Any, unit: Any, fitted: tuple[str, ...] = ()) -> Any:
        """Convert the given parameters to those for sizes that are measured in this unit.

        Those that are ``fitted`` may move in their last digits, to make up for rounding.
        """
        return dict(params)

    def is_degenerate(self, data: RowCounts) -> Array:
        """Whether a sample lies wholly at an end of the support, so that nothing can be fitted."""
        return total(data.counts) == 0

    def stand_in(self, data: RowCounts, n: Array) -> tuple[Observations, Params]:
        """Values from which the base family can start its fit, and what else it must know."""
        raise NotImplementedError

    def row_likelihood(self, data: RowCounts) -> Likelihood:
        """Do the work that does not depend on the parameters, and return the rest."""
        raise NotImplementedError

    def start(self, data: Observations, known: Params) -> Params:
        return self.base.start(data, known)

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        return self.base.direct_fit(data, known)

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        return self.base.limit_coordinates(search)

    def node_axes(self, shapes: tuple[str, ...]) -> tuple[Axis, ...]:
        return self.base.node_axes(shapes)
