"""Users' own families, statistics and alternatives, and the public kernels."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import gofjax
from tests import formulas
from tests.support import assert_rate, draw

FISK = {
    "logpdf": lambda x, c, s: (
        jnp.log(c / s) + (c - 1) * jnp.log(x / s) - 2 * jnp.log1p((x / s) ** c)
    ),
    "cdf": lambda x, c, s: 1 / (1 + (x / s) ** -c),
    "start": {"c": 1, "s": 1},
    "bounds": {"c": (0, np.inf), "s": (0, np.inf)},
    "support": (0, np.inf),
}


def test_a_family_is_fitted_and_bootstrapped():
    x = stats.fisk.rvs(3, scale=400, size=100, random_state=0)
    result = gofjax.test(x, gofjax.Family("log-logistic", **FISK), statistics="ad", replicates=2000)
    # The logarithm of a log-logistic value is logistic.
    twin = gofjax.test(np.log(x), "logistic", statistics="ad")
    assert result.params == pytest.approx(
        {"c": 1 / twin.params["scale"], "s": np.exp(twin.params["loc"])}
    )
    assert result.tests["ad"].statistic == pytest.approx(twin.tests["ad"].statistic)
    assert result.pvalue == pytest.approx(
        twin.pvalue, abs=4 * np.hypot(result.pvalue_se, twin.pvalue_se)
    )


def test_own_definitions_in_a_power_study(tmp_path):
    family = gofjax.Family("log-logistic", **FISK)(c=3, s=2)
    same = gofjax.Alternative(
        "same", lambda key, size: 2 * jnp.exp(jax.random.logistic(key, (size,)) / 3)
    )

    def power(function):
        middle = gofjax.Statistic("middle", function)
        return gofjax.power(
            family, same, 9, statistics=[middle], null_replicates=50_000, out=tmp_path
        )

    for row in power(lambda x, u: jnp.abs(jnp.median(u) - 0.5)).to_pylist():
        assert_rate(row["power"] * 10_000, 10_000, 0.05, 50_000)
    assert power(lambda x, u: jnp.abs(jnp.median(u) - 0.5)) == gofjax.load(tmp_path)
    with pytest.raises(gofjax.InputError, match="another job"):
        power(lambda x, u: jnp.abs(jnp.median(u) - 0.4))


def test_a_statistic_sees_the_standardised_sample():
    x = draw("norm", 21)
    largest = gofjax.Statistic("grubbs", lambda x, u: jnp.abs(x).max() + 0 * u.sum() + len(x))
    found = gofjax.test(x, "norm", statistics=[largest], replicates=99).tests["grubbs"]
    assert found.statistic == pytest.approx(np.abs(stats.zscore(x)).max() + 21)


def test_definitions_that_cannot_work_are_refused():
    with pytest.raises(gofjax.InputError, match="normalised"):
        gofjax.Family("wrong", **FISK | {"logpdf": lambda x, c, s: -x})
    with pytest.raises(gofjax.InputError, match="cannot trace"):
        gofjax.Statistic("numpy", lambda x, u: np.asarray(x).max())
    with pytest.raises(gofjax.InputError, match="cannot name"):
        gofjax.Statistic("ad", lambda x, u: x[0])
    with pytest.raises(gofjax.InputError, match="not a null"):
        gofjax.test([1, 2, 3], gofjax.Alternative("a", lambda key, size: jnp.zeros(size)))


@pytest.mark.parametrize(("wide", "tolerance"), [(False, 2e-3), (True, 1e-7)])
def test_kernels_work_under_the_callers_jit_and_vmap(wide, tolerance):
    samples, kernels = draw("norm", (3, 40)), gofjax.kernels

    def all_three(x):
        return (
            kernels.cc_vector(x, "norm", depth=3),
            kernels.lp_coefficients(x, "norm"),
            kernels.statistics(x, "norm"),
        )

    kernel = jax.jit(jax.vmap(all_three), compiler_options={"xla_backend_optimization_level": 0})
    with jax.enable_x64(wide):
        bars, coefficients, values = jax.device_get(kernel(samples))
    for row, x in enumerate(samples):
        u = np.sort(stats.norm.cdf(stats.zscore(x)))
        np.testing.assert_allclose(
            bars[row], formulas.bars(u, 3, formulas.normal_bar_variance), atol=tolerance
        )
        np.testing.assert_allclose(coefficients[row], formulas.lp_coefficients(u), atol=tolerance)
        for name, found in values.items():
            assert found[row] == pytest.approx(formulas.distances(u)[name], abs=tolerance)


def test_a_kernel_gives_nan_outside_the_support():
    assert np.isnan(gofjax.kernels.lp_coefficients([0.1, 0.2, 1.5], order=2)).all()
    with pytest.raises(gofjax.InputError, match="vmap"):
        gofjax.kernels.cc_vector(np.ones((3, 3)))
