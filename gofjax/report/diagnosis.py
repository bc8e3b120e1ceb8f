"""A diagnosis as users get it: in a terminal, in a notebook and in a report."""

from collections.abc import Iterator
from typing import Any, get_args

from gofjax.diagnosis import run as diagnosing
from gofjax.report.axes import with_column_name
from gofjax.report.curves import EstimatedCurve
from gofjax.report.page import Block, Picture, Table, Text
from gofjax.report.parts import (
    ComparisonCurve,
    ComparisonDensity,
    MomentComponents,
    ProbabilityPlot,
    TreeResult,
)
from gofjax.report.residuals import ResidualPlots
from gofjax.report.results import TestResult
from gofjax.report.rootogram import Rootogram
from gofjax.report.series import SeriesPlot
from gofjax.report.text import prose, table_text


class Diagnosis(diagnosing.Diagnosis, TestResult):
    """A test with its diagnostics. A part that does not apply is None, and a notice says why."""

    cc: ComparisonCurve | None
    lp: ComparisonDensity | None
    tree: TreeResult | None
    smooth: MomentComponents | None
    pp: ProbabilityPlot | None
    qq: ProbabilityPlot | None
    curve: EstimatedCurve | None
    rootogram: Rootogram | None
    series: SeriesPlot | None
    residuals: ResidualPlots | None

    @classmethod
    def of(cls, found: diagnosing.Diagnosis) -> "Diagnosis":
        """Convert a diagnosis to one whose parts can draw themselves."""
        kinds = {name: get_args(hint)[0] for name, hint in Diagnosis.__annotations__.items()}
        given = vars(found)
        parts = {name: kind(**vars(given[name])) for name, kind in kinds.items() if given[name]}
        return cls(**given | parts)

    def __str__(self) -> str:
        lines = [TestResult.__str__(self)]
        for block in self._diagnostics():
            if isinstance(block, Table):
                lines.append(table_text(block.header, block.rows, block.left))
            elif isinstance(block, Text):
                lines += [""] * (block.kind == "heading")
                lines.append(prose(block.text))
        return "\n".join(lines)

    def _blocks(self) -> list[Block]:
        blocks = [*self._summary(), *self._estimates(), *self._diagnostics()]
        return with_column_name(blocks, self._column)

    def _diagnostics(self) -> Iterator[Block]:
        wheres = self.curve, self.rootogram, self.cc, self.lp, self.tree, self.smooth
        for part in (self.series, self.residuals, *wheres):
            yield from part._blocks() if part else ()
        if self.pp or self.qq:
            yield from _probabilities(self.pp, self.qq)
        if self.notices:
            yield Text("Notices", "heading")
            yield from (Text(notice, "notice") for notice in self.notices)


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
        yield plot._verdict(f" of the {name} plot" * (len(plots) > 1 and not shared))
    yield Picture(title, both, (9, 4.4)) if len(plots) > 1 else plot._picture()
