"""The tables of jobs, summarised for a terminal."""

import collections
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gofjax.jobs.screen.worst_fits import rejected_rows
from gofjax.options import AUTO
from gofjax.pipeline.result import FEW_EFFECTIVE
from gofjax.report.page import Block, Table, Text
from gofjax.report.pvalues import with_printed_pvalues
from gofjax.report.questions import MOST_NAMED, in_words
from gofjax.report.text import cell, prose, table_text, terminal_width, to_error
from gofjax.statistics.tree import is_tree_row

_MOST_ROWS, _WORST, _MOST_WARNINGS = 60, 10, 4
_NARROWEST = 24
"""Descriptions that would have a narrower column go below their rows."""


def rows_of(table: pa.Table) -> list[list[Any]]:
    """Each row as a list of its values."""
    return [list(row.values()) for row in table.to_pylist()]


def printed(blocks: Iterable[Block]) -> str:
    """Lay out paragraphs, and the first rows of tables."""

    def text(block: Text | Table) -> str:
        if isinstance(block, Text):
            return prose(block.text)
        more = len(block.rows) - _MOST_ROWS
        body = table_text(block.header, block.rows[:_MOST_ROWS], block.left, block.keys)
        title = f"{block.title}:\n" * bool(block.title)
        return title + body + f"\n... and {more:,} more rows" * (more > 0)

    return "\n\n".join(text(block) for block in blocks if isinstance(block, Text | Table))


def _keyed(header: Sequence[str], rows: list[list[Any]], left: int, keys: int = 0) -> Table:
    return Table(header, rows, left, keys=keys or left)


def _varying(table: pa.Table, names: Sequence[str]) -> list[str]:
    """The optional columns that tell rows apart."""
    return [
        n for n in names if len(pc.unique(table[n])) > 1 or (n == "at" and table[n][0].is_valid)
    ]


def _pivoted(table: pa.Table, keys: list[str], across: str, shown: Any, left: int) -> Table:
    rows: dict[tuple[Any, ...], dict[Any, str]] = collections.defaultdict(dict)
    for row in table.to_pylist():
        rows[tuple(row[key] for key in keys)][row[across]] = shown(row)
    heads = list(dict.fromkeys(table[across].to_pylist()))
    header = [*keys, *(f"alpha={head:g}" if across == "alpha" else head for head in heads)]
    body = [[*key, *map(cells.get, heads)] for key, cells in rows.items()]
    return _keyed(header, body, left, len(keys))


def _failures(table: pa.Table) -> str:
    most = pc.max(table["failed"]).as_py()
    note = f" Up to {most:,} replicates of a cell could not be fitted, and are left out."
    return note if most else ""


def critical_value_summary(table: pa.Table) -> Iterator[Block]:
    """Tabulate critical values, with statistics down and levels across."""
    keys = [*_varying(table, ["study"]), "distribution", *_varying(table, ["at"]), "n", "statistic"]

    def shown(row: Mapping[str, Any]) -> str:
        value, error = (to_error(row[k], row["std_error"]) for k in ("critical_value", "std_error"))
        return f"{value} ({error})"

    yield _pivoted(table, keys, "alpha", shown, len(keys))
    yield Text(
        "Critical values, with standard errors. A statistic rejects above its value, and minp at or"
        f" below its own.{_failures(table)}"
    )


def sample_size_summary(table: pa.Table) -> Iterator[Block]:
    """Tabulate sample sizes, with a row for each statistic."""
    texts = [*_varying(table, ["study", "distribution"]), "alternative", "statistic"]
    keys = [*texts, *_varying(table, ["alpha", "target"])]
    rows = [
        [*map(row.get, keys), *(row[k] or f">{row['max_n']:,}" for k in ("n", "n_low", "n_high"))]
        for row in table.to_pylist()
    ]
    yield _keyed([*keys, "n", "n_low", "n_high"], rows, len(texts), len(keys))
    null = f" of {table['distribution'][0]}" * ("distribution" not in keys)
    level = f" at alpha = {table['alpha'][0].as_py():g}" * ("alpha" not in keys)
    power = "their target" if "target" in keys else f"a power of {table['target'][0].as_py():g}"
    unreached = " A size with > was not reached by the limit, which --max-n sets."
    yield Text(
        f"The sizes at which tests{null}{level} reach {power}, with 95% Monte Carlo intervals."
        + unreached * bool(table["n_high"].null_count)
    )


def power_summary(table: pa.Table) -> Iterator[Block]:
    """Tabulate power, with alternatives down and statistics across, and then the trees' rates."""
    of_tree = [is_tree_row(name) for name in table["statistic"].to_pylist()]
    tests, trees = table.filter(pc.invert(of_tree)), table.filter(of_tree)
    yield from _of_tests(tests) if len(tests) else ()
    if len(trees):
        keys = [*_varying(trees, ["study"]), "distribution", "alternative", "statistic"]
        columns = [*keys, "n", "alpha", "power", "std_error"]
        yield _keyed(columns, rows_of(trees.select(columns)), len(keys), len(keys) + 2)
        yield Text(
            "How often the tree reaches each interval, stops there, and stops there with each"
            " component."
        )


