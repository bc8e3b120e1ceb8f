"""The command that compares groups."""

from typing import Any

import gofjax
from gofjax.cli import options as o
from gofjax.cli.output import print_result

_GROUPS = {
    "column": o.option("--column", "C", "The column of values, by name or number.", required=True),
    "by": o.option("--by", "GROUP", "The column that names each value's group.", required=True),
    "statistics": o.option(
        "--statistics", "a,b", "Some of kruskal,spread,skew,ad; all by default.", many=True
    ),
}


@o.takes(o.DATA, _GROUPS, o.replicates("9,999 by default"), o.SEEDED, o.JSON, o.READING, o.LOCAL)
def compare(json: bool = False, **options: Any) -> None:
    """Test whether groups share a distribution."""
    print_result(gofjax.compare(**options), json)


COMMANDS = [compare]
