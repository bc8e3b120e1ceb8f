"""The word and the number that say how data differ from their fit. The words are model-labelled."""

import dataclasses
from collections import Counter

import jax
import numpy as np
import pyarrow.csv
import pytest
from scipy import integrate, special, stats

import gofjax
from gofjax.datasets.one import Dataset
from gofjax.distributions.cells import Partition
from gofjax.pipeline.departure import departures
from gofjax.statistics.departure import SIGNS, Signs, landmark_ranks
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.sample import BatteryOptions
from tests.diagnosed import fitted_normal_u, legendre, skewed
from tests.support import assert_rate, draw, measured, null_for

STANDARD = "norm(loc=0, scale=1)"


def signs_of(samples, dist, resolution=None):
    null = null_for(dist, resolution=resolution)
    datasets = [Dataset(np.asarray(x, float)) for x in samples]
    found = measured(null.with_statistics(SIGNS), datasets)
    assert {one.status for one in found} == {"ok"}
    return null, np.array([one.values for one in found]).T, np.array([one.n for one in found])


def sampler(law):
    return lambda rng, size: law.rvs(size, random_state=rng)


def rounded(source, step):
    return lambda rng, size: np.round(source(rng, size) / step) * step


def with_outliers(source, low, high):
    def contaminated(rng, size):
        x = source(rng, size)
        x[:, :3] = np.where(np.arange(3) <= np.arange(len(x))[:, None] % 3, high, x[:, :3])
        x[::2, 0] = low
        return x

    return contaminated


def two_modes(rng, size):
    return rng.normal(10, 1, size) + 6 * (rng.random(size) < 0.4)


def inflated(rng, size):
    return rng.poisson(3, size) * (rng.random(size) > 0.2)


def without_zeros(rng, size):
    return stats.poisson.ppf(rng.uniform(np.exp(-2), 1, size), 2)


NORMAL, GAMMA, T4 = sampler(stats.norm()), sampler(stats.gamma(4)), sampler(stats.t(4))
SHAPES = [
    (T4, "heavy tails"),
    (GAMMA, "skewed right"),
    (sampler(stats.uniform(0, 4)), "light tails"),
    (sampler(stats.gumbel_l()), "skewed left"),
    (two_modes, "several modes"),
    (with_outliers(NORMAL, -9, 30), "outliers"),
]
ROUNDED_SHAPES = [(rounded(source, 0.5), word) for source, word in SHAPES]
MOVES = [
    (sampler(stats.norm(0.3)), "shifted"),
    (sampler(stats.norm(-4)), "shifted"),
    (sampler(stats.norm(0, 1.3)), "too wide"),
    (sampler(stats.norm(0, 0.7)), "too narrow"),
    (sampler(stats.norm(0, 0.2)), "too narrow"),
    (sampler(stats.t(4, scale=0.5**0.5)), "heavy tails"),
]
CASES = {
    ("norm", None): [
        *SHAPES,
        *ROUNDED_SHAPES,
        (rounded(NORMAL, 0.5), "ties"),
        (rounded(NORMAL, 1), "ties"),
        (rounded(GAMMA, 1), "skewed right"),
        (with_outliers(NORMAL, -1e6, 1e5), "outliers"),
        (sampler(stats.cauchy()), "heavy tails"),
        (sampler(stats.lognorm(2)), "skewed right"),
    ],
    ("poisson", None): [
        (sampler(stats.nbinom(2, 0.4)), "too wide"),
        (sampler(stats.nbinom(2, 0.2)), "too wide"),
        (sampler(stats.binom(10, 0.5)), "too narrow"),
        (inflated, "too many zeros"),
        (without_zeros, "too few zeros"),
    ],
    (STANDARD, None): [*MOVES, (rounded(NORMAL, 0.5), "ties")],
    ("norm", 0.5): ROUNDED_SHAPES,
    (STANDARD, 0.5): [(rounded(source, 0.5), word) for source, word in MOVES],
    ("norm(loc=0)", None): [MOVES[0], SHAPES[0]],
    ("poisson(mu=3)", None): [(sampler(stats.poisson(4)), "shifted"), (inflated, "too many zeros")],
    ("gamma", None): [
        (sampler(stats.lognorm(1)), "skewed right"),
        (sampler(stats.weibull_min(4)), "skewed left"),
        (two_modes, "several modes"),
        (with_outliers(GAMMA, 80, 120), "outliers"),
    ],
    ("expon", None): [
        (sampler(stats.gamma(2)), "too narrow"),
        (sampler(stats.weibull_min(0.7)), "too wide"),
        (rounded(sampler(stats.expon()), 0.25), "ties"),
    ],
    ("genextreme", None): [*SHAPES[0:5:2], (rounded(sampler(stats.gumbel_r()), 0.5), "ties")],
}


