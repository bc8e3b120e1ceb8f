"""The less usual families beside SciPy at n = 100, and L-moments beside maximum likelihood."""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy import stats

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import Simulation, by_gofjax, by_scipy, rates, seconds, speedup

SHAPES = {
    "chi2": (4.5,),
    "invgamma": (6,),
    "nakagami": (1.8,),
    "pearson3": (0.8,),
    "fisk": (5,),
    "invweibull": (5,),
    "weibull_max": (2.7,),
    "fatiguelife": (0.6,),
    "lomax": (3,),
    "gompertz": (0.3,),
    "burr12": (3, 2),
    "burr": (5, 0.7),
    "halfnorm": (),
    "rice": (2,),
    "skewnorm": (3,),
    "gennorm": (1.6,),
    "johnsonsu": (-0.6, 1.5),
}
_CLOSED_FORM = ("halfnorm",)
_REPLICATES, _PEER_SECONDS = 9999, 0.4


def _scipys(name: str, x: np.ndarray) -> Simulation:
    """As many replicates as take a fraction of a second. The fit to the data counts as one."""
    family = getattr(stats, name)
    known = {"loc": 0.0} if 0 in (family.a, family.b) else {}
    count = max(int(4 * _PEER_SECONDS / seconds(by_scipy(name, x, 3, **known).work, 1)), 7)
    return by_scipy(name, x, count, **known)._replace(replicates=count + 1)


def run() -> Iterator[Line]:
    warnings.simplefilter("ignore", RuntimeWarning)
    for name, shapes in SHAPES.items():
        x = getattr(stats, name).rvs(*shapes, size=100, random_state=0)
        both = by_gofjax(gofjax.test, _REPLICATES, x, name), _scipys(name, x)
        ours, peer = rates(*both, repeats=1)
        target = 20 if name in _CLOSED_FORM else 50
        yield speedup(f"{name}, n = 100", ours, peer, "SciPy `ad`", target)
    x = stats.gamma.rvs(6, size=100, random_state=0)
    for name in ("genextreme", "pearson3", "glo", "gamma", "weibull_min"):
        both = (by_gofjax(gofjax.test, _REPLICATES, x, name, fit=f) for f in ("lmoments", "mle"))
        yield speedup(f"{name} by L-moments", *rates(*both), "maximum likelihood", 1)
