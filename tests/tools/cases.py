"""The cases of `make compare`: every kind of data and command, through the public functions alone.

Any commit must be able to import this file, so it looks nothing up in gofjax until a case runs.
"""

import tempfile
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pyarrow as pa
from scipy import stats

import gofjax

GAMMA = np.random.default_rng(0).gamma(3, size=60)
COUNTS = np.random.default_rng(1).negative_binomial(3, 0.5, 60).astype(float)
EDGES = np.arange(0.0, 13)
BINS = np.histogram(GAMMA, EDGES)[0]
HISTOGRAM = {"data": BINS, "edges": EDGES}
HISTOGRAMS = {
    "group": np.repeat(["a", "b"], 12),
    "low": np.tile(EDGES[:-1], 2),
    "high": np.tile(EDGES[1:], 2),
    "count": np.concatenate([BINS, np.roll(BINS, 1)]),
}
RAGGED = [GAMMA, GAMMA[::-1] ** 2, GAMMA[:57], [1.0, 2], [3.0] * 9, GAMMA - 1, [np.inf, *GAMMA]]
FEW = {"statistics": "ks,ad", "replicates": 999, "quiet": True}


def outcome(case):
    """A result, or the reason why it was refused."""
    try:
        return case()
    except gofjax.InputError as error:
        return {"refused": str(error)}


def one(data=GAMMA, dist="norm", **options):
    return gofjax.test(data, dist, **FEW | options)


def diagnosis(data=GAMMA, dist="norm", **options):
    return gofjax.diagnose(data, dist, **FEW | options)


def job(kind, **options):
    """The table, with the job's digest and the name and content of every shard."""
    with tempfile.TemporaryDirectory() as out:
        table = gofjax.run({"kind": kind, "dist": "norm", **FEW, **options}, out=out)
        manifest = gofjax.show(out).manifest
        shards = {
            path.name: pa.ipc.open_file(path.read_bytes()).read_all()
            for path in sorted(Path(out, "shards").iterdir())
        }
    stored = {key: manifest[key] for key in ("digest", "user_code", "null_distributions")}
    worst = str(table.schema.metadata)
    return table.to_pydict() | stored | {"names": list(shards), "shards": shards, "worst": worst}


calibrate = partial(job, "calibrate", n=60)
power = partial(job, "power", n=60, alternative="gamma(a=3)", null_replicates=999)
screen = partial(job, "screen", data=RAGGED, max_replicates=3999)


def calibrated():
    with tempfile.TemporaryDirectory() as out:
        gofjax.calibrate("norm", [57, 60], **FEW, seed=4, out=out)
        found = [
            gofjax.test(data, "norm", calibration=out) for data in (GAMMA, [1.0, 2], [3.0] * 60)
        ]
        table = gofjax.screen(RAGGED[:3], "norm", calibration=out, quiet=True)
        refusals = [
            outcome(partial(gofjax.test, dist="norm", calibration=out, **options))
            for options in ({"data": GAMMA[:50]}, HISTOGRAM, {"data": GAMMA, "rate": 60})
        ]
    return {"tests": found, "screen": table, "refusals": str(refusals).replace(out, "")}


def own_functions():
    lomax = gofjax.Family(
        "lomax",
        logpdf=lambda x, c: jnp.log(c) - (c + 1) * jnp.log1p(x),
        cdf=lambda x, c: -jnp.expm1(-c * jnp.log1p(x)),
        start={"c": 1},
        bounds={"c": (0, np.inf)},
        support=(0, np.inf),
    )
    gap = gofjax.Statistic("gap", lambda x, u: jnp.diff(u).max())
    squares = gofjax.Alternative("squares", lambda key, size: jax.random.normal(key, (size,)) ** 2)
    return {
        "test": one(dist=lomax, statistics=[gap]),
        "power": power(dist=lomax(c=2), alternative=squares, statistics=[gap]),
        "screen": screen(data=RAGGED[:2], statistics=[gap]),
    }


def theory():
    t = gofjax.theory
    return {
        "smooth": t.smooth_test([GAMMA, GAMMA - 1], "gamma"),
        "smooth counts": t.smooth_test(COUNTS, "poisson"),
        "by moments": t.component_covariance("logistic", fit="moments"),
        "mixture": t.polynomials([0.5], "mix(0.5*norm(0, 1), 0.5*chi(df=2))"),
        "pearson": t.pearson_test(BINS, "norm", edges=EDGES),
        "pearson counts": t.pearson_test(COUNTS, "poisson"),
        "principal": t.principal_components(GAMMA, "gamma"),
        "eigenvalues": t.eigenvalues("expon(loc=fit)"),
        "critical": t.limiting_critical_values("norm", replicates=999),
        "moments": t.moment_test(GAMMA, "norm(0, 1)", replicates=199),
        "size": t.sample_size("norm", [0, 0, 0.1, 0]),
        "curve": gofjax.diagnostics.population_curve("norm", "t(df=5)"),
        "kernels": gofjax.kernels.statistics(GAMMA, "weibull_min"),
    }


