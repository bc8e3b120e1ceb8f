"""The data's histogram under the components of a fitted mixture."""

from functools import partial
from typing import Any

import numpy as np

from gofjax.pipeline.mixture_histogram import MixtureHistogram
from gofjax.report import axes as a
from gofjax.report.page import Picture

_POINTS = 400
_CHANCES = np.linspace(0.001, 0.999, 101)


def mixture_picture(histogram: MixtureHistogram) -> Picture:
    """Each component is drawn with its weight, so that they add up to the fitted density."""
    description = "The data's histogram, with the fitted components and their sum"
    return Picture(description, partial(_draw, histogram))


def _draw(histogram: MixtureHistogram, figure: Any) -> None:
    from scipy import stats

    edges, shares, logarithmic, family, components = histogram
    laws = [(weight, getattr(stats, family)(**own)) for weight, own in components]
    x = (np.geomspace if logarithmic else np.linspace)(edges[0], edges[-1], _POINTS)
    with np.errstate(all="ignore"):
        # A narrow component needs points of its own.
        x = np.unique(np.concatenate([x, *(law.ppf(_CHANCES) for _, law in laws)]))
        x = x[(x >= edges[0]) & (x <= edges[-1])]
        stretch = x * np.log(10) if logarithmic else 1
        curves = [a.finite(weight * law.pdf(x) * stretch) for weight, law in laws]
    heights = shares / np.diff(np.log10(edges) if logarithmic else edges)

    ax = a.axes_or_new(figure.subplots())
    ax.stairs(heights, edges, fill=True, color=a.BAND, label="data")
    total = np.sum(curves, 0)
    for j, ((weight, _), curve) in enumerate(zip(laws, curves, strict=True)):
        colour, label = a.series_style(j)["color"], f"component {j + 1}, w = {weight:.2g}"
        ax.fill_between(x, curve, facecolor=(colour, 0.25), edgecolor=colour, label=label)
    ax.plot(x, total, color=a.INK, linewidth=1.6, label="sum")
    ax.set(xscale="log" if logarithmic else "linear", xlabel="value")
    ax.set_ylabel("share for each factor of 10" if logarithmic else "density")
    # A Weibull density may be infinite at 0.
    ax.set_ylim(0, 1.05 * np.clip(np.nanmax(total), heights.max(), 2 * heights.max()))
    a.legend_above(ax, 6 if len(laws) < 4 else 3)
