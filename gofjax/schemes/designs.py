"""What replicates inherit from a data set: its design, and the law that was fitted to it."""

from typing import Any, NamedTuple

import numpy as np

from gofjax.distributions.family import Fit, FitStatus, Values
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.rounding.steps import Rounding


class Process(NamedTuple):
    """How a series depends on its past: the autoregression of their normal scores."""

    partials: np.ndarray
    """Its partial autocorrelations, from lag 1."""
    steps: np.ndarray
    """The step, from 0, at which each value lies. A reading that is held repeats its step."""
    masses: np.ndarray | None
    """The probabilities of the cells, if the scores are those of cells and not of the values."""
    volatility: int
    """The number of the volatility that multiplies it, or 0 if its spread is steady."""
    autocorrelation: float
    n_effective: float
    n_for_shape: float
    """How many independent values would show the law's shape as well. That is more, since the
    higher powers of the scores forget their past sooner."""
    correlogram: np.ndarray
    """Two rows of autocorrelations, from lag 0: those of the scores, and those of the process.
    With a volatility they are those of the scores' sizes."""
    n_below: int = 0
    """How many of its steps are a hurdle's zeros, if those are the lowest values of the process."""


class Design(NamedTuple):
    """How a sample was recorded, as far as its replicates must be recorded alike."""

    n: int
    standardization: Standardization
    arrays: Any = None
    """The scheme's own arrays, on the data's scale. For counts they are the cells."""
    rounding: Rounding | None = None
    process: Process | None = None
    """The process that replicates are drawn from, unless their values are independent."""


class Estimate(NamedTuple):
    """The fit to one data set."""

    status: FitStatus
    member: dict[str, float]
    loglik: float
    """The mean log-likelihood at the fit, as the layout's ``loglik`` gives it."""

    @classmethod
    def of(cls, fit: Fit, loglik: np.ndarray) -> "Estimate":
        """Take the fit from a kernel that was given one sample."""
        member = {name: float(values[0]) for name, values in fit.params.items()}
        return cls(FitStatus(int(fit.status[0])), member, float(loglik[0]))


class Instance(NamedTuple):
    """One member of a null, recorded in one design: the law that replicates are drawn from."""

    model: StandardizedModel
    design: Design
    member: Values


class Dependence(NamedTuple):
    """What a null distribution depends on, beside the sample size."""

    parameters: tuple[str, ...]
    """The fitted parameters whose true values matter."""
    design: bool = False
    """Whether it differs between data sets even if nothing is fitted, as with their own bins."""
    limit_on_n: bool = False
    """Whether even its limit depends on n, as it does if cells are joined by expected count."""
    needs_correction: bool = True
    """Whether the error of a small sample's fit moves the level of a plain bootstrap."""
