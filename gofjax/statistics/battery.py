"""A choice of statistics, evaluated together so that they share their work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from gofjax.distributions.discrete import Discrete
from gofjax.errors import InputError, suggestion
from gofjax.estimation.base import Model
from gofjax.statistics.registry import COMBINED, DEFAULT, STATISTICS
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import Measure, Options, SampleContext, SampleView


@dataclass(frozen=True)
class Battery:
    """Statistics and the options that shape them."""

    statistics: tuple[Statistic, ...]
    options: Options

    def __post_init__(self) -> None:
        if not self.unpadded:
            return
        taken = [name for s in self.statistics for name in {s.name, *s.column_names(self.options)}]
        for statistic in self.statistics:
            if statistic.code and taken.count(statistic.name) > 1:
                raise InputError(
                    f"The name {statistic.name} is in use here. Rename your statistic."
                )

    def code_at(self, n: int) -> dict[str, str]:
        """The digest of each function of the user's, as it acts on samples of ``n``."""
        return {s.name: s.code_at(n) for s in self.statistics if s.code_at}

    @property
    def names(self) -> list[str]:
        """The statistics' names."""
        return [statistic.name for statistic in self.statistics]

    @property
    def columns(self) -> list[str]:
        """The names of the rows that kernels return."""
        return [name for s in self.statistics for name in s.column_names(self.options)]

    @property
    def needs_values(self) -> bool:
        """Whether the probabilities of the values are not enough."""
        return any(statistic.needs_values for statistic in self.statistics)

    @property
    def needs_spreading(self) -> bool:
        """Whether binned data must be spread into a sample for some statistic."""
        return any(statistic.on_counts is None for statistic in self.statistics)

    @property
    def unpadded(self) -> bool:
        """Whether some statistic must see exactly n rows."""
        return any(statistic.code for statistic in self.statistics)

    def on_sample(self, context: SampleContext) -> Measure:
        """The function from a block of samples to all the rows."""
        measures = [statistic.on_sample(context) for statistic in self.statistics]
        return lambda sample: _stacked([measure(sample) for measure in measures])

    def on_counts(self, cells: CountView, spread: Callable[[], SampleView]) -> Array:
        """All the rows for a block of counts; ``spread`` gives their spread-out sample."""
        sample = spread() if self.needs_spreading else None

        def measure(statistic: Statistic) -> Array:
            if statistic.on_counts:
                return statistic.on_counts(cells)
            assert sample is not None
            return statistic.on_sample(sample.context)(sample)

        return _stacked([measure(statistic) for statistic in self.statistics])


def _stacked(values: list[Array]) -> Array:
    return jnp.concatenate([jnp.atleast_2d(value) for value in values])


def obstacle(statistic: Statistic, model: Model) -> str | None:
    """Why the statistic does not apply to the model, if it does not."""
    if isinstance(model.family, Discrete) and statistic.on_counts is None:
        return "it is defined for continuous distributions only"
    if statistic.normal_only and model.family.name != "norm":
        return "it tests normality, so it needs norm, or lognorm with loc known"
    return None


def choose(
    wanted: Sequence[str | Statistic] | None, model: Model, null: str
) -> tuple[Statistic, ...]:
    """The statistics asked for, in order and without repeats."""
    chosen: dict[str, Statistic] = {}
    for item in [item for item in wanted or () if item != COMBINED] or DEFAULT:
        for statistic in _expand(item, model):
            if reason := obstacle(statistic, model):
                raise InputError(
                    f"{statistic.name} does not apply to {null}: {reason}. Leave it out, or use"
                    " --statistics all."
                )
            if chosen.setdefault(statistic.name, statistic) is not statistic:
                raise InputError(f"Two statistics are named {statistic.name}. Rename one.")
    return tuple(chosen.values())


def _expand(item: str | Statistic, model: Model) -> list[Statistic]:
    if isinstance(item, Statistic):
        return [item]
    if item == "all":
        return [s for s in STATISTICS.values() if obstacle(s, model) is None]
    if item not in STATISTICS:
        raise InputError(
            f"There is no statistic named {item!r}.{suggestion(item, STATISTICS)}"
            " `gofjax list statistics` shows them."
        )
    return [STATISTICS[item]]
