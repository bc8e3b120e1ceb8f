import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.diagnosis.density.corrected import CorrectedModel
from gofjax.diagnostics import BidirectionalSampler, from_density
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.frozen import FrozenDistribution
from tests import diagnosed as d
from tests.support import assert_rate

PROPOSALS = 40_000


def tilted(dist):
    """The null times 1/2 + u."""
    law, ends = resolve_one(dist), (np.array([value]) for value in (1, 0.5, 1.5))
    return CorrectedModel("tilted", FrozenDistribution(law.family, law.known), *ends)


def drawn(sampler):
    bound, draws = sampler.bound, sampler.sample(PROPOSALS, seed=1)
    assert sampler.bound == bound < 1.6
    for values in draws:
        assert_rate(len(values), PROPOSALS, 1 / bound)
    return draws


def test_a_null_known_by_an_unnormalised_density():
    polynomial = np.polynomial.Polynomial([4.19, -0.25, 0.0038])
    area, draws = (
        polynomial.integ(),
        drawn(BidirectionalSampler(tilted(from_density(polynomial, 0, 30)), 3)),
    )
    assert stats.kstest(area(draws.null) / area(30), "uniform").pvalue > 1e-3
    assert stats.kstest(area(draws.corrected) / area(30), lambda u: (u + u * u) / 2).pvalue > 1e-3
    assert len(np.intersect1d(*draws)) > 0.8 * len(draws.null)


def test_a_fitted_null_and_its_corrected_model():
    lp, x = d.skewed().lp, d.SKEWED
    draws = drawn(lp.sampler())
    assert stats.kstest(draws.null, stats.norm(x.mean(), x.std()).cdf).pvalue > 1e-3
    assert stats.kstest(draws.corrected, lp.corrected.cdf).pvalue > 1e-3


@pytest.mark.verify
def test_counts():
    lp = d.counted(order=4).lp
    for values, law in zip(
        drawn(lp.sampler()), (stats.poisson(d.COUNTS.mean()), lp.corrected), strict=True
    ):
        expected = len(values) * np.append(law.pmf(np.arange(7)), law.sf(6))
        assert stats.chisquare(np.bincount(values.clip(0, 7).astype(int)), expected).pvalue > 1e-3


def test_what_cannot_be_sampled_is_refused():
    with pytest.raises(gofjax.InputError, match="pole"):
        BidirectionalSampler(tilted(from_density(lambda x: x**-0.5, 0, 1)), 1)
    with pytest.raises(gofjax.InputError, match="components"):
        d.skewed().lp.sampler(0)
