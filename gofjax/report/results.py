"""The result of a test, as users get it."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

from gofjax.pipeline import result
from gofjax.report import axes as a
from gofjax.report.estimates import estimate_blocks, return_level_blocks
from gofjax.report.overlays import overlay_picture, quantile_picture
from gofjax.report.page import Block, Picture, Shown, Table, Text, shortened, terminal_text
from gofjax.report.pvalues import pvalue_text
from gofjax.report.text import prose, table_text

HEADER = ("statistic", "value", "p-value", "std error")
_ADVICE = {
    "ties": " Look for values that were filled in or repeated, or give their --resolution.",
    "wrong trend": " Try more terms, such as poly(x, 2) or a:b, before another law.",
    "unequal spread": " Try --scale-covariates, or a law whose spread grows with its mean.",
}


def rows_of_tests(result: Any) -> list[list[Any]]:
    """Return rows for ``HEADER``: each statistic, then min-p. A p-value on its floor is marked."""

    def row(name: str, value: float | None, test: Any) -> list[Any]:
        return [name, value, pvalue_text(test.pvalue, test.at_floor), f"{test.pvalue_se:.2g}"]

    return [*(row(k, t.statistic, t) for k, t in result.tests.items()), row("minp", None, result)]


def verdicts(result: Any, yes: str = "Rejected", no: str = "Not rejected") -> Iterator[str]:
    """A sentence for each level, if there is a p-value."""
    p = result.pvalue
    for alpha in () if p is None else result.alpha:
        close = abs(p - alpha) < 2 * (result.pvalue_se or 0)
        advice = " That is within the Monte Carlo error; more --replicates would settle it." * close
        said = pvalue_text(p, result.at_floor, "p")
        yield f"{yes if p <= alpha else no} at the {a.percent(alpha)} level ({said}).{advice}"


class TestResult(result.TestResult, Shown):
    """The result of a goodness-of-fit test. ``pvalue`` combines all the statistics by min-p."""

    def __str__(self) -> str:
        lines = [prose(line) for line in self._fit()]
        if self.status == "ok":
            lines += ["", table_text(HEADER, rows_of_tests(self)), "", prose(self._footer())]
        lines += ["", prose(f"{self.status}: {self.message}")] if self.message else []
        if self.pvalue is not None:
            lines += ["", *map(prose, [*verdicts(self), *self._cautions(), *self._departure()])]
        lines += ["", estimates] if (estimates := terminal_text(estimate_blocks(self))) else []
        return "\n".join(lines)

    def _blocks(self) -> list[Block]:
        """Return the blocks that a report and a notebook show."""
        if self.status != "ok":
            return a.with_column_name(self._summary(), self._column)
        size = (6.4, 1.2 + 0.25 * len(self.tests))
        pvalues = Picture("The p-value of each statistic", self._draw, size)
        blocks = [*self._summary(), pvalues, *self._quantile_plot(), *self._estimates()]
        return a.with_column_name(blocks, self._column)

    def _quantile_plot(self) -> Iterator[Block]:
        if self._scores is not None:
            expected = [*map(NormalDist().inv_cdf, self._scores[1])]
            picture = quantile_picture(expected, self._scores[0], "Normal score of the row", False)
        elif self._overlay and (points := self._overlay.overlay.quantiles):
            picture = quantile_picture(
                points[0], points[1], a.VALUE, self._overlay.data.logarithmic
            )
        else:
            return
        yield Text("Q-Q plot", "heading")
        yield Text("Where the law fits, the points follow the line.")
        yield picture

    def _estimates(self) -> list[Block]:
        heading = [Text("Estimates", "heading")] * bool(table := [*estimate_blocks(self)])
        return [*heading, *table, *return_level_blocks(self)]

    def _summary(self) -> list[Block]:
        """The verdict, the picture, and then the numbers."""
        blocks: list[Block] = []
        if self.pvalue is not None:
            blocks.append(Text(self._verdict(), "verdict"))
            blocks.append(Text(" ".join([*verdicts(self), *self._cautions(), *self._departure()])))
        blocks += [overlay_picture([self._overlay.overlay])] if self._overlay else []
        blocks.append(Text("; ".join(self._fit())))
        notes = [f"{self.status}: {self.message}"] * bool(self.message) + self.warnings
        blocks += [Text(note, "notice") for note in notes]
        if self.status == "ok":
            blocks += [Table(HEADER, rows_of_tests(self)), Text(self._footer())]
        return blocks

    @property
    def _rejected(self) -> bool:
        return self.pvalue is not None and self.pvalue <= self.alpha[0]

    @property
    def _shows_little(self) -> bool:
        return not self._rejected and (self.n_effective or math.inf) < result.FEW_EFFECTIVE

    def _verdict(self) -> str:
        if self._shows_little:
            return f"This series is too short to show whether {self.distribution} fits."
        fits = "does not fit" if self._rejected else "is consistent with"
        return f"{self.distribution} {fits} these data."

    def _cautions(self) -> list[str]:
        if not self._shows_little:
            return [result.LEVEL_MOVES] * (self.level_moves and self._rejected)
        return [
            f"The series is worth only about {self.n_effective:.2g} independent values, so that is"
            " little evidence for the law."
        ]

    def _draw(self, figure: Any) -> None:
        ax = a.axes_or_new(figure.subplots())
        tests: list[Any] = [*self.tests.values(), self]
        for place, test in enumerate(tests):
            ax.plot(test.pvalue, place, "<" if test.at_floor else "o", color=a.BLUE, clip_on=False)
        for alpha in self.alpha:
            ax.axvline(alpha, color=a.RED, linestyle="--", linewidth=0.8)
        names = [shortened(name, 30) for name in [*self.tests, "minp"]]
        ax.set_yticks(range(len(names)), names, parse_math=False)
        label = "p-value, with the level dashed" + "; a triangle is an upper bound" * self.at_floor
        ax.set(xscale="log", xlabel=label, ylim=(len(names) - 0.5, -0.5))
        ax.set_xlim(min(0.01, ax.get_xlim()[0]), 1)
        ax.grid(axis="y", color=a.BAND)

    def _fit(self) -> list[str]:
        lines = [f"{self.distribution}, n = {self.n:,}"]
        fitted = {*self.fitted, *self._implied}
        for title, wanted in (("fitted", True), ("known", False)):
            chosen = [name for name in self.params if (name in fitted) == wanted]
            values = [f"{name} = {self.params[name]:.6g}" for name in chosen]
            lines += [f"{title}: {', '.join(values)}"] if values else []
        for title, terms in (("", self.coefficients), ("scale ", self.scale_coefficients)):
            values = [f"{term} = {value:.6g}" for term, value in (terms or {}).items()]
            lines += [f"{title}coefficients: {', '.join(values)}"] if values else []
        if self.resolution is not None:
            offset = f", offset by {self.resolution_offset:.10g}" if self.resolution_offset else ""
            digits = f" or {d} significant digits" if (d := self.resolution_digits) else ""
            way = "" if self.rounding == "nearest" else f", rounded {self.rounding}"
            lines.append(f"resolution: {self.resolution:.10g}{digits}{offset}{way}")
        if self.censoring:
            lines.append(f"censored: {self.n_censored:,}, design {self.censoring}")
        if self.n_effective is not None:
            worth = f"n_effective = {float(f'{self.n_effective:.2g}'):,.9g}"
            spells = ", its volatility clusters" * self.volatility_clusters
            lines.append(f"series: autocorrelation = {self.autocorrelation:.3g}, {worth}{spells}")
        return lines

    def _departure(self) -> list[str]:
        if self.effect is None:
            return []
        if self.departure is None:
            return [f"Effect: {self.effect:.2f}."]
        named = f"Departure: {self.departure} (effect {self.effect:.2f})."
        return [named + _ADVICE.get(self.departure, "")]

    def _footer(self) -> str:
        footer = f"{self.replicates:,} replicates, seed {self.seed}"
        if details := self.tests.get("cc") and self.tests["cc"].details:
            footer += f"; cc selected {details['bars']} bar{'s' * (details['bars'] > 1)}"
        return footer
