"""Stationary series that NumPy and SciPy draw, as rows with a standard normal margin.

`python -m tests.series` prints the manual's table of their sizes.
"""

import sys
import zlib

import numpy as np
import pyarrow as pa
from scipy import linalg, signal, stats

from tests import levels

_WARM_UP = 1000


def autoregression(*coefficients):
    def draw(rng, count, n):
        polynomial = np.append(1, -np.array(coefficients))
        impulse = signal.lfilter([1], polynomial, np.eye(1, _WARM_UP)[0])
        x = signal.lfilter([1], polynomial, rng.normal(size=(count, _WARM_UP + n)))
        return x[:, _WARM_UP:] / np.linalg.norm(impulse)

    return draw


def moving_sum(width):
    def draw(rng, count, n):
        noise = rng.normal(size=(count, width + n))
        return signal.lfilter(np.ones(width), [1], noise)[:, width:] / np.sqrt(width)

    return draw


def held(draw, share):
    """Repeat the last reading in this share of the rows."""

    def with_holds(rng, count, n):
        fresh = np.where(rng.random((count, n)) < share, 0, np.arange(n))
        return np.take_along_axis(draw(rng, count, n), np.maximum.accumulate(fresh, 1), 1)

    return with_holds


def fractional_noise(hurst):
    def draw(rng, count, n):
        lags = np.arange(n)
        second = sum(w * abs(lags + step) ** (2 * hurst) for step, w in ((-1, 1), (0, -2), (1, 1)))
        return rng.normal(size=(count, n)) @ linalg.cholesky(linalg.toeplitz(second / 2))

    return draw


def mixed(*parts):
    """A sum of independent series, each with its share of the variance."""
    return lambda *given: sum(np.sqrt(share) * draw(*given) for share, draw in parts)


WHITE = autoregression(0)
DAILY = autoregression(2 * 0.97 * np.cos(2 * np.pi / 24), -(0.97**2))
PROCESSES = {
    "AR(1), 0.8": autoregression(0.8),
    "AR(1), 0.97": autoregression(0.97),
    "moving sum": moving_sum(12),
    "daily cycle": mixed((0.6, DAILY), (0.4, autoregression(0.8))),
    "day before": autoregression(0.3, *[0] * 22, 0.55),
    "drift with noise": mixed((0.75, autoregression(0.95)), (0.25, WHITE)),
    "slower drift with noise": mixed((0.75, autoregression(0.97)), (0.25, WHITE)),
    "long memory": fractional_noise(0.8),
}
HELD = {
    "half the readings held": held(WHITE, 0.5),
    "AR(1), 0.9, filled fourfold": lambda rng, count, n: autoregression(0.9)(
        rng, count, n // 4
    ).repeat(4, 1),
}
MARGINS = {
    "normal": ("norm", lambda z: 10 + 2 * z),
    "gamma": ("gamma", lambda z: stats.gamma(4).isf(stats.norm.sf(z))),
    "rounded normal": ("norm", lambda z: np.round(0.3 + 2 * z)),
    "Poisson": ("poisson", lambda z: np.searchsorted(_POISSON_EDGES, z).astype(float)),
}
_POISSON_EDGES = stats.norm.isf(stats.poisson(4).sf(np.arange(40)))


def linear_gamma(rng, count, n):
    """Gaver and Lewis's autoregression, at 0.8: a gamma(4) margin, with sudden rises."""
    shots = rng.poisson(-4 * np.log(0.8), (count, _WARM_UP + n))
    sizes = 0.8 ** rng.random(shots.sum()) * rng.exponential(size=shots.sum())
    rises = np.bincount(np.arange(shots.size).repeat(shots.ravel()), sizes, shots.size)
    return signal.lfilter([1], [1, -0.8], rises.reshape(shots.shape))[:, _WARM_UP:]


def _by_ranks(x):
    """Give series a normal margin, through the ranks of all their values."""
    return stats.norm.ppf(stats.rankdata(x).reshape(x.shape) / (x.size + 1))


def garch(shock, memory, df=None):
    def draw(rng, count, n):
        shape, variance = (_WARM_UP + n, count), 1.0
        x = rng.standard_t(df, shape) * np.sqrt(1 - 2 / df) if df else rng.normal(size=shape)
        for row in x:
            row *= np.sqrt(variance)
            variance = 1 - shock - memory + shock * row**2 + memory * variance
        return _by_ranks(x[_WARM_UP:].T)

    return draw


def stochastic_volatility(rng, count, n):
    return _by_ranks(WHITE(rng, count, n) * np.exp(0.5 * autoregression(0.97)(rng, count, n)))


VOLATILE = {
    "GARCH, 0.1 and 0.85": garch(0.1, 0.85),
    "GARCH, 0.06 and 0.93, t shocks": garch(0.06, 0.93, 7),
    "ARCH, 0.5": garch(0.5, 0),
    "stochastic volatility": stochastic_volatility,
}
RETURNS = {
    "normal": MARGINS["normal"],
    "t": ("t", lambda z: np.copysign(stats.t(4).isf(stats.norm.sf(abs(z))), z)),
    "known normal": ("norm(loc=0, scale=1)", lambda z: z),
}
SIZES, LONG_SIZES = ((500, "auto"), (100, "rows")), ((2000, "auto"), (500, "rows"))


def measured(process, margin, n, count, **options):
    rng = np.random.default_rng(zlib.crc32(f"{process} {margin} {n}".encode()))
    if process == "linear gamma":
        dist, x = "gamma", linear_gamma(rng, count, n)
    else:
        dist, transform = (MARGINS | RETURNS)[margin]
        x = transform((PROCESSES | HELD | VOLATILE)[process](rng, count, n))
    found = levels.alone(x, dist, 19, **options)
    missed = found.table["n_effective"].is_null().to_numpy()
    if not (dist.startswith("norm") and missed.any()):
        return found
    # Those taken as independent share one set of replicates, for which 19 are far too few.
    tables = found.table.filter(~missed), levels.together(x[missed], dist, 9999, **options).table
    return found._replace(table=pa.concat_tables(tables))


if __name__ == "__main__":
    for process in sys.argv[1:] or [*PROCESSES, *HELD, "linear gamma", *VOLATILE]:
        margins = RETURNS if process in VOLATILE else [""] if process == "linear gamma" else MARGINS
        sizes = LONG_SIZES if process in VOLATILE else SIZES
        cells = (
            ", ".join(f"{100 * measured(process, m, n, 1500, time=t).at():.1f}" for n, t in sizes)
            for m in margins
        )
        print(f"| {process} |", " | ".join(cells), "|", flush=True)
