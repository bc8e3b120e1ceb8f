"""The options of ``test``, ``diagnose`` and ``compare``."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.io.grids import refuse_grid
from gofjax.io.reader import read_one
from gofjax.nulls.base import NullSource
from gofjax.options.base import Calibrating, Reading
from gofjax.options.companions import Companions
from gofjax.options.estimates import Intervals
from gofjax.options.hypotheses import Testing
from gofjax.options.values import (
    AUTO,
    Column,
    Device,
    HeldReplicates,
    Levels,
    Names,
    Seed,
    Step,
    as_list,
)
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.registry import scheme_for
from gofjax.schemes.roles import HIGH

_COSTLY = 250_000
"""The work of a replicate, in exact values, from which a test has fewer by default."""


class OneDataSet(Testing, Calibrating, Reading, Intervals, Companions):
    """The options of ``test``."""

    resolution: Step = AUTO
    column: Column | None = None
    replicates: HeldReplicates | None = None
    device: Device = "auto"
    quiet: bool = False

    def source(self) -> NullSource:
        source = super().source()
        if self.replicates and not source.draws:
            raise InputError("--calibration brings its own replicates. Leave out --replicates.")
        return source

    def replicates_for(self, source: NullSource, null: NullHypothesis, n: int) -> int:
        """Return the number of replicates. Costly ones are fewer, if the level allows it."""
        is_costly = source.cost(null, np.array([n]))[0] > _COSTLY and min(self.alpha) >= 0.01
        return self.replicates or (999 if is_costly else 9999)

    def read(self, data: Any, limits: bool = False) -> Datasets:
        """Return the data set that the options pick, as a batch of one.

        Only with ``limits`` may its values be written like <0.5.
        """
        refuse_grid(data)
        return read_one(data, self.request(limits), self.read_options())

    def null_and_data(
        self, distribution: Distribution, source: NullSource, data: Any
    ) -> tuple[NullHypothesis, Dataset]:
        """The data set as its scheme reads it, and the hypothesis with whatever that settles."""
        scheme = scheme_for(distribution, self.recording())
        # A wrong option is reported before a long file is read, if the data cannot put it right.
        null = self.null(distribution, source, scheme)
        null.check_testable()
        self.estimating().asked.check(null)
        one = self.read(data, limits=True)
        recording = self.recording()._replace(bounded=HIGH in one.companions)
        (own,) = scheme_for(distribution, recording).settle(distribution, one)
        return self.null(distribution, source, own.scheme), one[0]


class Diagnosing(OneDataSet):
    """The options of ``diagnose``."""

    regions: Names | None = None
    estimator: Literal["gajek", "barton", "devroye", "neyman"] = "gajek"
    partition: Annotated[list[float], BeforeValidator(as_list)] = Field(default=[4], min_length=1)
    tree_quantiles: bool = False

    @model_validator(mode="before")
    @classmethod
    def _quantiles_of_the_tree(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Take ``quantiles`` without probabilities to mean those at which the tree is cut."""
        if not isinstance(wanted := given.get("quantiles"), bool | np.bool_):
            return given
        return given | {"quantiles": [], "tree_quantiles": bool(wanted)}

    @classmethod
    def option_names(cls) -> set[str]:
        return super().option_names() - {"tree_quantiles"}


class Comparing(Reading):
    """The options of ``compare``."""

    column: Column | None = None
    by: Any = None
    time: Any = AUTO
    statistics: Names | None = None
    replicates: HeldReplicates = 9999
    alpha: Levels = Field(default=[0.05])
    seed: Seed = 0
    device: Device = "auto"
    quiet: bool = False
