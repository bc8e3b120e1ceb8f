"""A regression's residual plots, as users get them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.diagnosis import residual_plots
from gofjax.diagnosis.residual_plots import BinSummary, Panel
from gofjax.errors import InputError
from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Shown, Text, shortened

_MOST_LABELS = 12


class ResidualPlots(residual_plots.ResidualPlots, Shown):
    """The rows' normal scores against the fit and each covariate, with simulated bands."""

    def plot(self, ax: Any = None, against: str = "fit", spread: bool = False) -> Any:
        """Draw the scores on Matplotlib axes, new ones by default, and return them.

        Args:
            ax: The axes.
            against: The name of a covariate, or "fit".
            spread: Draw the scores' sizes, with their root mean square in each bin.
        """
        for panel in self.panels:
            if panel.name == against:
                return self._draw(a.axes_or_new(ax), panel, spread)
        raise InputError(f"The plots are against {', '.join(p.name for p in self.panels)}.")

    def _draw(self, ax: Any, panel: Panel, spread: bool) -> Any:
        binned: BinSummary = panel.spread if spread else panel.mean
        scores, x = abs(self.scores) if spread else self.scores, panel.centres
        jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(scores)) if panel.levels else 0
        ax.plot(panel.x + jitter, scores, ".", color=a.BLUE, markersize=2.5, alpha=0.45)
        limits = binned.band_low, binned.band_high
        if panel.levels or len(x) < 3:
            ax.vlines(x, *limits, color=a.BAND, linewidth=9, zorder=0)
        else:
            ax.fill_between(x, *limits, color=a.BAND, linewidth=0, zorder=0)
        ax.plot(x, binned.observed, "o" if panel.levels else "o-", color=a.INK, markersize=3.5)
        ax.plot(x[binned.outside], binned.observed[binned.outside], "o", color=a.RED)
        if panel.levels and len(panel.levels) <= _MOST_LABELS:
            labels = [shortened(level, 60 // len(panel.levels)) for level in panel.levels]
            ax.set_xticks(range(len(labels)), labels, parse_math=False)
        name = "Linear predictor" if panel is self.panels[0] else shortened(panel.name, 40)
        ax.set_xlabel(name, parse_math=False)
        ax.set_ylabel("Size of the score" if spread else "Normal score")
        return ax

    def _picture(self) -> Picture:
        def draw(figure: Any) -> None:
            rows = figure.subplots(len(self.panels), 2, squeeze=False)
            for panel, both in zip(self.panels, rows, strict=True):
                for spread, ax in enumerate(both):
                    self._draw(a.axes_or_new(ax), panel, bool(spread))

        title = "The residuals against the fit and each covariate"
        return Picture(title, draw, (9, 2.5 * len(self.panels)))

    def _blocks(self) -> Iterator[Block]:
        yield Text("Residuals", "heading")
        for what in ("mean", "spread"):
            names = [panel.name for panel in self.panels if getattr(panel, what).outside.any()]
            verdict = f"leaves its band along {', '.join(names)}" if names else "stays in its band"
            yield Text(f"Their {what} {verdict}, at the {a.percent(self.alpha)} level.")
        yield self._picture()
