"""The options of a test, and how they become its null hypothesis and its source of replicates."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family
from gofjax.distributions.registry import find_family
from gofjax.distributions.rowwise import Rowwise
from gofjax.distributions.with_sizes import WithSizes
from gofjax.errors import InputError
from gofjax.estimation.registry import ESTIMATORS
from gofjax.estimation.standardize import StandardizedModel
from gofjax.nulls.base import NullSource, SourceOptions
from gofjax.nulls.registry import source_for
from gofjax.options.covariates import Regressing
from gofjax.options.values import Levels, Names, Seed, Step, Whole, is_auto, time_mode
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.base import Scheme
from gofjax.schemes.recording import Recording
from gofjax.schemes.registry import columns, scheme_for
from gofjax.schemes.rounding.steps import Direction
from gofjax.schemes.sample_size import FixedSize, PoissonSize
from gofjax.statistics.battery import Battery, choose
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.sample import BatteryOptions


class Testing(Regressing):
    """The options that choose the statistics and the simulation of a test."""

    statistics: Names | None = None
    alpha: Levels = Field(default=[0.05])
    seed: Seed = 0
    fit: Literal[tuple(ESTIMATORS)] = "mle"  # type: ignore[valid-type]
    depth: Annotated[Whole, Field(ge=1, le=10)] | None = None
    order: Annotated[Whole, Field(ge=1, le=30)] = 10
    selection: Literal["bic", "aic", "none"] = "bic"
    resolution: Step = None
    rounding: Direction = "nearest"
    rate: Annotated[float, Field(ge=3, le=1e9)] | None = None

    def source(self) -> NullSource:
        """Return the source of null replicates that the options ask for."""
        return source_for(self.part(SourceOptions))

    def recording(self) -> Recording:
        """Return what the options say about how the data were recorded."""
        given = {name for name, value in self if value is not None}
        named = frozenset(given & {column.option for column in columns()})
        recording = self.part(Recording)._replace(calibrated="calibration" in given)
        return recording._replace(
            columns=named, time=time_mode(recording.time), formulas=self.formulas()
        )

    def find(self, name: str) -> Family:
        """Look up a family by name, and leave to the rows what their exposures or trials set."""
        if is_auto(name):
            raise InputError(
                "auto is no distribution: it has `screen` choose candidates for the data. Run"
                " `gofjax screen DATA --dist auto` to rank them, and name one of them here."
            )
        family, option = find_family(name), self.recording().row_option
        if self.formulas() and isinstance(family, Rowwise) and not option:
            return WithSizes(family, family.size_option, given=False)
        return WithSizes(family, option) if option else family

    def null(
        self,
        distribution: Distribution,
        source: NullSource | None = None,
        scheme: Scheme | None = None,
    ) -> NullHypothesis:
        """The hypothesis that the data follow ``distribution``, as ``source`` can test it."""
        source = source or self.source()
        defaults = source.defaults(distribution).items()
        unset = {name: value for name, value in defaults if name not in self.model_fields_set}
        given = self.model_copy(update=unset)
        wanted = _definitions(given.statistics or ())
        model = StandardizedModel.of(distribution, ESTIMATORS[self.fit])
        scheme = scheme or scheme_for(distribution, self.recording())
        scheme.admit(model, self.recording())
        repertoire = scheme.packing.repertoire
        obstacle = partial(repertoire.obstacle, model.reduced)
        statistics = choose(wanted, repertoire.default, obstacle, distribution.text)
        depth = given.depth or (4 if distribution.fitted else 6)
        battery = Battery(statistics, BatteryOptions(depth, given.order, given.selection))
        size = PoissonSize(self.rate) if self.rate else FixedSize()
        size.check(battery)
        named = [item if isinstance(item, str) else item.name for item in wanted]
        return source.admit(NullHypothesis(model, scheme, battery, size), named)


def _definitions(statistics: Iterable[Any]) -> list[str | Statistic]:
    """Resolve each ``gofjax.Statistic`` to its function's present definition, and keep names."""
    distinct = {id(item): item for item in statistics}.values()
    found = [item._definition() if hasattr(item, "_definition") else item for item in distinct]
    for item in found:
        if not isinstance(item, str | Statistic):
            raise InputError(
                f"{item!r} is not a statistic. Give names, or gofjax.Statistic objects."
            )
    return found
