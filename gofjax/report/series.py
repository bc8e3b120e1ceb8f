"""A series and its autocorrelation, as users get them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.diagnosis import series_plot
from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Shown, Text


class SeriesPlot(series_plot.SeriesPlot, Shown):
    """The values of a series, and how they depend on each other."""

    def plot(self, ax: Any = None) -> Any:
        """Draw the values on Matplotlib axes, new ones by default, and return them."""
        ax, gaps = a.axes_or_new(ax), np.flatnonzero(np.diff(self.steps) > 1) + 1
        broken = (np.insert(part.astype(float), gaps, np.nan) for part in (self.steps, self.values))
        ax.plot(*broken, color=a.BLUE, linewidth=0.7, marker=".", markersize=1.5)
        ax.set(xlabel="Step", ylabel="Value")
        return ax

    def plot_autocorrelation(self, ax: Any = None) -> Any:
        """Draw the autocorrelation of the series and of its replicates, and return the axes."""
        ax, lags = a.axes_or_new(ax), np.arange(len(self.observed))
        ax.bar(lags, self.observed, 0.7, color=a.BLUE, label="series")
        ax.plot(lags, self.fitted, color=a.INK, linestyle="--", linewidth=0.9, label="replicates")
        what = "scores' sizes" if self.of_sizes else "normal scores"
        ax.set(xlabel="Lag, in steps", ylabel=f"Autocorrelation of the {what}")
        a.legend_above(ax)
        return ax

    def _picture(self) -> Picture:
        def draw(figure: Any) -> None:
            values, lags = figure.subplots(1, 2, width_ratios=[3, 2])
            self.plot(values)
            self.plot_autocorrelation(lags)

        return Picture("The series, and its autocorrelation", draw, (9, 3.4))

    def _blocks(self) -> Iterator[Block]:
        yield Text("The series", "heading")
        yield Text("Every band below comes from replicates that depend on each other as it does.")
        yield self._picture()
