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


def _distributions() -> Iterator[tuple[str, ...]]:
    from gofjax.distributions.published import ALTERNATIVES

    for name, family in FAMILIES.items():
        kind = "discrete" if isinstance(family, Discrete) else "continuous"
        every = ", ".join(p.name for p in family.parameters)
        fitted = ", ".join(p.name for p in family.parameters if p.fitted == "always")
        yield name, kind, every, fitted, family.summary
    for name, law in ALTERNATIVES.items():
        yield name, "continuous", f"{law.shapes}, loc, scale", "", law.summary
    yield "table", "discrete", "p0, p1, ..., loc", "", "probabilities of loc, loc + 1, ..."
    yield "mix", "either", "w1*D1, w2*D2, ...", "", "a mixture"
    yield "mixture", "continuous", "D, k", "w1, ..., as in D", "2 to 4 norm, lognorm or weibull_min"
    yield "hurdle", "either", "D", "w, and as in D", "0 with probability w, and else D"
    yield "log", "continuous", "D", "as in D", "the natural logarithm follows D"
    yield "truncate", "either", "D, low, high", "as in D", "D, given that it is within limits"
    yield "(scipy.stats)", "either", "SciPy's", "", "any other, with every parameter written"


def _statistics() -> Iterator[tuple[str, ...]]:
    def use(statistic: Statistic, among: Repertoire) -> str:
        applies = "yes" if among.view in statistic.forms else "no"
        return "default" if statistic.name in among.default else applies

    for name, statistic in STATISTICS.items():
        nulls = "any" if COUNTS.view in statistic.forms else "continuous"
        nulls = nulls if VALUES.view in statistic.forms else "discrete"
        nulls = "normal" if statistic.normal_only else nulls
        default = "yes" if name in VALUES.default else "no"
        others = use(statistic, CENSORED), use(statistic, ROWS)
        yield name, default, nulls, statistic.summary, *others
    yield COMBINED, "always", "any", "the others combined", "always", "always"


def _devices() -> Iterator[tuple[str, ...]]:
    find_devices("auto")  # This reports a GPU that fails to start.
    for device in gpus():
        yield f"gpu:{device.id}", device.device_kind
    for device in cpus():
        yield f"cpu:{device.id}", f"{usable_cores()} cores"


_LISTS = {
    "distributions": (_distributions, "name kind parameters fitted description"),
    "statistics": (_statistics, "name default nulls description censored exposures"),
    "devices": (_devices, "name description"),
}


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
    if what not in _LISTS:
        hint = suggestion(str(what), _LISTS)
        raise InputError(f"Cannot list {what!r}.{hint} Choose from: {', '.join(_LISTS)}.")
    rows, header = _LISTS[what]
    return pa.Table.from_pylist([dict(zip(header.split(), row, strict=True)) for row in rows()])
