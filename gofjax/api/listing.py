"""``gofjax.list``."""

from collections.abc import Iterator

import pyarrow as pa

from gofjax.distributions.discrete import Discrete
from gofjax.distributions.registry import FAMILIES
from gofjax.engine.devices import cpus, find_devices, gpus, usable_cores
from gofjax.errors import InputError, suggestion
from gofjax.statistics.registry import COMBINED, STATISTICS
from gofjax.statistics.repertoire import CENSORED, COUNTS, ROWS, VALUES, Repertoire
from gofjax.statistics.statistic import Statistic


def _distributions() -> Iterator[dict[str, str]]:
    from gofjax.distributions.published import ALTERNATIVES

    def row(*fields: str) -> dict[str, str]:
        return dict(
            zip(("name", "kind", "parameters", "fitted", "description"), fields, strict=True)
        )

    for name, family in FAMILIES.items():
        kind = "discrete" if isinstance(family, Discrete) else "continuous"
        every = ", ".join(p.name for p in family.parameters)
        fitted = ", ".join(p.name for p in family.parameters if p.fitted == "always")
        yield row(name, kind, every, fitted, family.summary)
    for name, law in ALTERNATIVES.items():
        yield row(name, "continuous", f"{law.shapes}, loc, scale", "", law.summary)
    yield row("table", "discrete", "p0, p1, ..., loc", "", "probabilities of loc, loc + 1, ...")
    yield row("mix", "either", "w1*D1, w2*D2, ...", "", "a mixture")
    yield row(
        "mixture", "continuous", "D, k", "w1, ..., as in D", "2 to 4 norm, lognorm or weibull_min"
    )
    yield row("hurdle", "either", "D", "w, and as in D", "0 with probability w, and else D")
    yield row("log", "continuous", "D", "as in D", "the natural logarithm follows D")
    yield row("truncate", "either", "D, low, high", "as in D", "D, given that it is within limits")
    yield row("(scipy.stats)", "either", "SciPy's", "", "any other, with every parameter written")


def _statistics() -> Iterator[dict[str, str]]:
    def row(*fields: str) -> dict[str, str]:
        names = ("name", "default", "nulls", "description", "censored", "exposures")
        return dict(zip(names, fields, strict=True))

    def use(statistic: Statistic, among: Repertoire) -> str:
        applies = "yes" if among.view in statistic.forms else "no"
        return "default" if statistic.name in among.default else applies

    for name, statistic in STATISTICS.items():
        nulls = "any" if COUNTS.view in statistic.forms else "continuous"
        nulls = nulls if VALUES.view in statistic.forms else "discrete"
        nulls = "normal" if statistic.normal_only else nulls
        default = "yes" if name in VALUES.default else "no"
        others = use(statistic, CENSORED), use(statistic, ROWS)
        yield row(name, default, nulls, statistic.summary, *others)
    yield row(COMBINED, "always", "any", "the others combined", "always", "always")


def _devices() -> Iterator[dict[str, str]]:
    find_devices("auto")  # This reports a GPU that fails to start.
    for device in gpus():
        yield {"name": f"gpu:{device.id}", "description": device.device_kind}
    for device in cpus():
        yield {"name": f"cpu:{device.id}", "description": f"{usable_cores()} cores"}


def listing(what: str) -> pa.Table:
    """List the available distributions, statistics or devices. This is ``gofjax.list``.

    Args:
        what: "distributions", "statistics" or "devices".

    Returns:
        A row for each, with its ``name`` and ``description``. A distribution also has its ``kind``,
        its ``parameters``, and those that are ``fitted`` unless they are written. A statistic also
        has whether it is used by ``default``, the ``nulls`` that it applies to, and whether it
        has a form for ``censored`` data, and for counts with ``exposures`` or trials.

    Raises:
        InputError: ``what`` is none of the three.

    Examples:
        >>> import gofjax
        >>> rows = gofjax.list("statistics").to_pylist()
        >>> [row["name"] for row in rows if row["default"] == "yes"]
        ['ks', 'ad', 'cvm', 'watson', 'zk', 'za', 'zc']
    """
    kinds = {"distributions": _distributions, "statistics": _statistics, "devices": _devices}
    if what not in kinds:
        raise InputError(
            f"Cannot list {what!r}.{suggestion(str(what), kinds)} Choose from: {', '.join(kinds)}."
        )
    return pa.Table.from_pylist([*kinds[what]()])
