"""What a source of null replicates provides."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement, Measurements
from gofjax.pipeline.pvalues import Ranks
from gofjax.pipeline.reference import Reference
from gofjax.pipeline.result import Origin
from gofjax.schemes.sharing.shapes import Node, Sharing

Advance = Callable[[int], None]
"""Is told how many more replicates are done."""


class Sourcing(NamedTuple):
    """What the options say about where replicates come from."""

    seed: int
    method: str = "simulation"
    calibration: Any = None
    bootstrap: str = "double"


class Group(NamedTuple):
    """Data sets that are ranked among the same replicates."""

    values: np.ndarray
    """The battery's rows, with a column for each data set."""
    sizes: np.ndarray
    replicates: int
    own: Measurement | None = None
    """The one data set whose fit and design they follow. Without it they serve any of its key.
    With a ``node``, it lends only its design."""
    label: str = ""
    """Gives the replicates random numbers of their own."""
    node: Node | None = None
    """The node of a grid whose law they follow, if that stands for the data sets' fits."""
    first: int = 0
    """The number of the first replicate."""
    workload: int = 0
    """How many replicates the job has at sizes near theirs, if that is more than these."""

    @classmethod
    def of(cls, found: Measurement, replicates: int, label: str = "") -> "Group":
        """One data set on its own."""
        return cls(found.values[:, None], np.array([found.n]), replicates, found, label)


class NullSource(ABC):
    """Where the replicates come from that data sets are ranked among."""

    method: ClassVar[str] = "simulation"
    """What results call it."""
    draws: ClassVar[bool] = True
    """It can draw more replicates, and can do so on any worker."""
    label: str | None = None
    digest: str | None = None
    """If it reads a calibration: where that is, and what identifies its content."""

    def __init__(self, options: Sourcing) -> None:
        self.seed = options.seed

    @classmethod
    @abstractmethod
    def chosen(cls, options: Sourcing) -> bool:
        """Whether the options ask for this source."""

    def defaults(self, distribution: Distribution) -> dict[str, Any]:
        """Values for the battery's options, where the user gives none."""
        return {}

    def admit(self, null: NullHypothesis, named: Collection[str]) -> NullHypothesis:
        """The null as this source can test it. Statistics that were ``named`` must all stay."""
        return null

    def require(self, null: NullHypothesis, sizes: np.ndarray) -> None:  # noqa: B027
        """Raise ``InputError``, before any work, if it cannot serve samples of these sizes."""

    def notices(self, null: NullHypothesis, sizes: np.ndarray, alpha: float) -> list[str]:
        """What a screen should say of its p-values for samples of these sizes."""
        return []

    def keys(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray | None:
        """Data sets with equal keys share replicates. None if each needs its own."""
        return sizes if null.shared else None

    def sharing(self, null: NullHypothesis) -> Sharing | None:
        """Return the nodes at which data sets without a key may share replicates, if there are."""
        return None

    def cost(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
        """The work of one replicate at each size."""
        return null.scheme.packing.cost.of_replicate(sizes)

    def foresee(  # noqa: B027
        self, engine: Engine, null: NullHypothesis, replicates: int, unfitted: Measurement
    ) -> None:
        """Start to compile what a data set is likely to need, while it is still being measured."""

    def locate(  # noqa: B027
        self, engine: Engine, null: NullHypothesis, found: Measurements, raise_errors: bool
    ) -> None:
        """Give each data set that is ok its ``reference``, or the reason that it has none."""

    @abstractmethod
    def distributions(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        alpha: float,
        advance: Advance,
    ) -> Iterable[Reference]:
        """The replicates for each group, with any tuned statistic ready for the level ``alpha``."""

    def scales(self, null: NullHypothesis, group: Group) -> dict[str, np.ndarray]:
        """Factors that bring some of the data's statistics to the scale of the replicates."""
        return {}

    def origin(self, found: Measurement) -> Origin:
        """What the result for a data set says of its replicates."""
        return Origin(self.method, self.seed)

    def rank(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        alpha: float,
        advance: Advance = lambda _: None,
    ) -> list[Ranks]:
        """Rank each group among its replicates. A data set that cannot be tested gets none."""
        testable = [not group.own or group.own.status == "ok" for group in groups]
        wanted = list(itertools.compress(groups, testable))
        replicates = iter(self.distributions(engine, null, wanted, alpha, advance))

        def ranked(group: Group) -> Ranks:
            samples = null.battery.by_column(group.values)
            return next(replicates).rank(samples, alpha, self.scales(null, group))

        untested = Ranks.none(null.battery.names, 1)
        return [ranked(g) if ok else untested for g, ok in zip(groups, testable, strict=True)]
