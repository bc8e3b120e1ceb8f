"""The part of a scheme that says what is drawn."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.schemes.designs import Instance
from gofjax.schemes.plots.scatter import Scatter
from gofjax.schemes.plots.sketch import Sketch
from gofjax.statistics.statistic import Statistic

Vectors = tuple[list[Statistic], list[str]]
"""The vectors that a diagnosis draws, and a notice for each part that it must omit."""


class Plots(NamedTuple):
    """The pictures of one kind of data."""

    profile: Statistic
    """The vector that best shows how a data set departs from its fit."""
    sketch: Callable[[Sequence[Distribution], Dataset], Sketch | None]
    """A function that returns the data's sketch for the fits of some laws, or None."""
    vectors: Callable[[Instance], Vectors]
    most_replicates: Callable[[Instance], int | None] = lambda _: None
    """A function that limits the replicates of the vectors, or returns None if they are cheap."""
    scatter: Callable[[Instance], Scatter] | None = None
    """For a regression: a function that returns its residuals."""
