"""What is known of a data set before any simulation: its fit and its statistics."""

from dataclasses import dataclass, field

import numpy as np

from gofjax.distributions.cells import Grid
from gofjax.distributions.family import Fit, FitStatus
from gofjax.engine.loop import Problem
from gofjax.estimation.standardize import Standardization
from gofjax.nulls.limit_process import LimitLaw
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.dataset import DataError, Dataset, Status, describe_ties

_NOTES = {
    FitStatus.BOUNDARY: "The fit lies on a boundary of the parameters' range ({}). The p-value"
    " allows for that, but a simpler or limiting family may describe the data as well.",
    FitStatus.END_POINT: "The likelihood rises all the way to the extreme value, so the end of the"
    " support was set one spacing beyond it ({}).",
}


@dataclass
class Measurement:
    """A data set under a null."""

    n: int
    n_missing: int
    warnings: list[str]
    status: Status = "ok"
    message: str = ""
    params: dict[str, float] = field(default_factory=dict)
    """On the data's scale."""
    fit_status: FitStatus | None = None
    log_likelihood: float = np.nan
    values: np.ndarray | None = None
    """The battery's rows."""
    member: dict[str, float] = field(default_factory=dict)
    """The fitted parameters on the working scale."""
    frame: Standardization = field(default_factory=Standardization)
    grid: Grid | None = None
    """For counts, their cells on the data's scale."""
    sample: np.ndarray | None = None
    """The sorted values as they were tested, or the count in each cell."""
    limit: LimitLaw | None = None
    """What it is ranked against if the null is asymptotic."""

    @classmethod
    def of(cls, null: NullHypothesis, data: Dataset) -> "Measurement":
        """Before anything is computed."""
        return cls(data.n, data.n_missing, data.warnings, params=dict(null.distribution.known))

    def fail(self, fault: DataError) -> None:
        """Record why there is no p-value."""
        self.status, self.message = fault.status, fault.message

    def failure(self, null: NullHypothesis) -> DataError:
        """The fault of a fit that failed, with its likely cause if the data show one."""
        if null.counted or self.sample is None or not (ties := describe_ties(self.sample)):
            return failed_fit(null)
        return DataError(
            "fit_failed",
            f"{null.distribution.text} could not be fitted to these data, which have ties: {ties}."
            " If they were rounded, give the step with --resolution. If one value, such as 0, has a"
            " cause of its own, test the others without it.",
        )

    def take_fit(self, null: NullHypothesis, fit: Fit, lane: int = 0) -> None:
        """Record one replicate of a fit as this data set's."""
        self.fit_status = FitStatus(int(fit.status[lane]))
        if self.fit_status == FitStatus.FAILED:
            raise self.failure(null)
        self.member = {name: float(fit.params[name][lane]) for name in null.model.fitted}
        self.params = null.working.to_user(self.member, self.frame)
        if self.fit_status in _NOTES:
            shown = ", ".join(f"{k}={self.params[k]:.6g}" for k in null.distribution.fitted)
            self.warnings.append(_NOTES[self.fit_status].format(shown))

    def problem(self, null: NullHypothesis, seed: int, label: str = "") -> Problem:
        """The replicates against which this data set is ranked."""
        if self.limit:
            return self.limit.problem(null, seed, label)
        return null.problem(self.n, seed, self.member, self.grid, self.frame, label)


def failed_fit(null: NullHypothesis) -> DataError:
    """The fault of a fit that did not converge, or left a statistic undefined."""
    other = "--fit mle" if null.model.method == "moments" else "another family"
    return DataError(
        "fit_failed",
        f"{null.distribution.text} could not be fitted to these data, or a statistic is undefined"
        f" at the fit. Write some of its parameters, or try {other}.",
    )
