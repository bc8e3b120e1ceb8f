"""Samples that NumPy draws and censors, and the statistics of censored rows in plain NumPy."""

from typing import NamedTuple

import numpy as np
from scipy import stats

LAWS = {
    "weibull_min": stats.weibull_min(1.7, scale=3),
    "lognorm": stats.lognorm(0.6, scale=2),
    "gamma": stats.gamma(2.5, scale=3),
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


class Rows(NamedTuple):
    """An exact value has equal bounds, and an open end is infinite."""

    low: np.ndarray
    high: np.ndarray
    entry: np.ndarray | None = None

    @property
    def options(self):
        """For ``test``, beside ``data=None``."""
        return {"interval": (self.low, self.high), "entry": self.entry}

    def loglik(self, law):
        exact = self.low == self.high
        wide = law.cdf(self.high[~exact]) - law.cdf(self.low[~exact])
        unseen = 0 if self.entry is None else law.logsf(self.entry).sum()
        return law.logpdf(self.low[exact]).sum() + np.log(wide).sum() - unseen


def as_table(samples):
    """The columns and options with which ``screen`` reads some ``Rows``."""
    columns = {"set": np.repeat(np.arange(len(samples)), [len(rows.low) for rows in samples])}
    for name, parts in zip(Rows._fields, zip(*samples, strict=True), strict=True):
        if parts[0] is not None:
            columns[name] = np.concatenate(parts)
    entry = "entry" if "entry" in columns else None
    return {"data": columns, "by": "set", "interval": "low,high", "entry": entry}


def above(x, limit, entry=None):
    return Rows(np.minimum(x, limit), np.where(x > limit, np.inf, x), entry)


def below(x, limit):
    return Rows(np.where(x < limit, -np.inf, x), np.maximum(x, limit))


def _random_limits(law, rng, n, share):
    """Their hazard is proportional to the law's, so that they censor this share of it."""
    return law.isf(rng.random(n) ** ((1 - share) / share))


def _fixed(law, rng, x, share):
    return above(x, law.isf(share))


def _type2(law, rng, x, share):
    return above(x, np.sort(x)[round(len(x) * (1 - share)) - 1])


def _random(law, rng, x, share):
    return above(x, _random_limits(law, rng, len(x), share))


def _one_detection_limit(law, rng, x, share):
    return below(x, law.ppf(share))


def _detection_limits(law, rng, x, share):
    return below(x, law.ppf(share * rng.choice([0.5, 1, 1.5], len(x))))


def _both_sides(law, rng, x, share):
    left, right = below(x, law.ppf(share / 2)), above(x, law.isf(share / 2))
    censored = left.low < left.high
    return Rows(*(np.where(censored, a, b) for a, b in zip(left[:2], right[:2], strict=True)))


def _inspected(x, times):
    """``times`` has a row of ascending inspections for each value."""
    edges = np.column_stack([np.full(len(x), -np.inf), times, np.full(len(x), np.inf)])
    cell, row = (edges < x[:, None]).sum(1), np.arange(len(x))
    return Rows(edges[row, cell - 1], edges[row, cell])


def _schedule(law, rng, x, share):
    return _inspected(x, np.tile(law.ppf(np.linspace(0, 1 - share, 7)[1:]), (len(x), 1)))


def _own_visits(law, rng, x, share):
    """This share of the rows is seen at irregular visits, and the others are watched."""
    gaps = law.std() * rng.uniform(0.3, 1, (len(x), 8))
    visited, hidden = _inspected(x, gaps.cumsum(1)), rng.random(len(x)) < share
    return Rows(*(np.where(hidden, bound, x) for bound in visited[:2]))


def _all_visited(law, rng, x, share):
    return _own_visits(law, rng, x, 1)


def _seen_once(law, rng, x, share):
    """Each unit is inspected at one of four ages."""
    return _inspected(x, law.ppf(np.resize([0.15, 0.45, 0.75, 0.95], len(x)))[:, None])


def _seen_once_at_any_age(law, rng, x, share):
    return _inspected(x, law.ppf(rng.random((len(x), 1))))


def _delayed(law, rng, x, share):
    """Each row's hazard runs from its entry, and so does that of its limit."""
    unseen = rng.uniform(0, 0.5, len(x))
    value = law.isf((1 - unseen) * law.sf(x))
    limit = law.isf((1 - unseen) * law.sf(_random_limits(law, rng, len(x), share)))
    return above(value, limit, law.ppf(unseen))


DESIGNS = {
    "fixed": _fixed,
    "type2": _type2,
    "random": _random,
    "one detection limit": _one_detection_limit,
    "detection limits": _detection_limits,
    "both sides": _both_sides,
    "schedule": _schedule,
    "own visits": _own_visits,
    "all visited": _all_visited,
    "seen once": _seen_once,
    "seen once at any age": _seen_once_at_any_age,
    "delayed": _delayed,
}


def censored(design, law=LAWS["weibull_min"], n=50, share=0.3, seed=0):
    """A sample of which about ``share`` is censored."""
    rng = np.random.default_rng(seed)
    return DESIGNS[design](law, rng, law.ppf(rng.random(n)), share)


def lifetime_statistics(rows, cdf):
    """Those of right-censored rows, by their definitions. ``cdf`` is the fitted null's."""
    x, event, n = rows.low, rows.low == rows.high, len(rows.low)
    entry = np.full(n, -np.inf) if rows.entry is None else rows.entry
    times, unseen = np.unique(x), cdf(entry.min())
    deaths = np.array([(event & (x == t)).sum() for t in times])
    at_risk = np.array([((entry < t) & (x >= t)).sum() for t in times])
    after = 1 - np.cumprod(1 - deaths / at_risk)
    before, u = np.append(0, after[:-1]), (cdf(times) - unseen) / (1 - unseen)

    widths = np.diff(u, prepend=0)
    kept = widths > 0
    p = (u - widths)[kept, None] + widths[kept, None] * (_NODES + 1) / 2

    def area(weight):
        return n * widths[kept] @ ((before[kept, None] - p) ** 2 * weight(p)) @ _WEIGHTS / 2

    at_entry, at_exit, at_times = (-np.log1p(-cdf(t)) for t in (entry, x, times))
    exposure = np.maximum(np.minimum(at_exit, at_times[:, None]) - at_entry, 0).sum(1)
    residual, clock = deaths.cumsum() - exposure, 2 * exposure / exposure[-1] - 1
    polynomials = np.polynomial.legendre.legvander(clock, 4)[:, 1:] * np.sqrt([3, 5, 7, 9])
    components = np.append(residual[-1], deaths @ polynomials) / np.sqrt(event.sum())
    return {
        "ks": np.abs([after - u, before - u]).max(),
        "cvm": area(lambda p: 1),
        "ad": area(lambda p: 1 / (p * (1 - p))),
        "martingale": np.abs([residual, residual - deaths]).max() / np.sqrt(event.sum()),
        "smooth": components @ components,
    }


def self_consistent(rows, steps=20_000):
    """Turnbull's estimate by plain EM: the distinct bounds, and its probability up to each."""
    ends = np.unique(rows[:2])
    atoms = np.sort(np.concatenate([ends, ends[:-1] / 2 + ends[1:] / 2]).clip(-1e300, 1e300))
    low, high = rows.low[:, None], rows.high[:, None]
    holds = np.where(low == high, atoms == low, (atoms > low) & (atoms < high)) * 1.0
    mass = np.full(len(atoms), 1 / len(atoms))
    for _ in range(steps):
        mass *= (1 / (holds @ mass)) @ holds / len(low)
    ends = ends[np.isfinite(ends)]
    return ends, (atoms <= ends[:, None]) @ mass


WAYS = {"nearest": np.round, "up": np.ceil, "down": np.floor}


def rounded(rows, step, way="nearest", limits=False):
    """With the exact values and the entries rounded, and the limits too if that is asked for."""
    moved = (rows.low == rows.high) | limits
    low, high = (np.where(moved, WAYS[way](x / step) * step, x) for x in rows[:2])
    if rows.entry is None:
        return Rows(low, high)
    entry = WAYS[way](rows.entry / step) * step
    return Rows(*(column[low > entry] for column in (low, high, entry)))
