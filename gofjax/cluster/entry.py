"""The script that a submitted job starts as.

The client sends its own copy along, so it works whichever gofjax the cluster has, or none.
"""

import json
import sys


def main() -> None:
    """Hand over to the cluster's gofjax if it is the client's version."""
    with open("order.json", encoding="utf-8") as file:
        order = json.load(file)
    try:
        from gofjax.version import __version__ as found
    except ImportError:
        found = ""
    if found != order["version"]:
        has = f"gofjax {found}" if found else "no gofjax"
        sys.exit(
            f"error: The client has gofjax {order['version']}, and the cluster has {has}. Install"
            " the same version on both."
        )
    from gofjax.cluster.driver import drive

    sys.exit(drive(order))


if __name__ == "__main__":
    main()
