"""What the correction for fitted shapes costs, beside a plain bootstrap with as many replicates."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

import gofjax
from benchmarks.lines import Line
from benchmarks.measuring import in_turn, slowdown

_LIMIT = 2
LAWS = {"gamma": stats.gamma(2.5), "genpareto": stats.genpareto(-0.3), "poisson": stats.poisson(3)}


def run() -> Iterator[Line]:
    for dist, law in LAWS.items():
        x = law.rvs(size=(2000, 60), random_state=np.random.default_rng(0))
        # The cap keeps a data set that happens to be in doubt from deciding the time.
        works = {
            "test": partial(gofjax.test, x[0], dist, replicates=50_000),
            "screen 2,000": partial(gofjax.screen, x, dist, rows=True, max_replicates=20_000),
        }
        for what, work in works.items():
            both = [partial(work, bootstrap=kind, quiet=True) for kind in ("double", "single")]
            in_turn(*both, repeats=1)
            corrected, plain = in_turn(*both, repeats=1)
            yield slowdown(f"{what}, {dist}", corrected, plain, "single:", _LIMIT)
