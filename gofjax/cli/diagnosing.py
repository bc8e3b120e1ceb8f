"""The command that diagnoses one data set."""

from typing import Any

import gofjax
from gofjax.cli import options as o
from gofjax.cli.output import print_result
from gofjax.cli.testing import REPORT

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


@o.takes(
    o.DATA,
    o.DIST,
    o.COLUMNS,
    o.replicates("9,999 by default"),
    o.TESTING,
    _DIAGNOSING,
    o.JSON,
    REPORT,
    o.READING,
    o.LOCAL,
)
def diagnose(json: bool = False, **options: Any) -> None:
    """Show where and how a distribution fails to fit one data set."""
    print_result(gofjax.diagnose(**options), json)


COMMANDS = [diagnose]
