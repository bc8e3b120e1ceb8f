"""Functions that agree on a small sample never share a kernel, a shard or a calibration."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import gofjax
from tests.support import assert_rate

UNIFORM = "uniform(0, 1)"
X = np.random.default_rng(0).uniform(size=40)


def low(k):
    return gofjax.Statistic("low", lambda x, u: u[:k].sum())


def shifted(name, share):
    def sample(key, size):
        return jax.random.normal(key, (size,)).at[: int(share * size)].add(6)

    return gofjax.Alternative(name, sample)


def value(statistic, **options):
    options = options or {"replicates": 99}
    return gofjax.test(X, UNIFORM, statistics=[statistic], **options).tests["low"].statistic


def test_two_statistics_get_their_own_values():
    assert [value(low(15)), value(low(30))] == pytest.approx([2.99, 12.47], abs=0.005)
    for k in (15, 30):
        found = gofjax.kernels.statistics(X, UNIFORM, [low(k)])["low"]
        assert found == pytest.approx(np.sort(X)[:k].sum(), rel=1e-5)


def test_a_function_is_taken_as_it_is_when_it_is_used():
    k = 15
    statistic = gofjax.Statistic("low", lambda x, u: u[:k].sum())
    assert value(statistic) == pytest.approx(np.sort(X)[:15].sum())
    k = 30
    assert value(statistic) == pytest.approx(np.sort(X)[:30].sum())


def test_a_family_is_taken_as_it_is_when_it_is_used():
    from gofjax.distributions.resolve import resolve_one

    unit = 1.0
    family = gofjax.Family(
        "waiting",
        logpdf=lambda x, a: jnp.log(a * unit) - a * unit * x,
        cdf=lambda x, a: -jnp.expm1(-a * unit * x),
        ppf=lambda p, a: -jnp.log1p(-p) / (a * unit),
        start={"a": 1},
        support=(0, np.inf),
    )
    before = resolve_one(family)
    assert resolve_one(family) == before
    unit = 60.0
    assert resolve_one(family).family != before.family


def test_large_tables_in_a_function_count():
    def weighted(last):
        weights = np.append(np.ones(5000), last)
        return gofjax.Statistic(
            "w", lambda x, u: jnp.asarray(weights)[(u * 5000).astype(int)].sum()
        )

    assert len({weighted(last)._definition().code_at(40) for last in (1, 1, 2)}) == 2


def test_two_alternatives_get_their_own_power(tmp_path):
    job = {"dist": "norm", "n": 37, "statistics": "ks,ad", "replicates": 2000, "out": tmp_path}
    table = gofjax.power(alternative=[shifted("clean", 0), shifted("dirty", 0.1)], **job)
    clean, dirty = (row["power"] for row in table.to_pylist() if row["statistic"] == "ad")
    assert_rate(clean * 2000, 2000, 0.05, 100_000)
    assert dirty > 0.99
    with pytest.raises(gofjax.InputError, match="another job"):
        gofjax.power(alternative=[shifted("clean", 0.1), shifted("dirty", 0)], **job)
    with pytest.raises(gofjax.InputError, match="same name"):
        gofjax.power(alternative=[shifted("a", 0), shifted("a", 0.1)], **job)


def test_a_sampler_is_asked_for_the_size_of_the_sample():
    sizes = []
    noting = gofjax.Alternative("a", lambda key, size: sizes.append(size) or jnp.zeros(size))
    gofjax.run({"kind": "power", "dist": "norm", "n": 37, "alternative": noting}, dry_run=True)
    assert set(sizes) == {8, 37}


def test_two_studies_of_one_job_get_their_own_shards():
    studies = [{"statistics": [low(k)]} for k in (15, 30)]
    job = {"kind": "calibrate", "dist": UNIFORM, "n": 40, "replicates": 9999, "study": studies}
    rows = [row for row in gofjax.run(job).to_pylist() if row["statistic"] == "low"]
    sums = np.sort(np.random.default_rng(1).uniform(size=(20_000, 40))).cumsum(1)
    for row, k in zip(rows, (15, 30), strict=True):
        assert_rate((sums[:, k - 1] > row["critical_value"]).sum(), 20_000, 0.05, 9999)


def test_a_folder_serves_only_its_own_statistic(tmp_path):
    job = {"dist": UNIFORM, "n": 40, "replicates": 99, "out": tmp_path}
    table = gofjax.calibrate(statistics=[low(15)], **job)
    assert value(low(15), calibration=tmp_path) == pytest.approx(2.99, abs=0.005)
    with pytest.raises(gofjax.InputError, match="without this low"):
        value(low(30), calibration=tmp_path)
    with pytest.raises(gofjax.InputError, match="another job"):
        gofjax.calibrate(statistics=[low(30)], **job)

    # Format 1 did not record the functions at its own sizes. It still serves, with a warning.
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["user_code"], manifest["null_distributions"][0]["user_code"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 1}))
    with pytest.warns(gofjax.GofjaxWarning, match="your own functions"):
        assert value(low(15), calibration=tmp_path) == pytest.approx(2.99, abs=0.005)
    with pytest.warns(gofjax.GofjaxWarning, match="your own functions"):
        assert gofjax.calibrate(statistics=[low(15)], **job) == table


def test_a_screen_serves_only_its_own_statistic(tmp_path):
    job = {"data": {"x": X}, "dist": UNIFORM, "max_replicates": 99, "out": tmp_path}
    table = gofjax.screen(statistics=[low(30)], **job)
    assert table["low"][0].as_py() == pytest.approx(12.47, abs=0.005)
    with pytest.raises(gofjax.InputError, match="another job"):
        gofjax.screen(statistics=[low(15)], **job)


def test_two_statistics_cannot_have_one_name():
    with pytest.raises(gofjax.InputError, match="Two statistics"):
        gofjax.test(X, UNIFORM, statistics=[low(15), low(30)])


def test_a_statistic_cannot_replace_a_column():
    columns = gofjax.screen({"x": X}, "norm", max_replicates=99).column_names
    for name in [*columns, "martingale", "zeros", "lp_coefficients", "cc_vector"]:
        with pytest.raises(gofjax.InputError, match=r"Rename|cannot name"):
            taken = gofjax.Statistic(name, lambda x, u: u[0])
            gofjax.screen({"x": X}, "norm", statistics=["all", taken])
    with pytest.raises(gofjax.InputError, match="Rename"):
        gofjax.diagnose(X, "norm", statistics=[gofjax.Statistic("ordered", lambda x, u: u[0])])
