"""The rootogram as users get it: drawn, and in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.diagnosis import rootogram
from gofjax.report import axes as a
from gofjax.report.page import Block, Table, Text
from gofjax.report.parts import Drawn

_LETTERS_IN_VIEW = 95
"""How many letters of labels fit along the horizontal axis."""


class Rootogram(rootogram.Rootogram, Drawn):
    """Observed counts that hang from the expected ones, with a simultaneous band for their ends."""

    _description = "Rootogram"

    def plot(self, ax: Any = None) -> Any:
        """Draw the rootogram on Matplotlib axes, new ones by default, and return them."""
        ax, x = a.axes_or_new(ax), np.arange(len(self.observed))
        ax.use_sticky_edges = False
        top = np.sqrt(self.expected)
        end, upper, lower = a.finite(top - np.sqrt([self.observed, self.band_low, self.band_high]))
        label = f"{a.percent(1 - self.alpha)} band for the bars' ends"
        ax.bar(x, upper - lower, 1, lower, color=a.BAND, label=label)
        colours = np.where(self.outside, a.RED, a.SKY)
        ax.bar(x, top - end, 0.6, end, color=colours, alpha=0.75)
        ax.plot(x, top, "o-", color=a.INK, linewidth=0.9, markersize=3, label="expected")
        ax.plot(x[~self.outside], end[~self.outside], "_", color=a.BLUE, label="within")
        if self.outside.any():
            beyond = x[self.outside], end[self.outside]
            ax.plot(*beyond, "D", color=a.RED, markersize=4, label="beyond")
        ax.axhline(0, color=a.INK, linewidth=0.7)
        labels = self._labels()
        every = 1 + len(x) * (2 + max(map(len, labels))) // _LETTERS_IN_VIEW
        ax.set_xticks(x[::every], labels[::every], fontsize="small")
        ax.set(xlim=(-0.7, x[-1] + 0.7), xlabel="Value", ylabel="√count (end < 0: too many)")
        a.legend_above(ax)
        return ax

    def _labels(self) -> list[str]:
        return [_label(low, high) for low, high in zip(self.x_low, self.x_high, strict=True)]

    def _blocks(self) -> Iterator[Block]:
        yield Text("Which values: the rootogram", "heading")
        yield Text(
            f"The simultaneous {a.percent(1 - self.alpha)} band leaves out"
            f" {self.outside.sum() or 'none'} of the {len(self.outside)} counts."
        )
        yield self._picture()
        if self.outside.any():
            labels = self._labels()
            rows = [[labels[j], *self._row(j)] for j in np.flatnonzero(self.outside).tolist()]
            yield Table(["value", "the data have", "observed", "expected", "limit"], rows, 2)

    def _row(self, j: int) -> list[str]:
        many = self.observed[j] > self.band_high[j]
        limit = np.floor(self.band_high[j]) if many else np.ceil(self.band_low[j])
        expected = self.expected[j]
        return [
            "too many" if many else "too few",
            f"{self.observed[j]:,}",
            f"{expected:,.1f}" if expected >= 1 else f"{expected:.2g}",
            f"{limit:,.0f}",
        ]


def _label(low: float, high: float) -> str:
    if np.isinf(low) or np.isinf(high):
        return f"<= {high:.0f}" if np.isinf(low) else f">= {low:.0f}"
    return f"{low:.0f}" if low == high else f"{low:.0f} to {high:.0f}"
