"""The one way to check a test's level: `screen` samples that NumPy or SciPy drew.

With its ties broken, min-p is exact for any number of replicates, so each sample needs only a few
of its own, and the work goes into more samples. The long form has 5,000, and accepts a size from
4% to 6%. That fails a true size of 3.5% or 6.5% nine times in ten, and one of 5% once in 800.
"""

import math
from typing import NamedTuple
from unittest import mock

import numpy as np

import gofjax
from gofjax.engine import calls
from gofjax.jobs.screen import pools

LONG = 5000
"""The samples of the long form."""
ERRORS = 0.01 / math.sqrt(0.05 * 0.95 / LONG)
"""How many standard errors a size may be off, whatever the samples and the level."""
FEW, FOR_ONE_PERCENT = 59, 99
"""Replicates among which a p-value can be just 5%, and also 1%."""


class Sizes(NamedTuple):
    """The p-values of the samples that could be tested."""

    table: object
    reference: float
    """The replicates that the samples share, which add an error of their own."""

    def pvalues(self, statistic="minp"):
        column = "pvalue" if statistic == "minp" else f"{statistic}_pvalue"
        return self.table[column].drop_null().to_numpy()

    def at(self, alpha=0.05, statistic="minp"):
        return np.mean(self.pvalues(statistic) <= alpha * (1 + 1e-9))

    def error(self, alpha=0.05):
        return math.sqrt(alpha * (1 - alpha) * (1 / len(self.pvalues()) + 1 / self.reference))

    def holds(self, alpha=0.05, statistic="minp"):
        return abs(self.at(alpha, statistic) - alpha) <= ERRORS * self.error(alpha) + 1e-12

    def check(self, what="", levels=(0.05,), statistics=("minp",)):
        for alpha in levels:
            for name in statistics:
                text = f"{what} {name}: {self.at(alpha, name):.2%} at {alpha:.0%}"
                print(f"\n{text}, with the error {self.error(alpha):.2%}", end="")
                assert self.holds(alpha, name), text


def _screened(data, dist, replicates, options):
    data = data if isinstance(data, dict) else {"data": data, "rows": True}
    limits = {"replicates": replicates, "max_replicates": replicates, "correction": "none"}
    table = gofjax.screen(dist=dist, quiet=True, **data | limits | options)
    assert table["status"].to_pylist().count("ok") >= 0.99 * len(table)
    return table


def alone(data, dist, replicates=FEW, **options):
    """Test each sample among replicates of its own, as `test` does.

    `data` has a sample in each row, or is the options by which `screen` reads the samples.
    """
    width, drawn = calls.block_width, 64 if replicates < 32 else 128
    with (
        mock.patch.object(pools, "FEWEST_AT_A_NODE", math.inf),
        # Most of a usual block would stay empty. Its width changes no result.
        mock.patch.object(calls, "block_width", lambda *kernel: min(width(*kernel), drawn)),
    ):
        table = _screened(data, dist, replicates, options)
    return Sizes(table, math.inf)


def together(data, dist, replicates, pooled=1, **options):
    """Test samples that share their replicates, as those of a pivotal null or of a node do.

    `pooled` is about how many sets of replicates the samples are spread over.
    """
    return Sizes(_screened(data, dist, replicates, options), replicates * pooled)
