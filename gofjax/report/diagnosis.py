"""A diagnosis as users get it: in a terminal, in a notebook and in a report."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.asymptotics.moments import MomentComponents
from gofjax.diagnosis import run as diagnosing
from gofjax.diagnosis.tree import span_text
from gofjax.report.axes import percent
from gofjax.report.curves import EstimatedCurve
from gofjax.report.page import Block, Picture, Table, Text
from gofjax.report.parts import ComparisonCurve, ComparisonDensity, ProbabilityPlot, TreeResult
from gofjax.report.results import TestResult
from gofjax.report.rootogram import Rootogram
from gofjax.report.text import harmless, table_text

_PARTS = {
    "cc": ComparisonCurve,
    "lp": ComparisonDensity,
    "tree": TreeResult,
    "pp": ProbabilityPlot,
    "qq": ProbabilityPlot,
    "curve": EstimatedCurve,
    "rootogram": Rootogram,
}
_MOST_STRETCHES = 6


class Diagnosis(diagnosing.Diagnosis, TestResult):
    """A test with its diagnostics. A part that does not apply is None, and a notice says why."""

    cc: ComparisonCurve | None
    lp: ComparisonDensity | None
    tree: TreeResult | None
    pp: ProbabilityPlot | None
    qq: ProbabilityPlot | None
    curve: EstimatedCurve | None
    rootogram: Rootogram | None

    @classmethod
    def of(cls, found: diagnosing.Diagnosis) -> "Diagnosis":
        """With parts that can draw themselves."""
        given = vars(found)
        parts = {name: kind(**vars(given[name])) for name, kind in _PARTS.items() if given[name]}
        return cls(**given | parts)

    def __str__(self) -> str:
        lines = [TestResult.__str__(self)]
        for block in self._diagnostics():
            if isinstance(block, Table):
                lines.append(table_text(block.header, block.rows, block.left))
            elif isinstance(block, Text):
                lines += [""] * (block.kind == "heading")
                lines.append(textwrap.fill(harmless(block.text), 100))
        return "\n".join(lines)

    def _blocks(self) -> list[Block]:
        return [*self._summary(), *self._diagnostics()]

    def _diagnostics(self) -> Iterator[Block]:
        if self.curve:
            yield from _estimate(self.curve)
        if self.rootogram:
            yield from self.rootogram._blocks()
        if self.cc:
            yield from _curve(self.cc)
        if self.lp:
            yield from _density(self.lp)
        if self.tree:
            yield from _tree(self.tree)
        if self.smooth:
            yield from _moments(self.smooth)
        if self.pp or self.qq:
            yield from _probabilities(self.pp, self.qq)
        if self.notices:
            yield Text("Notices", "heading")
            yield from (Text(notice, "notice") for notice in self.notices)


def _estimate(curve: EstimatedCurve) -> Iterator[Block]:
    yield Text("Where: the estimated curve", "heading")
    above = curve.estimate > curve.band_low
    for side, beyond in {"above": curve.outside & above, "below": curve.outside & ~above}.items():
        if beyond.any():
            yield Text(f"The estimate lies {side} its band {_stretches(curve.x, beyond)}.")
    if not curve.outside.any():
        yield Text(f"The estimate stays within its simultaneous {percent(1 - curve.alpha)} band.")
    yield curve._picture()


def _curve(cc: ComparisonCurve) -> Iterator[Block]:
    yield Text("Where: the B-plot", "heading")
    rows = []
    for region in cc.regions:
        own = slice(region.first - 1, region.last)
        for left, pick, limit, verdicts in (
            (region.below, np.argmin, region.lower, ("many values up to", "few values above")),
            (region.above, np.argmax, region.upper, ("few values up to", "many values above")),
        ):
            if left:
                j = own.start + int(pick(cc.bars[own]))
                bars = f"{region.first}-{region.last}"
                digits = 6 if cc.x[j] % 1 else 15
                at = f"too {verdicts[int(cc.p[j] > 0.5)]} {cc.x[j]:.{digits}g}"
                rows.append([bars, at, f"{cc.p[j]:.3f}", f"{cc.bars[j]:.2f}", f"{limit:.2f}"])
    count = sum(region.below or region.above for region in cc.regions)
    yield Text(
        f"The bars leave {count or 'none'} of the {len(cc.regions)} acceptance regions. Each region"
        f" has the level {percent(cc.alpha)} on its own."
    )
    yield cc._picture()
    yield Picture("B-plot in the data's units", lambda f: cc.plot(f.subplots(), scale="data"))
    if rows:
        yield Table(["bars", "the data have", "probability", "farthest bar", "limit"], rows, 2)


def _stretches(x: np.ndarray, beyond: np.ndarray) -> str:
    """The runs of points that are beyond the band, in the data's units."""
    changes = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
    ends = x[changes - np.arange(2)][:_MOST_STRETCHES]
    texts = [f"at {low:.6g}" if low == high else span_text(low, high, x) for low, high in ends]
    return ", ".join(texts + ["and elsewhere"] * (len(changes) > len(ends)))


