"""The parts of a diagnosis as users get them: each draws itself, and shows in a notebook."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.asymptotics import moments
from gofjax.diagnosis import curve, population, probability_plots, tree
from gofjax.diagnosis.density import comparison_density
from gofjax.report import axes as a
from gofjax.report.axes import Scale
from gofjax.report.page import Block, Picture, Shown, Table, Text, html
from gofjax.report.pvalues import limiting_pvalue_text, pvalue_text

_X_LABELS = ("Probability under the model", "Value")
_MOST_STRETCHES = 6
_STATES = {
    "finding": ("finding", a.RED, "white", "-"),
    "rejected": ("rejected", "#F8DCC6", a.INK, "-"),
    "accepted": ("not rejected", "#CFE8F7", a.INK, "-"),
    "too_few": ("too few values", a.BAND, a.INK, ":"),
    "too_coarse": ("too few cells", a.BAND, a.INK, "-."),
    "not_reached": ("not reached", "white", a.GREY, "--"),
}


def stretches(x: np.ndarray, beyond: np.ndarray) -> str:
    """Describe in words the runs of points that are beyond the band, in the data's units."""
    changes = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
    ends = x[changes - np.arange(2)][:_MOST_STRETCHES]
    texts = [f"at {low:.6g}" if low == high else tree.span_text(low, high, x) for low, high in ends]
    return ", ".join(texts + ["and elsewhere"] * (len(changes) > len(ends)))


class Drawn(Shown):
    """A part with a picture."""

    _description: str
    _size = (9.0, 3.8)

    def plot(self, ax: Any = None) -> Any:
        raise NotImplementedError

    def _picture(self) -> Picture:
        return Picture(self._description, lambda figure: self.plot(figure.subplots()), self._size)

    def _blocks(self) -> Iterator[Block]:
        yield self._picture()


class ComparisonCurve(curve.ComparisonCurve, Drawn):
    """The bars of the B-plot, with their limits and acceptance regions."""

    _description = "B-plot"

    def _blocks(self) -> Iterator[Block]:
        yield Text("Where: the B-plot", "heading")
        rows = []
        for region in self.regions:
            own = slice(region.first - 1, region.last)
            for left, pick, limit, verdicts in (
                (region.below, np.argmin, region.lower, ("many values up to", "few values above")),
                (region.above, np.argmax, region.upper, ("few values up to", "many values above")),
            ):
                if left:
                    j = own.start + int(pick(self.bars[own]))
                    bars = f"{region.first}-{region.last}"
                    digits = 6 if self.x[j] % 1 else 15
                    at = f"too {verdicts[int(self.p[j] > 0.5)]} {self.x[j]:.{digits}g}"
                    rows.append(
                        [bars, at, f"{self.p[j]:.3f}", f"{self.bars[j]:.2f}", f"{limit:.2f}"]
                    )
        count = sum(region.below or region.above for region in self.regions)
        yield Text(
            f"The bars leave {count or 'none'} of the {len(self.regions)} acceptance regions."
            f" Each region has the level {a.percent(self.alpha)} on its own."
        )
        yield self._picture()
        yield Picture("B-plot in the data's units", lambda f: self.plot(f.subplots(), scale="data"))
        if rows:
            yield Table(["bars", "the data have", "probability", "farthest bar", "limit"], rows, 2)

    def plot(self, ax: Any = None, *, scale: Scale = "probability") -> Any:
        """Draw the B-plot on Matplotlib axes, new ones by default, and return them."""
        data, ax = a.on_data_scale(scale), a.axes_or_new(ax)
        x = self.x if data else self.p
        steps = np.diff(x) if len(x) > 1 else [1 if data else 0.1]
        first, last = x[0] - steps[0] / 2, x[-1] + steps[-1] / 2
        edges = np.concatenate([[first], (x[1:] + x[:-1]) / 2, [last]])
        limits = [limit for r in self.regions for limit in (r.lower, r.upper)]
        heights = a.finite(np.hstack([self.bars, self.bar_low, self.bar_high, limits, -2, 2]))
        low, high = 1.1 * np.nanmin(heights), 1.1 * np.nanmax(heights)
        beyond = np.zeros(len(x), bool)
        for place, region in enumerate(self.regions):
            own = slice(region.first - 1, region.last)
            beyond[own] |= (self.bars[own] < region.lower) | (self.bars[own] > region.upper)
            ax.fill_between(
                edges[[own.start, own.stop]],
                max(region.lower, low),
                min(region.upper, high),
                facecolor=a.BAND,
                edgecolor="white",
                label=None if place else f"{a.percent(1 - self.alpha)} acceptance regions",
            )
        widths = 0.7 * np.minimum(np.diff(edges), 2 * np.minimum(x - edges[:-1], edges[1:] - x))
        if not data and np.ptp(steps) > 1e-9:
            widths = np.minimum(widths, 0.03)
        ax.bar(x[~beyond], self.bars[~beyond], widths[~beyond], color=a.BLUE)
        if beyond.any():
            ax.bar(x[beyond], self.bars[beyond], widths[beyond], color=a.RED)
            label = "beyond its region"
            ax.plot(x[beyond], self.bars[beyond], "D", color=a.RED, markersize=4, label=label)
        dashed = {"color": a.INK, "linestyle": "--", "linewidth": 0.7}
        dashed["marker"] = "_" if len(x) == 1 else ""
        label = f"one-sided {a.percent(self.alpha)} limits of one bar"
        ax.plot(x, a.finite(self.bar_low), **dashed, label=label)
        ax.plot(x, a.finite(self.bar_high), **dashed)
        ax.axhline(0, color=a.INK, linewidth=0.7)
        ax.set(xlabel=_X_LABELS[data], ylabel="Bar (> 0: too few values up to here)")
        ax.set(ylim=(low, high), xlim=edges[[0, -1]] if data else (0, 1))
        a.legend_above(ax)
        return ax


