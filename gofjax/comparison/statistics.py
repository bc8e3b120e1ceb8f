"""Rank statistics that compare K groups, computed on the host for a batch of data sets.

There are N values in all, and n_k in group k. A *cell* v is a distinct value or a category, which
t_v values share. O_kv of those are in group k, and G_kv is the count of group k up to the cell less
its expectation. With T_1, T_2 and T_3 the orthonormal polynomials of the pooled midranks,

    C_jk = sqrt((N - 1) / (N n_k)) Σ_v O_kv T_j(v)
    kruskal = Σ_k C_1k²,  spread = Σ_k C_2k²,  skew = Σ_k C_3k²

The first is the Kruskal-Wallis statistic with its correction for ties (Thas 2010, A.10). ``ad`` is
the K-sample Anderson-Darling statistic with midranks (Scholz and Stephens 1987), in which B_v
counts the values below v and half of those in it. ``ks`` and ``cvm`` are Kiefer's (1959).

    ad = (N - 1) Σ_k Σ_v t_v ((G_kv + G_k,v-1) / 2)² / (n_k [B_v (N - B_v) - N t_v / 4])
    ks = max_v Σ_k G_kv² / n_k,  cvm = Σ_k Σ_v (t_v + t_v+1) G_kv² / (2 N n_k)
    chisq = Σ_k Σ_v N (O_kv - t_v n_k / N)² / (t_v n_k)

None of them changes if the order of the values is reversed.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gofjax.comparison.pooled import Pooled
from gofjax.errors import InputError, suggestion
from gofjax.statistics.registry import COMBINED

COMPONENTS = ("kruskal", "spread", "skew")
DEFAULT = (*COMPONENTS, "ad")
OF_NUMBERS, OF_CATEGORIES = (*DEFAULT, "ks", "cvm"), ("chisq",)
EXHAUSTED = 1e-10
"""A polynomial that is shorter than this does not exist, since the cells are too few."""
_PLAIN, _ONE_WAY = 2.0, 0.2
"""A component beyond the first number stands out. A group whose distribution function is on one
side by at most the second share of its distance on the other is higher or lower throughout."""


def chosen_statistics(wanted: Sequence[Any] | None) -> tuple[str, ...]:
    """Return the battery for numbers, without repeats. Categories always have Pearson's."""
    known = (*OF_NUMBERS, *OF_CATEGORIES)
    for name in wanted or ():
        if name not in (*known, "all", COMBINED):
            raise InputError(
                f"A comparison has no statistic {name!r}.{suggestion(str(name), known)} Its"
                f" statistics are: {', '.join(OF_NUMBERS)}, and for categories chisq."
            )
    if "all" in (wanted or ()):
        return OF_NUMBERS
    return tuple(name for name in dict.fromkeys(wanted or ()) if name in known) or DEFAULT


class Differences(NamedTuple):
    """How the groups of each data set differ. Data sets lie along the last axis."""

    statistics: dict[str, np.ndarray]
    """The statistics as they are ranked."""
    components: np.ndarray
    """C_jk, with j and k as the first two axes."""
    group: np.ndarray
    """The group that differs most from the rest, and of two groups the second."""
    departure: np.ndarray
    effect: np.ndarray
    """The largest gap between that group's distribution function and the rest's. For categories
    it is the share of the group that would have to change its category."""


def _polynomials(pooled: Pooled) -> list[np.ndarray]:
    """Return T_1 to T_3 at each cell, as ``statistics.lp.discrete_functions`` builds them."""
    cells, n = pooled.cells, pooled.cells.spread(pooled.n)
    shares, centred, basis = pooled.ties / n, pooled.middles / n - 0.5, [np.ones(len(n))]
    for _ in COMPONENTS:
        function = centred * basis[-1]
        for earlier in basis * 2:
            function -= cells.spread(cells.total(function * earlier * shares)) * earlier
        length = np.sqrt(cells.total(function**2 * shares))
        basis.append(function * cells.spread(np.where(length > EXHAUSTED, 1 / length, 0)))
    return basis[1:]


