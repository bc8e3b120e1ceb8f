"""Counts with an exposure, or a number of trials, for each row. Both are called its *size*."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.cells import column
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.distributions.row_laws.base import RowLaw, Rows
from gofjax.distributions.row_laws.registry import unsuited
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.registry import MLE
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Dependence, Design, Instance, Prepared, Recording, Scheme
from gofjax.schemes.plots.sketch import Sketch, histogram, typical_sizes
from gofjax.schemes.refusals import constant, outside
from gofjax.schemes.row_laws.layout import SizedCounts
from gofjax.schemes.sharing.shapes import Fits, Node, axes_of, nearest_shapes, params_at
from gofjax.statistics.registry import ROWS_DEFAULT, STATISTICS
from gofjax.statistics.row_plots import FREQUENCIES, POOLED, fits_vary
from gofjax.statistics.row_signs import ROW_SIGNS
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.vectors import COEFFICIENTS
from gofjax.statistics.views.rows import RowView

_LARGEST = 1e12
"""Of a count, of a row's size, and of the reciprocal of the mean size."""
_PLOTTED_ROWS = 10_000_000
"""Over all replicates. A rootogram evaluates each row's fitted law at the top of every bar."""
_WIDENED = 4
"""The pooled transform feels the parameters less than the statistics of single cells do."""


def _law(model: StandardizedModel) -> RowLaw:
    family = model.distribution.family
    assert isinstance(family, RowLaw)
    return family


def _fingerprint(sizes: np.ndarray) -> float:
    """A number that only equal sizes have."""
    return float(int.from_bytes(hashlib.sha256(sizes.tobytes()).digest()[:7]) >> 3)


def _size_fault(option: str, sizes: np.ndarray) -> str | None:
    if sizes.max() <= _LARGEST and sizes.mean() >= 1 / _LARGEST:
        return None
    return (
        f"--{option} may reach {_LARGEST:g}, with a mean of at least {1 / _LARGEST:g}, and here it"
        f" is up to {sizes.max():g}. Use another unit."
    )


