"""The interval of a shape: the true values under which its estimate would not be extreme.

Each end is sought by the automatic percentile method (DiCiccio and Romano 1989). A cloud says how
far the truth must move for the estimate to reach the critical level, and one of its own fits there
becomes the truth of the next cloud. So the other parameters keep to the ridge of good fits.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gofjax.distributions.family import FitStatus, Values
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.intervals.clouds import Cloud, Drawing
from gofjax.intervals.ranks import HUGE, Ranked, spread
from gofjax.schemes.estimands import Estimand, member_of

FEWEST_FITS = 20
_NEAR = 0.4
"""A cloud whose truth is within this many standard errors of an end is enough to find it."""
_MOST_STEPS = 8


class Probe(NamedTuple):
    """A cloud, with its true value of one estimand and the order of that among its fits."""

    cloud: Cloud
    true: float
    ranked: Ranked
    score: float
    """The normal score of the data's estimate among them."""


class Inversion:
    """The clouds that have been drawn for one estimand, starting with that at the data's fit.

    Args:
        of_fits: Evaluates the estimand.
        critical: The normal score that the ends must have.
    """

    def __init__(
        self,
        of_fits: Callable[..., Estimand],
        fit: np.ndarray,
        centre: Cloud,
        critical: float,
    ) -> None:
        self._of_fits, self._critical = of_fits, critical
        both = np.column_stack([fit, centre.fits])
        self.estimand = of_fits(both)
        """The estimand at the data's fit, followed by its values at the first cloud's fits."""
        self._ends = np.clip(self.estimand.range, -HUGE, HUGE).tolist()
        self._inner = _inner_range(self.estimand.values, both[-1] == FitStatus.BOUNDARY)
        self.estimate = float(self.values(fit[:, None])[0])
        true = float(self.values(centre.truth[:, None])[0])
        true = self.estimate if (centre.truth[:-1] == fit[:-1]).all() else true
        self.probes = [self._probe(centre, true, Ranked(self.values(centre.fits)))]
        self._levels = self.probes[0].ranked.unordered(self.probes[0].ranked.levels)
        self._latest = dict.fromkeys((-1, 1), self.probes[0])

    def values(self, fits: np.ndarray, *scale: Standardization) -> np.ndarray:
        """Evaluate the estimand. Fits that stopped at its limit get the end of its range."""
        values, stopped = self._of_fits(fits, *scale).values, fits[-1] == FitStatus.BOUNDARY
        if not stopped.any():
            return values
        beyond = [stopped & (values < self._inner[0]), stopped & (values > self._inner[1])]
        return np.select(beyond, self._ends, values)

    def ranked(self, cloud: Cloud) -> Ranked:
        """Order a cloud's fits, guided by the cloud at the fit where that is larger."""
        guide = np.interp(cloud.numbers, self.probes[0].cloud.numbers, self._levels)
        return Ranked(self.values(cloud.fits), guide)

    def _probe(self, cloud: Cloud, true: float, ranked: Ranked) -> Probe:
        return Probe(cloud, true, ranked, float(ranked.score(self.estimate)))

    def _distance(self, probe: Probe, side: int) -> float:
        """Return how many standard errors the end on one side lies above a probe's truth."""
        return probe.score + side * self._critical

    def _end(self, probe: Probe, side: int, estimates: Any) -> Any:
        ranked = probe.ranked
        return ranked.value(
            ranked.score(probe.true) + ranked.score(estimates) + side * self._critical
        )

    def next_truth(
        self, model: StandardizedModel, name: str, side: int, n: int
    ) -> np.ndarray | None:
        """Return the fit to draw the next cloud from, or None if this end needs no more."""
        probe = self._latest[side]
        distance = self._distance(probe, side)
        is_outwards, end = side * distance > 0, float(self._end(probe, side, self.estimate))
        if abs(distance) < _NEAR or (is_outwards and probe.true == self._ends[int(side > 0)]):
            return None
        truth = _typical(probe, end, len(model.reduced.fitted))
        if all(self.values(truth[:, None])[0] != other.true for other in self.probes):
            return truth
        accepted, rejected = self._bracket(side)
        if self.estimand.whole and np.isfinite(rejected):
            step = side * ((rejected - accepted) // 2)
        elif is_outwards and side * (end - probe.true) <= 0:
            # No fit lies further out, as at an end of the support, so the parameter moves alone.
            step = side * max(1 if self.estimand.whole else 1 / n, accepted - side * self.estimate)
        else:
            return None
        truth, value = probe.cloud.truth.copy(), side * accepted + step
        if not (step and name in model.reduced.fitted and self._ends[0] < value < self._ends[1]):
            return None
        truth[model.reduced.fitted.index(name)] = value
        return truth

    def _bracket(self, side: int) -> tuple[float, float]:
        """Return the furthest allowed truth and the nearest rejected one, both times the side."""
        outwards = np.array([side * probe.true for probe in self.probes])
        allowed = np.array([side * self._distance(n, side) > 0 for n in self.probes])
        furthest = outwards[allowed].max(initial=side * self.estimate)
        return furthest, outwards[~allowed & (outwards > furthest)].min(initial=np.inf)

    def add(self, side: int, truth: np.ndarray, cloud: Cloud) -> bool:
        """Take in the cloud that was drawn for one end, and tell whether it is of any use."""
        if usable := len(cloud.numbers) >= FEWEST_FITS:
            self._latest[side] = self._probe(
                cloud, self.values(truth[:, None])[0], self.ranked(cloud)
            )
            self.probes.append(self._latest[side])
        return usable

    def end(self, side: int, estimates: np.ndarray) -> np.ndarray:
        """Return one end for estimates near the data's. It is that of the range if none is found.

        With no cloud but the first, this is the bias-corrected percentile method.
        """
        distances = [side * self._distance(probe, side) for probe in self.probes]
        nearest = self.probes[int(np.argmin(np.abs(distances)))]
        if self.estimand.method == "inversion" and min(distances) >= _NEAR:
            is_stuck = self.estimand.whole or self.estimate in self._ends
            if not (is_stuck and len(self.probes) == 1):
                return np.full(len(estimates), self.estimand.range[side > 0])
        end = self._end(nearest, side, estimates)
        if self.estimand.whole:
            accepted, rejected = self._bracket(side)
            end = side * np.clip(np.floor(side * end + 1e-9), accepted, rejected - 1)
        return np.where(abs(end) > np.sqrt(HUGE), np.copysign(np.inf, end), end)

    @property
    def is_unbounded(self) -> bool:
        """Whether its interval reaches an end of its range."""
        ends = (self.end(side, np.array([self.estimate]))[0] for side in (-1, 1))
        return any(end in self.estimand.range for end in ends)

    @property
    def std_error(self) -> float:
        """The spread of the estimate at the fit."""
        return spread(self.probes[0].ranked.values)

    def weighted(self, most: int) -> list[tuple[Cloud, np.ndarray]]:
        """Weigh at most so many fits of each cloud, so that together they stand for the data.

        At each level, the two clouds whose fits there lie on either side of the estimate share the
        weight. The truths then follow the estimand's confidence distribution.
        """
        clouds = [
            probe.cloud.first(most) for probe in sorted(self.probes, key=lambda probe: probe.true)
        ]
        orders = [self.ranked(cloud) for cloud in clouds]

        def from_estimate(x: Any) -> np.ndarray:
            on_line = np.clip(self.estimand.range.to_line(np.append(x, self.estimate)), -HUGE, HUGE)
            return on_line[:-1] - on_line[-1]

        curves, found = [(ranked.levels, from_estimate(ranked.values)) for ranked in orders], []
        for place, (cloud, ranked) in enumerate(zip(clouds, orders, strict=True)):
            gaps = np.array([np.interp(curves[place][0], *curve) for curve in curves])
            own, (before, after) = gaps[place], gaps[[max(place - 1, 0), (place + 1) % len(gaps)]]
            is_last = np.where(own < 0, place == len(gaps) - 1, place == 0)
            other, ties = np.where(own < 0, after, before), (gaps == 0).sum(0)
            with np.errstate(all="ignore"):
                share = np.where(np.sign(other) == -np.sign(own), other / (other - own), is_last)
                share = np.where(ties > 0, (own == 0) / ties, np.where(is_last, 1, share))
            found.append((cloud, ranked.unordered(share * np.diff(ranked.edges))))
        return found


def _inner_range(values: np.ndarray, stopped: np.ndarray) -> tuple[float, float]:
    """Return the values beyond which a fit that has stopped on a boundary is at their limit.

    If stopped fits gather at one end, the few others that got as far are no part of the range.
    """
    if not len(inner := np.sort(values[~stopped])):
        return -np.inf, np.inf
    low, high = inner[[len(inner) // 100, -1 - len(inner) // 100]]
    gather = [10 * (stopped & far).sum() > stopped.sum() for far in (values < low, values > high)]
    return low if gather[0] else inner[0], high if gather[1] else inner[-1]


def _typical(probe: Probe, value: float, parameters: int) -> np.ndarray:
    """Return the most central of the fits whose estimand lies next to a value."""
    values, reach = probe.ranked.values, int(np.clip(len(probe.ranked.values) / 64, 3, 16))
    value = values[min(int(np.searchsorted(values, value)), len(values) - 1)]
    first, stop = np.searchsorted(values, value), np.searchsorted(values, value, "right")
    if stop - first == 1:
        first, stop = max(first - reach, 0), stop + reach
    fits = probe.cloud.fits[:, probe.ranked.order[first:stop]]
    ranks = fits[:parameters].argsort(1).argsort(1)
    return fits[:, np.argmin(((ranks - ranks.mean()) ** 2).sum(0))]


def seek_ends(
    model: StandardizedModel,
    inversions: dict[str, Inversion],
    draw: Drawing,
    numbers: range,
    n: int,
) -> None:
    """Draw clouds of samples of ``n``, for all the ends together, until each is found."""
    going: Sequence[tuple[str, int]] = [(name, side) for name in inversions for side in (-1, 1)]
    for _ in range(_MOST_STEPS):
        truths = {(k, side): inversions[k].next_truth(model, k, side, n) for k, side in going}
        wanted = {end: truth for end, truth in truths.items() if truth is not None}
        members: list[Values] = [member_of(model, truth) for truth in wanted.values()]
        each = zip(wanted.items(), draw(members, numbers) if members else (), strict=True)
        going = [
            end for (end, truth), cloud in each if inversions[end[0]].add(end[1], truth, cloud)
        ]
