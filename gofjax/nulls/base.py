"""The ``NullSource`` base class, and the groups of data sets that it ranks."""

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
from gofjax.pipeline.replicates import KeptFits
from gofjax.pipeline.result import Origin
from gofjax.schemes.sharing.shapes import Node, Sharing

Advance = Callable[[int], None]
"""A callback that is told how many more replicates are done."""


class SourceOptions(NamedTuple):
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
    """The one data set whose fit and design the replicates follow. If it is None, they serve any
    data set with the same key. With a ``node``, it lends only its design."""
    label: str = ""
    """A label that gives the replicates random numbers of their own."""
    node: Node | None = None
    """The node whose law the replicates follow, if that stands for the data sets' fits."""
    first: int = 0
    """The number of the first replicate."""
    workload: int = 0
    """The job's number of replicates at sizes near this group's, if that exceeds ``replicates``."""
    kept: KeptFits | None = None
    """Where a source that fits its replicates should put those fits."""

    @classmethod
    def of(cls, found: Measurement, replicates: int, label: str = "") -> "Group":
        """Return a group that holds one data set, and keeps the fits if there are any."""
        kept = KeptFits() if found.member else None
        return cls(found.values[:, None], np.array([found.n]), replicates, found, label, kept=kept)


class NullSource(ABC):
    """A source of the null replicates among which data sets are ranked."""

    method: ClassVar[str] = "simulation"
    """The name of the method in results."""
    draws: ClassVar[bool] = True
    """Whether the source can draw more replicates, and can do so on any worker."""
    label: str | None = None
    digest: str | None = None
    """The location of any calibration that the source reads, and the digest of its content."""

    def __init__(self, options: SourceOptions) -> None:
        self.seed = options.seed

    @classmethod
    @abstractmethod
    def chosen(cls, options: SourceOptions) -> bool:
        """Whether the options ask for this source."""

    def defaults(self, distribution: Distribution) -> dict[str, Any]:
        """Values for the battery's options, where the user gives none."""
        return {}

    def admit(self, null: NullHypothesis, named: Collection[str]) -> NullHypothesis:
        """Return the null as this source can test it. ``named`` statistics must all stay."""
        return null

    def require(self, null: NullHypothesis, sizes: np.ndarray) -> None:  # noqa: B027
        """Raise ``InputError``, before any work, if it cannot serve samples of these sizes."""

    def notices(self, null: NullHypothesis, sizes: np.ndarray, alpha: float) -> list[str]:
        """Return a screen's notices about its p-values for samples of these sizes."""
        return []

    def keys(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray | None:
        """Return keys that are equal where data sets share replicates, or None if none do."""
        return sizes if null.shared else None

    def sharing(self, null: NullHypothesis) -> Sharing | None:
        """Return the nodes at which data sets without a key may share replicates, if there are."""
        return None

    def cost(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
        """The work of one replicate at each size."""
        return null.scheme.packing.cost.of_replicate(sizes)

    def precompile(  # noqa: B027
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
        """Return the method and the seed that a data set's result reports."""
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
