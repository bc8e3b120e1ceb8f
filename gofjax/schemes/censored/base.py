"""What the schemes of censored rows share: their battery, their sample and their likelihood."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.cells import column
from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.base import (
    Censoring,
    Dependence,
    Design,
    Instance,
    Prepared,
    Recording,
    Scheme,
)
from gofjax.schemes.censored.bounds import Bounds, written_bounds
from gofjax.schemes.censored.checks import admit_censored, censoring_of, check_limits, check_rows
from gofjax.schemes.censored.limits import padded_size
from gofjax.schemes.censored.risk import Fine
from gofjax.schemes.censored.rounded_bounds import (
    at_middles,
    least_values,
    within_limits,
)
from gofjax.schemes.class_limits import direction_of
from gofjax.schemes.exact import just_inside, scipy_law
from gofjax.schemes.plots.sketch import Sketch, estimated_curve
from gofjax.schemes.roles import HIGH
from gofjax.schemes.rounding.choice import fitted_to
from gofjax.schemes.rounding.grades import Grade
from gofjax.schemes.rounding.replicates import Steps
from gofjax.schemes.rounding.steps import Direction, Rounding
from gofjax.schemes.support import inside_support
from gofjax.statistics.departure import HAZARD_SIGNS
from gofjax.statistics.estimated_curve import CURVE
from gofjax.statistics.registry import CENSORED_DEFAULT, STATISTICS
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.censored import CensoredView


@dataclass(frozen=True)
class Censored(Scheme):
    """Replicates are censored as the data were, so each data set has a bootstrap of its own."""

    wanted: str = "auto"
    """The value of ``--censoring``."""
    direction: Direction | None = "nearest"
    """How the values of classes like 11-20 and 21-30 were rounded."""
    rounding: Rounding | None = None
    """That of the exact values. The offset is NaN if the user gave the step."""
    grade: Grade = "negligible"

    view, likelihood, profile, host_cost = CensoredView, "density", CURVE, 1000
    default, signs, rows_in_call = CENSORED_DEFAULT, HAZARD_SIGNS, 2**14
    has_theory = False

    @classmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self | None:
        return cls(recording.censoring, direction_of(recording))

    def admit(self, model: StandardizedModel) -> None:
        admit_censored(self, model)

    def depends_on(self, model: StandardizedModel) -> Dependence:
        return Dependence(model.distribution.fitted, design=True)

    def has_grid(self, model: StandardizedModel) -> bool:
        return False

    def obstacle(self, model: StandardizedModel, statistic: Statistic) -> str | None:
        if statistic.on_censored:
            return None
        having = ", ".join(name for name, other in STATISTICS.items() if other.on_censored)
        return f"it needs every value, and has no form for censored data, as {having} have"

    def written(self, law: Distribution, dataset: Dataset) -> Bounds:
        """The rows as they were recorded."""
        return Bounds.of(law, dataset, self.direction)

    def rounding_of(self, bounds: Bounds) -> Rounding | None:
        """The rounding of the written rows, with its offset. Raises ``DataError``."""
        if not self.rounding or not np.isnan(self.rounding.offset):
            return self.rounding
        values = bounds.where(bounds.exact & np.isfinite(bounds.low))
        return fitted_to(self.rounding, *Dataset(values.low, values.counts).tally())

    def tested(self, law: Distribution, units: Bounds, taken: str | None) -> Bounds:
        """The written units as they are fitted and measured."""
        return at_middles(units, self.rounding, taken) if self.rounding else units

    @abstractmethod
    def designs(self, bounds: Bounds) -> list[str]:
        """The designs that could have censored these rows, with the likeliest first."""

    @abstractmethod
    def design(self, bounds: Bounds, taken: str | None) -> Any:
        """The arrays that the replicates of these units inherit."""

    def check(self, model: StandardizedModel, dataset: Dataset) -> None:
        check_limits(model.distribution, dataset)
        check_rows(model, self.written(model.distribution, dataset))

    def censoring(self, model: StandardizedModel, dataset: Dataset) -> Censoring:
        designs = self.designs(self.written(model.distribution, dataset))
        return censoring_of(dataset, designs, self.wanted)

    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """The sample has three rows: the lower bounds, the upper ones and the entries.

        The design's arrays are those of ``design``, and the rounding that replicates need, if any.
        """
        law, warnings = model.distribution, list[str]()
        units = self.written(law, dataset).one_by_one()
        taken, rounding = self.censoring(model, dataset).design, self.rounding_of(units)
        low, high, entry, _ = bounds = self.tested(law, units, taken)
        arrays = self.design(within_limits(bounds, rounding) if rounding else bounds, taken)
        if len(places := np.flatnonzero(bounds.exact)):
            places = places[np.argsort(low[places])]
            values, warnings = inside_support(law, low[places], alone=False)
            low[places] = high[places] = values
        core = np.sort(np.clip(np.where(bounds.left, high, low), high.min(), low.max()))
        arrays = arrays, rounding if self.grade == "fine" else None
        stated = rounding or written_bounds(law, dataset, self.direction).rounding
        design = Design(len(low), model.standardization(core), arrays, stated)
        widths = rounding.log_widths(low[bounds.exact]) if rounding else 0.0
        sample = np.array([np.maximum(low, entry), high, entry])
        return Prepared(sample, design, warnings, None, widths)

    def working(self, model: StandardizedModel, data: Prepared) -> np.ndarray:
        """The sample on the working scale."""
        with np.errstate(over="ignore"):
            low, high, entry = data.design.standardization.apply(data.sample, model.logged)
        first, last = just_inside(model)
        values, exact = np.clip(low, first, last), data.sample[0] == data.sample[1]
        return np.array([*np.where(exact, values, [low, high]), just_above(entry)])

    def log_likelihood(self, model: StandardizedModel, data: Prepared, mean: float) -> float:
        """Only the densities of the exact values change with the scale."""
        (low, high, entry), scale = data.sample, data.design.standardization
        values = low[exact := low == high]
        with np.errstate(all="ignore"):
            if (law := scipy_law(model)) is not None:
                masses = np.maximum(law.cdf(high) - law.cdf(low), law.sf(low) - law.sf(high))
                logs = np.where(exact, law.logpdf(low), np.log(masses))
                return float((logs - law.logsf(entry)).sum())
        stretch = scale.log_stretch(values, model.logged)
        return data.design.n * mean - len(values) * np.log(scale.unit) - stretch

    def failure(self, model: StandardizedModel, data: Prepared) -> DataError:
        return DataError(
            "fit_failed",
            f"{model.distribution.text} could not be fitted to these censored rows. Write some of"
            " its parameters, or try a family with fewer.",
        )

    def sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        return curve_of(laws[0], dataset, self.direction)

    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        return [CURVE], ["The other diagnostics, such as the B-plot, need uncensored data."]


def curve_of(law: Distribution, dataset: Dataset, direction: Direction | None) -> Sketch | None:
    """The estimated distribution function of some rows, with their classes at their true bounds."""
    low, high, _ = written_bounds(law, dataset, direction)
    return estimated_curve(
        dataset._replace(values=low, companions={**dataset.companions, HIGH: high})
    )


def just_above(entry: np.ndarray) -> np.ndarray:
    """Entries moved up by the least step, for a row is not yet at risk at its own.

    The step is at least 1e-300, since kernels take much smaller numbers for 0.
    """
    with np.errstate(invalid="ignore"):
        raised = entry + np.maximum(np.spacing(np.abs(entry)), 1e-300)
    return np.where(np.isfinite(entry), raised, entry)


def entries_for_kernels(
    entry: np.ndarray | None, scale: Standardization, logged: bool
) -> np.ndarray | None:
    """A design's entries, if it has any, as a padded column on the working scale."""
    if entry is None:
        return None
    working = just_above(scale.apply(entry, logged))
    return column(working, padded_size(len(working)) - len(working), working[-1])


def fine_for_kernels(
    rounding: Rounding | None, model: StandardizedModel, scale: Standardization, entry: Any
) -> Fine | None:
    """What kernels need to round replicates, if they must. ``entry`` is the design's."""
    if rounding is None:
        return None
    start = None if entry is None else least_values(rounding, entry)
    return Fine(Steps.of(model, scale, rounding), entries_for_kernels(start, scale, model.logged))


def side_by_side(columns: list[np.ndarray], rows: int) -> np.ndarray:
    """The columns of a batch, each padded with its last entry."""
    return np.stack([column[np.minimum(np.arange(rows), len(column) - 1)] for column in columns], 1)
