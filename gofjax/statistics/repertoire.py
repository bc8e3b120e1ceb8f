"""Which statistics serve each view of the data, and why the others do not."""

from collections.abc import Callable
from typing import NamedTuple

from gofjax.distributions.discrete import Discrete
from gofjax.estimation.base import Model
from gofjax.statistics.departure import HAZARD_SIGNS, SIGNS
from gofjax.statistics.plotted import ORDERED
from gofjax.statistics.registry import STATISTICS
from gofjax.statistics.row_signs import JUMP_SIGNS, ROW_SIGNS
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.trends import with_trends
from gofjax.statistics.vectors import BARS
from gofjax.statistics.views.censored import CensoredView
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.rows import JumpView, RowView
from gofjax.statistics.views.sample import SampleView
from gofjax.statistics.views.trends import TrendView

Obstacle = Callable[[Model, Statistic], str | None]
_TRENDS = ("cusum_mean", "cusum_spread")
OF_REGRESSIONS = (*_TRENDS, "overdispersion")
"""The statistics that only data with covariates have."""


class Repertoire(NamedTuple):
    """The statistics that can be computed on one view of the data."""

    view: type
    default: tuple[str, ...]
    """The battery, unless the user names one."""
    signs: Statistic
    """The vector from which the departure and the effect are read."""
    obstacle: Obstacle
    """A function that says why a statistic does not apply under a model, or else returns None."""


def _having(view: type) -> str:
    having = (name for name, statistic in STATISTICS.items() if view in statistic.forms)
    return ", ".join(name for name in having if name not in OF_REGRESSIONS)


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
    return f"it has no form for counts whose rows have different laws, as {_having(RowView)} have"


def _on_jumps(_: Model, statistic: Statistic) -> str | None:
    if JumpView in statistic.forms:
        return None
    return f"it has no form for coarse or censored residuals, as {_having(JumpView)} have"


def _plain(
    view: type, default: tuple[str, ...], signs: Statistic, obstacle: Obstacle
) -> Repertoire:
    """Return the repertoire of data without covariates."""

    def without_trends(model: Model, statistic: Statistic) -> str | None:
        is_of_regressions = not statistic.code and statistic.name in OF_REGRESSIONS
        return "it needs --covariates" if is_of_regressions else obstacle(model, statistic)

    return Repertoire(view, default, signs, without_trends)


def _regressed(
    view: type, default: tuple[str, ...], signs: Statistic, obstacle: Obstacle
) -> Repertoire:
    """Return the repertoire of a regression, whose residuals can always be drawn as a sample."""

    def or_trends(model: Model, statistic: Statistic) -> str | None:
        is_free = TrendView in statistic.forms or statistic in (BARS, ORDERED)
        return None if is_free else obstacle(model, statistic)

    return Repertoire(view, (*default, *_TRENDS), with_trends(signs), or_trends)


_USUAL, _POOLED = ("ks", "ad", "cvm", "watson", "zk", "za", "zc"), ("ks", "ad", "cvm")
_OF_VALUES = SampleView, _USUAL, SIGNS, _on_values
VALUES = _plain(*_OF_VALUES)
ROWS = _plain(RowView, (*_POOLED, "dispersion", "zeros"), ROW_SIGNS, _on_rows)
COUNTS = _plain(CountView, _USUAL, SIGNS, _on_counts)
CENSORED = _plain(CensoredView, ("cvm", "ad", "martingale", "smooth"), HAZARD_SIGNS, _on_censored)
RESIDUALS = _regressed(*_OF_VALUES)
RESIDUAL_ROWS = _regressed(
    RowView, ("ad", "dispersion", "overdispersion", "zeros"), ROW_SIGNS, _on_rows
)
RESIDUAL_JUMPS = _regressed(JumpView, _POOLED, JUMP_SIGNS, _on_jumps)
