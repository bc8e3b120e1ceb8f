"""Data beside their fits: histograms, estimated distribution functions and Q-Q plots."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from gofjax.pipeline.overlay import Overlay
from gofjax.report import axes as a
from gofjax.report.page import Picture, shortened
from gofjax.report.pvalues import pvalue_text

_LINES = ((a.BLUE, "-"), (a.RED, "--"), (a.INK, ":"))
_BARS = "#C8C8C8"
_HEADROOM = 2
"""The axis ends at most at this multiple of the highest bar, since a density may be unbounded."""
_MOST_DOTS = 60

Floored = Collection[tuple[str, str]]
"""The data sets and distributions whose p-values are on their floor."""


def overlay_picture(
    kept: list[Overlay], floored: Floored = (), titles: Sequence[str] = ()
) -> Picture:
    """Return a picture with a panel for each data set and its fits. ``titles`` are second lines."""
    across = min(len(kept), 2)
    down = -(-len(kept) // across)

    def fill(figure: Any) -> None:
        for place, overlay in enumerate(kept, 1):
            ax = a.axes_or_new(figure.add_subplot(down, across, place))
            _draw(overlay, floored, ax)
            if len(kept) > 1 or titles:
                a.set_title(ax, overlay.dataset, *titles[place - 1 : place], length=48)
                ax.legend(frameon=False, fontsize="small")
            else:
                a.legend_above(ax, 2 if len(overlay.fits) > 1 else 3)
            for text in ax.get_legend().get_texts():
                text.set_parse_math(False)

    fits = "their fitted law" if all(len(one.fits) < 2 for one in kept) else "their best fits"
    return Picture(f"The data, with {fits}", fill, (9.6, 3.1 * down) if across > 1 else (6.4, 3.5))


def quantile_picture(expected: Any, observed: Any, label: str, logarithmic: bool) -> Picture:
    """Return a Q-Q plot without a band. ``label`` says what was observed."""

    def fill(figure: Any) -> None:
        ax, ends = a.axes_or_new(figure.subplots()), [min(expected), max(expected)]
        scale = "log" if logarithmic and min(ends[0], *observed) > 0 else "linear"
        ax.plot(ends, ends, color=a.INK, linestyle="--", linewidth=0.7)
        ax.plot(expected, observed, "o", color=a.BLUE, markersize=3)
        ax.set(xlabel="Model's quantile", ylabel=label, xscale=scale, yscale=scale)

    return Picture("Q-Q plot", fill, (4.8, 4))


def _draw(overlay: Overlay, floored: Floored, ax: Any) -> None:
    ax.set_xscale("log" if overlay.logarithmic else "linear")
    (_draw_estimate if overlay.cumulative else _draw_bars)(overlay, ax)
    for number, (weight, curve) in enumerate(overlay.components, 1):
        colour, label = a.series_style(number)["color"], f"component {number}, w = {weight:.2g}"
        heights = np.array(curve, float)
        ax.fill_between(overlay.x, heights, facecolor=(colour, 0.25), edgecolor=colour, label=label)
    dots = overlay.stepped and not overlay.cumulative and len(overlay.x) <= _MOST_DOTS
    for (name, p, curve), (colour, line) in zip(overlay.fits, _LINES, strict=False):
        # A label that starts with an underscore would be left out of the legend.
        label = shortened(name, 40).replace("_", " _", name.startswith("_"))
        if p is not None:
            label += f", {pvalue_text(p, (overlay.dataset, name) in floored, 'p', 2)}"
        look = {"color": colour, "marker": "o" * dots, "markersize": 4, "linestyle": line}
        ax.plot(overlay.x, np.array(curve, float), label=label, **look)
    highest = 1.02 if overlay.cumulative else _HEADROOM * max(overlay.data_y) or 1
    ax.set_ylim(0, min(ax.get_ylim()[1], highest))
    omitted = [f"{overlay.zeros:.1%} zeros"] * bool(overlay.zeros)
    omitted += [f"{overlay.beyond:,} beyond the bars"] * bool(overlay.beyond)
    ax.set_xlabel(f"Value (not drawn: {', '.join(omitted)})" if omitted else "Value")


def _draw_bars(overlay: Overlay, ax: Any) -> None:
    edges = np.array(overlay.data_x)
    outline = {"edgecolor": "white", "linewidth": 0.6 * (len(edges) < 100)}
    look = {"align": "edge", "color": _BARS, "label": "data", **outline}
    ax.bar(edges[:-1], overlay.data_y, np.diff(edges), **look)
    if overlay.stepped and np.diff(edges).min() == 1 and overlay.x[0] % 1 == 0:
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.set_ylabel("Share of the values")
    else:
        ax.set_ylabel("Share for each factor of 10" if overlay.logarithmic else "Density")


def _draw_estimate(overlay: Overlay, ax: Any) -> None:
    steps = {"drawstyle": "steps-post"} if overlay.stepped else {"marker": "o", "linestyle": ""}
    label = "estimate from the data"
    ax.plot(overlay.data_x, overlay.data_y, color=a.GREY, markersize=4, label=label, **steps)
    given = "" if overlay.entry is None else f",\ngiven one above {overlay.entry:.6g}"
    ax.set_ylabel(f"Probability up to the value{given}")
