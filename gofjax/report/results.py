"""The result of a test, as users get it."""

from typing import Any

from gofjax.pipeline import result
from gofjax.report import axes as a
from gofjax.report.page import Block, Picture, Table, Text, html, shortened
from gofjax.report.text import harmless, table_text

_HEADER = ("statistic", "value", "p-value", "std error")


def pvalue_text(pvalue: float, at_floor: bool = False) -> str:
    """Three digits, marked as a bound where it is one."""
    return f"{'<= ' if at_floor else ''}{pvalue:.3g}"


class TestResult(result.TestResult):
    """Whether a distribution fits. ``pvalue`` is that of all the statistics combined by min-p."""

    def __str__(self) -> str:
        lines = [harmless(line) for line in self._fit()]
        if self.status == "ok":
            lines += ["", table_text(_HEADER, self._rows()), "", self._footer()]
        lines += ["", f"{self.status}: {harmless(self.message)}"] if self.message else []
        if self.pvalue is not None:
            lines += ["", *(self._verdict(alpha, self.pvalue) for alpha in self.alpha)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html(self._blocks())

    def _blocks(self) -> list[Block]:
        """What a report and a notebook show."""
        if self.status != "ok":
            return self._summary()
        size = (7, 1.2 + 0.25 * len(self.tests))
        return [*self._summary(), Picture("The p-value of each statistic", self._draw, size)]

    def _summary(self) -> list[Block]:
        blocks: list[Block] = [Text("; ".join(self._fit()))]
        if self.pvalue is not None:
            blocks += [Text(self._verdict(alpha, self.pvalue), "verdict") for alpha in self.alpha]
        notes = [f"{self.status}: {self.message}"] * bool(self.message) + self.warnings
        blocks += [Text(note, "notice") for note in notes]
        if self.status == "ok":
            blocks += [Table(_HEADER, self._rows()), Text(self._footer())]
        return blocks

    def _draw(self, figure: Any) -> None:
        ax = a.axes_or_new(figure.subplots())
        pvalues = [*(test.pvalue for test in self.tests.values()), self.pvalue]
        ax.plot(pvalues, range(len(pvalues)), "o", color=a.BLUE, clip_on=False)
        for alpha in self.alpha:
            ax.axvline(alpha, color=a.RED, linestyle="--", linewidth=0.8)
        names = [shortened(name, 30) for name in [*self.tests, "minp"]]
        ax.set_yticks(range(len(names)), names, parse_math=False)
        ax.set(xscale="log", xlabel="p-value, with the level dashed", ylim=(len(names) - 0.5, -0.5))
        ax.set_xlim(min(0.01, ax.get_xlim()[0]), 1)
        ax.grid(axis="y", color=a.BAND)

    def _fit(self) -> list[str]:
        lines = [f"{self.distribution}, n = {self.n:,}"]
        for title, wanted in (("fitted", True), ("known", False)):
            values = [
                f"{k} = {v:.6g}" for k, v in self.params.items() if (k in self.fitted) == wanted
            ]
            lines += [f"{title}: {', '.join(values)}"] if values else []
        return lines

    def _rows(self) -> list[list[Any]]:
        rows = [
            [name, t.statistic, pvalue_text(t.pvalue, t.at_floor), f"{t.pvalue_se:.2g}"]
            for name, t in self.tests.items()
        ]
        combined = pvalue_text(self.pvalue or 0, self.at_floor)
        return [*rows, ["minp", None, combined, f"{self.pvalue_se:.2g}"]]

    def _footer(self) -> str:
        footer = f"{self.replicates:,} replicates, seed {self.seed}"
        if details := self.tests.get("cc") and self.tests["cc"].details:
            footer += f"; cc selected {details['bars']} bar{'s' * (details['bars'] > 1)}"
        return footer

    def _verdict(self, alpha: float, pvalue: float) -> str:
        verdict = "Rejected" if pvalue <= alpha else "Not rejected"
        close = abs(pvalue - alpha) < 2 * (self.pvalue_se or 0)
        advice = " That is within the Monte Carlo error; more --replicates would settle it." * close
        return f"{verdict} at the {100 * alpha:g}% level (p = {pvalue:.3g}).{advice}"
