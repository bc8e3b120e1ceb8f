"""What the options and the reader say about how data were recorded."""

from typing import Any, Literal, NamedTuple

from gofjax.datasets.many import Datasets
from gofjax.schemes.formulas import Formulas
from gofjax.schemes.roles import EXPOSURE, TRIALS
from gofjax.schemes.rounding.steps import Direction, Rounding


class Recording(NamedTuple):
    """The facts by which the registry chooses a scheme. Most are options of the same name."""

    resolution: float | Literal["auto", "none"] | None = None
    rounding: Direction = "nearest"
    method: str = "simulation"
    """The method of the test, which decides whether a fine step can do without cells."""
    calibrated: bool = False
    """Whether the replicates come from a stored calibration."""
    columns: frozenset[str] = frozenset()
    """The options that name a further column, such as "edges" or "exposure", and were given."""
    bounded: bool = False
    """Whether some rows came with bounds or entries, so that their data sets may be censored."""
    above_zero: bool = False
    """Whether the values that were recorded as 0 have been set aside."""
    bins: tuple[float, float, int] | None = None
    """For a study without data: the lowest edge, the highest, and how many bins."""
    rate: float | None = None
    censoring: str = "auto"
    """The design that the replicates of censored rows follow."""
    censor_at: float | None = None
    censor_after: int | None = None
    censor_by: Any = None
    """For a study without data: a limit, a number of events, and the law of each row's limit."""
    time: Literal["auto", "rows", "none", "given"] = "none"
    """What is known of the rows' order in time. With "given" they have a column of times."""
    ar: tuple[float, ...] | None = None
    """For a study without data: the coefficients of its samples' autoregression."""
    planned_sizes: tuple[float, ...] = ()
    """For a study without data: the exposures or trials that its rows take in turn."""
    formulas: Formulas | None = None
    """The terms by which each row has a law of its own."""
    planned_rows: Datasets | None = None
    true: tuple[tuple[tuple[str, float], ...], ...] = ((), ())
    """For a study without data: its rows' covariates, and the coefficients of each formula."""

    @property
    def step(self) -> float | None:
        """The step of the rounding, if the user gave one."""
        return None if isinstance(self.resolution, str) else self.resolution

    @property
    def row_option(self) -> str | None:
        """The name of the option that gives each row a law of its own, if there is one."""
        return next((name for name in (EXPOSURE, TRIALS) if name in self.columns), None)

    def applied_to(self, rounding: Rounding) -> Rounding:
        """Add to a step what the values cannot show: its direction, and whether 0 is recorded."""
        return rounding._replace(direction=self.rounding, above_zero=self.above_zero)
