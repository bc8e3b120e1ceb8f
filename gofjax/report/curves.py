"""The estimated curve of censored rows as users get it: on plain axes, and on probability paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.diagnosis import estimated_curve
from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Shown, Text
from gofjax.report.parts import stretches

_TICKS = np.array([1e-3, 0.1, 1, 2, 5, 10, 20, 30, 50, 70, 90, 95, 99, 99.9]) / 100
_TICKS_IN_VIEW = 14
"""Ticks are at least the axis's length, divided by this, apart."""


class EstimatedCurve(estimated_curve.EstimatedCurve, Shown):
    """Kaplan and Meier's or Turnbull's estimate beside the fit, with a simultaneous band."""

    def plot(self, ax: Any = None) -> Any:
        """Draw the curves on Matplotlib axes, new ones by default, and return them."""
        ax, x = a.axes_or_new(ax, (4.8, 4.4)), a.finite(self.x)
        ax.fill_between(x, self.band_low, self.band_high, **self._shade())
        ax.plot(x, self.fitted, color=a.INK, linestyle="--", linewidth=0.9, label="fit")
        ax.plot(x, self.estimate, color=a.BLUE, label="estimate")
        if self.outside.any():
            beyond = x[self.outside], self.estimate[self.outside]
            ax.plot(*beyond, "D", color=a.RED, markersize=3, label="beyond")
        ax.set(xlabel="Value", ylabel="Probability up to the value")
        if self._origin == 0 and np.nanmax(x) > 20 * np.nanmedian(x):
            ax.set_xscale("log")
        a.legend_above(ax)
        return ax

    def plot_paper(self, ax: Any = None) -> Any:
        """Draw the curves on probability paper, where the fit is straight, and return the axes."""
        ax, origin = a.axes_or_new(ax, (4.8, 4.4)), self._origin or 0

        def height(p: np.ndarray) -> np.ndarray:
            return a.finite(self._law.quantile(p) - origin)

        inner = (self.step_estimate > 0) & (self.step_estimate < 1 - 1e-5)
        x, y = a.finite(self.step_x[inner] - origin), height(self.step_estimate[inner])
        both = np.concatenate([x, y, self.x[-1:] - origin])
        ends = np.array([np.nanmin(a.finite(both)), np.nanmax(a.finite(both))])
        sides = (height(np.clip(side, 1e-9, 1 - 1e-9)) for side in (self.band_low, self.band_high))
        ax.set(xscale=(scale := "linear" if self._origin is None else "log"), yscale=scale)
        ax.plot(ends, ends, color=a.INK, linestyle="--", linewidth=0.9, label="fit")
        ax.plot(x, y, "o", color=a.BLUE, markersize=3, label="estimate")
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        ax.fill_between(a.finite(self.x - origin), *sides, **self._shade())
        ax.set(xlabel=f"Value less {origin:g}" if origin else "Value", **limits)
        _label_probabilities(ax, height(_TICKS))
        a.legend_above(ax)
        return ax

    def _shade(self) -> dict[str, Any]:
        return {"color": a.BAND, "linewidth": 0, "label": f"{a.percent(1 - self.alpha)} band"}

    def _picture(self) -> Picture:
        def draw(figure: Any) -> None:
            plain, paper = figure.subplots(1, 2)
            self.plot(plain)
            self.plot_paper(paper)

        return Picture("The estimated curve, and the same on probability paper", draw, (9, 4.4))

    def _blocks(self) -> Iterator[Block]:
        yield Text("Where: the estimated curve", "heading")
        above = self.estimate > self.band_low
        for side, beyond in {"above": self.outside & above, "below": self.outside & ~above}.items():
            if beyond.any():
                yield Text(f"The estimate lies {side} its band {stretches(self.x, beyond)}.")
        if not self.outside.any():
            level = a.percent(1 - self.alpha)
            yield Text(f"The estimate stays within its simultaneous {level} band.")
        yield self._picture()


def _label_probabilities(ax: Any, heights: np.ndarray) -> None:
    """Label the vertical axis with those of ``_TICKS`` that are in view, and not crowded."""
    low, high = ax.yaxis.get_transform().transform(np.array(ax.get_ylim()))
    shares = (ax.yaxis.get_transform().transform(heights) - low) / (high - low)
    kept: list[int] = []
    for place in np.flatnonzero((shares >= 0) & (shares <= 1)).tolist():
        if not kept or shares[place] - shares[kept[-1]] > 1 / _TICKS_IN_VIEW:
            kept.append(place)
    ax.set_yticks(heights[kept], [a.percent(p) for p in _TICKS[kept]])
    ax.set_yticks([], minor=True)
    ax.set_ylabel("Probability, on the family's paper")
    ax.grid(axis="y", color=a.BAND, linewidth=0.5)
