"""The directions in which a design's residuals are searched for a pattern.

They depend on the design alone, so that all the data sets of one design can share a null.
"""

from collections.abc import Sequence

import numpy as np

from gofjax.statistics.views.trends import Probes, Sums

MOST_AXES = 20
"""The most numeric covariates that are searched along."""
_WAVES, _FOR_MEAN, _FOR_SPREAD = np.arange(1, 6), 3, 2
_LEAST = 1e-6


def probes_of(mean: np.ndarray, scale: np.ndarray, numbers: Sequence[np.ndarray]) -> Probes:
    """Find the directions for the bases of both formulas, and for some numeric covariates."""
    n, waves = len(mean), [_waves(column) for column in numbers[:MOST_AXES]]
    of_mean, of_scale = (np.column_stack([np.ones(n), own]) / np.sqrt(n) for own in (mean, scale))
    for_mean = _sums([_components(own, of_mean, _FOR_MEAN) for own in waves], n)
    span = np.hstack([of_mean, _components(for_mean.directions, of_mean, None, weighted=False)])
    # The residuals have lost the part that was fitted.
    gain = np.sqrt(max(1 - of_mean.shape[1] / n, 0))
    for_mean = for_mean._replace(directions=gain * span.T @ for_mean.directions)

    together = _components(of_mean[:, 1:], of_scale, None, weighted=False)
    for_spread = _sums([*(_components(own, of_scale, _FOR_SPREAD) for own in waves), together], n)
    leverage = np.minimum((of_mean**2).sum(1, keepdims=True), 0.99)
    return Probes(span, for_mean, for_spread, leverage / (1 - leverage), None)


def _waves(column: np.ndarray) -> np.ndarray:
    """Return the cosines whose products with the residuals are the components of their cusum."""
    _, place, counts = np.unique(column, return_inverse=True, return_counts=True)
    middles = (counts.cumsum() - counts / 2) / len(column)
    return (np.cos(np.pi * middles[:, None] * _WAVES) / _WAVES)[place] / np.sqrt(len(column))


def _components(
    columns: np.ndarray, fitted: np.ndarray, count: int | None, weighted: bool = True
) -> np.ndarray:
    """Return the principal components of what a fit leaves of some columns. Absent ones are 0."""
    left, sizes, _ = np.linalg.svd(columns - fitted @ (fitted.T @ columns), full_matrices=False)
    found = (left * (sizes if weighted else 1) * (sizes > _LEAST))[:, :count]
    return np.pad(found, ((0, 0), (0, (count or columns.shape[1]) - found.shape[1])))


def _sums(groups: list[np.ndarray], n: int) -> Sums:
    """Scale each group of orthogonal columns to a sum of squares of 1."""
    directions = np.hstack([np.zeros((n, 1)), *groups])
    members = np.repeat(np.eye(len(groups) + 1), [1, *(group.shape[1] for group in groups)], 0)
    weights = (directions**2).sum(0)
    totals = np.maximum(weights @ members, 1e-300)
    freedom = totals**2 / np.maximum(weights**2 @ members, 1e-300)
    return Sums(directions / np.sqrt(members @ totals), members, freedom[:, None])
