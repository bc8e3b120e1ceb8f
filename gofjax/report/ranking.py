"""What a screen with ``--dist auto`` found: the best candidates, and whether they fit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.report.page import Table, Text
from gofjax.report.pvalues import floored_rows, pvalue_text

MOST_LISTED = 20
"""With more data sets than this, the summary counts how often each candidate wins."""
_MOST_NAMED = 3


class Rankings:
    """The table of a screen with ``--dist auto``. A data set's rows lie together, from the best."""

    def __init__(self, table: pa.Table, alpha: float) -> None:
        self.table, self.alpha = table, alpha
        self.ranks = self.table["rank"].fill_null(0).to_numpy()
        self.starts = np.flatnonzero(_starts(self.table))
        qvalues = self.table["qvalue"].to_numpy()
        self.rejected, self.passed = qvalues <= alpha, qvalues > alpha
        self.floored = floored_rows(self.table)
        self.any_passed = np.logical_or.reduceat(self.passed, self.starts)
        """For each data set, whether some candidate is not rejected."""

    def __len__(self) -> int:
        return len(self.starts)

    def rows(self, dataset: int) -> list[dict[str, Any]]:
        """Return the rows of the data set with this number."""
        start, stop = [*self.starts[dataset : dataset + 2], len(self.table)][:2]
        return self._rows_at(np.arange(start, stop))

    def _rows_at(self, places: np.ndarray) -> list[dict[str, Any]]:
        rows = zip(self.table.take(places).to_pylist(), self.floored[places], strict=True)
        return [row | {"at_floor": at_floor} for row, at_floor in rows]

    def summary(self) -> Iterator[Table | Text]:
        """Yield the ranking of one data set, the best of each of a few, or else counts of wins."""
        if len(self) == 1:
            yield from self.one(0)
            return
        yield self.best(MOST_LISTED, ["qvalue"]) if len(self) <= MOST_LISTED else self.wins()
        yield from self.verdicts()

    def one(self, dataset: int) -> Iterator[Table | Text]:
        """A data set's candidates, and its verdict."""
        rows = self.rows(dataset)
        first = rows[0]
        if first["rank"] is None:
            said = f"{first['dataset']} cannot be tested ({first['status']}). {first['message']}"
            yield Text(said, "verdict")
            return
        step = next((row["resolution"] for row in rows if row["resolution"]), None)
        rounded = f", taken as rounded to steps of {step:.6g}" if step else ""
        yield Text(f"{first['dataset']}: {first['n']:,} values{rounded}")
        header = ["distribution", "verdict", "departure", "rank", "AIC - best", "pvalue", "qvalue"]
        listed = [
            [
                row["distribution"],
                self._verdict(row),
                row["departure"],
                row["rank"],
                None if row["rank"] is None else round(row["aic"] - first["aic"], 1),
                _printed(row, "pvalue"),
                _printed(row, "qvalue"),
            ]
            for row in rows
        ]
        shown = len(header) - (len(self) == 1)
        yield Table(header[:shown], [row[:shown] for row in listed], 3)
        yield Text(self._conclusion(rows), "verdict")

    def _verdict(self, row: dict[str, Any]) -> str:
        if row["status"] != "ok":
            return row["status"]
        return "rejected" if row["qvalue"] <= self.alpha else "not rejected"

    def _passing(self, rows: list[dict[str, Any]]) -> list[str]:
        return [row["distribution"] for row in rows if self._verdict(row) == "not rejected"]

    def _conclusion(self, rows: list[dict[str, Any]]) -> str:
        best, passing, level = rows[0], self._passing(rows), f"{self.alpha:g}"
        name = best["distribution"]
        if best["status"] != "ok":
            said = f"The best by AIC, {name}, has no p-value."
        elif name in passing:
            fit = ", ".join(f"{k}={v:.6g}" for k, v in best["params"].items() if v is not None)
            rest = f" Nor are {len(passing) - 1} of the others." * (len(passing) > 2)
            rest = f" Nor is {passing[1]}." if len(passing) == 2 else rest
            return f"The best is {name}, with {fit}. It is not rejected at {level}.{rest}"
        else:
            how = f" Its departure is `{best['departure']}`." * bool(best["departure"])
            said = f"Even the best, {name}, is rejected at {level}.{how}"
        if not passing:
            return f"{said} None of these candidates fits."
        more = len(passing) - _MOST_NAMED
        names = ", ".join(passing[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
        return f"{said} Lower in the ranking, and not rejected: {names}."

    def best(self, most: int, numbers: Sequence[str] = ("n", "pvalue", "qvalue")) -> Table:
        """The best candidate of each of the first data sets, with some of its ``numbers``."""
        header = ["dataset", "best", "verdict", "departure", "not rejected instead", *numbers]
        firsts = self._rows_at(self.starts[:most])
        studies = len(pc.unique(self.table["study"])) > 1
        listed = []
        for dataset, row in enumerate(firsts):
            has_other = self.any_passed[dataset] and not self.passed[self.starts[dataset]]
            listed.append(
                [
                    *[row["study"]] * studies,
                    row["dataset"],
                    row["distribution"] if row["rank"] else None,
                    self._verdict(row),
                    row["departure"],
                    self._passing(self.rows(dataset))[0] if has_other else None,
                    *(row[name] if name == "n" else _printed(row, name) for name in numbers),
                ]
            )
        return Table([*["study"] * studies, *header], listed, 5 + studies, True)

    def wins(self) -> Table:
        """How often each candidate is tried, is rejected, and is the best."""
        is_best = np.zeros(len(self.table), bool)
        is_best[self.starts] = self.ranks[self.starts] > 0
        tallies = {
            "best": is_best,
            "best but rejected": is_best & self.rejected,
            "tested": self.rejected | self.passed,
            f"rejected at {self.alpha:g}": self.rejected,
        }
        flags = pa.table({"distribution": self.table["distribution"]} | tallies)
        sums = flags.group_by("distribution").aggregate([(name, "sum") for name in tallies])
        rows = [[r["distribution"], *(r[f"{n}_sum"] for n in tallies)] for r in sums.to_pylist()]
        rows.sort(key=lambda row: (-row[1], row[0]))
        return Table(["distribution", *tallies], rows, 1, True)

    def verdicts(self) -> Iterator[Text]:
        """How many data sets have no good fit, or no test."""
        ranked = self.ranks[self.starts] > 0
        rejected = self.rejected[self.starts] & ranked
        count, others = rejected.sum(), (rejected & self.any_passed).sum()
        of_all = f"of the {ranked.sum():,} data sets that were tested"
        if count:
            said = f"Even the best is rejected at {self.alpha:g} for {count:,} {of_all}."
            lower = f" For {others:,} of those, a lower-ranked candidate is not." * bool(others)
            yield Text(said + lower, "verdict")
        elif ranked.any():
            yield Text(f"The best is rejected at {self.alpha:g} for none {of_all}.", "verdict")
        if untested := (~ranked).sum():
            yield Text(f"{untested:,} could not be tested: see `status` and `message`.", "notice")


def _starts(table: pa.Table) -> np.ndarray:
    """Whether each row is the first of a data set. Neighbouring data sets may share a name."""
    starts = np.ones(len(table), bool)
    ranks = table["rank"].fill_null(np.iinfo(np.int64).max).to_numpy()
    starts[1:] = ranks[1:] < ranks[:-1]
    for name in ("study", "dataset"):
        starts[1:] |= pc.not_equal(table[name][1:], table[name][:-1]).to_numpy()
    return starts


def _printed(row: dict[str, Any], name: str) -> str | None:
    return None if row[name] is None else pvalue_text(row[name], row["at_floor"])
