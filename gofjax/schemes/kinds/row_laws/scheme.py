"""Counts with an exposure, or a number of trials, for each row. Both are called its *size*."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Dataset
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.distributions.rowwise import Rowwise
from gofjax.distributions.with_sizes import WithSizes, of_each_row, unsuited
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.registry import MLE
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import Scheme, Setting
from gofjax.schemes.checks import checked_values
from gofjax.schemes.designs import Dependence, Design, Instance
from gofjax.schemes.estimands import Estimands
from gofjax.schemes.kinds.row_laws.columns import COLUMNS
from gofjax.schemes.kinds.row_laws.estimands import RowEstimands
from gofjax.schemes.kinds.row_laws.packing import RowPacking
from gofjax.schemes.kinds.row_laws.sharing import RowSharing
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import Sketch, histogram, typical_sizes
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.refusals import constant, outside
from gofjax.schemes.sharing.shapes import Sharing
from gofjax.statistics.row_plots import FREQUENCIES, POOLED, fits_vary
from gofjax.statistics.vectors import COEFFICIENTS

_LARGEST = 1e12
"""The limit on a count, on a row's size, and on the reciprocal of the mean size."""
PLOTTED_ROWS = 10_000_000
"""The most rows over all plotted replicates. A rootogram evaluates each one's law at every bar."""


def _out_of_range(largest_size: Any, mean_size: Any) -> Any:
    return (largest_size > _LARGEST) | (mean_size < 1 / _LARGEST)


def _size_fault(option: str, largest_size: float) -> str:
    return (
        f"--{option} may reach {_LARGEST:g}, with a mean of at least {1 / _LARGEST:g}, and here it"
        f" is up to {largest_size:g}. Use another unit."
    )


@dataclass(frozen=True)
class RowLaws(Scheme):
    """The scheme of counts with a size for each row. Its design is the sorted sizes."""

    option: str
    """The name of the option that gives the sizes, and of the data set's column of them."""
    planned: tuple[float, ...] = ()
    """The sizes that the rows of a study take in turn."""

    columns, packing = COLUMNS, RowPacking()

    @property
    def plots(self) -> Plots:
        notices = [
            f"With --{self.option} there is no B-plot, CD-plot, tree, Q-Q plot or moment component,"
            " for those need rows with one law."
        ]
        return Plots(
            COEFFICIENTS, self._sketch, lambda _: ([FREQUENCIES, POOLED], notices), _most_plotted
        )

    @property
    def sharing(self) -> Sharing:
        return RowSharing(self.plan)

    @property
    def estimands(self) -> Estimands:
        return RowEstimands()

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> Scheme | None:
        if (option := recording.row_option) is None:
            return None
        others = ("bins", "rate", "censor_at", "censor_after", "censor_by")
        given = [name for name in others if getattr(recording, name) is not None]
        if (
            given := ["resolution"] * bool(recording.step)
            + [*recording.columns & {"edges"}]
            + given
        ):
            raise InputError(
                f"--{option} is for whole counts in given rows. Leave out"
                f" --{given[0].replace('_', '-')}."
            )
        return cls(option, recording.planned_sizes)

    def admit(self, model: StandardizedModel, recording: Recording) -> None:
        self._check_law(model.distribution)
        if (estimator := model.reduced.estimator).name != MLE.name:
            raise InputError(f"--fit {estimator.name} needs rows with one law. Use --fit mle.")

    def _check_law(self, law: Distribution) -> None:
        if not isinstance(law.family, WithSizes):
            raise unsuited(self.option, law.text)

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Ask for the correction, unless replicates keep the data's total and so their fit."""
        free = not of_each_row(model.distribution.family).given_total
        return Dependence(model.distribution.fitted, design=True, needs_correction=free)

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        rest, warnings = informative(datasets, self.option)
        batch, law = checked_values(setting, rest), setting.model.distribution
        for place, warning in warnings.items():
            batch.warn(place, warning)
        rows = rest.where(rest.spread(batch.ok)).one_by_one()
        check_rows(
            batch, law, of_each_row(law.family), rows, rows.companions[self.option], self.option
        )

        order = Ragged.in_order(rows.companions[self.option], rows.lengths).argsort()
        sizes = Ragged.in_order(rows.companions[self.option][order], rows.lengths)
        for place in np.flatnonzero(batch.ok).tolist():
            batch.arrays[place] = sizes[place]
        return batch._replace(samples=Ragged.in_order(rows.values[order], rows.lengths))

    def plan(
        self, engine: Engine, model: StandardizedModel, n: int, truth: Values | Distribution
    ) -> Design:
        if isinstance(truth, Distribution):
            self._check_law(truth)
        member = {} if isinstance(truth, Distribution) else truth
        sizes = np.sort(np.resize(np.array(self.planned, float), n))
        if _out_of_range(sizes.max(), sizes.mean()):
            raise InputError(_size_fault(self.option, sizes.max()))
        family = of_each_row(model.distribution.family)
        if member and family.given_total and round(member["mu"] * sizes.sum()) < 1:
            raise InputError(
                f"At mu={member['mu']:g}, these rows expect no count at all. Raise --at or -n."
            )
        return Design(n, Standardization(), sizes)

    def _sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        dataset = dataset.where(_informative(dataset.values, dataset.companions[self.option]))
        found = histogram(laws, dataset, 1)
        return found and found._replace(sizes=typical_sizes(dataset, self.option))


def check_rows(
    batch: PreparedBatch,
    law: Distribution,
    family: Rowwise,
    rows: Datasets,
    sizes: np.ndarray,
    option: str,
) -> None:
    """Give an error to each data set whose counts or sizes cannot be tested."""

    def failing(marked: np.ndarray) -> list[int]:
        return np.flatnonzero(marked & batch.ok).tolist()

    counts = rows.values
    largest = rows.reduce(np.maximum, sizes, 0)
    mean = rows.total(np.minimum(sizes, _LARGEST)) / np.maximum(rows.lengths, 1)
    for place in failing(_out_of_range(largest, mean)):
        batch.errors[place] = DataError("fit_failed", _size_fault(option, largest[place]))
    too_large = DataError("fit_failed", f"A count may be {_LARGEST:g}. Use a continuous null.")
    batch.errors[failing(rows.any(counts > _LARGEST))] = too_large

    least, most = family.possible(sizes, law.known)
    impossible = rows.where((counts < least) | (counts > most))
    for place in failing(impossible.lengths > 0):
        batch.errors[place] = outside(law, impossible[place].values[0])
    if law.fitted:
        batch.errors[failing(~rows.any(counts != least))] = constant(
            law, f"are {np.max(least, initial=0):g}"
        )
        batch.errors[failing(~rows.any(counts != most))] = constant(law, "equal their trials")


def informative(datasets: Datasets, option: str) -> tuple[Datasets, dict[int, str]]:
    """Drop the rows that add no likelihood, with a warning for each data set that had some."""
    rest = datasets.where(_informative(datasets.values, datasets.companions[option]))
    dropped, warnings = datasets.n - rest.n, {}
    for place in np.flatnonzero(dropped).tolist():
        some = f"{dropped[place]:,} {'row has' if dropped[place] == 1 else 'rows have'}"
        warnings[place] = f"{some} no {option}, which says nothing, and n leaves that out."
    return rest, warnings


def _informative(counts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Mark all rows but those with no exposure and a count of 0, which add no likelihood."""
    return (sizes != 0) | (counts != 0)


def _most_plotted(at: Instance) -> int | None:
    law = at.model.distribution
    costly = fits_vary(of_each_row(law.family), len(law.fitted))
    return PLOTTED_ROWS // at.design.n if costly else None
