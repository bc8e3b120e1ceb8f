"""The half of a scheme that runs in kernels: how a block of samples is drawn, fitted and viewed.

Replicates lie along the last axis of every array. A *batch* is a block of samples, in whatever form
its layout gives it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.family import Family, Fit, Params
from gofjax.estimation.base import Model
from gofjax.estimation.standardize import Standardization
from gofjax.numerics.random import Stream
from gofjax.statistics.battery import Battery

Batch = Any
Draw = Callable[[Stream, Array], tuple[Batch, Array | bool]]
"""A sampler: given a stream and n, it returns a batch, and marks samples outside the support."""


@dataclass(frozen=True)
class Analysis:
    """What a kernel does to every sample. Each distinct analysis is compiled once."""

    layout: "type[Layout]"
    model: Model
    battery: Battery
    size: int
    """The rows of a sample, with padding; 0 if no statistic reads single values."""
    design_size: int = 0
    """The rows of the design's arrays, such as cells, with padding."""
    user_code: tuple[str, ...] = ()
    """Digests of the user's statistics at this size, which tell their kernels apart."""
    name: str = field(default="", compare=False, repr=False)
    """The user's name for the family. Several families may share one kernel."""

    @property
    def purpose(self) -> str:
        """The words that tell users what this kernel is being compiled for."""
        return f"measuring data against {self.name}"


class Truth(NamedTuple):
    """The inputs that describe an alternative, on the data's scale."""

    params: Any
    design: Any
    standardization: Standardization
    """The map from the alternative's values to the null's working scale."""
    limits: tuple[float, float, float]
    """The least and greatest value and the widest range that the null allows the data."""


class Inputs(NamedTuple):
    """A kernel's arguments: everything that may change without a new compilation."""

    n: Any
    params: Any
    design: Any = None
    """The arrays that replicates inherit from the data, on the working scale."""
    size_cdf: Any = None
    """For a random sample size: its distribution function at n, n + 1, and so on."""
    truth: Truth | None = None


class Layout(ABC):
    """The kernel's steps for samples of ``inputs.n``. Its constructor does what all blocks share.

    ``null_draws`` says that the samples come from the null, so that none is far in its tails.
    """

    slow: ClassVar[bool] = False
    """Whether even a pivotal model's replicates cost as much as an iterative fit."""
    compiled_share: ClassVar[float] = 1
    """The share of a replicate's cost that an optimising compiler can do anything about."""
    vectors: ClassVar[tuple[str, ...]] = ()
    """The entries with several rows that a fit has beside the model's parameters."""

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        self.analysis, self.model, self.inputs = analysis, analysis.model, inputs

    @classmethod
    @abstractmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        """The sampler of the null at ``inputs.params``."""

    @staticmethod
    @abstractmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        """The sampler of ``family`` at ``inputs.truth``, with values recorded as the null's are."""

    @abstractmethod
    def redraw(self, stream: Stream, params: Params) -> Batch:
        """Draw samples from the null, each replicate at parameters of its own."""

    @abstractmethod
    def fit(self, batch: Batch) -> Fit:
        """The model's fit to each sample."""

    @abstractmethod
    def loglik(self, batch: Batch, params: Params) -> Array:
        """Return the log-likelihood of each sample as it was recorded, divided by n."""

    @abstractmethod
    def excludes(self, batch: Batch, params: Params) -> Array:
        """Tell for each sample whether it is impossible under its own fitted parameters."""

    @abstractmethod
    def statistics(self, batch: Batch, params: Params) -> Array:
        """Compute the battery's statistics for each sample at its fit, as rows."""
