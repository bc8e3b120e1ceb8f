"""Which statistics serve each view of the data, and why the others do not."""

from collections.abc import Callable
from typing import NamedTuple

from gofjax.distributions.discrete import Discrete
from gofjax.estimation.base import Model
from gofjax.statistics.departure import HAZARD_SIGNS, SIGNS
from gofjax.statistics.registry import STATISTICS
from gofjax.statistics.row_signs import ROW_SIGNS
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.censored import CensoredView
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.rows import RowView
from gofjax.statistics.views.sample import SampleView


class Repertoire(NamedTuple):
    """The statistics that can be computed on one view of the data."""

    view: type
    default: tuple[str, ...]
    """The battery, unless the user names one."""
    signs: Statistic
    """The vector from which the departure and the effect are read."""
    obstacle: Callable[[Model, Statistic], str | None]
    """A function that says why a statistic does not apply under a model, or else returns None."""


def _having(view: type) -> str:
    return ", ".join(name for name, statistic in STATISTICS.items() if view in statistic.forms)


def _on_values(model: Model, statistic: Statistic) -> str | None:
    if RowView in statistic.forms and SampleView not in statistic.forms:
        return "it is for whole counts, so it needs a discrete distribution"
    if statistic.normal_only and model.family.name != "norm":
        return "it tests normality, so it needs norm, or lognorm with loc known"
    return None


def _on_counts(model: Model, statistic: Statistic) -> str | None:
    """Say why a statistic does not apply to counts. Continuous bins can be spread into a sample."""
    if not isinstance(model.family, Discrete):
        return "it needs exact values" if statistic.needs_exact else _on_values(model, statistic)
    if CountView in statistic.forms:
        return None
    return "it is defined for continuous distributions only"


def _on_censored(_: Model, statistic: Statistic) -> str | None:
    if CensoredView in statistic.forms:
        return None
    return (
        f"it needs every value, and has no form for censored data, as {_having(CensoredView)} have"
    )


def _on_rows(_: Model, statistic: Statistic) -> str | None:
    if RowView in statistic.forms:
        return None
    return f"it has no form for rows with --exposure or --trials, as {_having(RowView)} have"


_USUAL = ("ks", "ad", "cvm", "watson", "zk", "za", "zc")
VALUES = Repertoire(SampleView, _USUAL, SIGNS, _on_values)
COUNTS = Repertoire(CountView, _USUAL, SIGNS, _on_counts)
CENSORED = Repertoire(
    CensoredView, ("cvm", "ad", "martingale", "smooth"), HAZARD_SIGNS, _on_censored
)
ROWS = Repertoire(RowView, ("ks", "ad", "cvm", "dispersion", "zeros"), ROW_SIGNS, _on_rows)
