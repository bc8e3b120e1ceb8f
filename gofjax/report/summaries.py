"""The summary of each table of a job, as it is printed."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from gofjax.report.differences import difference_summary
from gofjax.report.page import Block
from gofjax.report.ranking import Rankings
from gofjax.report.tables import (
    cautions,
    critical_value_summary,
    kinds_of_screens,
    power_summary,
    printed,
    sample_size_summary,
    screen_levels,
    screen_summary,
    seeks_steps,
)


def summary_blocks(name: str, table: pa.Table, job: Mapping[str, Any]) -> Iterator[Block]:
    """Summarise one table of a job, which is given as in its manifest."""
    if name != "screen":
        studies = {"critical_values": critical_value_summary, "power": power_summary}
        yield from studies.get(name, sample_size_summary)(table)
        return
    (auto, named, compared), alphas = kinds_of_screens(table, job), screen_levels(job)
    if len(auto):
        yield from (*Rankings(auto, max(alphas)).summary(), *cautions(auto))
    if len(named):
        yield from screen_summary(named, alphas, seeks_steps(job))
    if len(compared):
        yield from difference_summary(compared, alphas)


def job_text(tables: Mapping[str, pa.Table], job: Mapping[str, Any]) -> str:
    """A summary of each table of a job."""
    return printed(block for item in tables.items() for block in summary_blocks(*item, job))
