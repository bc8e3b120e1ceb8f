"""A choice of statistics, evaluated together so that they share their work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.errors import InputError, suggestion
from gofjax.statistics.registry import COMBINED, STATISTICS
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import BatteryOptions, Measure, SampleContext, SampleView


@dataclass(frozen=True)
class Battery:
    """Statistics and the options that shape them."""

    statistics: tuple[Statistic, ...]
    options: BatteryOptions

    def __post_init__(self) -> None:
        if not self.has_user_code:
            return
        taken = [name for s in self.statistics for name in {s.name, *s.column_names(self.options)}]
        for statistic in self.statistics:
            if statistic.code and taken.count(statistic.name) > 1:
                raise InputError(
                    f"The name {statistic.name} is in use here. Rename your statistic."
                )

    @property
    def names(self) -> list[str]:
        """The statistics' names."""
        return [statistic.name for statistic in self.statistics]

    @property
    def identity(self) -> list[str]:
        """Each statistic's name with the digest of any user's code, for naming stored results."""
        return [statistic.name + statistic.code for statistic in self.statistics]

    def code_at(self, n: int) -> dict[str, str]:
        """The digest of each function of the user's, as it acts on samples of ``n``."""
        return {s.name: s.code_at(n) for s in self.statistics if s.code_at}

    @property
    def columns(self) -> list[str]:
        """The names of the rows that kernels return."""
        return [name for s in self.statistics for name in s.column_names(self.options)]

    def by_column(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The rows that a kernel returned, each under its name."""
        return dict(zip(self.columns, rows, strict=True))

    def by_statistic(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Split the rows that a kernel returned into a block for each statistic."""
        sizes = [len(s.column_names(self.options)) for s in self.statistics]
        return dict(zip(self.names, np.split(rows, np.cumsum(sizes)[:-1]), strict=True))

    @property
    def needs_values(self) -> bool:
        """Whether some statistic needs the values themselves, and not only their probabilities."""
        return any(statistic.needs_values for statistic in self.statistics)

    @property
    def needs_spreading(self) -> bool:
        """Whether binned data must be spread into a sample for some statistic."""
        return any(CountView not in statistic.forms for statistic in self.statistics)

    @property
    def has_user_code(self) -> bool:
        """Whether some statistic is the user's own. Such a one must see exactly n rows."""
        return any(statistic.code for statistic in self.statistics)

    def on_sample(self, context: SampleContext) -> Measure:
        """Return the function that computes every statistic's rows for a block of samples."""
        measures = [statistic.forms[SampleView](context) for statistic in self.statistics]
        return lambda sample: _stacked([measure(sample) for measure in measures])

    def on_counts(self, cells: CountView) -> Array:
        """Compute every statistic's rows for a block of counts."""
        sample = cells.spread() if cells.spread and self.needs_spreading else None

        def measure(statistic: Statistic) -> Array:
            if form := statistic.forms.get(CountView):
                return form(cells)
            assert sample is not None
            return statistic.forms[SampleView](sample.context)(sample)

        return _stacked([measure(statistic) for statistic in self.statistics])

    def on_view(self, view: object) -> Array:
        """Compute every statistic's rows for any other view, for which each must have a form."""
        return _stacked([statistic.forms[type(view)](view) for statistic in self.statistics])


def _stacked(values: list[Array]) -> Array:
    return jnp.concatenate([jnp.atleast_2d(value) for value in values])


def choose(
    wanted: Sequence[str | Statistic] | None,
    default: Sequence[str],
    obstacle: Callable[[Statistic], str | None],
    null: str,
) -> tuple[Statistic, ...]:
    """The statistics asked for, in order and without repeats.

    ``obstacle`` says why a statistic does not apply to the ``null``, if it does not. "all" takes
    those that apply.
    """
    chosen: dict[str, Statistic] = {}
    applicable = [s for s in STATISTICS.values() if not obstacle(s)]
    for item in [item for item in wanted or () if item != COMBINED] or default:
        for statistic in applicable if item == "all" else [_named(item)]:
            if reason := obstacle(statistic):
                raise InputError(
                    f"{statistic.name} does not apply to {null}: {reason}. Leave it out, or use"
                    " --statistics all."
                )
            if chosen.setdefault(statistic.name, statistic) is not statistic:
                raise InputError(f"Two statistics are named {statistic.name}. Rename one.")
    return tuple(chosen.values())


def _named(item: str | Statistic) -> Statistic:
    if isinstance(item, Statistic):
        return item
    if item not in STATISTICS:
        raise InputError(
            f"There is no statistic named {item!r}.{suggestion(item, STATISTICS)}"
            " `gofjax list statistics` shows them."
        )
    return STATISTICS[item]
