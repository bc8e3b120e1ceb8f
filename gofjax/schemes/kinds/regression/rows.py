"""The rows of a regression: what the host knows of them, and what kernels are given."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.engine.sizes import design_length
from gofjax.schemes.formulas import Formulas
from gofjax.schemes.kinds.regression.probes import probes_of
from gofjax.schemes.kinds.regression.terms import Factor, Terms, Variables
from gofjax.schemes.plots.scatter import Axis
from gofjax.schemes.roles import EXPOSURE, TRIALS
from gofjax.schemes.rounding.steps import Rounding
from gofjax.statistics.views.trends import Probes

SLOPES, SCALE_SLOPES, ADRIFT = "slopes", "scale_slopes", "adrift"
"""The entries that a fit has beside the law's parameters at the means of the terms."""
DRAWN = "drawn "
"""The prefix of a fit's entries that replicates are drawn with."""
_MOST_PLOTTED = 8


class KernelRows(NamedTuple):
    """A design as a layout takes it. A part that is None is not traced."""

    basis: Any
    scale_basis: Any
    sizes: Any
    """Each row's exposure or trials, and 0 in the padding."""
    probes: Probes
    slopes: Any = None
    scale_slopes: Any = None
    """The slopes that replicates are drawn with."""
    entry: Any = None
    """The value above which alone each row could be seen."""
    limits: Any = None
    """The ``Limits`` above the rows, and those of their negatives."""
    steps: Any = None
    waves: Any = None

    def leverage(self, n: Any) -> Any:
        """Return the share of each of ``n`` rows that the slopes of the mean take up."""
        return (self.basis**2).sum(1, keepdims=True) / n

    def along_rows(self, change: Callable[[Any], Any]) -> "KernelRows":
        """Apply a function to each array that has a row for each observation."""
        span, mean, spread, inflation, bins = self.probes
        span, directions, inflation, bins, entry = jax.tree.map(
            change, (span, spread.directions, inflation, bins, self.entry)
        )
        probes = Probes(span, mean, spread._replace(directions=directions), inflation, bins)
        basis, scale_basis, sizes = map(change, self[:3])
        return self._replace(
            basis=basis, scale_basis=scale_basis, sizes=sizes, probes=probes, entry=entry
        )


def padded(column: np.ndarray, length: int) -> np.ndarray:
    """Add rows of zeros up to a length. ``np.pad`` takes ten times as long."""
    column = column if column.ndim == 2 else column[:, None]
    return np.concatenate([column, np.zeros((length - len(column), column.shape[1]), column.dtype)])


@dataclass(frozen=True, eq=False)
class Covariates:
    """The design of some data sets. It is factorised once for them all."""

    formulas: Formulas
    variables: Variables
    sizes: np.ndarray
    mean: Terms
    scale: Terms

    @classmethod
    def of(cls, formulas: Formulas, datasets: Datasets, place: int, spare: int) -> "Covariates":
        """Build one data set's design, which must leave ``spare`` rows beyond its terms."""
        values, _, columns, *_ = datasets[place]
        variables: dict[str, np.ndarray | Factor] = {}
        for role in (part.role for part in formulas.parts):
            words = datasets.levels.get(role)
            variables[role] = Factor.of(columns[role], words) if words else columns[role]
        mean = Terms.of(formulas.mean, variables, n := len(values), n - spare)
        scale = Terms.of(formulas.scale, variables, n, n - spare - len(mean.names))
        sizes = columns.get(EXPOSURE, columns.get(TRIALS, np.ones(n)))
        return cls(formulas, variables, sizes, mean, scale)

    @cached_property
    def _named(self) -> dict[str, np.ndarray | Factor]:
        parts = self.formulas.parts
        return {p.shown: self.variables[p.role] for p in parts}

    @cached_property
    def axes(self) -> list[Axis]:
        """The covariates that the residuals are drawn against."""
        return [
            Axis.of(name, own.codes, own.levels) if isinstance(own, Factor) else Axis.of(name, own)
            for name, own in [*self._named.items()][:_MOST_PLOTTED]
        ]

    @property
    def terms(self) -> tuple[Terms, Terms]:
        """The terms of the mean and of the scale."""
        return self.mean, self.scale

    @cached_property
    def kernel(self) -> KernelRows:
        """The padded design, without what replicates are drawn from."""
        numbers = [own for own in self._named.values() if not isinstance(own, Factor)]
        bases, length = (self.mean.basis, self.scale.basis), design_length(len(self.sizes))
        rows = KernelRows(*bases, self.sizes, probes_of(*bases, numbers))
        return rows.along_rows(lambda column: padded(column, length))

    @cached_property
    def fingerprint(self) -> float:
        """A hash of the design, as a whole number that a float holds exactly."""
        content = hashlib.sha256(b"".join(part.tobytes() for part in jax.tree.leaves(self.kernel)))
        return float(int.from_bytes(content.digest()[:7]) >> 3)


class Regressed(NamedTuple):
    """One data set's design and slopes, on the working scale."""

    covariates: Covariates
    slopes: np.ndarray
    scale_slopes: np.ndarray
    observed: np.ndarray | None = None
    """The values as a row, or else two rows with their bounds."""
    scores: np.ndarray | None = None
    """The normal score of each row under the fit."""
    drawn: Mapping[str, Any] = {}
    """The parameters and slopes that replicates are drawn with, where those are not the fit's."""
    certain: np.ndarray | None = None
    """If some slopes grow without bound: the rows that this gives a probability of 1."""
    rounding: Rounding | None = None
    entry: np.ndarray | None = None
    limits: Any = None
    """How replicates are rounded, truncated and censored."""

    @property
    def axes(self) -> list[Axis]:
        """The linear predictor less its mean, and then the covariates."""
        return [Axis.of("fit", self.covariates.mean.basis @ self.slopes), *self.covariates.axes]


def by_design(formulas: Formulas, datasets: Datasets, wanted: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the places of the wanted data sets that have one design."""
    roles = [*(part.role for part in formulas.parts), EXPOSURE, TRIALS]
    columns = [datasets.companions[role] for role in roles if role in datasets.companions]
    # Most data sets of a wide table repeat the one before them, which is quick to see.
    earlier = np.maximum(np.arange(len(datasets.values)) - datasets.spread(datasets.lengths), 0)
    is_new = np.diff(datasets.lengths, prepend=-1) != 0
    for column in columns:
        is_new |= datasets.any(column != column[earlier])
    found: dict[bytes, list[np.ndarray]] = {}
    for run in np.split(np.arange(len(datasets)), np.flatnonzero(is_new)[1:]):
        if len(run := run[wanted[run]]):
            rows = slice(*datasets.offsets[run[0] : run[0] + 2])
            found.setdefault(b"".join(own[rows].tobytes() for own in columns), []).append(run)
    return map(np.concatenate, found.values())


def rows_of(datasets: Datasets, places: np.ndarray) -> np.ndarray:
    """Return the positions of the rows of data sets of one length, with a column for each."""
    return datasets.offsets[places] + np.arange(datasets.lengths[places[0]])[:, None]
