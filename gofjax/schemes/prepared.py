"""Data sets as a scheme hands them to the pipeline: checked, sorted, and with their designs."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.columnar import objects
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError
from gofjax.datasets.ragged import Ragged
from gofjax.errors import InputError
from gofjax.estimation.standardize import Standardization
from gofjax.schemes.designs import Design, Estimate
from gofjax.schemes.rounding.steps import Rounding


class Censoring(NamedTuple):
    """The number of censored rows and their design, as results report them."""

    rows: Any = 0
    design: Any = None
    """How the replicates are censored: "fixed", "type2" or "random"."""


class SetAside(NamedTuple):
    """Values that are not tested, because a wrapper has fitted them perfectly."""

    n: Any
    params: dict[str, Any]
    log_likelihood: Any


class Prepared(NamedTuple):
    """One data set that has passed its scheme's checks."""

    sample: np.ndarray
    """The data as they are tested, such as sorted values or the count in each cell."""
    design: Design
    warnings: Sequence[str] = ()
    estimate: Estimate | None = None
    """The fit, if the design could not be chosen without it."""
    log_widths: float = 0.0
    """The sum of the log widths of rounded values' intervals, to turn densities into masses."""


class PreparedBatch(NamedTuple):
    """The fields of ``Prepared`` and ``Design`` for many data sets, as a columnar record.

    A scheme starts from ``blank``, and fills in the arrays.
    """

    n: np.ndarray
    design_n: np.ndarray
    """The size of the replicates. It leaves out any rows that say nothing of the law."""
    errors: np.ndarray
    """The ``DataError`` or ``InputError`` that keeps each data set from being tested, or None."""
    warnings: np.ndarray
    samples: Ragged
    standardization: Standardization
    arrays: np.ndarray
    roundings: np.ndarray
    steps: np.ndarray
    """Three rows with the step, offset and digits of each rounding. Without one, a step is NaN."""
    processes: np.ndarray
    level_moves: np.ndarray
    """Whether each data set's values are independent around a level that moves along its rows."""
    estimates: np.ndarray
    coefficients: np.ndarray
    """For a regression: its ``coefficients`` and any ``scale_coefficients``, each by term."""
    log_widths: np.ndarray
    censoring: Censoring
    set_aside: SetAside

    @classmethod
    def blank(cls, datasets: Datasets) -> "PreparedBatch":
        """Start with the sizes of some data sets, and the errors that the reader met."""
        count, errors = len(datasets), objects(len(datasets))
        for place, error in datasets.errors.items():
            errors[place] = error
        return cls(
            n=datasets.n,
            design_n=datasets.n.copy(),
            errors=errors,
            warnings=objects(count, ()),
            samples=Ragged.in_order(np.empty(0), np.zeros(count, np.int64)),
            standardization=Standardization(np.zeros(count), np.zeros(count), np.ones(count)),
            arrays=objects(count),
            roundings=objects(count),
            steps=np.repeat([[np.nan], [np.nan], [0]], count, 1),
            processes=objects(count),
            level_moves=np.zeros(count, bool),
            estimates=objects(count),
            coefficients=objects(count),
            log_widths=np.zeros(count),
            censoring=Censoring(np.zeros(count, np.int64), objects(count)),
            set_aside=SetAside(np.zeros(count, np.int64), {}, np.zeros(count)),
        )

    @property
    def ok(self) -> np.ndarray:
        """Whether each data set is still without an error."""
        return ~self.errors.astype(bool)

    def of_processes(self, name: str, otherwise: Any = np.nan) -> np.ndarray:
        """Return a number of each data set's ``Process``, or ``otherwise`` if it has none."""
        found, series = np.full(len(self.n), otherwise, float), np.flatnonzero(self.processes)
        found[series] = [getattr(process, name) for process in self.processes[series]]
        return found

    def attempt(self, marked: np.ndarray | bool, step: Callable[[int], object]) -> None:
        """Run a step on the place of each marked data set that is ok, and keep what it raises."""
        for place in np.flatnonzero(marked & self.ok).tolist():
            try:
                step(place)
            except (DataError, InputError) as error:
                self.errors[place] = error.with_traceback(None)

    def filled(self, prepared: Callable[[int], Prepared]) -> "PreparedBatch":
        """Fill in each data set that is ok from a function of its place, or keep what it raises."""
        samples = [np.empty(0)] * len(self.n)

        def fill(place: int) -> None:
            samples[place], design, warnings, estimate, log_widths = prepared(place)
            self.design_n[place], self.arrays[place] = design.n, design.arrays
            self.estimates[place], self.log_widths[place] = estimate, log_widths
            self.record([place], design.standardization, design.rounding)
            self.warn(place, *warnings)

        self.attempt(True, fill)
        return self._replace(samples=Ragged.of(samples))

    def check_sizes(self, check: Callable[[int], object]) -> None:
        """Run a check once for each size, and keep what it raises for all that have that size."""
        for n in np.unique(self.n).tolist():
            try:
                check(n)
            except (DataError, InputError) as error:
                self.errors[(self.n == n) & self.ok] = error.with_traceback(None)

    def warn(self, place: int, *warnings: str) -> None:
        """Add to the warnings of one data set."""
        self.warnings[place] += warnings

    def record(
        self, places: np.ndarray | list[int], scale: Standardization, rounding: Rounding | None
    ) -> None:
        """Set the standardization and the rounding of some data sets."""
        for column, entry in zip(self.standardization, scale, strict=True):
            column[places] = entry
        if rounding:
            self.roundings[places] = objects(1, rounding)
            self.steps[:, places] = np.array(rounding[:3])[:, None]

    def design(self, place: int) -> Design:
        """Return the design of one data set."""
        scale = Standardization(*(column[place] for column in self.standardization))
        parts = self.arrays[place], self.roundings[place], self.processes[place]
        return Design(int(self.design_n[place]), scale, *parts)

    def one(self, place: int) -> Prepared:
        """Return one data set."""
        others = self.warnings[place], self.estimates[place], self.log_widths[place]
        return Prepared(self.samples[place], self.design(place), *others)
