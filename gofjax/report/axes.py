"""What all plots share: Okabe and Ito's colours, which colour-blind readers can tell apart."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from gofjax.errors import InputError
from gofjax.report.page import Block, Picture, shortened

BLUE, RED, SKY, ORANGE = "#0072B2", "#D55E00", "#56B4E9", "#E69F00"
BAND, GREY, INK = "#DDDDDD", "#888888", "#222222"
_COLOURS = (BLUE, RED, "#009E73", ORANGE, "#CC79A7", SKY, GREY, INK)
_MARKERS, _LINES = "osD^vP<X>", ("-", "--", ":", "-.")

Scale = Literal["probability", "data"]
VALUE = "Value"
"""How the label of an axis in the data's units starts, unless their column has a name."""


def axes_or_new(ax: Any, size: tuple[float, float] = (8, 3.8)) -> Any:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def on_data_scale(scale: Scale) -> bool:
    """Whether the horizontal axis is in the data's units."""
    if scale not in ("probability", "data"):
        raise InputError(f"scale cannot be {scale!r}. Use 'probability' or 'data'.")
    return scale == "data"


def series_style(place: int) -> dict[str, Any]:
    """Return the style of a series, which has its own marker and line as well as its colour."""
    return {
        "color": _COLOURS[place % len(_COLOURS)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "linestyle": _LINES[place // len(_COLOURS) % len(_LINES)],
        "markersize": 4,
    }


def set_title(ax: Any, *lines: str, length: int = 60) -> None:
    """Set a title in which users' text is never read as mathematics or TeX."""
    text = "\n".join(shortened(line, length) for line in lines)
    ax.set_title(text, parse_math=False, usetex=False, fontsize="medium")


def with_column_name(blocks: Iterable[Block], column: str) -> list[Block]:
    """Put the name of the data's column on the axes of these blocks that are in its units."""

    def draw(picture: Picture, figure: Any) -> None:
        picture.draw(figure)
        for label in (axis.label for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
            if (text := label.get_text()).startswith(VALUE):
                label.set(text=shortened(column, 40) + text.removeprefix(VALUE), parse_math=False)

    return [
        replace(block, draw=partial(draw, block))
        if column and isinstance(block, Picture)
        else block
        for block in blocks
    ]


def legend_above(ax: Any, columns: int = 4) -> None:
    """Put the legend above the axes, where it covers no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
        columnspacing=1.2,
    )


def percent(share: float) -> str:
    """Format a share as a percentage, such as 0.95 as 95%."""
    return f"{100 * share:.10g}%"


def finite(values: np.ndarray) -> np.ndarray:
    """Replace infinities with NaN, which is not drawn."""
    return np.where(np.isfinite(values), values, np.nan)
