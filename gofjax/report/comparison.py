"""The comparison of groups, as users get it."""

from collections.abc import Iterator

from gofjax.comparison import groups as comparison
from gofjax.report.page import Block, Printed, Table, Text, html
from gofjax.report.results import HEADER, rows_of_tests, verdicts


class Comparison(comparison.Comparison, Printed):
    """The test that groups share a distribution. ``pvalue`` combines the statistics by min-p."""

    def _blocks(self) -> Iterator[Block]:
        if self.pvalue is None:
            yield Text(f"{self.status}: {self.message}", "notice")
            return
        groups = [
            [g.name, g.n, g.median]
            + [None if c is None else f"{c:+.2f}" for c in (g.location, g.spread, g.skew)]
            for g in self.groups
        ]
        yield Text(f"{len(groups):,} groups, n = {self.n:,}")
        yield Table(["group", "n", "median", "location", "spread", "skew"], groups)
        yield Table(HEADER, rows_of_tests(self))
        blocks = f" of a series in blocks of {self.block:,}" if self.block else ""
        yield Text(f"{self.replicates:,} permutations{blocks}, seed {self.seed}")
        for verdict in verdicts(self, "The groups differ", "No difference is shown"):
            yield Text(verdict, "verdict")
        if self.departure:
            way = "differs in another way" if self.departure == "other" else f"is {self.departure}"
            yield Text(f"Beside the rest, {self.group} {way} (effect {self.effect:.2f}).")

    def _repr_html_(self) -> str:
        return html([*self._blocks(), *(Text(warning, "notice") for warning in self.warnings)])