def _of_groups(pooled: Pooled) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each group, yield rows of its sums over the cells, and its term of ``ks`` at each."""
    cells, ties, middles = pooled.cells, pooled.ties, pooled.middles
    n, scores = cells.spread(pooled.n), _polynomials(pooled)
    to_ad = (n - 1) * ties / (middles * (n - middles) - n * ties / 4)
    to_cvm = (ties + np.roll(ties, -1)) / (2 * n)
    for size, (counts, reached) in zip(pooled.sizes, pooled.tallies(), strict=True):
        share, inverse = cells.spread(size) / n, np.where(size > 0, 1 / size, 0)
        excess, gaps = counts - ties * share, reached - (middles + ties / 2) * share
        squares = [to_ad * (gaps - excess / 2) ** 2, to_cvm * gaps**2, n * excess**2 / ties]
        root = np.sqrt(inverse * (1 - 1 / pooled.n))
        distances = [cells.reduce(np.maximum, own, 0) for own in (-gaps, gaps)]
        distances.append(cells.total(abs(excess)) / 2)
        rows = [cells.total(counts * score) * root for score in scores]
        rows += [cells.total(own) * inverse for own in squares]
        rows += [own * inverse / (1 - size / pooled.n) for own in distances]
        yield np.array(rows), gaps**2 * cells.spread(inverse)


@np.errstate(all="ignore")
def differences(pooled: Pooled) -> Differences:
    """Measure data sets that each have two groups and two cells at least."""
    each, at_cells = [], np.zeros(len(pooled.ties))
    for rows, term in _of_groups(pooled):
        each.append(rows)
        at_cells += term
    components, squares, distances = np.stack(each, 1).reshape(3, 3, *pooled.sizes.shape)
    statistics = dict(zip(COMPONENTS, (components**2).sum(1), strict=True))
    statistics |= zip(("ad", "cvm", "chisq"), squares.sum(1), strict=True)
    statistics["ks"] = pooled.cells.reduce(np.maximum, at_cells, 0)

    rest, every = 1 - pooled.sizes / pooled.n, np.arange(len(pooled.n))
    group: np.ndarray = (np.where(pooled.is_text, squares[2], squares[0]) / rest).argmax(0)
    group[np.count_nonzero(pooled.sizes, 0) == 2] = 1
    location, spread, skew = components[:, group, every] / np.sqrt(rest[group, every])
    above, below, moved = distances[:, group, every]
    is_one_way = np.minimum(above, below) <= _ONE_WAY * np.maximum(above, below)
    leading = np.max(np.abs([location, spread, skew]), 0)
    kinds = {
        "other": pooled.is_text | (leading < _PLAIN),
        "location": (abs(location) == leading) | (is_one_way & (abs(location) >= _PLAIN)),
        "spread": abs(spread) == leading,
    }
    words: list[Any] = ["other", np.where(location > 0, "higher", "lower")]
    words.append(np.where(spread > 0, "wider", "narrower"))
    departure = np.select([*kinds.values()], words, "other").astype(object)
    effect = np.where(pooled.is_text, moved, np.maximum(above, below))
    return Differences(statistics, components, group, departure, effect)


@cache
def _harmonic_sums(n: int) -> tuple[float, float]:
    inner = (1 / np.arange(n - 1, 1, -1)).cumsum()
    return float((1 / np.arange(1, n)).sum()), float((inner / np.arange(2, n)).sum())


def reported(pooled: Pooled, statistics: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Put the statistics on their usual scales, with NaN for components that do not exist.

    ``ad`` is standardised by its mean and deviation without ties. For two groups ``ks`` becomes the
    largest gap between their distribution functions.
    """
    sizes, n, k = pooled.sizes, pooled.n.astype(float), np.count_nonzero(pooled.sizes, 0)
    h, g = np.reshape([*map(_harmonic_sums, pooled.n.tolist())], (-1, 2)).T
    inverses = (1 / np.where(sizes > 0, sizes, np.inf)).sum(0)
    variance = (4 * g - 6) * (k - 1) + (10 - 6 * g) * inverses
    for coefficient in (
        (2 * g - 4) * k**2 + 8 * h * k + (2 * g - 14 * h - 4) * inverses - 8 * h + 4 * g - 6,
        (6 * h + 2 * g - 2) * k**2 + (4 * h - 4 * g + 6) * k + (2 * h - 6) * inverses + 4 * h,
        (2 * h + 6) * k**2 - 4 * h * k,
    ):
        variance = variance * n + coefficient
    variance /= (n - 1) * (n - 2) * (n - 3)
    found = statistics | {"ad": (statistics["ad"] - (k - 1)) / np.sqrt(variance)}
    found["ks"] = np.sqrt(2 * statistics["ks"] / (n - (sizes**2.0).sum(0) / n))
    for degree, name in enumerate(COMPONENTS, 1):
        found[name] = np.where(pooled.cells.lengths > degree, found[name], np.nan)
    return found
