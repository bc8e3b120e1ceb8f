"""Statistics of the pooled probability transform of counts whose rows have different laws."""

from collections.abc import Callable

from jax import Array

from gofjax.numerics.sums import total
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.rows import JumpView


def pooled(on_counts: Callable[[CountView], Array]) -> Callable[[JumpView], Array]:
    """Apply a distance for counts to the pooled probability transform, against the uniform law."""
    return lambda view: on_counts(view.pooled)


def coefficients(view: JumpView) -> Array:
    """The LP coefficients of the pooled transform, as rows."""
    return total(view.polynomials(view.options.order)) / view.n
