"""The comparison of groups."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax import InputError
from gofjax.cli.main import main
from tests.support import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore:(p-value|Parameter `variant`):UserWarning")


def groups(seed, sizes=(30, 45, 21), digits=1):
    rng = np.random.default_rng(seed)
    return [rng.normal(size=n).round(digits) for n in sizes]


@pytest.mark.parametrize(
    "samples",
    [
        groups(0),
        groups(1, digits=9),
        groups(2, (1, 9, 40), digits=0),
        pytest.param(groups(3, (1, 9, 4, 2, 3000)), marks=pytest.mark.verify),
    ],
)
def test_the_statistics_agree_with_scipy_and_with_plain_rank_scores(samples):
    found = gofjax.compare(samples, replicates=99)
    assert found.tests["kruskal"].statistic == pytest.approx(stats.kruskal(*samples).statistic)
    assert found.tests["ad"].statistic == pytest.approx(stats.anderson_ksamp(samples).statistic)
    ranks = stats.rankdata(np.concatenate(samples))
    scores, triangle = np.linalg.qr(np.vander(ranks, 4, increasing=True))
    scores *= np.sign(np.diag(triangle)) * np.sqrt(len(ranks) - 1)
    parts = np.split(scores[:, 1:], np.cumsum([len(x) for x in samples])[:-1])
    expected = np.array([part.sum(0) / np.sqrt(len(part)) for part in parts])
    assert np.array([[g.location, g.spread, g.skew] for g in found.groups]) == pytest.approx(
        expected
    )
    higher = [found.tests[name].statistic for name in ("spread", "skew")]
    assert higher == pytest.approx((expected**2).sum(0)[1:])


def test_pvalues_are_those_of_all_permutations():
    samples = [[1.0, 2.0], [2.0, 5.0, 3.0], [5.0, 7.0]]
    values = np.concatenate(samples)
    deals = [
        [values[np.array(labels) == k] for k in range(3)]
        for labels in set(itertools.permutations([0, 0, 1, 1, 1, 2, 2]))
    ]
    found = gofjax.compare(samples, replicates=99_999)
    for name, test in (("kruskal", stats.kruskal), ("ad", lambda *x: stats.anderson_ksamp(x))):
        exact = np.mean([test(*x).statistic > test(*samples).statistic - 1e-9 for x in deals])
        assert_rate(found.tests[name].pvalue * 100_000, 100_000, exact, what=name)


def test_minp_holds_its_level():
    pvalues = np.array(
        [gofjax.compare(groups(seed), replicates=255, seed=seed).pvalue for seed in range(300)]
    )
    for alpha in (0.0625, 0.5):
        assert_rate((pvalues <= alpha).sum(), len(pvalues), alpha)


def test_minp_reaches_its_floor_though_every_statistic_is_there_too():
    rng = np.random.default_rng(0)
    found = gofjax.compare([rng.normal(size=500), rng.normal(1, size=200)])
    assert found.pvalue == found.tests["ad"].pvalue == 1 / (found.replicates + 1)


def test_a_difference_in_spread_is_found_where_kruskal_wallis_finds_none():
    x = stats.norm.ppf((np.arange(60) + 0.5) / 60)
    found = gofjax.compare({"narrow": x, "also": x, "wide": 3 * x})
    assert found.tests["kruskal"].pvalue == 1 and found.pvalue < 0.001
    assert found.groups[2].spread > 3 and "The groups differ" in str(found)


def test_every_way_of_passing_groups_gives_one_result(tmp_path):
    samples = dict(zip("abc", groups(4), strict=True))
    values = [*np.concatenate(list(samples.values())), np.nan, 1.0]
    labels = [*(name for name, x in samples.items() for _ in x), "a", None]
    path = tmp_path / "data.csv"
    path.write_text(
        "g,x\n" + "".join(f"{g or ''},{x}\n" for g, x in zip(labels, values, strict=True))
    )
    expected = gofjax.compare(samples)
    for found in (
        gofjax.compare(values, by=labels),
        gofjax.compare({"x": values[::-1], "g": labels[::-1]}, column="x", by="g"),
        gofjax.compare(path, column="x", by="g"),
    ):
        assert (found.groups, found.tests, found.n_missing) == (expected.groups, expected.tests, 2)


def test_two_distinct_values_have_only_a_location():
    samples = [[0, 0, 1, 0], [1, 1, 0, 1], [0, 1]]
    found = gofjax.compare(samples)
    assert list(found.tests) == ["kruskal", "ad"] and found.groups[0].spread is None
    with pytest.raises(InputError, match="too few for spread"):
        gofjax.compare(samples, statistics="spread")


@pytest.mark.parametrize(
    ("samples", "status"),
    [
        ([[1, 2, 3, 4], []], "too_few"),
        ([[1], [2], [3], [4]], "too_few"),
        ([[1, 1], [1, 1]], "constant"),
        ([[1, 2], [3, np.inf]], "not_finite"),
    ],
)
def test_data_that_cannot_be_compared_have_a_status(samples, status):
    found = gofjax.compare(samples)
    assert (found.status, found.pvalue) == (status, None)
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2, 3, 4], {}, "groups are missing"),
        ([1, 2, 3, 4], {"by": ["a", "b"]}, "values 4, labels 2"),
        (groups(0), {"statistics": "kruskall"}, "Did you mean 'kruskal'"),
        (np.arange(4000), {"by": np.arange(4000) // 2}, "1,000 groups"),
    ],
)
def test_bad_input_names_its_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        gofjax.compare(data, **options)


def test_the_penguins(shared):
    path = shared / "data/penguins.csv"
    found = gofjax.compare(path, column="bill_length_mm", by="species").to_dict()
    assert found["tests"]["kruskal"]["statistic"] == pytest.approx(244.136718, abs=1e-6)
    assert (found["n"], found["n_missing"], found["pvalue"]) == (342, 2, 1e-4)


def test_the_command(tmp_path, capsys):
    path, samples = tmp_path / "data.csv", groups(5)
    path.write_text("g,x\n" + "".join(f"{k},{v}\n" for k, x in enumerate(samples, 1) for v in x))
    with pytest.raises(SystemExit, match="0"):
        main(["compare", str(path), "--column", "x", "--by", "g", "--json"])
    assert json.loads(capsys.readouterr().out) == gofjax.compare(samples).to_dict()
