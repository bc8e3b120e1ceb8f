"""The manual's table of sizes: every family at a hard shape, and every design of censoring.

`python -m tests.sizes` prints it, and `python -m tests.sizes skewnorm fixed` some of its rows.
"""

import sys
import zlib

import numpy as np

from tests import censoring, levels
from tests.row_laws import Law, option_of
from tests.support import pmf, scipy_family

# These shapes are poorly known from a small sample, or lie near a limiting family.
SHAPES = {
    "genpareto": {"c": -0.3},
    "genextreme": {"c": 0.3},
    "t": {"df": 5},
    "gamma": {"a": 0.5},
    "erlang": {"a": 3},
    "chi2": {"df": 2},
    "invgamma": {"a": 3},
    "nakagami": {"nu": 0.7},
    "invgauss": {"mu": 2},
    "beta": {"a": 0.7, "b": 3},
    "fatiguelife": {"c": 1.5},
    "lomax": {"c": 5},
    "gompertz": {"c": 1},
    "rice": {"b": 1},
    "glo": {"k": -0.3},
    "pearson3": {"skew": 1},
    "gennorm": {"beta": 2},
    "skewnorm": {"a": 4},
    "johnsonsu": {"a": -0.6, "b": 1.5},
    "burr12": {"c": 3, "d": 2},
    "burr": {"c": 5, "d": 0.7},
    "weibull_min(loc=fit)": {"c": 2},
    "lognorm(loc=fit)": {"s": 0.5},
    "gamma(loc=fit)": {"a": 4},
}
COUNTS = {
    "poisson": {"mu": 3.2},
    "geom": {"p": 0.3},
    "nbinom": {"n": 5, "p": 0.5},
    "binom(n=12)": {"n": 12, "p": 0.3},
    "betabinom(n=12)": {"n": 12, "a": 2.5, "b": 4},
    "zipoisson": {"mu": 3.2, "w": 0.25},
    "zinbinom": {"n": 4, "p": 0.45, "w": 0.25},
    "logser": {"p": 0.8},
}
ROWS = {"exposures": ("nbinom", {"n": 2, "p": 2 / 3}), "trials": ("betabinom", {"a": 2, "b": 8})}
CENSORED = {
    "fixed": "gamma",
    "type2": "gamma",
    "random": "weibull_min",
    "one detection limit": "lognorm",
    "detection limits": "lognorm",
    "schedule": "weibull_min",
    "both sides": "lognorm",
    "own visits": "weibull_min",
    "all visited": "weibull_min",
    "delayed": "weibull_min",
}
HARDEST = [("genpareto", 25), ("t", 25), ("random", 50), ("poisson", 25)]
"""`make verify` checks these: a moving end, a limiting family, censored rows and atoms."""


def measured(case, n, replicates=levels.FEW, **options):
    rng, name = np.random.default_rng(zlib.crc32(f"{case} {n}".encode())), case.partition("(")[0]
    dist, shape = case, (levels.LONG, n)
    if case in SHAPES:
        data = scipy_family(name).rvs(**SHAPES[case], size=shape, random_state=rng)
    elif case in COUNTS:
        masses = pmf(name, np.arange(3000), COUNTS[case])
        data = rng.choice(3000, shape, p=masses / masses.sum()).astype(float)
    elif case in ROWS:
        (dist, params), means = ROWS[case], np.geomspace(0.2, 20, n)
        options[option_of(dist)] = sizes = np.round(5 * means) if case == "trials" else means
        data = Law(dist, params, sizes).draw(rng, levels.LONG)
    else:
        law = censoring.LAWS[dist := CENSORED[case]]
        rows = [censoring.censored(case, law, n, 0.5, rng) for _ in range(levels.LONG)]
        data = censoring.as_table(rows)
    return levels.alone(data, dist, replicates, **options)


if __name__ == "__main__":
    for case in sys.argv[1:] or [*SHAPES, *COUNTS, *ROWS, *CENSORED]:
        found = [measured(case, n).at() for n in ((50,) if case in CENSORED else (25, 60))]
        print(f"| `{case}` |", " | ".join(f"{100 * size:.1f}" for size in found), "|", flush=True)
