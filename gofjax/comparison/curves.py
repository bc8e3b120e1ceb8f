"""What is drawn of a difference: the distribution functions of one group and of the rest."""

from typing import Any, NamedTuple

import numpy as np

from gofjax.comparison.pooled import GROUP, are_categories
from gofjax.datasets.columns import CATEGORY
from gofjax.datasets.many import Datasets

_POINTS, _CATEGORIES = 100, 12


class Curves(NamedTuple):
    """The content of a picture, as JSON can hold it. Result folders store it under these names."""

    dataset: str
    names: list[str]
    """What the rest and the group are called."""
    x: list[Any]
    """Some values, ascending; or the categories whose shares differ most."""
    shares: list[list[float]]
    """For the rest and the group: the share up to each value, or in each category."""


def curves_of(name: str, one: Datasets, group: str) -> Curves:
    """Describe a group of one data set beside the rest."""
    labels, levels = one.companions[GROUP].astype(np.int64), one.levels[GROUP]
    inside = labels == levels.index(group)
    values, cell = np.unique(one.values, return_inverse=True)
    weights = np.ones(len(cell)) if one.counts is None else one.counts
    shares = np.array([np.bincount(cell, weights * own) for own in (~inside, inside)])
    shares = shares / shares.sum(1, keepdims=True)
    others = np.unique(labels[~inside])
    names = [levels[others[0]] if len(others) == 1 else "the rest", group]
    if are_categories(one)[0]:
        kept = np.argsort(-abs(shares[1] - shares[0]), kind="stable")[:_CATEGORIES]
        words = [one.levels[CATEGORY][int(code)] for code in values[kept]]
        return Curves(name, names, words, shares[:, kept].tolist())
    shares, levels_of_p = shares.cumsum(1), np.linspace(0, 1, _POINTS + 1)
    kept = np.unique([np.minimum(row.searchsorted(levels_of_p), len(row) - 1) for row in shares])
    return Curves(name, names, values[kept].tolist(), shares[:, kept].round(9).tolist())
