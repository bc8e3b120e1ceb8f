"""The rootogram and the pooled transform of rows with exposures or trials."""

import json

import numpy as np
import pytest
from scipy import optimize, special

import gofjax
from gofjax.schemes.kinds.row_laws import scheme
from tests.row_laws import Law, option_of
from tests.support import assert_rate

pytestmark = pytest.mark.verify
N, REPLICATES = 120, 1999
EXPOSURES = np.random.default_rng(0).lognormal(0, 0.7, N)
TRIALS = np.random.default_rng(0).integers(3, 13, N)


def diagnosis(x, family, sizes, **options):
    options = {"replicates": REPLICATES, option_of(family): sizes} | options
    return gofjax.diagnose(x, family, **options)


def in_cells(plot, x, law):
    """The observed and the expected number of rows in each bar."""
    tops = plot.x_high[:-1, None]
    up_to = (x <= tops).sum(1), law.cdf(tops).sum(1)
    return (np.diff(part, prepend=0, append=len(x)) for part in up_to)


def pooled(plot, x, law):
    return np.clip((plot.expected[:, None] - law.cdf(x - 1)) / law.pmf(x), 0, 1).mean(1)


def fitted(family, x, sizes):
    """By maximum likelihood."""
    if family != "nbinom":
        return {"mu" if family == "poisson" else "p": x.sum() / sizes.sum()}

    def loss(logs):
        n, odds = np.exp(logs[0]), np.exp(logs[1] - logs[0]) * sizes
        terms = special.gammaln(x + n) - special.gammaln(n) + x * np.log(odds)
        return ((x + n) * np.log1p(odds) - terms).sum()

    n, mean = np.exp(optimize.minimize(loss, [0, np.log(x.sum() / sizes.sum())]).x)
    return {"n": n, "p": n / (n + mean)}


CASES = [
    ("poisson", {"mu": 2}, EXPOSURES),
    ("poisson", {"mu": 0.03}, EXPOSURES),
    ("poisson", {"mu": 1e6}, 1 + EXPOSURES / 1000),
    ("nbinom", {"n": 1.5, "p": 0.3}, EXPOSURES),
    ("binom", {"p": 0.7}, TRIALS),
]


@pytest.mark.parametrize(
    ("family", "params", "sizes"),
    [
        *CASES,
        ("nbinom", {"n": 0.4, "p": 0.001}, EXPOSURES),
        ("binom", {"p": 0.99}, 100 * TRIALS),
        ("zipoisson", {"mu": 30, "w": 0.2}, EXPOSURES),
    ],
)
def test_the_numbers_are_those_of_the_formulas(family, params, sizes):
    x = Law(family, params, sizes).draw(np.random.default_rng(1))
    result = diagnosis(x, family, sizes, replicates=199)
    plot, law = result.rootogram, Law(family, result.params, sizes)
    observed, expected = in_cells(plot, x, law)
    assert plot.observed.tolist() == observed.tolist() and plot.x_high[0] == 0
    assert plot.x_high[-1] == (sizes.max() if option_of(family) == "trials" else np.inf)
    np.testing.assert_allclose(plot.expected, expected, 1e-6, 1e-8)
    np.testing.assert_allclose(result.pp.observed, pooled(result.pp, x, law), atol=1e-7)
    assert (result.cc, result.lp, result.tree, result.qq, result.smooth) == (None,) * 5
    assert "no B-plot" in result.notices[0] and result._repr_html_().count("<img") == 3
    assert json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(("family", "params", "sizes"), CASES)
def test_the_bands_hold_their_levels(family, params, sizes):
    """NumPy draws from the data's fit, and a Poisson's samples keep the total."""
    rng, size, left = np.random.default_rng(2), 1500, np.zeros(2)
    result = diagnosis(data := Law(family, params, sizes).draw(rng), family, sizes)
    plot, pp = result.rootogram, result.pp
    if family == "poisson":
        samples = rng.multinomial(data.sum(), sizes / sizes.sum(), size)
    else:
        samples = Law(family, result.params, sizes).draw(rng, size)
    for x in samples:
        law = Law(family, fitted(family, x, sizes), sizes)
        observed, expected = (np.sqrt(np.maximum(part, 0)) for part in in_cells(plot, x, law))
        counts = np.maximum(observed - expected + np.sqrt(plot.expected), 0) ** 2
        left[0] += ((counts < plot.band_low) | (counts > plot.band_high)).any()
        shares = pooled(pp, x, law)
        left[1] += ((shares < pp.band_low) | (shares > pp.band_high + 1e-12)).any()
    print(family, params, left / size)
    for count in left:
        assert_rate(count, size, 0.05, REPLICATES, at_most=data.mean() < 1)


def test_they_point_at_extra_zeros_and_at_overdispersion():
    rng = np.random.default_rng(3)
    x = rng.poisson(8 * EXPOSURES) * (rng.random(N) > 0.15)
    plot = diagnosis(x, "poisson", EXPOSURES).rootogram
    assert plot.observed[0] > plot.band_high[0]
    assert (np.sqrt(plot.observed) - np.sqrt(plot.expected)).argmax() == 0
    pp = diagnosis(rng.poisson(8 * EXPOSURES * rng.gamma(3, 1 / 3, N)), "poisson", EXPOSURES).pp
    above, below = pp.expected[pp.observed > pp.band_high], pp.expected[pp.observed < pp.band_low]
    assert above.min() < 0.1 and below.max() > 0.9 and above.max() < below.min()


def test_costly_bands_rest_on_fewer_replicates_than_the_test(monkeypatch):
    x = Law("binom", {"p": 0.7}, TRIALS).draw(np.random.default_rng(4))
    whole = diagnosis(x, "binom", TRIALS)
    monkeypatch.setattr(scheme, "PLOTTED_ROWS", 1200 * N)
    cut = diagnosis(x, "binom", TRIALS)
    assert "first 1,200 replicates" in cut.notices[1] and len(whole.notices) == 1
    test = gofjax.test(x, "binom", trials=TRIALS, replicates=REPLICATES)
    assert cut.pvalue == whole.pvalue == test.pvalue
