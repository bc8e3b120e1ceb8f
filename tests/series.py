"""Stationary series that NumPy and SciPy draw, as rows with a standard normal margin.

`python -m tests.series` prints the manual's table of their sizes.
"""

import sys
import zlib

import numpy as np
from scipy import signal, stats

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


def garch(rng, count, n):
    """GARCH(1, 1) with 0.1 and 0.85, mapped to a normal margin through all the values' ranks."""
    x, variance = rng.normal(size=(_WARM_UP + n, count)), 1.0
    for row in x:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    x = x[_WARM_UP:].T
    return stats.norm.ppf(stats.rankdata(x).reshape(x.shape) / (x.size + 1))


NOT_GAUSSIAN = {"linear gamma": ("gamma", linear_gamma), "GARCH": ("norm", garch)}
SIZES = (500, "auto"), (100, "rows")


def measured(process, margin, n, count, **options):
    rng = np.random.default_rng(zlib.crc32(f"{process} {margin} {n}".encode()))
    if process in NOT_GAUSSIAN:
        dist, x = NOT_GAUSSIAN[process][0], NOT_GAUSSIAN[process][1](rng, count, n)
    else:
        dist, x = MARGINS[margin][0], MARGINS[margin][1](PROCESSES[process](rng, count, n))
    return levels.alone(x, dist, 19, **options)


if __name__ == "__main__":
    for process in sys.argv[1:] or [*PROCESSES, *NOT_GAUSSIAN]:
        margins = MARGINS if process in PROCESSES else [""]
        cells = (
            ", ".join(f"{100 * measured(process, m, n, 1500, time=t).at():.1f}" for n, t in SIZES)
            for m in margins
        )
        print(f"| {process} |", " | ".join(cells), "|", flush=True)
