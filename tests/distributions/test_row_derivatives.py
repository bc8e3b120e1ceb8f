"""Derivatives that are written out, against differences of SciPy's log densities."""

import jax
import numpy as np
import pytest
from scipy import stats

from gofjax.distributions.registry import FAMILIES
from gofjax.engine.compiling import own_settings
from gofjax.numerics.slopes import orders

SHAPES = {
    "genextreme": [(-0.4,), (1e-4,), (0.3,)],
    "genpareto": [(-0.3,), (0.0,), (0.6,)],
    "skewnorm": [(-3,), (0.0,), (5,)],
    "pearson3": [(-1,), (0.02,), (0.3,)],
    "gennorm": [(0.7,), (2,), (6,)],
    "burr12": [(3, 2), (0.7, 20), (9, 0.2)],
    "burr": [(3, 2), (0.7, 20), (9, 0.2)],
}


def differences(function, at, order, step=1e-3):
    """Take central differences of the fourth order in each argument that ``order`` names."""
    if not order:
        return function(*at)
    own = step * np.maximum(abs(at[order[0]]), 0.1 if order[0] == 0 else 1)

    def moved(k):
        there = [x + k * own * (place == order[0]) for place, x in enumerate(at)]
        return differences(function, there, order[1:], step)

    return (8 * (moved(1) - moved(-1)) - moved(2) + moved(-2)) / (12 * own)


@pytest.mark.parametrize("name", SHAPES)
def test_each_derivative(name):
    law, shapes = getattr(stats, name), np.array(SHAPES[name], float).T
    z = law.ppf(np.array([0.3, 0.45, 0.7, 0.97])[:, None], *shapes)
    with own_settings():
        found = jax.jit(FAMILIES[name].standard_derivatives)(z, *shapes)
    for order in orders(1 + len(shapes)):
        expected = differences(law.logpdf, [z, *shapes], order)
        own = np.broadcast_to(found[order], z.shape)
        np.testing.assert_allclose(own, expected, rtol=1e-4, atol=1e-4, err_msg=str(order))
