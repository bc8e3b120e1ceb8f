"""What a scheme provides. Nothing outside this folder asks which kind of data it has.

A scheme works on the host: it checks data, and plans what replicates inherit from them. Its
``layout`` does its work in kernels. Schemes that differ only in their designs share a layout, and
so share their compiled kernels.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Fit, FitStatus, Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.layout import Batch, Layout
from gofjax.schemes.plots.sketch import Sketch, histogram
from gofjax.schemes.refusals import failed_fit
from gofjax.schemes.roles import EXPOSURE, TRIALS
from gofjax.schemes.rounding.steps import Direction, Rounding
from gofjax.schemes.sample_size import FixedSize
from gofjax.schemes.sharing.shapes import Fits, Node, axes_of, nearest_shapes, params_at
from gofjax.schemes.theory.quadrature import continuous_nodes
from gofjax.statistics.battery import Battery
from gofjax.statistics.departure import SIGNS
from gofjax.statistics.registry import DEFAULT
from gofjax.statistics.statistic import Statistic

_MOST_LANES = 32
_NO_THEORY = "There are no limiting laws for this kind of data. Use --method simulation."


class Recording(NamedTuple):
    """What the options say about how the data were recorded."""

    resolution: float | Literal["auto", "none"] | None = None
    rounding: Direction = "nearest"
    method: str = "simulation"
    """That of the test, which decides whether a fine step can do without cells."""
    edges: Any = None
    """Where each data set's own bins are found, if it has any."""
    bins: tuple[float, float, int] | None = None
    """For a study without data: the lowest edge, the highest, and how many bins."""
    rate: float | None = None
    censoring: str = "auto"
    """The design that the replicates of censored rows follow."""
    censor_at: float | None = None
    censor_after: int | None = None
    censor_by: Any = None
    """For a study without data: a limit, a number of events, and the law of each row's limit."""
    exposure: Any = None
    trials: Any = None
    """Where each row's is found."""
    planned_sizes: tuple[float, ...] = ()
    """For a study without data: those numbers themselves."""

    @property
    def step(self) -> float | None:
        """The step, if the user gave one."""
        return None if isinstance(self.resolution, str) else self.resolution

    @property
    def row_option(self) -> str | None:
        """The name of the option, if one gives each row a law of its own."""
        given = [name for name in (EXPOSURE, TRIALS) if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError("A row has an exposure or a number of trials. Give only one option.")
        return given[0] if given else None


class Censoring(NamedTuple):
    """What results say of censored rows."""

    rows: int
    design: str | None
    """How their replicates are censored: "fixed", "type2" or "random"."""


class Design(NamedTuple):
    """What replicates inherit from the data. Kernels take it as arguments."""

    n: int
    standardization: Standardization
    arrays: Any = None
    """The scheme's own, on the data's scale. For counts they are the cells."""
    rounding: Rounding | None = None


class Estimate(NamedTuple):
    """The fit to one data set."""

    status: FitStatus
    member: dict[str, float]
    loglik: float
    """What the layout's ``loglik`` gives there."""

    @classmethod
    def of(cls, fit: Fit, loglik: np.ndarray, lane: int = 0) -> "Estimate":
        """From one replicate of what a kernel returned."""
        member = {name: float(values[lane]) for name, values in fit.params.items()}
        return cls(FitStatus(int(fit.status[lane])), member, float(loglik[lane]))


class Prepared(NamedTuple):
    """A data set that has passed its scheme's checks."""

    sample: np.ndarray
    """The data as they are tested: sorted values, or the count in each cell."""
    design: Design
    warnings: Sequence[str] = ()
    estimate: Estimate | None = None
    """The fit, if the design could not be chosen without it."""
    log_widths: float = 0.0
    """What turns a likelihood of densities into one of probabilities, if the values are rounded."""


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
    """It differs between data sets even if nothing is fitted, as their bins do."""
    limit_on_n: bool = False
    """Even its limit depends on the sample size, as cells are joined by what they expect."""
    needs_correction: bool = True
    """The error of a small sample's fit moves the level of a plain bootstrap."""


class Partition(NamedTuple):
    """The cells in which the limiting empirical process is drawn."""

    nodes: Nodes
    cell: np.ndarray
    """The cell of each node."""
    size: int
    """The number of cells, with padding."""
    n: float
    tops: np.ndarray | None = None
    """If the process also moves within the cells: the probability up to the top of each."""


@dataclass(frozen=True)
class Scheme(ABC):
    """How the data were recorded."""

    size: FixedSize = field(default=FixedSize(), kw_only=True)

    layout: ClassVar[type[Layout]]
    view: ClassVar[type]
    """The class through which statistics see the data."""
    companions: ClassVar[tuple[str, ...]] = ()
    """The columns that are read after the values and their counts, beside those in ``roles``."""
    likelihood: ClassVar[str]
    """A "density" or a "probability". Only likelihoods of one kind can be compared."""
    profile: ClassVar[Statistic]
    """The vector that best shows how a data set departs from its fit."""
    default: ClassVar[tuple[str, ...]] = DEFAULT
    """The battery, unless the user names one."""
    signs: ClassVar[Statistic] = SIGNS
    """The vector from which the departure and the effect are read."""
    host_cost: ClassVar[int]
    """The work of preparing one data set, where each of its values counts 1."""
    most_rows: ClassVar[int] = 50_000_000
    """The largest sample, if kernels need a row for each value."""
    rows_in_call: ClassVar[int] = 0
    """The most rows, over several data sets, that one call measures. With 0 each has a call."""
    has_theory: ClassVar[bool] = True
    """Large-sample theory covers such data."""
    nodes_need_data: ClassVar[bool] = False
    """A node's replicates take their design from one of its data sets, and ``member_at`` serves
    in place of ``at_node``."""

    # The choice of a scheme, and what follows from it.

    @classmethod
    @abstractmethod
    def of(cls, distribution: Distribution, recording: Recording) -> Self | None:
        """The scheme with a fixed size, or None if the options do not describe this one."""

    def variants(self) -> "tuple[Scheme, ...]":
        """One scheme of each class that ``settled`` can give, from the plainest."""
        return (self,)

    def settled(self, law: Distribution, dataset: Dataset) -> "Scheme":
        """The scheme of one data set, if the options leave it to the data."""
        return self

    @abstractmethod
    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Data sets that agree in these things can share their replicates."""

    def admit(self, model: StandardizedModel) -> None:  # noqa: B027
        """Raise ``InputError`` for a null that cannot be tested on such data."""

    def obstacle(self, model: StandardizedModel, statistic: Statistic) -> str | None:
        """Why the statistic does not apply, if it does not."""
        if statistic.needs_rows:
            return "it is for counts with --exposure or --trials"
        if statistic.normal_only and model.reduced.family.name != "norm":
            return "it tests normality, so it needs norm, or lognorm with loc known"
        return None

    def reads_values(self, battery: Battery) -> bool:
        """Whether kernels need a row for each value."""
        return True

    def probabilities_only(self, model: StandardizedModel, battery: Battery) -> bool:
        """Whether the replicates of the standard uniform law can stand in for the null's."""
        return False

    def single_precision(self, model: StandardizedModel, member: Values, n: int) -> bool:
        """Whether a test shows that a member's replicates of size ``n`` may be float32."""
        return False

    def suits_single_precision(self, statistic: Statistic) -> bool:
        """Whether the form that a statistic has for such data is accurate enough in float32."""
        return statistic.single_precision

    def replicate_cost(self, sizes: np.ndarray) -> np.ndarray:
        """The work of one replicate at each size, by which screens cut their shards."""
        return sizes + 16

    # From a data set to a kernel's arguments.

    def dataset(self, *columns: np.ndarray) -> Dataset:
        """From the values, then any counts, then the ``companions``."""
        return Dataset.cleaned(*columns[:2], **dict(zip(self.companions, columns[2:], strict=True)))

    def informative(self, dataset: Dataset) -> Dataset:
        """The rows as they are tested. Those that add nothing to the likelihood are dropped."""
        return dataset

    def check(self, model: StandardizedModel, dataset: Dataset) -> None:
        """Raise the ``DataError`` of data that no such null could test, whatever its support."""
        check_count(model, dataset.n)
        check_finite(dataset.values)

    def censoring(self, model: StandardizedModel, dataset: Dataset) -> Censoring:
        """How a data set is censored. Raises ``InputError`` if the options say otherwise."""
        return Censoring(0, None)

    @abstractmethod
    def prepare(self, engine: Engine, model: StandardizedModel, dataset: Dataset) -> Prepared:
        """Checked data as they are tested, with their design. Raises ``DataError``."""

    def lanes(self, rows: int) -> int:
        """How many data sets with this many padded rows go into one call."""
        return max(1, min(_MOST_LANES, self.rows_in_call // max(rows, 1)))

    @abstractmethod
    def batch(
        self, model: StandardizedModel, rows: int, block: list[Prepared]
    ) -> tuple[Any, Batch]:
        """The sizes of some data sets, and their data as the layout takes them."""

    def kernel_design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> tuple[Any, dict[str, Any], int]:
        """The design's arrays as the layout takes them, any parameters to add, and their length.

        They are on the null's working scale, or on the data's own for drawing from another ``law``.
        """
        return None, {}, 0

    def log_likelihood(self, model: StandardizedModel, data: Prepared, mean: float) -> float:
        """The data's log-likelihood on their own scale, from the layout's ``loglik``."""
        return data.design.n * mean

    def failure(self, model: StandardizedModel, data: Prepared) -> DataError:
        """The error of a fit that failed, with its likely cause if the data show one."""
        return failed_fit(model)

    # Studies without data.

    def plan(self, engine: Engine, model: StandardizedModel, n: int, member: Values) -> Design:
        """The design for samples of ``n`` from a member of the null."""
        return Design(n, model.standardization())

    def plan_for(
        self, engine: Engine, model: StandardizedModel, n: int, alternative: Distribution
    ) -> Design:
        """The design for samples of ``n`` from an alternative, and for the fits to them."""
        return self.plan(engine, model, n, {})

    # The grid on which data sets with nearly equal fits share replicates.

    def has_grid(self, model: StandardizedModel) -> bool:
        """Whether data sets with nearly equal fits may share the replicates of a node."""
        return model.reduced.estimator.suits_grids and axes_of(model.distribution) is not None

    def nodes(self, engine: Engine, model: StandardizedModel, fits: Fits) -> np.ndarray:
        """A column with the nearest node of each fit. It is not finite if none is near enough."""
        return nearest_shapes(axes_of(model.distribution) or (), fits)

    def at_node(self, engine: Engine, model: StandardizedModel, n: int, node: Node) -> Instance:
        """The law of a node's replicates."""
        member = model.from_user(params_at(model.distribution, node))
        return Instance(model, self.plan(engine, model, n, member), member)

    def member_at(self, model: StandardizedModel, design: Design, node: Node) -> Values:
        """The member at a node, for the design that its data sets have."""
        raise NotImplementedError

    # Pictures, diagnostics and large-sample theory.

    def sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        """The data as they are drawn under the fits of these laws, if they can be."""
        return histogram(laws, dataset)

    @abstractmethod
    def plotted(self, at: Instance) -> tuple[list[Statistic], list[str]]:
        """The vectors that a diagnosis draws, and a notice for each part that it must omit."""

    def most_plotted(self, at: Instance) -> int | None:
        """How many replicates of those vectors are worth their time, if they cost much."""
        return None

    def require_theory(self) -> None:
        """Raise ``NoTheory`` for data that large-sample theory does not cover."""
        if not self.has_theory:
            raise NoTheory(_NO_THEORY)

    def points(self, data: Prepared) -> tuple[np.ndarray, np.ndarray]:
        """Values that stand for the data, and the share of the sample at each."""
        raise NoTheory(_NO_THEORY)

    def partition(self, engine: Engine, at: Instance, level: int, values: bool) -> Partition:
        """The cells for a limiting law. If it may choose them, none is wider than 2^-level.

        Without ``values``, nothing reads the positions of the nodes.
        """
        raise NoTheory(_NO_THEORY)

    def law_nodes(self, engine: Engine, model: StandardizedModel, params: Values) -> Nodes:
        """The law of the values before they are recorded, at parameters on the data's scale."""
        self.require_theory()
        return continuous_nodes(engine, model.original, params)

    def coarsened(self, engine: Engine, at: Instance) -> Nodes | None:
        """The law of the values as recorded, if recording changes them."""
        return None

    def gathered(self, design: Design, nodes: Nodes) -> tuple[np.ndarray, np.ndarray] | None:
        """The ``points`` that samples from the nodes have, with their chances, if they differ."""
        return None

    def pearson_cells(self, engine: Engine, at: Instance) -> tuple[Nodes, np.ndarray]:
        """For Pearson's test: the null's nodes, and the edges between its cells."""
        raise InputError(
            "Pearson's test of a continuous distribution needs bins. Pass their counts as the data,"
            " with `edges`, as numpy.histogram gives them."
        )

    def frequencies(self, dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
        """A value for each distinct row of the data, and how often it occurs."""
        return dataset.tally()


def check_count(model: StandardizedModel, n: int) -> None:
    """Refuse a data set with too few values."""
    if n < model.smallest_n:
        raise DataError(
            "too_few",
            f"{model.distribution.text} needs at least {model.smallest_n} values, and there"
            f" {'is' if n == 1 else 'are'} {n}. Collect more, or check the column.",
        )


def check_finite(values: np.ndarray) -> None:
    """Refuse infinite values."""
    if (infinite := np.isinf(values)).any():
        raise DataError(
            "not_finite",
            f"The data hold {values[infinite][0]}. Remove infinite values, or mark them as"
            " missing.",
        )
