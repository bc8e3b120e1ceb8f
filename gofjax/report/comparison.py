"""The comparison of groups, as users get it."""

from gofjax.comparison import groups as comparison
from gofjax.report.results import HEADER, rows_of_tests, verdicts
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
        parts = [
            f"{len(groups):,} groups, n = {self.n:,}",
            table_text(["group", "n", "median", "location", "spread", "skew"], groups),
            table_text(HEADER, rows_of_tests(self)),
            f"{self.replicates:,} permutations, seed {self.seed}",
            "\n".join(verdicts(self, "The groups differ", "No difference is shown")),
        ]
        return "\n\n".join(parts)
