"""The command that tests one data set."""

from typing import Any

import gofjax
from gofjax.cli import options as o
from gofjax.cli.output import print_result

REPORT = {"report": o.option("--report", "FILE.html", "Also write a self-contained HTML report.")}


@o.takes(
    o.DATA,
    o.DIST,
    o.COLUMNS,
    o.replicates("9,999 by default"),
    o.TESTING,
    o.CALIBRATION,
    o.JSON,
    REPORT,
    o.READING,
    o.LOCAL,
)
def test(json: bool = False, **options: Any) -> None:
    """Test whether a distribution fits one data set."""
    print_result(gofjax.test(**options), json)


COMMANDS = [test]
