"""The estimates of a test with their intervals, as a table and as a plot of return levels."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.intervals.results import ReturnCurve
from gofjax.pipeline.result import TestResult
from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Table, Text

DOUBTFUL = "The law is rejected, and these intervals rest on it."
_XI = {"genextreme": -1, "genpareto": 1}
"""The sign that turns SciPy's c into the xi of the books on extremes."""


def xi_sign(result: TestResult) -> int:
    """Return what its ``c`` is multiplied by to give xi, or 0 if it has no such shape."""
    law = result._law and result._law.distribution
    return _XI.get(law.working_family.name, 0) if law else 0


def _rounded(value: float, error: float, low: float, high: float) -> list[str]:
    """Format an estimate and its ends to a hundredth of their distance, or to three digits."""
    gaps = [gap for gap in (value - low, high - value) if 0 < gap < math.inf]
    unit = min(gaps, default=abs(value) / 1e4)

    def text(number: float) -> str:
        if not (number and math.isfinite(number) and 0 < unit < math.inf):
            return f"{number + 0.0:g}"
        digits = math.floor(math.log10(abs(number))) - math.floor(math.log10(unit)) + 2
        return f"{float(f'{number:.{min(max(digits, 3), 12)}g}'):,.12g}"

    return [text(value), "-" if math.isnan(error) else f"{error:.2g}", text(low), text(high)]


def _rows(result: TestResult) -> Iterator[list[str]]:
    values = dict(result.coefficients or {}) | result.params
    for kind in ("coefficients", "scale_coefficients"):
        values |= {f"{kind}.{term}": own for term, own in (getattr(result, kind) or {}).items()}
    for name, error in result.params_se.items():
        ends = result.params_low[name], result.params_high[name]
        yield [name, *_rounded(values[name], error, *ends)]
        if name == "c" and (sign := xi_sign(result)):
            yield ["xi", *_rounded(sign * values[name], error, *sorted(sign * e for e in ends))]
    for own in result.quantiles:
        name = f"return level {own.period:,.12g}" if own.period else f"quantile {own.p:.12g}"
        yield [name, *_rounded(own.value, math.nan, own.low, own.high)]


def estimate_blocks(result: TestResult) -> Iterator[Block]:
    """The table of intervals, and any doubt about them."""
    if rows := [*_rows(result)]:
        level = a.percent(result.confidence)
        yield Table(("estimate", "value", "std error", f"{level} from", "to"), rows)
        yield from [Text(DOUBTFUL, "notice")] * result.intervals_doubtful


def return_level_blocks(result: TestResult) -> Iterator[Block]:
    """The plot of return levels, if the law is one for extremes."""
    if levels := result._return_levels:
        yield Text("Return levels", "heading")
        yield Text(
            "The level of the period T is exceeded by one value in T. The band joins the"
            f" {a.percent(result.confidence)} interval of each level."
            + f" {DOUBTFUL}"
            * result.intervals_doubtful
        )
        yield Picture("Return levels", lambda figure: _draw(figure, levels.curve()), (6.4, 4))


def _draw(figure: Any, curve: ReturnCurve) -> None:
    ax, (level, low, high) = a.axes_or_new(figure.subplots()), curve.levels.T
    # A band that runs off leaves the picture, and does not flatten the rest.
    shown = np.append(level[np.isfinite(level)], curve.points[1])
    bottom, top = shown.min() - 0.1 * np.ptp(shown), shown.max() + 0.6 * np.ptp(shown)
    band = np.clip([low, high], bottom, top)
    ax.fill_between(curve.periods, *band, color=a.BAND, linewidth=0, label="Interval")
    ax.plot(curve.periods, a.finite(level), color=a.RED, label="Fit")
    if curve.points.size:
        ax.plot(*curve.points, "o", color=a.BLUE, markersize=3, label="Data")
    ax.set(xscale="log", xlabel="Return period", ylabel=f"{a.VALUE}: return level")
    ax.set(xlim=(1, curve.periods[-1]), ylim=(bottom, min(top, np.fmax(*band).max(initial=bottom))))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    a.legend_above(ax)
