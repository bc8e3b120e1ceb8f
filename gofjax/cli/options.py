"""Every command-line option, defined once. The Python functions check the values."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import typer

Command = Callable[..., None]


class Parameter(NamedTuple):
    """An argument or option: its type, and Typer's description of it."""

    kind: Any
    info: Any


def argument(metavar: str, text: str) -> Parameter:
    """A required argument."""
    return Parameter(str, typer.Argument(..., metavar=metavar, help=text, show_default=False))


def option(
    flags: str, metavar: str, text: str, *, required: bool = False, many: bool = False
) -> Parameter:
    """An option with a value, which may be repeated if ``many``."""
    info = typer.Option(
        ... if required else None,
        *flags.split(),
        metavar=metavar,
        help=text,
        show_default=False,
    )
    return Parameter(list[str] | None if many else str | None, info)


def switch(flags: str, text: str) -> Parameter:
    """An option without a value."""
    return Parameter(bool | None, typer.Option(None, flags, help=text, show_default=False))


def takes(*groups: Mapping[str, Parameter]) -> Callable[[Command], Command]:
    """Give a function of keywords these parameters. It receives only those that were given."""
    parameters = {name: parameter for group in groups for name, parameter in group.items()}

    def decorate(function: Command) -> Command:
        def command(**given: Any) -> None:
            function(
                **{name: value for name, value in given.items() if value not in (None, [], ())}
            )

        command.__name__, command.__doc__ = function.__name__, function.__doc__
        command.__annotations__ = {name: p.kind for name, p in parameters.items()}
        command.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [
                inspect.Parameter(
                    name, inspect.Parameter.KEYWORD_ONLY, default=p.info, annotation=p.kind
                )
                for name, p in parameters.items()
            ]
        )
        return command

    return decorate


_DIST = (
    "The distribution. Written parameters are known and the rest are fitted: norm, 'norm(loc=0)'."
)

DATA = {"data": argument("DATA", "A file, a folder, a pattern, or - for standard input.")}
DIST = {"dist": option("--dist", "D", _DIST, required=True)}
DISTS = {"dist": option("--dist", "D", f"{_DIST} May be repeated.", required=True, many=True)}
JSON = {"json": switch("--json", "Print the result as JSON.")}
REPORT = {"report": option("--report", "FILE.html", "Also write a self-contained HTML report.")}
COLUMNS = {
    "column": option("--column", "C", "The column of values, by name or number."),
    "counts": option("--counts", "C", "The column that says how often each value occurs."),
    "edges": option("--edges", "LOW,HIGH", "With --counts: the columns that bound each bin."),
    "event": option("--event", "C", "True where the value was seen, false for a lower bound."),
    "nondetect": option("--nondetect", "C", "True where the value is only an upper bound."),
    "interval": option("--interval", "LOW,HIGH", "The columns that bound each row; empty is open."),
    "entry": option("--entry", "C", "The value above which alone a row could have been seen."),
    "censoring": option(
        "--censoring", "auto|fixed|type2|random", "How replicates are censored; auto by default."
    ),
    "exposure": option(
        "--exposure", "C", "What each row's mean count is proportional to. A screen takes total."
    ),
    "trials": option("--trials", "C", "How many trials each row's successes are out of."),
}
SIZES = {
    "n": option("-n --n", "N[,N]", "The sample sizes.", many=True),
    "bins": option("--bins", "LOW,HIGH,COUNT", "Count each sample in equal bins."),
    "censor_at": option("--censor-at", "X", "Censor the values above this limit."),
    "censor_after": option("--censor-after", "R", "Censor each sample at its R-th event."),
    "censor_by": option("--censor-by", "D", "Censor each value at a limit drawn from D."),
    "exposure": option("--exposure", "E[,E]", "The rows' exposures, taken in turn.", many=True),
    "trials": option("--trials", "N[,N]", "The rows' numbers of trials, in turn.", many=True),
}
CALIBRATION = {
    "calibration": option("--calibration", "DIR", "Use the replicates of a finished calibrate."),
    "method": option(
        "--method",
        "simulation|asymptotic",
        "asymptotic uses limiting laws, at the same cost for any n; simulation by default.",
    ),
}
BOOTSTRAP = {
    "bootstrap": option(
        "--bootstrap",
        "single|double",
        "double, the default, corrects for shapes fitted to small samples; single does not.",
    )
}
SEEDED = {
    "alpha": option("--alpha", "A[,A]", "The level; 0.05 by default."),
    "seed": option("--seed", "N", "Fixes the random numbers; 0 by default."),
}
TESTING = {
    "statistics": option(
        "--statistics",
        "a,b",
        "The battery, or all. `gofjax list statistics` shows the default for each kind of data.",
        many=True,
    ),
    **SEEDED,
    "fit": option("--fit", "mle|moments|lmoments", "How parameters are fitted; mle by default."),
    "depth": option("--depth", "S", "Of cc and cc_max: 6 if nothing is fitted, else 4."),
    "order": option("--order", "M", "Of lp: the number of coefficients; 10 by default."),
    "selection": option("--selection", "bic|aic|none", "Of lp; bic by default."),
    "resolution": option(
        "--resolution",
        "H|auto|none",
        "The step to which values are rounded. Where there are data, it is found by default.",
    ),
    "rounding": option(
        "--rounding", "nearest|up|down", "How values went to their step; nearest by default."
    ),
    "rate": option("--rate", "L", "The sample size is Poisson with this mean."),
}
READING = {
    "encoding": option("--encoding", "NAME", "The text encoding, such as cp1250."),
    "delimiter": option("--delimiter", "CHAR", "What separates the fields, or tab or space."),
    "decimal": option("--decimal", "MARK", "The decimal mark: . or ,"),
    "sheet": option("--sheet", "NAME", "The sheet of a workbook, by name or number."),
    "skip_rows": option("--skip-rows", "N", "The rows above the table."),
    "header": switch("--header/--no-header", "Whether the first row holds names."),
    "missing": option("--missing", "WORD[,WORD]", "More spellings of a missing value.", many=True),
    "date_format": option("--date-format", "F", "How dates are written, such as %d/%m/%Y."),
    "layer": option("--layer", "NAME", "The layer of an AnnData file, or raw."),
}
LOCAL = {
    "device": option("--device", "auto|cpu|gpu", "auto takes the GPUs if there are any."),
    "quiet": switch("--quiet", "Show no progress."),
}
RUNNING = {
    "out": option("--out", "DIR", "The result folder or URI. The same command resumes it."),
    "overwrite": switch("--overwrite", "Replace whatever job the folder holds."),
    "workers": option("--workers", "N", "Run on a private Ray cluster on this machine."),
    "address": option("--address", "A", "Run on a Ray cluster that is already running."),
    **LOCAL,
}


def replicates(default: str) -> dict[str, Parameter]:
    """``--replicates``, with this account of its default."""
    return {
        "replicates": option(
            "--replicates", "N", f"Monte Carlo replicates, such as 1e6; {default}."
        )
    }
