"""The table of docs/compatibility.md, found by asking the registries what each kind of data admits.

`python -m tests.compatibility` prints it.
"""

import warnings
from collections import defaultdict
from typing import NamedTuple

import numpy as np

import gofjax
from gofjax.distributions.resolve import resolve_one
from gofjax.estimation.registry import ESTIMATORS
from gofjax.options import Diagnosing, OneDataSet, checked
from gofjax.statistics.registry import STATISTICS
from gofjax.statistics.repertoire import OF_REGRESSIONS

X = np.random.default_rng(0).gamma(9, size=30)
K = np.floor(X / 3)


class Kind(NamedTuple):
    """``table`` and ``options`` give such data, and ``planned`` asks a study to draw them."""

    dists: tuple
    table: dict
    options: dict
    planned: dict
    truth: str = "norm(9, 3)"


CONTINUOUS = ("norm", "gamma")
BINS = {"low": np.arange(0.0, 20, 2), "high": np.arange(2.0, 22, 2), "k": np.full(10, 5)}
KINDS = {
    "Exact": Kind(CONTINUOUS, {"x": X}, {"column": "x"}, {}),
    "Rounded": Kind(
        CONTINUOUS, {"x": X.round()}, {"column": "x", "resolution": 1}, {"resolution": 1}
    ),
    "Binned": Kind(CONTINUOUS, BINS, {"edges": "low,high", "counts": "k"}, {"bins": (0, 20, 10)}),
    "Censored": Kind(
        CONTINUOUS,
        {"x": X, "e": np.arange(30) % 3 > 0},
        {"column": "x", "event": "e"},
        {"censor_at": 12},
    ),
    "Counts": Kind(("poisson",), {"x": K}, {"column": "x"}, {}, "poisson(3)"),
    "Exposures": Kind(
        ("poisson",),
        {"x": K, "e": X},
        {"column": "x", "exposure": "e"},
        {"exposure": [1, 2]},
        "poisson(3)",
    ),
    "Trials": Kind(
        ("binom",),
        {"x": K, "t": K + 3},
        {"column": "x", "trials": "t"},
        {"trials": [5, 9]},
        "binom(p=0.3)",
    ),
}


def null_of(kind, dist, model=OneDataSet, **more):
    options = checked(model, kind.options | more)
    return options.null_and_data(resolve_one(dist, options.find), options.source(), kind.table)[0]


def _one_data_set(**options):
    return lambda kind, dist: null_of(kind, dist, **options)


def _job(name, options):
    return lambda kind, _: gofjax.run({"kind": name} | options(kind), dry_run=True, quiet=True)


_COMMANDS = {
    "test": _one_data_set(),
    "diagnose": _one_data_set(model=Diagnosing),
    "screen": _job("screen", lambda k: {"dist": k.dists[0], "data": k.table, **k.options}),
    "calibrate": _job("calibrate", lambda k: {"dist": k.truth, "n": 30, **k.planned}),
    "power": _job(
        "power", lambda k: {"dist": k.truth, "alternative": k.truth, "n": 30, **k.planned}
    ),
}
GROUPS = {
    "Commands": _COMMANDS,
    "`--statistics`": {
        name: _one_data_set(statistics=name) for name in STATISTICS if name not in OF_REGRESSIONS
    },
    "`--fit`": {name: _one_data_set(fit=name) for name in ESTIMATORS},
    "`--method`": {name: _one_data_set(method=name) for name in ("simulation", "asymptotic")},
}


def _works(attempt, kind):
    for dist in kind.dists:
        try:
            with warnings.catch_warnings(action="ignore", category=gofjax.GofjaxWarning):
                attempt(kind, dist)
        except gofjax.InputError:
            continue
        return True
    return False


def table():
    """In Markdown. Names that work with the same kinds of data share a row."""
    rows = [["", "", *KINDS], ["---"] * (2 + len(KINDS))]
    for group, attempts in GROUPS.items():
        alike = defaultdict(list)
        for name, attempt in attempts.items():
            alike[tuple(_works(attempt, kind) for kind in KINDS.values())].append(f"`{name}`")
        for place, (works, names) in enumerate(alike.items()):
            rows.append(
                [group * (place == 0), ", ".join(names), *("yes" if w else "-" for w in works)]
            )
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    print(table(), end="")