class PopulationCurve(population.PopulationCurve, Drawn):
    """The limiting comparison curve. A sample of n has bars near sqrt(n) times ``curve``."""

    _description = "Population comparison curve"

    def plot(self, ax: Any = None, *, scale: Scale = "probability") -> Any:
        """Draw the curve on Matplotlib axes, new ones by default, and return them."""
        data, ax = a.on_data_scale(scale), a.axes_or_new(ax)
        ax.axhline(0, color=a.INK, linewidth=0.7)
        ax.plot(self.x if data else self.p, self.curve, color=a.BLUE)
        ax.set(xlabel=_X_LABELS[data], ylabel="Comparison curve")
        a.set_title(ax, self.alternative, f"against {self.distribution}")
        return ax


class ComparisonDensity(comparison_density.ComparisonDensity, Drawn):
    """The comparison density with its band and standard errors, and the ``corrected`` model."""

    _description = "CD-plot"

    def _blocks(self) -> Iterator[Block]:
        yield Text("How: the CD-plot", "heading")
        terms = ", ".join(f"{j} ({self.coefficients[j - 1]:.3g})" for j in self.selected) or "none"
        p = pvalue_text(self.pvalue, self._at_floor, "p")
        yield Text(f"LP terms selected: {terms}. The deviance is {self.deviance:.4g}, {p}.")
        sides = {"more": self.density > self.band_high, "less": self.density < self.band_low}
        for side, beyond in sides.items():
            if beyond.any():
                yield Text(f"The data are {side} dense than the model {stretches(self.x, beyond)}.")
        if not np.any([*sides.values()]):
            yield Text(f"The estimate stays within its {a.percent(1 - self.alpha)} band.")
        yield self._picture()

    def plot(self, ax: Any = None, *, scale: Scale = "probability") -> Any:
        """Draw the CD-plot on Matplotlib axes, new ones by default, and return them."""
        data, ax = a.on_data_scale(scale), a.axes_or_new(ax)
        rows = [self.density, self.band_low, self.band_high, self.std_error]
        x, values, shown = self.x if data else self.u, a.finite(np.array(rows)), slice(None)
        if self._cells:
            # Cells that the model all but rules out have huge ratios, which would flatten the rest.
            pmf = self._cells[0]
            likely = np.flatnonzero(pmf >= min(0.01, pmf.max() / 20))
            shown = slice(likely[0], likely[-1] + 1)
            top = 1.1 * np.nanmax([*(values[0] + values[3])[shown], *values[2, shown], 1.2])
        dots = bool(self._cells) and data
        if dots:
            x, values = x[shown], values[:, shown]
        elif self._cells:
            x, values = np.append(0, x).repeat(2)[1:-1], values.repeat(2, axis=1)
        (density, low, high, error), x = values, a.finite(x)
        label = f"{a.percent(1 - self.alpha)} band under the model"
        if dots:
            width = 0.9 * np.diff(x).min() if len(x) > 1 else 0.9
            ax.bar(x, high - low, width, low, color=a.BAND, label=label)
            ax.errorbar(x, density, error, fmt="o", color=a.BLUE, label="estimate ± standard error")
        else:
            ax.fill_between(x, low, high, color=a.BAND, linewidth=0, label=label)
            shade = {"color": a.SKY, "alpha": 0.5, "linewidth": 0, "label": "± standard error"}
            ax.fill_between(x, density - error, density + error, **shade)
            ax.plot(x, density, color=a.BLUE, label="estimate")
        if (beyond := (density < low) | (density > high)).any():
            style = {"marker": "D", "linestyle": "", "zorder": 3} if dots else {"linewidth": 3}
            marked = np.where(beyond, density, np.nan)
            ax.plot(x, marked, color=a.RED, label="beyond the band", **style)
        ax.axhline(1, color=a.INK, linestyle="--", linewidth=0.7)
        ax.set(xlabel=_X_LABELS[data], ylabel="Density of the data / of the model")
        floor = min(0.0, float(self.density[shown].min()))
        ax.set_ylim(max(ax.get_ylim()[0], 1.1 * floor), top if self._cells else None)
        if not data:
            ax.set_xlim(0, 1)
            self._label_cells(ax)
        a.legend_above(ax)
        return ax

    def _label_cells(self, ax: Any) -> None:
        if not (self._cells and self._model.law.discrete):
            return
        for x, u, pmf in zip(self.x, self.u, self._cells[0], strict=True):
            if pmf > 0.012 * (1 + len(text := f"{x:.10g}")):
                place = {"transform": ax.get_xaxis_transform(), "ha": "center", "va": "top"}
                ax.text(u - pmf / 2, 0.98, f"x = {text}" if pmf > 0.12 else text, **place)


