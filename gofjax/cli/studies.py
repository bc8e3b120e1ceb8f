"""The commands that run jobs."""

import os
from pathlib import Path
from typing import Any

import gofjax
from gofjax.cli import options as o
from gofjax.cli.output import note
from gofjax.store import uris


def _leave_gpus_to_actors(options: dict[str, Any]) -> None:
    if options.keys() & {"workers", "address"}:
        os.environ["JAX_PLATFORMS"] = "cpu"


def _print(finished: Any, out: Any) -> None:
    from gofjax.report.tables import job_text

    print(job_text(finished.tables, finished.job))
    if out:
        note(f"The results are in {uris.public(str(out))}.")
    else:
        note("Nothing was stored; --out DIR keeps the results.")


def _study(kind: str, options: dict[str, Any]) -> None:
    _leave_gpus_to_actors(options)
    if options.pop("dry_run", False):
        from gofjax.report.tables import outline_text

        print(outline_text(gofjax.run({"kind": kind, **options}, dry_run=True)))
        return
    from gofjax.api.running import run_study

    _print(run_study(kind, options), options.get("out"))


_RUNNING = o.RUNNING | {
    "dry_run": o.switch("--dry-run", "Check the job and print its cells, replicates and shards.")
}
_CALIBRATE = {
    "at": o.option("--at", "'a=2'", "The true shape parameters, where they matter.", many=True),
    "keep": o.option("--keep", "N|all", "Replicates stored beside the summaries; 1e7 by default."),
}
_POWER = {
    "alternative": o.option(
        "--alternative",
        "A",
        "The true law, such as 't(df=[3, 6])'. May be repeated.",
        required=True,
        many=True,
    ),
    "null_replicates": o.option(
        "--null-replicates", "N", "For the critical values; ten times as many by default."
    ),
    **o.BOOTSTRAP,
}
_CANDIDATES = {
    "dist": o.option(
        "--dist",
        "D",
        "The distribution, such as norm or 'norm(loc=0)', whose written parameters are known. May"
        " be repeated. Or auto, which ranks the usual candidates that suit each data set.",
        required=True,
        many=True,
    )
}
_SCREEN = {
    "column": o.option("--column", "C[,C]", "The columns of values, or a grid's variables."),
    "by": o.option(
        "--by",
        "KEY[,KEY]",
        "Each group is a data set. Keys are columns, parts of dates like time.month, or folders.",
        many=True,
    ),
    "along": o.option("--along", "DIM", "In NetCDF or Zarr: each cell's values along DIM."),
    "rows": o.switch("--rows", "Each row is a data set."),
    "max_replicates": o.option(
        "--max-replicates", "N", "The most that one data set gets; 1e7 or more by default."
    ),
    "correction": o.option(
        "--correction", "bh|by|holm|none", "For qvalue; Benjamini-Hochberg by default."
    ),
    "vectors": o.switch("--vectors", "Store each CC vector and the LP coefficients."),
    **o.replicates("the fewest that one data set gets"),
    **o.BOOTSTRAP,
}
_JOB = {"job": o.argument("JOB.toml", "The job file.")}


@o.takes(o.DISTS, o.SIZES, _CALIBRATE, o.replicates("100,000 by default"), o.TESTING, _RUNNING)
def calibrate(**options: Any) -> None:
    """Simulate null distributions and their critical values."""
    _study("calibrate", options)


@o.takes(o.DISTS, _POWER, o.SIZES, o.replicates("10,000 by default"), o.TESTING, _RUNNING)
def power(**options: Any) -> None:
    """Find how often each statistic rejects an alternative."""
    _study("power", options)


@o.takes(o.DATA, _CANDIDATES, o.COLUMNS, _SCREEN, o.TESTING, o.CALIBRATION, o.READING, _RUNNING)
def screen(**options: Any) -> None:
    """Test many data sets: each column, row, group or cell of a grid."""
    _study("screen", options)


@o.takes(_JOB, _RUNNING)
def run(job: str, dry_run: bool = False, **options: Any) -> None:
    """Run a job file. Its results go to results/NAME unless it or --out says where."""
    from gofjax.jobs.jobfile import read_job

    studies, running = read_job(job)
    _leave_gpus_to_actors(running | options)
    if dry_run:
        from gofjax.report.tables import outline_text

        print(outline_text(gofjax.run(job, dry_run=True)))
        return
    from gofjax.api.running import run_studies
    from gofjax.api.studies import overridden

    where = overridden({"out": str(Path("results", Path(job).stem))} | running, options)
    _print(run_studies(studies, where), where.out)


COMMANDS = [screen, calibrate, power, run]