def untestable():
    wrong = {
        "few": {"data": [1.0, np.nan]},
        "infinite": {"data": [np.inf, *GAMMA]},
        "constant": {"data": [2.0] * 9},
        "outside": {"data": GAMMA - 1, "dist": "gamma"},
        "on the end": {"data": [0, 0, *GAMMA[2:]], "dist": "gamma"},
        "ties": {"data": COUNTS},
        "fractions": {"dist": "poisson"},
        "negative": {"data": COUNTS - 1, "dist": "poisson"},
        "all zero": {"data": [0.0] * 9, "dist": "poisson"},
        "off the lattice": {"resolution": 0.5},
        "one step": {"data": [2.0] * 9, "resolution": 1},
        "one bin": {"data": [0, 9, 0], "edges": [0, 1, 2, 3]},
        "bin outside": {"data": [3, 9, 4], "edges": [-2, -1, 2, 3], "dist": "gamma"},
        "gap": {"data": [3, 9], "edges": [[0, 2], [1, 3]]},
        "one edge": {"data": [3, 9], "edges": [[0, 1], [1, np.nan]]},
        "rounded counts": {"dist": "poisson", "resolution": 1},
        "both": {**HISTOGRAM, "resolution": 1},
        "unlikely size": {"rate": 100},
        "impossible size": {"rate": 1000},
        "too many": {"data": [1, 2, 3], "counts": [1e8] * 3},
        "no moments": {"dist": "cauchy", "fit": "moments"},
        "no limit": {"statistics": "zk", "method": "asymptotic"},
        "no freedom": {"data": [9, 9, 9], "edges": [-np.inf, 0, 1, np.inf], "method": "asymptotic"},
        "unknown": {"replicats": 9},
    }
    found = {name: outcome(partial(one, **options)) for name, options in wrong.items()}
    return found | {
        "no truth": outcome(partial(calibrate, dist="gamma")),
        "no location": outcome(partial(calibrate, resolution=1)),
        "other kind": outcome(partial(power, dist="poisson")),
        "binned tree": outcome(partial(power, resolution=1, statistics="tree")),
    }