def _of_tests(table: pa.Table) -> Iterator[Block]:
    """Tabulate the tests' power. A null or level that all rows share goes below, to save room."""
    texts = [*_varying(table, ["study", "distribution"]), "alternative"]
    keys = [*texts, "n", *_varying(table, ["alpha"])]
    error = pc.max(table["std_error"]).as_py() or 0

    def shown(row: Mapping[str, Any]) -> str | None:
        return to_error(row["power"], max(error, 0.002))

    yield _pivoted(table, keys, "statistic", shown, len(texts))
    null = f" of {table['distribution'][0]}" * ("distribution" not in keys)
    level = f" at alpha = {table['alpha'][0].as_py():g}" * ("alpha" not in keys)
    footer = f"Rejection rates{null}{level}, with standard errors of at most {error:.2g}."
    yield Text(footer + _failures(table))


def screen_counts(
    table: pa.Table, alphas: Sequence[float]
) -> tuple[list[str], list[list[Any]], int]:
    """Counts by status and verdict: their header, their rows, and how many columns are text."""
    keys = [*_varying(table, ["study"]), "distribution"]
    statuses = sorted(pc.unique(table["status"]).to_pylist(), key=lambda s: (s != "ok", s))
    tallies = {status: pc.equal(table["status"], status) for status in statuses}
    for alpha in alphas:
        tallies[f"rejected at {alpha:g}"] = pc.less_equal(table["qvalue"], alpha)
    tallies["not rejected"] = pc.greater(table["qvalue"], max(alphas))
    if len(pc.unique(table["distribution"])) > 1:
        tallies["best by AIC"] = pc.equal(table["rank"], 1)
    filled = {name: flags.fill_null(False) for name, flags in tallies.items()}
    flags = pa.table({key: table[key] for key in keys} | filled)
    sums = flags.group_by(keys, use_threads=False).aggregate([(name, "sum") for name in tallies])
    counts = rows_of(sums.select([*keys, *(f"{name}_sum" for name in tallies)]))
    return [*keys, *tallies], counts, len(keys)


def departure_counts(table: pa.Table, alpha: float) -> list[tuple[str, int, int]]:
    """Count the rows of each departure, and those that are rejected, from the commonest."""
    rejected = pc.less_equal(table["qvalue"], alpha).fill_null(False)
    found = pa.table({"departure": table["departure"], "rejected": rejected}).drop_null()
    sums = found.group_by("departure").aggregate([("rejected", "count"), ("rejected", "sum")])
    counts = rows_of(sums.select(["departure", "rejected_count", "rejected_sum"]))
    return sorted(((name, rows, count) for name, rows, count in counts), key=lambda c: (-c[1], c))


def rounding_advice(departures: Sequence[tuple[str, int, int]], sought_steps: bool) -> str:
    """A sentence about the rejections that are put down to ties, if there are any."""
    if not (tied := sum(rejected for name, _, rejected in departures if name == "ties")):
        return ""
    if sought_steps:
        return (
            f"{tied:,} of the rejections have ties that no rounding explains. Look for values"
            " that were filled in or repeated."
        )
    return (
        f"Rounding may explain {tied:,} of the rejections: their departure is `ties`. Leave"
        " --resolution at auto to test each data set at its own rounding step."
    )


def screen_summary(table: pa.Table, alphas: Sequence[float], sought_steps: bool) -> Iterator[Block]:
    """Counts by status and verdict, and the worst of the rejected fits."""
    yield _keyed(*screen_counts(table, alphas))
    departures = departure_counts(table, max(alphas))
    texts = ["dataset", "distribution", "status", *["departure"] * bool(departures)]
    columns, first = [*texts, "n", "pvalue", "qvalue"], rejected_rows(table, max(alphas))[:_WORST]
    if worst := rows_of(with_printed_pvalues(table.take(first)).select(columns)):
        yield Table(columns, worst, len(texts), title="Worst fits")
    if advice := rounding_advice(departures, sought_steps):
        yield Text(advice)
    yield from cautions(table)


def cautions(table: pa.Table) -> list[Text]:
    """Say how many rows of a screen are capped or are series, and which have which warning."""
    parts = []
    if capped := pc.sum(table["capped"]).as_py():
        parts.append(
            f"The cap on replicates limits {capped:,} of the verdicts: see the column `capped`, and"
            " raise --max-replicates."
        )
    return list(map(Text, [*parts, *series_notes(table), *_warnings(table)]))


