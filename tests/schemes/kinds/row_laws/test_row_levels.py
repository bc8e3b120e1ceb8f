"""The size, the power and the departures of rows with their own laws, on NumPy's samples."""

import zlib
from collections import Counter

import numpy as np
import pytest

import gofjax
from gofjax.jobs.screen import pools
from tests import levels
from tests.row_laws import Law, option_of, text_of
from tests.support import assert_rate

pytestmark = pytest.mark.verify

MEANS = np.geomspace(0.2, 20, 200)
TRIALS = np.round(MEANS * 5)
NULLS = {
    "poisson": ("poisson", {"mu": 1}),
    "poisson, known": ("poisson", {"mu": 1}),
    "nbinom": ("nbinom", {"n": 2, "p": 2 / 3}),
    "nbinom, very wide": ("nbinom", {"n": 0.3, "p": 0.3 / 1.3}),
    "nbinom at its Poisson limit": ("nbinom", {"n": 1e6, "p": 1e6 / (1e6 + 1)}),
    "zipoisson": ("zipoisson", {"mu": 1 / 0.7, "w": 0.3}),
    "zinbinom": ("zinbinom", {"n": 3, "p": 0.7, "w": 0.2}),
    "binom": ("binom", {"p": 0.2}),
    "betabinom": ("betabinom", {"a": 2, "b": 8}),
}
COSTLY = ("zinbinom", "betabinom")


def screened(samples, dist, sizes, replicates, **options):
    options |= {"replicates": replicates, "max_replicates": replicates, "seed": replicates}
    options[option_of(dist)] = sizes
    return gofjax.screen(samples, dist, rows=True, quiet=True, **options)


@pytest.mark.parametrize("case", NULLS)
def test_the_size_for_200_rows_with_means_from_a_fifth_to_20(case):
    (family, params), rng = NULLS[case], np.random.default_rng(zlib.crc32(case.encode()))
    sizes = TRIALS if option_of(family) == "trials" else MEANS
    samples = Law(family, params, sizes).draw(rng, 500 if family in COSTLY else 1000)
    dist = text_of(family, params) if "known" in case else family
    levels.alone(samples, dist, 19, **{option_of(family): sizes}).check(case, (0.05, 0.5))


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("poisson", {"mu": 0.05}),
        ("nbinom", {"n": 2, "p": 2 / 2.02}),
        ("nbinom", {"n": 1, "p": 1 / 1.2}),
        ("zipoisson", {"mu": 0.3, "w": 0.3}),
        ("binom", {"p": 0.2}),
    ],
)
def test_sharing_replicates_leaves_the_size_of_rare_counts_as_it_is(family, params, monkeypatch):
    """Most genes are so rare. Few distinct samples make their test conservative either way."""
    rng = np.random.default_rng(1)
    sizes = TRIALS if family == "binom" else rng.lognormal(0, 0.5, 200)
    samples = Law(family, params, sizes).draw(rng, 2000)
    samples = samples[samples.any(1)]
    shared = screened(samples, family, sizes, 1999)["pvalue"].to_numpy()
    monkeypatch.setattr(pools, "FEWEST_AT_A_NODE", np.inf)
    close = samples[shared <= 0.12]
    own = screened(close, family, sizes, 1999, bootstrap="single")["pvalue"].to_numpy()
    count, alone = (shared <= 0.05).sum(), (own <= 0.05).sum()
    rates = f"{count / len(samples):.2%} shared, {alone / len(samples):.2%} alone"
    print(f"\nsize of {text_of(family, params)}: {rates}")
    assert_rate(count, len(samples), 0.05, at_most=True)
    assert_rate((shared <= 0.01).sum(), len(samples), 0.01, at_most=True)
    # A critical value from 1,999 replicates has a level with this standard error.
    assert abs(count - alone) / len(samples) < np.sqrt(0.05 * 0.95 / 1999)


@pytest.mark.parametrize(
    ("null", "family", "params", "word"),
    [
        ("poisson", "nbinom", {"n": 5, "p": 5 / 6}, "too wide"),
        ("poisson", "nbinom", {"n": 0.5, "p": 1 / 3}, "too wide"),
        ("poisson", "zipoisson", {"mu": 1, "w": 0.1}, "too many zeros"),
        ("poisson", "zipoisson", {"mu": 2, "w": 0.5}, "too many zeros"),
        ("nbinom", "zinbinom", {"n": 10, "p": 5 / 6, "w": 0.25}, "too many zeros"),
        ("zipoisson", "zinbinom", {"n": 3, "p": 0.7, "w": 0.2}, "too wide"),
        ("binom", "betabinom", {"a": 4, "b": 16}, "too wide"),
    ],
)
def test_the_departure_tells_too_wide_from_too_many_zeros(null, family, params, word):
    sizes = TRIALS if null == "binom" else MEANS
    samples = Law(family, params, sizes).draw(np.random.default_rng(2), 200)
    words = Counter(screened(samples, null, sizes, 399)["departure"].drop_null().to_pylist())
    print(f"\n{null} on {text_of(family, params)}: {dict(words)}")
    assert words.total() >= 150 and words[word] >= 0.8 * words.total()


@pytest.mark.parametrize("null", ["poisson", "nbinom"])
def test_narrow_counts_are_rejected_too(null):
    rng = np.random.default_rng(3)
    samples = rng.binomial(np.ceil(2 * MEANS).astype(int), MEANS / np.ceil(2 * MEANS), (100, 200))
    table = screened(samples, null, MEANS, 399)
    assert (table["dispersion_pvalue"].to_numpy() <= 0.05).all()
    assert table["departure"].to_pylist().count("too narrow") >= 80
