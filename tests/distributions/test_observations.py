"""Weighted values, against plain NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gofjax.distributions.observations import Observations
from gofjax.numerics.elementary import tracing_for_cpu
from tests.support import ENGINE

CELLS = np.arange(64.0)[:, None]


def mean_square(_, counts):
    assert tracing_for_cpu()
    return Observations(CELLS, counts, 5.0).mean_log_where_seen(lambda x: x**2 / 7, CELLS)


@given(st.lists(st.lists(st.integers(0, 63), min_size=5, max_size=5), min_size=2, max_size=2))
def test_skipping_empty_cells_changes_no_mean_whatever_the_company(samples):
    counts = np.stack([np.bincount(x, minlength=64) for x in samples], axis=1) * 1.0
    together, twice = (
        ENGINE.call(mean_square, None, block) for block in (counts, counts[:, [0, 0]])
    )
    np.testing.assert_allclose(together, np.mean(np.square(samples) / 7, axis=1), rtol=1e-14)
    assert together[0] == twice[0]