ROUNDED = {"data": np.round(2 * GAMMA) / 2 + 0.1, "resolution": 0.5}
LIFETIMES = {"data": GAMMA, "event": COUNTS > 1, "statistics": None}
SCALED = [GAMMA[: 60 - k // 6] * (1 + k / 50) for k in range(12)]
REAL = [x.round(digits) for digits in (0, 1, 3, 9) for x in SCALED] + [GAMMA.round(1)] * 4
RAIN = [[0, 1e-15, *np.maximum(x - 1, 0)] for x in REAL[::5]] + [[0, 0], [0, 0, 1], [-1, *GAMMA]]
LIMIT = {"method": "asymptotic", "statistics": None}
CASES = {
    "test exact": partial(one, statistics="all"),
    "test specified": partial(one, dist="gamma(a=3, scale=1)", statistics="ks,cc"),
    "test shape": partial(one, dist="gamma"),
    "test logged": partial(one, dist="weibull_min"),
    "test end point": partial(one, dist="weibull_min(loc=fit)"),
    "test whole parameter": partial(one, dist="erlang"),
    "test moments": partial(one, dist="logistic", fit="moments"),
    "test truncated": partial(one, dist="truncate(norm, 0, 12)"),
    "test scipy": partial(one, dist=stats.chi2(3)),
    "test scipy values": partial(one, dist="chi2(3, 0, 1)", statistics="ppcc"),
    "test discrete": partial(one, COUNTS, "nbinom"),
    "test zero inflated": partial(one, COUNTS, "zipoisson"),
    "test frequencies": partial(one, [0, 1, 2, 30], "poisson(mu=1)", counts=[9, 8, 5, 1]),
    "test rounded": partial(one, **ROUNDED, statistics="ks,sw"),
    "test rounded scipy": partial(one, **ROUNDED, dist="chi2(3, 0, 1)"),
    "test binned": partial(one, **HISTOGRAM, dist="lognorm"),
    "test random size": partial(one, rate=55),
    "test random size of counts": partial(one, COUNTS, "poisson", rate=55),
    "test limit": partial(one, **LIMIT),
    "test limit with bars": partial(one, method="asymptotic", statistics="jb,cc_max"),
    "test limit with a shape": partial(one, dist="gamma", method="asymptotic"),
    "test limit of counts": partial(one, COUNTS, "poisson", method="asymptotic"),
    "test limit of bins": partial(one, **HISTOGRAM, method="asymptotic"),
    "test lifetimes": partial(one, **LIFETIMES),
    "test intervals": partial(one, None, interval=(GAMMA - 0.4, GAMMA + 0.7), replicates=199),
    "diagnose non-detects": partial(diagnosis, np.maximum(GAMMA, 2), nondetect=GAMMA < 2),
    "power censored": partial(power, censor_after=40),
    "screen censored": partial(screen, data=[[*GAMMA, ">4", ">9"], GAMMA]),
    "test exposures": partial(one, COUNTS, "nbinom", exposure=GAMMA),
    "diagnose trials": partial(diagnosis, COUNTS, "binom", trials=COUNTS + np.ceil(GAMMA)),
    "power exposures": partial(power, dist="poisson", alternative="poisson(2)", exposure=[1, 3]),
    "screen exposures": partial(screen, data=[COUNTS] * 4, dist="poisson", exposure=GAMMA),
    "test l-moments": partial(one, dist="log(genextreme)", fit="lmoments"),
    "test mixture": partial(one, [*GAMMA[:30], *GAMMA[30:] + 9], "mixture(norm)", replicates=199),
    "untestable": untestable,
    "calibrated": calibrated,
    "own functions": own_functions,
    "diagnose exact": diagnosis,
    "diagnose specified": partial(diagnosis, dist="chi2(4, 0, 1)", rate=55),
    "diagnose discrete": partial(diagnosis, COUNTS, "poisson"),
    "diagnose rounded": partial(diagnosis, **ROUNDED),
    "diagnose untested": partial(diagnosis, [1.0, 2]),
    "compare": lambda: gofjax.compare([GAMMA, COUNTS], replicates=999),
    "theory": theory,
    "calibrate exact": partial(calibrate, statistics="all", alpha=[0.1, 0.05]),
    "calibrate shape": partial(calibrate, dist="gamma", at="a=[2, 3]"),
    "calibrate discrete": partial(calibrate, dist=["poisson", "poisson(mu=1)"], at="mu=3"),
    "calibrate rounded": partial(calibrate, resolution=0.5, at="loc=0, scale=1"),
    "calibrate binned": partial(calibrate, dist="norm(0, 1)", bins=(-3, 3, 12)),
    "calibrate random size": partial(calibrate, n=55, rate=55),
    "power exact": partial(power, statistics="ks,ad,tree", alpha=[0.1, 0.05]),
    "power shape": partial(power, dist="gamma", alternative="mix(0.9*expon(), 0.1*norm(3, 1))"),
    "power discrete": partial(
        power, dist=["poisson", "poisson(mu=3)"], alternative="nbinom(3, 0.5)"
    ),
    "power rounded": partial(power, resolution=0.5),
    "power binned": partial(power, dist="norm(3, 2)", bins=(0, 12, 12)),
    "screen exact": partial(screen, dist=["norm", "gamma"]),
    "screen vectors": partial(screen, vectors=True, rate=55),
    "screen discrete": partial(
        screen, data=[COUNTS, COUNTS[:57] * 2], dist=["poisson", "poisson(mu=3)", "norm"]
    ),
    "screen rounded": partial(screen, data=[ROUNDED["data"], GAMMA], resolution=0.5),
    "screen binned": partial(screen, data=HISTOGRAMS, by="group", counts="count", edges="low,high"),
    "screen at nodes": partial(screen, data=[GAMMA * k for k in range(1, 5)], dist="gamma"),
    "screen found steps": partial(screen, data=[ROUNDED["data"], GAMMA], resolution="auto"),
    "screen hurdle": partial(screen, data=[[0, 0, *GAMMA]], dist="hurdle(gamma)"),
    "screen real": partial(screen, data=REAL + RAGGED, dist=["norm", "lognorm"], rounding="down"),
    "screen rain": partial(screen, data=RAIN, dist="hurdle(lognorm)"),
    "screen scipy": partial(screen, data=[*SCALED, [0, *GAMMA]], dist="chi2(3, 0, 1)"),
    "screen rare counts": partial(screen, data=[COUNTS] * 4, dist="hurdle(poisson)"),
    "power hurdle": partial(power, dist="hurdle(expon)", alternative="hurdle(expon(), w=0.3)"),
    "screen double": partial(screen, data=[GAMMA], dist="gamma", bootstrap="double"),
    "screen limit": partial(screen, dist=["norm", "gamma"], method="asymptotic"),
    "screen limit of counts": partial(
        screen, data=[COUNTS, COUNTS[:57]], dist=["poisson", "poisson(mu=3)"], method="asymptotic"
    ),
}
