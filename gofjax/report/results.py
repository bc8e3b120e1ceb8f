"""The result of a test, as users get it."""

from gofjax.inference import result
from gofjax.report.text import harmless, table_text


def pvalue_text(pvalue: float, at_floor: bool = False) -> str:
    """Three digits, marked as a bound where it is one."""
    return f"{'<= ' if at_floor else ''}{pvalue:.3g}"


class TestResult(result.TestResult):
    """Whether a distribution fits. ``pvalue`` is that of all the statistics combined by min-p."""

    def __str__(self) -> str:
        lines = [f"{harmless(self.distribution)}, n = {self.n:,}"]
        for title, wanted in (("fitted", True), ("known", False)):
            values = [
                f"{k} = {v:.6g}" for k, v in self.params.items() if (k in self.fitted) == wanted
            ]
            lines += [f"{title}: {', '.join(values)}"] if values else []
        if self.status == "ok":
            lines += ["", self._table()]
        lines += ["", f"{self.status}: {harmless(self.message)}"] if self.message else []
        if self.pvalue is not None:
            lines += ["", *(self._verdict(alpha, self.pvalue) for alpha in self.alpha)]
        return "\n".join(lines)

    def _table(self) -> str:
        rows = [
            [name, t.statistic, pvalue_text(t.pvalue, t.at_floor), f"{t.pvalue_se:.2g}"]
            for name, t in self.tests.items()
        ]
        rows.append(
            ["minp", None, pvalue_text(self.pvalue or 0, self.at_floor), f"{self.pvalue_se:.2g}"]
        )
        footer = f"{self.replicates:,} replicates, seed {self.seed}"
        if details := self.tests.get("cc") and self.tests["cc"].details:
            footer += f"; cc selected {details['bars']} bar{'s' * (details['bars'] > 1)}"
        return f"{table_text(['statistic', 'value', 'p-value', 'std error'], rows)}\n\n{footer}"

    def _verdict(self, alpha: float, pvalue: float) -> str:
        verdict = "Rejected" if pvalue <= alpha else "Not rejected"
        close = abs(pvalue - alpha) < 2 * (self.pvalue_se or 0)
        advice = " That is within the Monte Carlo error; more --replicates would settle it." * close
        return f"{verdict} at the {100 * alpha:g}% level (p = {pvalue:.3g}).{advice}"