def _density(lp: ComparisonDensity) -> Iterator[Block]:
    yield Text("How: the CD-plot", "heading")
    terms = ", ".join(f"{j} ({lp.coefficients[j - 1]:.3g})" for j in lp.selected) or "none"
    yield Text(
        f"LP terms selected: {terms}. The deviance is {lp.deviance:.4g}, p = {lp.pvalue:.3g}."
    )
    sides = {"more": lp.density > lp.band_high, "less": lp.density < lp.band_low}
    for side, beyond in sides.items():
        if beyond.any():
            yield Text(f"The data are {side} dense than the model {_stretches(lp.x, beyond)}.")
    if not np.any([*sides.values()]):
        yield Text(f"The estimate stays within its {percent(1 - lp.alpha)} band.")
    yield lp._picture()


def _tree(tree: TreeResult) -> Iterator[Block]:
    yield Text("Where, and in what shape: the tree", "heading")
    count, kind = len(tree.findings), "exploratory finding" if tree.exploratory else "finding"
    yield Text(f"{count or 'No'} {kind}{'s' * (count != 1)} at the {percent(tree.alpha)} level.")
    yield from (Text(finding.text) for finding in tree.findings)
    yield tree._picture()


def _moments(smooth: MomentComponents) -> Iterator[Block]:
    yield Text("Which moments: rescaled smooth components", "heading")
    yield Text(
        "A positive one is larger in the data. The p-values are not adjusted for each other."
    )
    rows = [
        [c.name, "fitted", None]
        if c.pvalue is None
        else [c.name, f"{c.statistic:.2f}", f"{c.pvalue:.3g}"]
        for c in smooth.components
    ]
    yield Table(["moment", "component", "p-value"], rows)


def _probabilities(pp: ProbabilityPlot | None, qq: ProbabilityPlot | None) -> Iterator[Block]:
    plots = {name: plot for name, plot in (("P-P", pp), ("Q-Q", qq)) if plot}

    def both(figure: Any) -> None:
        for plot, ax in zip(plots.values(), figure.subplots(1, 2), strict=True):
            plot.plot(ax)

    title = f"{' and '.join(plots)} plot{'s' * (len(plots) > 1)}"
    yield Text(title, "heading")
    # The two plots of exact values are one band on two scales. Those of counts have one each.
    shared = pp is not None and pp._kind == "pp"
    for name, plot in list(plots.items())[: 1 if shared else 2]:
        whose = f" of the {name} plot" * (len(plots) > 1 and not shared)
        yield Text(
            f"The simultaneous {percent(1 - plot.alpha)} band{whose} leaves out"
            f" {plot.outside.sum() or 'none'} of the {len(plot.outside)} points."
        )
    yield Picture(title, both, (9, 4.4)) if len(plots) > 1 else plot._picture()