class ProbabilityPlot(probability_plots.ProbabilityPlot, Drawn):
    """A P-P or Q-Q plot with a simultaneous band."""

    _description, _size = "Probability plot", (4.8, 4.4)

    def _blocks(self) -> Iterator[Block]:
        yield from (self._verdict(), self._picture())

    def _verdict(self, whose: str = "") -> Text:
        return Text(
            f"The simultaneous {a.percent(1 - self.alpha)} band{whose} leaves out"
            f" {self.outside.sum() or 'none'} of the {len(self.outside)} points."
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the plot on Matplotlib axes, new ones by default, and return them."""
        ax, x, y = a.axes_or_new(ax, self._size), self.expected, self.observed
        band = a.finite(self.band_low), a.finite(self.band_high)
        ax.fill_between(x, *band, color=a.BAND, label=f"{a.percent(1 - self.alpha)} band")
        ax.plot(x[[0, -1]], x[[0, -1]], color=a.INK, linestyle="--", linewidth=0.7)
        ax.plot(x[~self.outside], y[~self.outside], "o", color=a.BLUE, markersize=3, label="within")
        if self.outside.any():
            ax.plot(
                x[self.outside], y[self.outside], "D", color=a.RED, markersize=4, label="beyond"
            )
        labels = {
            "pp": ("Rank / (n + 1)", "Model's probability up to the value"),
            "qq": ("Model's quantile", "Value"),
            "spread": ("Model's quantile", "Value, spread within its cell"),
            "pooled": ("Probability", "Share of the rows' transforms up to it"),
            "cells": ("Model's probability up to each cell", "Share of the data up to each cell"),
        }[self._kind]
        ax.set(xlabel=labels[0], ylabel=labels[1])
        a.legend_above(ax)
        return ax


class TreeResult(tree.TreeResult, Drawn):
    """The tree's findings, and every node with parents before children."""

    _description, _size = "The tree of intervals", (9.0, 2.8)

    def _blocks(self) -> Iterator[Block]:
        yield Text("Where, and in what shape: the tree", "heading")
        level = a.percent(self.alpha)
        count, kind = len(self.findings), "exploratory finding" if self.exploratory else "finding"
        yield Text(f"{count or 'No'} {kind}{'s' * (count != 1)} at the {level} level.")
        yield from (Text(finding.text) for finding in self.findings)
        yield self._picture()

    def _repr_html_(self) -> str:
        edges = [node.x_low for node in self.nodes]
        rows = [
            [
                tree.span_text(node.x_low, node.x_high, edges, self._discrete),
                _STATES[node.state][0],
                node.n,
                node.level,
                None if node.pvalue is None else limiting_pvalue_text(node.pvalue),
            ]
            for node in self.nodes
        ]
        return html([*self._blocks(), Table(["values", "state", "n", "level", "p-value"], rows, 2)])

    def plot(self, ax: Any = None) -> Any:
        """Draw the intervals on Matplotlib axes, new ones by default, and return them."""
        ax, seen = a.axes_or_new(ax, self._size), set()
        edges = [node.x_low for node in self.nodes]
        findings = {(finding.low, finding.high) for finding in self.findings}
        for place, node in enumerate(self.nodes):
            deck = sum(o.low <= node.low and node.high <= o.high for o in self.nodes[:place])
            found = node.state == "rejected" and (node.low, node.high) in findings
            label, fill, ink, line = _STATES["finding" if found else node.state]
            box = {"color": fill, "edgecolor": a.GREY, "linestyle": line, "linewidth": 0.8}
            width = node.high - node.low
            ax.barh(-deck, width, 0.86, node.low, **box, label=None if label in seen else label)
            seen.add(label)
            if width > 0.09:
                span = tree.span_text(node.x_low, node.x_high, edges, self._discrete)
                lines = [span.removeprefix("from ").removeprefix("at ")] * bool(width > 0.2)
                p = node.pvalue if node.state in ("accepted", "rejected") else None
                lines.append(f"n = {node.n:,}" if p is None else limiting_pvalue_text(p, "p", 2))
                centred = {"ha": "center", "va": "center", "fontsize": "small"}
                ax.text(node.low + width / 2, -deck, "\n".join(lines), color=ink, **centred)
        ax.set(xlim=(-0.003, 1.003), yticks=[], xlabel=_X_LABELS[0])
        ax.spines["left"].set_visible(False)
        a.legend_above(ax, len(_STATES))
        return ax


class MomentComponents(moments.MomentComponents, Shown):
    """The smooth components of a diagnosis, from the mean up to the last that the null has."""

    def _blocks(self) -> Iterator[Block]:
        yield Text("Which moments: rescaled smooth components", "heading")
        yield Text(
            "A positive one is larger in the data. The p-values are not adjusted for each other."
        )
        yield Table(["moment", "component", "p-value"], list(map(self._row, self.components)))

    def _row(self, component: moments.Component) -> list[str | None]:
        if (p := component.pvalue) is None:
            return [component.name, "fitted", None]
        # The farthest replicate on the other side always counts, so this floor is twice the usual.
        at_floor = round(p * (self.replicates + 1)) <= 2
        return [component.name, f"{component.statistic:.2f}", pvalue_text(p, at_floor)]
