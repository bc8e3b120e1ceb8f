"""How often intervals miss the truth on each side, in samples that NumPy or SciPy drew.

`python -m tests.covering` prints the manual's table, and `python -m tests.covering gamma` its rows
for one case.
"""

import sys
import zlib
from unittest import mock

import numpy as np
from scipy import stats

import gofjax
from gofjax.engine import calls
from tests import censoring, series

QUANTILES = (0.01, 0.99)
SHAPES = {
    "gamma": {"a": 2},
    "genextreme": {"c": -0.1},
    "genpareto": {"c": 0.1},
    "pearson3": {"skew": 0.8},
}
"""These are fitted both by likelihood and by L-moments."""
CENSORED = ("fixed", "type2", "random")
OTHERS = {
    "t": (stats.t, {"df": 5}, {}),
    "lognorm(loc=fit)": (stats.lognorm, {"s": 0.5}, {"fit": "lmoments"}),
    "nbinom": (stats.nbinom, {"n": 3, "p": 0.4}, {}),
}
SERIES = {"series": 0.8}


def _samples(case, count, rng):
    """Give the null, its true parameters, its law, and the options by which `screen` reads it."""
    if case in CENSORED:
        law = censoring.LAWS["weibull_min"]
        rows = [censoring.censored(case, law, 50, 0.5, rng) for _ in range(count)]
        return "weibull_min", {"c": law.args[0]} | law.kwds, law, censoring.as_table(rows)
    if case in SERIES:
        x = series.autoregression(SERIES[case])(rng, count, 500)
        return "norm", {}, stats.norm(), {"data": x, "rows": True, "time": "rows"}
    family, shapes, options = OTHERS.get(case) or (getattr(stats, case), SHAPES[case], {})
    x = family(**shapes).rvs((count, 50), rng).astype(float)
    return case, shapes, family(**shapes), {"data": x, "rows": True, "time": "none"} | options


def misses(case, count, seed=0, **options):
    """The shares of intervals that lie wholly above the truth and wholly below it, by name."""
    dist, true, law, given = _samples(case, count, np.random.default_rng(zlib.crc32(case.encode())))
    # The p-values are not wanted, and most of a usual block of their replicates would stay empty.
    least = {"statistics": "ks", "replicates": 1, "max_replicates": 1, "bootstrap": "single"}
    width = calls.block_width
    with mock.patch.object(calls, "block_width", lambda *kernel: min(width(*kernel), 32)):
        table = gofjax.screen(
            dist=dist, quantiles=QUANTILES, seed=seed, quiet=True, **given | least | options
        )
    assert table["status"].to_pylist().count("ok") >= 0.99 * count
    table, true = table.flatten(), {"loc": 0, "scale": 1} | true
    names = [name.partition(".")[2] for name in table.column_names if "params_low." in name]
    ends = {name: (f"params_low.{name}", f"params_high.{name}", true[name]) for name in names}
    ends |= {f"q{p}": (f"q{p}_low", f"q{p}_high", law.ppf(p)) for p in QUANTILES}
    return {
        name: (np.mean(table[low].to_numpy() > value), np.mean(table[high].to_numpy() < value))
        for name, (low, high, value) in ends.items()
    }


def rows(cases):
    for case in cases:
        for fit in ("mle", "lmoments") if case in SHAPES else (None,):
            yield (
                case,
                fit,
                misses(case, 4000 if case in SHAPES else 2000, **{"fit": fit} if fit else {}),
            )


if __name__ == "__main__":
    for case, fit, found in rows(sys.argv[1:] or [*SHAPES, *CENSORED, *OTHERS, *SERIES]):
        cells = (
            f"{name} {100 * low:.1f} + {100 * high:.1f}" for name, (low, high) in found.items()
        )
        print(f"| {case} | {fit or ''} |", " | ".join(cells), "|", flush=True)
