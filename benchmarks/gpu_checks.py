"""Whether a device is right for every family and kind of data, on samples that NumPy draws.

Each case screens true nulls twice, for its level and for equal tables, and sets a ``test`` beside
the CPU's. Cases run in processes of their own, since compiling takes most of their time.
"""

import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import signal, stats

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import command
from benchmarks.more_families import SHAPES
from gofjax.engine.cores import usable_cores

N = 60
TRUTHS: dict[str, tuple[float, ...]] = {
    **dict.fromkeys(["norm", "expon", "uniform", "logistic", "laplace", "cauchy"], ()),
    **dict.fromkeys(["gumbel_r", "gumbel_l", "rayleigh"], ()),
    "gamma": (2.5,),
    "weibull_min": (1.7,),
    "genextreme": (-0.1,),
    "poisson": (3,),
    "lognorm": (0.5,),
    "t": (5,),
    "genpareto": (0.1,),
    "pareto": (3,),
    "erlang": (3,),
    "beta": (2, 3),
    "invgauss": (0.5,),
    "nbinom": (3, 0.4),
    "geom": (0.3,),
    "logser": (0.8,),
    "zipf": (2.5,),
    "betanbinom": (5, 6, 4),
    "randint": (0, 10),
    **SHAPES,
}
"""The true shapes of the families that SciPy draws under the same name."""


def kinds(sets: int) -> dict[str, tuple[str, dict]]:
    """Each other case's null, and its columns under the names of their options."""
    rng, size = np.random.default_rng(0), (sets, N)
    z, life, limit = rng.normal(size=size), *rng.weibull(1.5, (2, *size))
    along = np.broadcast_to(np.linspace(0.5, 2, size[1]), size)
    trials, counts, kept = np.ceil(10 * along), rng.poisson(3, size), rng.random(size) > 0.25
    mixed, share = rng.negative_binomial(3, 0.4, size), rng.random(size)
    series = signal.lfilter([1], [1, -0.6], z)
    lives = {"column": np.minimum(life, limit), "event": life <= limit}
    return {
        "finely rounded": ("norm", {"column": np.round(z * 8)}),
        "coarsely rounded": ("norm", {"column": np.round(z * 2.5)}),
        "hurdle": ("hurdle(gamma)", {"column": rng.gamma(2, size=size) * kept}),
        "censored": ("weibull_min", lives),
        "exposures": ("poisson", {"column": rng.poisson(3 * along), "exposure": along}),
        "trials": ("binom", {"column": rng.binomial(trials.astype(int), 0.3), "trials": trials}),
        "series": ("norm", {"column": series, "time": np.broadcast_to(np.arange(size[1]), size)}),
        "regression": ("norm", {"column": z + 2 * along, "covariates": along}),
        "betabinom": ("betabinom(n=12)", {"column": rng.binomial(12, rng.beta(2.5, 4, size))}),
        "zipoisson": ("zipoisson", {"column": counts * kept}),
        "zinbinom": ("zinbinom", {"column": mixed * kept}),
        "glo": ("glo", {"column": (1 - ((1 - share) / share) ** -0.2) / -0.2}),
    }


def checked(device: str, sets: int, name: str) -> Line:
    """Try one family or kind of data, on so many data sets."""
    if name in TRUTHS:
        x = getattr(stats, name).rvs(*TRUTHS[name], size=(sets, N), random_state=0)
        dist, columns = name, {"column": x}
    else:
        dist, columns = kinds(sets)[name]
    table = {f"{role}_": np.ravel(values) for role, values in columns.items()}
    options: dict[str, Any] = {role: f"{role}_" for role in columns} | {"quiet": True}
    first, table["key"] = {k: v[:N] for k, v in table.items()}, np.arange(sets).repeat(N)
    screen = partial(gofjax.screen, table, dist, by="key", max_replicates=20 * sets, **options)
    try:
        once, twice = screen(device=device), screen(device=device)
        own, cpus = (gofjax.test(first, dist, device=d, **options) for d in (device, "cpu"))
    except Exception as error:
        return Line(name, f"{type(error).__name__}: {error}"[:200], "", np.nan, "no error", False)
    size = 100 * np.mean(once["pvalue"].to_numpy() <= 0.05)
    # Four standard errors, with the replicates' own, and the point by which a true size may be off.
    allowed = 1 + 400 * np.sqrt(1.2 * 0.05 * 0.95 / sets)
    agrees = np.allclose(*([*map(r.params.get, own.fitted)] for r in (own, cpus)), rtol=1e-6)
    agrees &= abs((own.pvalue or 0) - (cpus.pvalue or 1)) <= 1e-3
    words = ["differs when run again"] * (once != twice) + ["differs from the CPU"] * (not agrees)
    sound, what = abs(size - 5) <= allowed and not words, f"% rejected of {sets:,} true: {name}"
    return Line(what, "; ".join(words) or "agrees", "", size, f"5 ± {allowed:.1f}", bool(sound))


def run(device: str, deadline: float) -> Iterator[Line]:
    """Yield each finding as it comes. What is not done by the deadline counts as missed."""
    names, sets = ([*kinds(1), *TRUTHS], 2000) if device == "gpu" else (["coarsely rounded"], 200)
    processes = max(1, min(len(names), usable_cores() - 2))
    with multiprocessing.get_context("spawn").Pool(processes) as pool:
        findings = pool.imap_unordered(partial(checked, device, sets), names)
        with tempfile.TemporaryDirectory() as cache:
            for state in ("an empty", "a full"):
                what = f"`gofjax check` with {state} cache"
                try:
                    taken = command("check", "--device", device, GOFJAX_CACHE_DIR=cache).seconds
                    yield Line(what, "passes", "", taken, "no fault", True)
                except RuntimeError as error:
                    yield Line(what, str(error).splitlines()[-1], "", np.nan, "no fault", False)
        for left in range(len(names), 0, -1):
            try:
                yield findings.next(max(deadline - time.monotonic(), 0))
            except multiprocessing.TimeoutError:
                yield Line("cases that there was no time for", "", "", left, "none", False)
                return