@dataclass(frozen=True)
class RowLaws(Scheme):
    """Its design is the sizes, in ascending order."""

    option: str
    """The name of the option that gives the sizes, and of the data set's column of them."""
    planned: tuple[float, ...] = ()
    """The sizes that the rows of a study take in turn."""

    layout, view, likelihood, profile = SizedCounts, RowView, "probability", COEFFICIENTS
    default, signs, host_cost, most_rows = ROWS_DEFAULT, ROW_SIGNS, 1000, 1_000_000
    rows_in_call, nodes_need_data, has_theory = 2**14, True, False

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self | None:
        if (option := recording.row_option) is None:
            return None
        others = ("edges", "bins", "rate", "censor_at", "censor_after", "censor_by")
        given = [name for name in others if getattr(recording, name) is not None]
        if given := ["resolution"] * bool(recording.step) + given:
            raise InputError(
                f"--{option} is for whole counts in given rows. Leave out"
                f" --{given[0].replace('_', '-')}."
            )
        return cls(option, recording.planned_sizes)

    def admit(self, model: StandardizedModel) -> None:
        self._check_law(model.distribution)
        if (estimator := model.reduced.estimator).name != MLE.name:
            raise InputError(f"--fit {estimator.name} needs rows with one law. Use --fit mle.")

    def _check_law(self, law: Distribution) -> None:
        if law.hurdle or not isinstance(law.family, RowLaw):
            raise unsuited(self.option, law.text)

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Replicates that keep the data's total have the data's fit already."""
        free = not _law(model).given_total
        return Dependence(model.distribution.fitted, design=True, needs_correction=free)

    def obstacle(self, model: StandardizedModel, statistic: Statistic) -> str | None:
        if statistic.on_rows:
            return None
        having = ", ".join(name for name, other in STATISTICS.items() if other.on_rows)
        return f"it has no form for rows with --{self.option}, as {having} have"

    # From a data set to a kernel's arguments.

    def informative(self, dataset: Dataset) -> Dataset:
        """A row without exposure or trials could only have been 0."""
        sizes = dataset.companions.get(self.option)
        if sizes is None or (kept := (sizes != 0) | (dataset.values != 0)).all():
            return dataset
        rest = dataset.where(kept)
        were = "row has" if (dropped := dataset.n - rest.n) == 1 else "rows have"
        note = f"{dropped:,} {were} no {self.option}, which says nothing, and n leaves that out."
        return rest._replace(warnings=(*dataset.warnings, note))

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        law, counts, sizes = model.distribution, dataset.values, dataset.companions[self.option]
        if dataset.counts is not None:
            counts, sizes = (
                np.repeat(part, dataset.counts.astype(int)) for part in (counts, sizes)
            )
        if fault := _size_fault(self.option, sizes):
            raise DataError("fit_failed", fault)
        if counts.max() > _LARGEST:
            raise DataError("fit_failed", f"A count may be {_LARGEST:g}. Use a continuous null.")
        least, most = _law(model).possible(sizes, law.known)
        if (impossible := (counts < least) | (counts > most)).any():
            raise outside(law, counts[impossible][0])
        if law.fitted and not counts.any():
            raise constant(law, "are 0")
        if law.fitted and (counts == most).all():
            raise constant(law, "equal their trials")
        order = np.argsort(sizes, kind="stable")
        return Prepared(counts[order], Design(len(sizes), Standardization(), sizes[order]))

    def batch(self, model: StandardizedModel, rows: int, block: list[Prepared]) -> tuple[Any, Any]:
        both = np.zeros((2, rows, len(block)))
        for lane, (counts, design, *_) in enumerate(block):
            both[:, : design.n, lane] = counts, design.arrays
        return np.array([data.design.n for data in block]), Rows(*both)

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[np.ndarray, dict[str, Any], int]:
        """The layout cuts the column to its own length, so a long one serves many sizes."""
        length = max(1024, 2 ** (design.n - 1).bit_length())
        return column(design.arrays, length - design.n), {}, 0

    # Studies without data.

    def plan(self, engine: Engine, model: StandardizedModel, n: int, member: Values) -> Design:
        sizes, law = np.sort(np.resize(np.array(self.planned, float), n)), _law(model)
        if fault := _size_fault(self.option, sizes):
            raise InputError(fault)
        if member and law.given_total and round(member["mu"] * sizes.sum()) < 1:
            raise InputError(
                f"At mu={member['mu']:g}, these rows expect no count at all. Raise --at or -n."
            )
        return Design(n, Standardization(), sizes)

    def plan_for(
        self, engine: Engine, model: StandardizedModel, n: int, alternative: Distribution
    ) -> Design:
        self._check_law(alternative)
        return self.plan(engine, model, n, {})

    # Data sets with the same sizes share replicates. A node starts with their fingerprint.

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        """A fitted Poisson shares only with equal totals, and so stays exact."""
        law, sizes = _law(model), [design.arrays for design in fits.designs]
        prints, means = np.array([(_fingerprint(own), own.mean()) for own in sizes]).T
        if law.given_total and model.distribution.fitted:
            return np.array([prints, np.round(fits.params["mu"] * means * fits.n)])
        typical = fits._replace(params=law.rescaled(fits.params, law.unit(means)))
        axes = axes_of(model.distribution) or ()
        return np.vstack([prints, nearest_shapes(axes, typical, _WIDENED)])

    def member_at(self, model: StandardizedModel, design: Design, node: Node) -> Values:
        law, null, sizes = _law(model), model.distribution, design.arrays
        if law.given_total and null.fitted:
            return {"mu": node[1] / sizes.sum()}
        unit = law.unit(sizes.mean())
        typical = params_at(replace(null, known=law.rescaled(null.known, unit)), node[1:])
        params = law.rescaled(typical, 1 / unit, null.fitted)
        return {name: float(params[name]) for name in null.fitted}

    # Diagnostics.

    def sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        found = histogram(laws, dataset, 1)
        return found and found._replace(sizes=typical_sizes(dataset, self.option))

    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        return [FREQUENCIES, POOLED], [
            f"With --{self.option} there is no B-plot, CD-plot, tree, Q-Q plot or moment component,"
            " for those need rows with one law."
        ]

    def most_plotted(self, at: Instance) -> int | None:
        costly = fits_vary(_law(at.model), len(at.model.distribution.fitted))
        return _PLOTTED_ROWS // at.design.n if costly else None