@pytest.mark.parametrize(
    ("dist", "resolution", "count"),
    [
        *((*key, 12) for key in list(CASES)[:3]),
        *(pytest.param(*key, 200, marks=pytest.mark.verify) for key in CASES),
    ],
)
def test_each_departure_gets_its_word(dist, resolution, count):
    """Ties and outliers are denied where chance makes the rest look plain: up to 2% of samples."""
    rng = np.random.default_rng(0)
    for place, (source, word) in enumerate(CASES[dist, resolution]):
        words, _ = departures(*signs_of(source(rng, (count, 2000)), dist, resolution))
        wrong = (words != word).sum()
        assert_rate(wrong, count, 0.02, at_most=True, what=f"{place}: {Counter(words)}")


@pytest.mark.parametrize(
    "source", [GAMMA, T4, sampler(stats.expon()), rounded(sampler(stats.expon()), 0.1)]
)
def test_a_few_close_values_make_no_mode(source):
    words, _ = departures(*signs_of(source(np.random.default_rng(4), (400, 35)), "norm"))
    assert_rate((words == "several modes").sum(), 400, 0.03, at_most=True)


@pytest.mark.verify
@pytest.mark.parametrize("mean", [0.15, 0.5, 3])
def test_an_outlier_is_named_though_a_fitted_dispersion_stretches_to_reach_it(mean):
    x = np.random.default_rng(5).negative_binomial(2, 2 / (2 + mean), (200, 300))
    x[:, 0] = 20 + 20 * mean
    words, _ = departures(*signs_of(x, "nbinom"))
    assert_rate((words != "outliers").sum(), 200, 0.02, at_most=True)


@pytest.mark.verify
def test_genes_with_one_wild_count_have_outliers(shared):
    table = pyarrow.csv.read_csv(shared / "data" / "pbmc_counts.csv")
    genes = {name: np.sort(table[name].to_numpy()) for name in table.column_names[2:]}
    wild = [name for name, x in genes.items() if x[-1] >= 10 * x[-4] >= 20]
    options = {"exposure": "library_size", "replicates": 199, "max_replicates": 199}
    rows = gofjax.screen(table, "nbinom", column=wild, quiet=True, **options).to_pylist()
    words = {row["dataset"]: row["departure"] for row in rows if row["pvalue"] <= 0.01}
    assert "HARS" in words and len(words) > 15 and {*words.values()} == {"outliers"}


@pytest.mark.verify
@pytest.mark.parametrize("resolution", ["none", "auto", 1])
def test_the_winds_of_corpus_christi_have_one_mode(shared, resolution):
    rows = pyarrow.csv.read_csv(shared / "data" / "maxwind.csv").to_pylist()
    x = [row["mph"] for row in rows if row["site"].startswith("Corpus")]
    found = gofjax.test(x, "gumbel_r", resolution=resolution, replicates=999)
    assert found.departure == "skewed right"


@pytest.mark.verify
def test_ties_that_the_replicates_share_are_no_departure():
    samples = rounded(GAMMA, 0.4)(np.random.default_rng(6), (100, 100))
    options = {"rows": True, "replicates": 199, "max_replicates": 199, "quiet": True}
    words = Counter(gofjax.screen(samples, "norm", **options)["departure"].drop_null().to_pylist())
    assert not words["ties"] and words["skewed right"] > 0.8 * words.total() > 60
    assert (departures(*signs_of(samples, "norm"))[0] == "ties").sum() > 10


def test_the_signs_of_values_match_their_formulas():
    x = np.round(draw("norm", 2000) * 2)
    _, rows, _ = signs_of([x, draw("norm", 1900)], "norm")
    signs, u = Signs.of(rows[:, 0]), fitted_normal_u(x)
    ranks = landmark_ranks(np.array([2000.0]))[:, 0].astype(int)
    assert ranks[[0, 1, 2, 8, -2, -1]].tolist() == [1, 4, 40, 1000, 1997, 2000]
    assert signs.logits == pytest.approx(special.logit(u[ranks - 1]))
    assert signs.squares == pytest.approx((legendre(u, 6).mean(1) ** 2).sum())
    runs = np.unique(x, return_counts=True)[1]
    of_ties = (runs**3 - runs).sum() / (12 * len(x) ** 2)
    # The steps between runs have about the runs' own probabilities.
    assert signs.tied == pytest.approx(of_ties / stats.cramervonmises(u, "uniform").statistic, 0.05)
    assert Signs.of(rows[:, 1]).tied == 0


