"""The distribution function of censored rows, estimated on the host, where nothing compiles."""

import numpy as np

_SETTLED, _MOST_STEPS = 1e-5, 500
_TINY = 1e-12


def censored_estimate(
    low: np.ndarray, high: np.ndarray, entry: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The places at which Turnbull's estimate rises, and its value at each.

    A row lies in (low, high], or at its bounds if they are equal, and could be seen only above its
    entry. Each step shares every row's event among the places that it covers, in proportion to
    their masses, and takes the Kaplan-Meier curve of the shares. For exact and right-censored rows
    the first step is the last.
    """
    closed = np.isfinite(high)
    starts = np.where(low < high, np.nextafter(low, np.inf), low)
    # Mass lies only at an upper bound that follows a lower one at once.
    tops = np.unique(high[closed])
    following = np.unique(np.searchsorted(tops, starts))
    x = tops[following[following < len(tops)]]
    size, first, stop = len(x), np.searchsorted(x, starts), np.searchsorted(x, high, "right")

    def tallied(places: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(places, weights, size + 1)[:size]

    entered = tallied(np.minimum(np.searchsorted(x, entry, "right"), first), counts)
    watched = np.cumsum(entered - tallied(first[~closed], counts[~closed]))
    sure, wide = closed & (stop == first + 1), closed & (stop > first + 1)
    known = tallied(first[sure], counts[sure])
    first, stop, counts = first[wide], stop[wide], counts[wide]

    survival = np.linspace(1, 0, size + 2)[:-1]
    for _ in range(_MOST_STEPS if wide.any() else 1):
        weights = counts / np.maximum(survival[first] - survival[stop], _TINY)
        cover = np.cumsum(tallied(first, weights) - tallied(stop, weights))
        events = known - np.diff(survival) * cover
        at_risk = np.maximum(watched - np.cumsum(events) + events, _TINY)
        before, survival = survival, np.append(1, np.clip(1 - events / at_risk, 0, 1).cumprod())
        if np.abs(survival - before).max() < _SETTLED:
            break
    return x, 1 - survival[1:]
