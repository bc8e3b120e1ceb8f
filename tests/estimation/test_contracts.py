"""What every estimator must do."""

import pickle

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.estimation.registry import ESTIMATORS
from tests.support import ENGINE, null_for, observed, quantiles

pytestmark = pytest.mark.parametrize("name", ESTIMATORS)
TRUTH = {"loc": 3, "scale": 2}
LAW = stats.gumbel_r(**TRUTH)


def fits(samples, name, dist="gumbel_r"):
    found = observed(samples, dist, fit=name)
    assert {one.status for one in found} == {"ok"}
    return np.array([list(one.params.values()) for one in found])


def test_users_can_choose_it_and_workers_get_the_same(name):
    estimator = null_for("gumbel_r", fit=name).model.reduced.estimator
    assert estimator is ESTIMATORS[name] and estimator.name == name
    assert {pickle.loads(pickle.dumps(estimator))} == {estimator}
    assert "0x" not in repr(estimator)
    assert f'"{name}"' in gofjax.test.__doc__


def test_it_finds_the_truth_in_an_ideal_sample(name):
    # The outermost of 100 quantiles leave out about 2% of the variance.
    assert fits([quantiles(LAW, 100)], name)[0] == pytest.approx([3, 2], rel=0.02)


def test_it_moves_with_location_and_scale(name):
    """Data sets of one size can share their replicates only because of this."""
    x = LAW.rvs(100, random_state=0)
    (loc, scale), moved = fits([x, 1e6 + 1e3 * x], name)
    assert moved == pytest.approx([1e6 + 1e3 * loc, 1e3 * scale], rel=1e-7)


@pytest.mark.verify
def test_known_parameters_stay_and_whole_ones_are_whole(name):
    x = stats.erlang(3, scale=2).rvs((5, 100), random_state=0)
    a, loc, _ = fits(x, name, "erlang").T
    assert (a % 1 == 0).all() and (loc == 0).all()


@pytest.mark.verify
def test_it_is_invariant_only_if_logarithms_change_nothing(name):
    """With loc fitted, or without that claim, a family is fitted on the data's own scale."""
    x = stats.weibull_min(2).rvs(100, random_state=0)
    c, _, scale = fits([x], name, "weibull_min")[0]
    logs = fits([np.log(x)], name, "gumbel_l")[0]
    assert np.allclose([np.log(scale), 1 / c], logs, rtol=1e-6) == ESTIMATORS[name].invariant


@pytest.mark.verify
def test_its_equations_give_the_spread_of_its_fits(name):
    n, count, null = 2000, 1600, null_for("gumbel_r", fit=name)
    nodes = null.theory().law_nodes(ENGINE, null.model, {"loc": 3.0, "scale": 2.0})
    influence = null.model.original.influence(nodes)
    found = n * fits(LAW.rvs((count, n), random_state=1), name).var(0)
    assert found == pytest.approx(influence**2 @ nodes.weights, rel=4 * np.sqrt(2 / count))
