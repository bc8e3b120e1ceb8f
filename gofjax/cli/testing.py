"""The commands that print one result: a test, a diagnosis, or a comparison of groups."""

from typing import Any

import gofjax
from gofjax.cli import options as o
from gofjax.cli.output import print_result

_REPLICATES = o.replicates("9,999 by default")
_ONE_DATA_SET = o.DATA | o.DIST | o.COLUMNS | _REPLICATES | o.TESTING | o.BOOTSTRAP
_DIAGNOSING = {
    "alpha": o.option("--alpha", "A[,A]", "The level; 0.1 for the tree and else 0.05 by default."),
    "method": o.option("--method", "simulation", "Bands and regions are always simulated."),
    "regions": o.option(
        "--regions",
        "FIRST-LAST[:SIDE]",
        "Bars to limit together, such as 1-3:upper,15-21; the ten deciles by default.",
        many=True,
    ),
    "estimator": o.option(
        "--estimator", "gajek|barton|devroye|neyman", "Of the CD-plot; gajek by default."
    ),
    "partition": o.option(
        "--partition",
        "K|P[,P]",
        "The tree's K equal parts, or the cuts between them; 4 by default.",
    ),
    "quantiles": o.switch("--quantiles", "Cut the tree at the data's own quantiles."),
}
_GROUPS = {
    "column": o.option("--column", "C", "The column of values, by name or number.", required=True),
    "by": o.option("--by", "GROUP", "The column that names each value's group.", required=True),
    "statistics": o.option(
        "--statistics", "a,b", "Some of kruskal,spread,skew,ad; all by default.", many=True
    ),
}


@o.takes(_ONE_DATA_SET, o.CALIBRATION, o.JSON, o.REPORT, o.READING, o.LOCAL)
def test(json: bool = False, **options: Any) -> None:
    """Test whether a distribution fits one data set."""
    print_result(gofjax.test(**options), json)


@o.takes(_ONE_DATA_SET, _DIAGNOSING, o.JSON, o.REPORT, o.READING, o.LOCAL)
def diagnose(json: bool = False, **options: Any) -> None:
    """Show where and how a distribution fails to fit one data set."""
    print_result(gofjax.diagnose(**options), json)


@o.takes(o.DATA, _GROUPS, _REPLICATES, o.SEEDED, o.JSON, o.READING, o.LOCAL)
def compare(json: bool = False, **options: Any) -> None:
    """Test whether groups share a distribution."""
    print_result(gofjax.compare(**options), json)


COMMANDS = [test, diagnose, compare]