def test_the_signs_of_counts_are_those_of_the_spread_sample_in_every_lane():
    """The lanes differ in their sizes and their cells, and the second has a cell of padding."""
    counts = np.array([[30.0, 0, 50, 20], [400, 250, 350, 0]]).T
    pmf = np.array([[0.2, 0.1, 0.4, 0.3], [0.5, 0.3, 0.2, 0]]).T
    values = np.array([[0.0, 1, 2, 3], [5, 6, 7, 7]]).T

    @jax.jit
    def kernel(counts, pmf):
        partition = Partition(None, values, None, pmf > 0)
        view = CountView(BatteryOptions(1), partition, counts, counts.sum(0), jax.numpy.log(pmf))
        return SIGNS.forms[CountView](view)

    with jax.enable_x64(True):
        rows = np.array(kernel(counts, pmf))
    for own, p, x, column in zip(counts.T.astype(int), pmf.T, values.T, rows.T, strict=True):
        signs, n = Signs.of(column), own.sum()

        def spread(times, own=own, p=p):
            cells = zip(p.cumsum(), p, own * times, strict=True)
            return np.concatenate(
                [top - w * (np.arange(k, 0, -1) - 0.5) / k for top, w, k in cells]
            )

        ranks = landmark_ranks(np.array([n]))[:, 0].astype(int)
        assert signs.logits == pytest.approx(special.logit(spread(1)[ranks - 1]))
        assert signs.squares == pytest.approx((legendre(spread(100), 6).mean(1) ** 2).sum(), 1e-5)
        law, data = stats.rv_discrete(values=(x[p > 0], p[p > 0])), np.repeat(x, own)
        assert signs.shift == pytest.approx((data.mean() - law.mean()) / law.std())
        assert signs.variance == pytest.approx(data.var() / law.var())
        assert [signs.zeros, signs.expected_zeros] == pytest.approx(
            [(data == 0).mean(), law.pmf(0)]
        )


def test_the_effect_is_that_of_the_population_at_any_n():
    law, rng = stats.gamma(4), np.random.default_rng(1)
    squares = integrate.quad_vec(lambda x: legendre(special.ndtr(x / 2 - 2), 6) * law.pdf(x), 0, 60)
    for n in (1100, 2000):
        _, effects = departures(*signs_of(GAMMA(rng, (64, n)), "norm"))
        error = effects.std() / 8
        assert effects.mean() == pytest.approx(np.linalg.norm(squares[0]), abs=4 * error)
    # Under the null, n effect² is about a centred chi-square with 4 degrees of freedom, or 0.
    _, effects = departures(*signs_of(NORMAL(rng, (64, 2000)), "norm"))
    assert (2000 * effects**2).mean() < 8 * np.exp(-2) + 4 * 2.1 / 8


@pytest.mark.filterwarnings("error")
def test_odd_data_get_finite_signs_and_a_word():
    long = [np.full(2000, 0.3), np.r_[np.zeros(1999), 1e300], np.full(2000, -1e200)]
    tiny = [[1, 2, 4], [0, 0, 1], [0, 0, 0, 1, 1, 1]]
    for dist, samples in ((STANDARD, long), ("norm", tiny), ("poisson", [*tiny, [2, 2, 2]])):
        null, rows, n = signs_of(samples, dist)
        assert np.isfinite(rows).all()
        rows[:, 0] = np.nan
        words, effects = departures(null, rows, n)
        assert (words[0], np.isnan(effects[0])) == (None, True)
        assert all(isinstance(word, str) for word in words[1:])
        assert np.isfinite(effects[1:]).all()


def test_results_name_a_departure_only_if_the_first_level_rejects():
    x = draw("norm", 100)
    kept = gofjax.test(x, "norm", alpha=[0.001, 0.5])
    assert kept.departure is None
    assert f"Effect: {kept.effect:.2f}." in str(kept)
    found = gofjax.test(np.exp(x / 2), "norm")
    assert found.to_dict()["departure"] == skewed().departure == "skewed right"
    for text in (str(found), found._repr_html_()):
        assert f"Departure: skewed right (effect {found.effect:.2f})." in text
    assert gofjax.test([1, 2], "norm").effect is None
    impossible = gofjax.test([-1, 2, 3], "expon")
    assert (impossible.departure, impossible.effect) == ("other", None)
    stepped = dataclasses.replace(found, resolution=0.5, resolution_offset=0.25)
    assert "resolution: 0.5, offset by 0.25" in str(stepped)


@pytest.mark.verify
def test_every_source_of_replicates_and_bins_give_the_same_departure(tmp_path):
    x = GAMMA(np.random.default_rng(2), 2000)
    gofjax.calibrate("norm", n=2000, replicates=999, out=tmp_path / "null", quiet=True)
    simulated = gofjax.test(x, "norm", replicates=999)
    for options in ({"method": "asymptotic"}, {"calibration": tmp_path / "null"}):
        other = gofjax.test(x, "norm", **options)
        assert (other.departure, other.effect) == ("skewed right", pytest.approx(simulated.effect))
    for source, word in SHAPES:
        counts, edges = np.histogram(source(np.random.default_rng(3), (1, 2000)), 80)
        assert gofjax.test(counts, "norm", edges=edges, replicates=999).departure == word
