"""Censored data sets are checked together, and each ends as it does alone."""

import numpy as np
import pytest

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve_one
from gofjax.options import OneDataSet
from gofjax.pipeline.measure import prepare
from gofjax.schemes.registry import scheme_for
from gofjax.schemes.roles import ENTRY, HIGH
from tests.censoring import Rows, above, below, censored, rounded
from tests.support import ENGINE

DESIGNS = ("fixed", "type2", "random", "detection limits", "both sides", "own visits", "delayed")
ROWS = [
    *(censored(design) for design in DESIGNS),
    above(np.arange(1.0, 10), 2.5),
    above(np.array([2.0, 2, 2, 9]), np.array([5, 5, 5, 1.0])),
    above(np.array([-1.0, 2, 3, 4, 9]), 5),
    above(np.array([0, 0, 1.2345678, 2.3456712, 3.1415926, 9]), 5),
    below(np.array([-1.0, 1, 2, 3]), 0),
    Rows(np.array([1, 2, np.inf, 3]), np.array([1, 2, np.inf, np.inf])),
    Rows(np.repeat([0.0, 1, 2], 9), np.repeat([1, 2, np.inf], 9)),
    *(rounded(censored(design, seed=1), step) for design in DESIGNS for step in (0.01, 1)),
]


def dataset_of(rows, counts):
    size = len(rows.low)
    entry = np.full(size, -np.inf) if rows.entry is None else rows.entry
    return Dataset(rows.low, np.resize(counts, size), {HIGH: rows.high, ENTRY: entry})


def outcomes(datasets, options):
    given, law, batch = OneDataSet(**options), resolve_one("weibull_min"), Datasets.of(datasets)
    found = {}
    for part in scheme_for(law, given.recording()._replace(bounded=True)).settle(law, batch):
        own = prepare(ENGINE, given.null(law, scheme=part.scheme), batch, [part])
        found |= zip(part.places.tolist(), own, strict=True)
    return [found[place] for place in range(len(datasets))]


@pytest.mark.parametrize("counts", [[1.0], [2.0, 1, 1, 1, 1, 1, 0]], ids=["single", "counted"])
@pytest.mark.parametrize("options", [{}, {"resolution": 1}, {"censoring": "fixed"}], ids=str)
def test_neither_its_faults_nor_its_sample_depend_on_the_other_data_sets(options, counts):
    datasets = [dataset_of(rows, counts) for rows in ROWS]
    together = outcomes(datasets, options)
    assert {"ok", "too_few", "fit_failed"} <= {found.status for found in together}
    for dataset, found in zip(datasets, together, strict=True):
        (alone,) = outcomes([dataset], options)
        for field in ("status", "message", "warnings", "censoring"):
            assert getattr(found, field) == getattr(alone, field)
        if found.status == "ok":
            np.testing.assert_equal(found, alone)
