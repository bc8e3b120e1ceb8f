import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import gofjax
from gofjax.cli.main import main
from gofjax.diagnosis import run as diagnosing
from gofjax.diagnostics import from_density
from gofjax.engine import calls, compiling
from tests import diagnosed as d
from tests.support import assert_lowers


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as end:
        main([*map(str, arguments)])
    return end.value.code, *capsys.readouterr()


def test_a_diagnosis_holds_the_test():
    test, diagnosis = (
        gofjax.test(d.SKEWED, "norm", statistics="ad,lp").to_dict(),
        d.skewed().to_dict(),
    )
    for key, value in test.items():
        if key != "tests":
            assert diagnosis[key] == value
    for name, one in test["tests"].items():
        assert diagnosis["tests"][name] == one | {"statistic": pytest.approx(one["statistic"])}


def test_every_kernel_of_a_diagnosis_lowers_for_cuda(monkeypatch):
    used = {}

    def noted(function, static, *arguments, **options):
        used[function, static] = arguments
        return on_device(function, static, *arguments, **options)

    on_device = compiling.call_on_device
    for module in (compiling, calls):
        monkeypatch.setattr(module, "call_on_device", noted)
    gofjax.diagnose(d.SKEWED, "norm", statistics="ad,lp")
    assert len(used) >= 5
    for (function, static), arguments in used.items():
        assert_lowers(function, static, *arguments)


def test_bands_rest_on_as_many_replicates_as_memory_allows(monkeypatch):
    monkeypatch.setattr(diagnosing, "_HELD_VALUES", 0)
    result = gofjax.diagnose(d.SKEWED, "norm", statistics="ad,lp")
    assert (result.replicates, result.pvalue) == (d.REPLICATES, d.skewed().pvalue)
    assert "first 999 replicates" in result.notices[0]


def test_the_command(tmp_path, capsys):
    np.savetxt(tmp_path / "x.csv", d.SKEWED)
    command = ["diagnose", tmp_path / "x.csv", "--dist", "norm", "--alpha", "0.01"]
    command += ["--statistics", "ad,lp"]
    options = ["--regions", "1-3:upper", "--partition", "0.25,0.5,0.75", "--estimator", "barton"]
    code, out, _ = run(capsys, *command, *options, "--json", "--report", tmp_path / "x.html")
    found = json.loads(out, parse_constant=pytest.fail)
    assert code == 0 and "x.csv" in (tmp_path / "x.html").read_text()
    assert {found[part]["alpha"] for part in ("cc", "lp", "tree", "pp", "qq")} == {0.01}
    assert found["cc"]["regions"][0]["lower"] is None and found["lp"]["estimator"] == "barton"
    assert found["lp"].keys() >= {"coefficients", "selected", "u", "band_low", "std_error"}
    assert found["smooth"]["components"][2]["statistic"] > 0
    assert "B-plot" in run(capsys, *command)[1]
    code, _, error = run(capsys, *command, "--method", "asymptotic")
    assert code == 2 and "needs replicates" in error


def test_data_that_cannot_be_tested_have_no_diagnostics(tmp_path):
    result = gofjax.diagnose([1.0, 2.0], "norm", report=tmp_path / "x.html")
    assert (result.status, result.lp) == ("too_few", None)
    assert "too_few" in (tmp_path / "x.html").read_text()


def test_too_few_replicates_give_no_limits():
    result = d.skewed(replicates=5)
    assert not any(region.below or region.above for region in result.cc.regions)
    assert result.to_dict()["lp"]["band_high"][0] is None and not result.pp.outside.any()
    assert "too few replicates" in result._repr_html_()


def test_a_diagnosis_can_be_pickled():
    result = d.skewed()
    median = result.lp.corrected.median()
    assert pickle.loads(pickle.dumps(result)).lp.corrected.median() == median


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "kernel"},
        {"partition": [0.5, 0.5]},
        {"regions": "40"},
        {"calibration": "somewhere"},
        {"report": "data.csv"},
        {"report": "no/such/folder.html"},
    ],
)
def test_wrong_options_are_refused(options):
    with pytest.raises(gofjax.InputError):
        gofjax.diagnose(d.SKEWED, "norm", **options)


def test_drawing_libraries_load_only_for_drawing():
    code = "import sys, gofjax.diagnostics, gofjax.cli.main; gofjax.diagnose, gofjax.show;"
    code += "assert not {'matplotlib', 'jinja2'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.verify
def test_a_null_known_only_by_its_density():
    x = stats.norm(0.5, 1.5).rvs(55, random_state=0)
    found = gofjax.diagnose(x, from_density(lambda x: np.exp(-x * x / 2)), replicates=1999)
    np.testing.assert_allclose(found.lp.coefficients, d.legendre(stats.norm.cdf(x)).mean(1), 1e-7)
    np.testing.assert_allclose(found.cc.x, stats.norm.ppf(found.cc.p), atol=1e-9)
    assert found.pvalue < 0.01 and found.lp.selected and np.isfinite(found.lp.std_error).all()


@pytest.mark.verify
def test_a_lognormal_is_diagnosed_as_the_normal_of_its_logarithms():
    found, normal = gofjax.diagnose(np.exp(d.SKEWED), "lognorm", statistics="ad,lp"), d.skewed()
    np.testing.assert_allclose(found.cc.bars, normal.cc.bars)
    np.testing.assert_allclose(np.log(found.qq.expected), normal.qq.expected, atol=1e-7)
    np.testing.assert_allclose(found.lp.corrected.cdf(np.e**2), normal.lp.corrected.cdf(2))
    # Each is a standard deviation of 2,000 replicates whose kurtosis is below 5.
    np.testing.assert_allclose(found.lp.std_error, normal.lp.std_error, 4 * np.sqrt(2 / 2000))


@pytest.mark.verify
def test_bands_are_conditional_on_a_random_sample_size():
    found = d.skewed(rate=80)
    assert found.pvalue == gofjax.test(d.SKEWED, "norm", statistics="ad,lp", rate=80).pvalue
    np.testing.assert_array_equal(found.pp.band_low, d.skewed().pp.band_low)


@pytest.mark.verify
def test_rounded_data_get_every_part():
    result = gofjax.diagnose(
        d.SKEWED.round(), "norm", resolution=1, replicates=999, statistics="ad"
    )
    assert result.tree.nodes[0].n == len(d.SKEWED) and result.qq.outside.any()
    assert "band of the Q-Q plot" in str(result) and result.departure == "skewed right"
    assert np.diff(result.lp.u, prepend=0) @ result.lp.density == pytest.approx(1)
    assert np.corrcoef(result.cc.bars, d.skewed().cc.bars)[0, 1] > 0.7
    tops = result.lp.corrected.cdf(result.lp.x + 0.5)
    np.testing.assert_allclose(
        tops, (np.diff(result.lp.u, prepend=0) * result.lp.density).cumsum(), atol=1e-8
    )
    assert result._repr_html_().count("<img") == 6