def _warnings(table: pa.Table) -> Iterator[str]:
    """Count the commonest warnings, with a few names. Those that differ in a number are one."""
    tested = pc.and_not(pc.equal(table["status"], "ok"), table["capped"])
    noted = table.filter(pc.and_(tested, pc.not_equal(table["message"], "")))
    has_several = "distribution" in table.column_names and len(table["distribution"].unique()) > 1
    name = "{dataset} ({distribution})" if has_several else "{dataset}"
    kinds = pc.replace_substring_regex(noted["message"], r"\d[\d,.e+-]*", "")
    counts = sorted(pc.value_counts(kinds).to_pylist(), key=lambda kind: -kind["counts"])
    for kind in counts[:_MOST_WARNINGS]:
        own = noted.filter(pc.equal(kinds, kind["values"]))
        names = in_words(
            [name.format_map(row) for row in own[:MOST_NAMED].to_pylist()], count=len(own)
        )
        yield f"Warning for {names}: {own['message'][0].as_py()}"
    if rest := sum(kind["counts"] for kind in counts[_MOST_WARNINGS:]):
        yield f"{rest:,} more rows have other warnings in the column `message`."


def series_notes(table: pa.Table) -> list[str]:
    """Say how many rows were tested as series, and how many of those can show little."""
    worth = table["n_effective"] if "n_effective" in table.column_names else pa.nulls(0)
    if worth.type != pa.float64() or not (count := pc.count(worth).as_py()):
        return []
    few = pc.sum(pc.less(worth, FEW_EFFECTIVE)).as_py()
    weak = (
        f" {few:,} of them are worth fewer than {FEW_EFFECTIVE} independent values, so it means"
        " little if those are not rejected."
    )
    tested = "was tested as a series" if count == 1 else "were tested as series"
    return [f"{count:,} of the rows {tested}: see the column `n_effective`.{weak * bool(few)}"]


def _screens(job: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return [study for study in job.get("study", [job]) if study.get("kind") == "screen"]


def screen_levels(job: Mapping[str, Any]) -> list[float]:
    """The levels of a job's screens. The job is given as in its manifest."""
    return sorted({alpha for study in _screens(job) for alpha in study["alpha"]}) or [0.05]


def seeks_steps(job: Mapping[str, Any]) -> bool:
    """Whether all of a job's screens have ``--resolution auto``."""
    return all(study.get("resolution") == "auto" for study in _screens(job))


def screened_column(job: Mapping[str, Any]) -> str:
    """Return the name of the one column that a job's screens test, or "" if there is none."""
    named = [study.get("column") or [None] for study in _screens(job)]
    columns = {name for own in named for name in (own if isinstance(own, list) else [own])}
    return only if len(columns) == 1 and isinstance(only := columns.pop(), str) else ""


def kinds_of_screens(table: pa.Table, job: Mapping[str, Any]) -> list[pa.Table]:
    """Split the rows of a job's screens: ``--dist auto``, named distributions, and comparisons."""
    labels: list[list[str]] = [[], [], []]
    for number, study in enumerate(job.get("study", [job]), 1):
        if study["kind"] == "screen":
            kind = 2 if study.keys() & {"compare", "against"} else int(study.get("dist") != [AUTO])
            labels[kind].append(study.get("name") or str(number))
    if sum(map(bool, labels)) == 1:
        return [table if own else table.slice(0, 0) for own in labels]
    return [table.filter(pc.is_in(table["study"], pa.array(own, pa.string()))) for own in labels]


def listing_text(table: pa.Table) -> str:
    """Every row of a small table of text."""
    rest = table.drop_columns("description")
    header, rule, *lines = table_text(rest.column_names, rows_of(rest), rest.num_columns).split(
        "\n"
    )
    if len(rule) + _NARROWEST <= terminal_width() or len(lines) != len(table):
        return table_text(table.column_names, rows_of(table), table.num_columns)
    below = (prose(cell(text), "    ") for text in table["description"].to_pylist())
    return "\n".join([header, rule, *map("{}\n{}".format, lines, below)])


def outline_text(table: pa.Table) -> str:
    """The cells of a dry run, and their totals."""
    replicates, shards = (pc.sum(table[name]).as_py() for name in ("replicates", "shards"))
    body = printed([_keyed(table.column_names, rows_of(table), 4)])
    screens = "screen" in table["kind"].to_pylist()
    rounds = " A screen adds rounds for the data sets that need them." if screens else ""
    sought = pc.any(pc.and_(pc.equal(table["kind"], "power"), table["n"].is_null())).as_py()
    rounds += " A search for a target repeats its cells at each size that it tries." * sought
    totals = f"{len(table):,} cells, {replicates:,} replicates, {shards:,} shards.{rounds}"
    return f"{body}\n\n{prose(totals)}"
