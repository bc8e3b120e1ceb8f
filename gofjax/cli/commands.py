"""The subcommands. Each imports what it needs as it runs, so that the help loads no JAX."""

import dataclasses
import os
from pathlib import Path
from typing import Any

import gofjax
from gofjax.api import keywords
from gofjax.cli.options import argument, command, keep_to_cpu, option, options_of
from gofjax.cli.output import note, print_json, print_result
from gofjax.store import uris

CUT_AT_QUANTILES = "tree"
_A_NULL = (
    "The distribution. Written parameters are known and the rest are fitted: norm, 'norm(loc=0)'."
)
_NULLS = f"{_A_NULL} May be repeated."
_CANDIDATES = f"{_NULLS} Or auto, which ranks the usual candidates that suit each data set."
_ALTERNATIVES = "The true law, such as 't(df=[3, 6])'. May be repeated."

_DATA = argument("data", "DATA", "A file, a folder, a pattern, or - for standard input.")
_JOB = argument("job", "JOB.toml", "The job file.")
_ID = argument("job_id", "ID", "What submit printed.")
_DIST = option("dist", "D", _A_NULL, required=True)
_DISTS = option("dist", "D", _NULLS, required=True, many=True)
_SIZES = option("n", "N[,N]", "The sample sizes.", many=True)
_JSON = option("json", None, "Print the result as JSON.")
_ADDRESS = option("address", "URL", "The cluster's Jobs API, such as http://127.0.0.1:8265.")
_OVERWRITE = option("overwrite", None, "Replace whatever job the folder holds.")
_DEVICE, _QUIET = options_of(keywords.Local)


@command(_DATA, _DIST, _JSON, *options_of(keywords.Test))
def test(json: bool = False, **options: Any) -> None:
    """Test whether a distribution fits one data set."""
    print_result(gofjax.test(**options), json)


@command(_DATA, _DIST, _JSON, *options_of(keywords.Diagnose))
def diagnose(json: bool = False, **options: Any) -> None:
    """Show where and how a distribution fails to fit one data set."""
    if options.get("quantiles") == [CUT_AT_QUANTILES]:
        options["quantiles"] = True
    print_result(gofjax.diagnose(**options), json)


@command(_DATA, _JSON, *options_of(keywords.Compare, required=("column", "by")))
def compare(json: bool = False, **options: Any) -> None:
    """Test whether groups share a distribution."""
    print_result(gofjax.compare(**options), json)


@command(_DATA, option("dist", "D", _CANDIDATES, many=True), *options_of(keywords.Screen))
def screen(**options: Any) -> None:
    """Test or compare many data sets: each column, row, group or cell of a grid."""
    _run_study("screen", **options)


@command(_DISTS, _SIZES, *options_of(keywords.Calibrate))
def calibrate(**options: Any) -> None:
    """Simulate null distributions and their critical values."""
    _run_study("calibrate", **options)


@command(
    _DISTS,
    option("alternative", "A", _ALTERNATIVES, required=True, many=True),
    _SIZES,
    *options_of(keywords.Power),
)
def power(**options: Any) -> None:
    """Find how often each statistic rejects an alternative, or the n at which it does."""
    _run_study("power", **options)


@command(_JOB, *options_of(keywords.Run))
def run(job: str, dry_run: bool = False, **options: Any) -> None:
    """Run a job file. Its results go to results/NAME unless it or --out says where."""
    from gofjax.api.running import overridden
    from gofjax.jobs.jobfile import read_job

    studies, from_file = read_job(job)
    running = overridden({"out": str(Path("results", Path(job).stem))} | from_file, options)
    _run_job(studies, running, dry_run)


def _run_study(kind: str, dry_run: bool = False, **options: Any) -> None:
    from gofjax.api.running import one_study

    _run_job(*one_study(kind, options), dry_run)


def _run_job(studies: Any, running: Any, dry_run: bool) -> None:
    from gofjax.api.running import outline, run_studies
    from gofjax.report.summaries import job_text
    from gofjax.report.tables import outline_text

    if running.workers or running.address or running.device == "cpu" or dry_run:
        keep_to_cpu()
    if dry_run:
        print(outline_text(outline(studies)))
        return
    print(job_text(*run_studies(studies, running)))
    if running.out:
        note(f"The results are in {uris.public(str(running.out))}.")
    else:
        note("Nothing was stored; --out DIR keeps the results.")


@command(
    _JOB,
    _ADDRESS,
    option("out", "DIR", "The result folder: an absolute path on the head, or a URI."),
    _OVERWRITE,
    _DEVICE,
)
def submit(**options: Any) -> None:
    """Check a job file, send it to a cluster, and print its ID."""
    keep_to_cpu()
    print(gofjax.submit(**options))


@command(_ID, _ADDRESS, _JSON)
def status(json: bool = False, **options: Any) -> None:
    """Print the state and progress of a submitted job."""
    found = gofjax.status(**options)
    if json:
        print_json(dataclasses.asdict(found))
    else:
        print(found)


@command(_ID, _ADDRESS)
def logs(**options: Any) -> None:
    """Print what a submitted job has written so far."""
    print(gofjax.logs(**options), end="")


@command(_ID, _ADDRESS)
def cancel(**options: Any) -> None:
    """Stop a submitted job. Submitting it again resumes it."""
    print(gofjax.cancel(**options))


@command(
    _ID,
    _ADDRESS,
    option("out", "DIR", "Where the results go; results/ID by default."),
    _OVERWRITE,
    option("wait", None, "Wait for the job to end."),
    _QUIET,
)
def fetch(job_id: str, **options: Any) -> None:
    """Copy the result folder of a submitted job from the cluster."""
    keep_to_cpu()
    out = options.setdefault("out", os.path.join("results", job_id))
    gofjax.fetch(job_id, **options)
    print(gofjax.show(out))
    note(f"The results are in {uris.public(out)}.")


@command(
    argument("folder", "DIR", "A result folder or URI."),
    option(
        "export", "csv|arrow|latex|netcdf", "Write the table in this format. netcdf is for grids."
    ),
    option("out", "FILE", "The file for --export; standard output by default."),
    option("figure", "FILE", "Also write the main figure, as .pdf, .svg or .png."),
    option("table", "NAME", "The table to export or draw, where a job has several."),
    option("report", "FILE.html", "Also write a self-contained HTML report."),
)
def show(**options: Any) -> None:
    """Summarise, export or report on a result folder."""
    keep_to_cpu()
    summary = gofjax.show(**options)
    if summary.state != "finished" and summary.so_far is None:
        raise gofjax.InputError(summary.message)
    if "export" not in options:
        print(summary)
    if summary.state != "finished":
        raise gofjax.InputError("The job is unfinished.")


@command(argument("what", "distributions|statistics|devices", "What to list."))
def list_(what: str) -> None:
    """List the distributions, statistics or devices."""
    from gofjax.report.tables import listing_text

    print(listing_text(gofjax.list(what)))


@command(option("out", "DIR", "Where to put them; the current folder by default."))
def examples(**options: Any) -> None:
    """Copy the example data and job files here."""
    print(*gofjax.examples(**options), sep="\n")


@command(option("device", "auto|cpu|gpu", "auto tries the CPU and every GPU."), _JSON)
def check(device: str | None = None, json: bool = False) -> None:
    """Check each device's results, and measure its speed."""
    from gofjax.checking.run import check_devices

    found = check_devices(device, lambda name: note(f"Trying {name}, which compiles kernels..."))
    if json:
        print_json(found.to_dict())
    else:
        print(found)
    if found.wrong:
        raise gofjax.GofjaxError(f"The check failed on {', '.join(found.wrong)}.")
