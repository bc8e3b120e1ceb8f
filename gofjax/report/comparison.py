"""The comparison of groups, as users get it."""

from gofjax.comparison import groups as comparison
from gofjax.report.results import pvalue_text
from gofjax.report.text import harmless, table_text


class Comparison(comparison.Comparison):
    """Whether groups share a distribution. ``pvalue`` is that of the tests combined by min-p."""

    def __str__(self) -> str:
        if self.pvalue is None:
            return f"{self.status}: {harmless(self.message)}"
        groups = [
            [g.name, g.n, g.median]
            + [None if c is None else f"{c:+.2f}" for c in (g.location, g.spread, g.skew)]
            for g in self.groups
        ]
        tests = [
            [name, t.statistic, pvalue_text(t.pvalue, t.at_floor), f"{t.pvalue_se:.2g}"]
            for name, t in self.tests.items()
        ]
        tests.append(
            ["minp", None, pvalue_text(self.pvalue, self.at_floor), f"{self.pvalue_se:.2g}"]
        )
        parts = [
            f"{len(groups):,} groups, n = {self.n:,}",
            table_text(["group", "n", "median", "location", "spread", "skew"], groups),
            table_text(["statistic", "value", "p-value", "std error"], tests),
            f"{self.replicates:,} permutations, seed {self.seed}",
            "\n".join(self._verdict(alpha, self.pvalue) for alpha in self.alpha),
        ]
        return "\n\n".join(parts)

    def _verdict(self, alpha: float, pvalue: float) -> str:
        verdict = "The groups differ" if pvalue <= alpha else "No difference is shown"
        close = abs(pvalue - alpha) < 2 * (self.pvalue_se or 0)
        advice = " That is within the Monte Carlo error; more --replicates would settle it." * close
        return f"{verdict} at the {100 * alpha:g}% level (p = {pvalue:.3g}).{advice}"
