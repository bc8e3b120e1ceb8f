"""The search for a sample size, and what `show` exports of a study for a paper."""

import math
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gofjax
from gofjax.jobs.sample_sizes import _crossing, _ladder, _Power
from gofjax.report.latex import latex
from gofjax.report.page import Table, Text
from tests.manual import ROOT

NULL, SHIFTED = "norm(loc=0, scale=1)", "norm(loc=0.45)"
FIGURES = {"a.pdf": b"/FontFile2", "a.SVG": b"<svg", "a.png": b"PNG"}


@given(st.floats(0.02, 3), st.floats(0.3, 0.95))
def test_any_z_tests_size_is_found_from_two_full_studies(shift, target):
    ladder, curve = _ladder(10_000), {}
    sizes, is_full = [32], False
    while sizes:
        powers = stats.norm.cdf(shift * np.sqrt(sizes) - 1.645)
        curve |= {n: _Power(p, 0.001, is_full) for n, p in zip(sizes, powers, strict=True)}
        found = _crossing(curve, ladder, target, 0)
        sizes, is_full = found.pilots or found.fulls, not found.pilots
    exact = ((1.645 + stats.norm.ppf(target)) / shift) ** 2
    assert found.n == (None if exact > 10_000 else pytest.approx(max(exact, 3), rel=1e-3))
    assert sum(own.is_full for own in curve.values()) <= 2 and len(curve) <= 10


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    job = {"kind": "power", "dist": NULL, "alternative": [SHIFTED, NULL], "target": 0.8}
    job |= {"statistics": "ad", "max_n": 48, "replicates": 4000, "null_replicates": 20_000}
    gofjax.run(job, out=(out := tmp_path_factory.mktemp("sizes")), quiet=True)
    return job, out


@pytest.mark.verify
def test_the_size_has_the_power_and_one_beyond_the_limit_is_reported(searched):
    _, out = searched
    found, _, unreached, _ = gofjax.load(out, table="sample_sizes").to_pylist()
    assert found["n_low"] <= found["n"] <= found["n_high"] <= found["n_low"] + 6
    rng, n = np.random.default_rng(0), found["n"]

    def anderson(shift):
        u = stats.norm.cdf(np.sort(rng.normal(shift, size=(40_000, n))))
        return -n - ((2 * np.arange(n) + 1) * np.log(u * (1 - u[:, ::-1]))).mean(1)

    assert np.mean(anderson(0.45) > np.quantile(anderson(0), 0.95)) == pytest.approx(
        0.805, abs=0.03
    )
    assert (unreached["n"], unreached["n_high"], unreached["max_n"]) == (None, None, 48)
    assert ">48" in str(gofjax.show(out)) and "not reached" in str(gofjax.show(out))


@pytest.mark.verify
def test_a_search_resumes_and_is_the_same_on_ray(searched, tmp_path):
    job, out = searched
    shutil.copytree(out, copy := tmp_path / "copy")
    for path in [copy / "sample_sizes.parquet", *sorted((copy / "shards").iterdir())[::2]]:
        path.unlink()
    assert gofjax.run(job, out=copy, workers=2, quiet=True) == gofjax.load(out)


@pytest.mark.verify
def test_a_users_mean_needs_the_size_of_the_z_test():
    own = gofjax.Statistic("mean", lambda x, u: x.mean())
    (row, _) = gofjax.power(NULL, "norm(loc=0.3)", target=0.9, statistics=[own]).to_pylist()
    exact = ((stats.norm.ppf(0.95) + stats.norm.ppf(0.9)) / 0.3) ** 2
    assert abs(row["n"] - math.ceil(exact)) <= row["n_high"] - row["n_low"] <= 10


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": 0.8, "n": 50}, "leave out -n"),
        ({"target": 80}, "below 1"),
        ({"target": 0.05}, "above --alpha"),
        ({"n": 50, "max_n": 100}, "give that too"),
        ({"target": 0.8, "statistics": "tree"}, "no power"),
        ({"target": 0.8, "alternative": "poisson(mu=2)"}, "discrete"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(gofjax.InputError, match=cause):
        gofjax.power(**{"dist": "norm", "alternative": "t(df=5)", "dry_run": True} | options)


HOSTILE = [r"\input{secret}", "[1]", "*", "a_b & 5% #1 $x$ ^~ <|> --", "x\ny"]


def test_users_text_stays_text_in_latex():
    rows = [[text, -1.5e-7, 12_000, None] for text in HOSTILE]
    lines = latex([Table(["a_1", "b", "c", "d"], rows), Text("5% of it")]).splitlines()
    assert r"\caption{5\% of it}" in lines and r"\begin{tabular}{lrrr}" in lines
    assert r"\textbackslash{}input\{secret\} & $-1.5\times10^{-7}$ & $12{,}000$ & -- \\" in lines
    assert sum(line.count(" & ") == 3 for line in lines) == 1 + len(HOSTILE)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("repeats", [1, 20])
def test_latex_compiles(tmp_path, repeats):
    body = latex([Table(["a", "b"], [[text, text] for text in HOSTILE] * repeats, title="100%")])
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{start}\n{body}\\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()


def test_a_folder_gives_its_printed_table_and_its_figure(tmp_path, capsys):
    folder, paths = ROOT / "tests/release/format_3/results", [*map(tmp_path.joinpath, FIGURES)]
    summary = gofjax.show(folder, table="power", export="latex", figure=paths[0])
    exported = capsys.readouterr().out
    # Errors of over 0.02 leave two decimals.
    assert max(summary.tables["power"]["std_error"].to_pylist()) > 0.02
    assert all(f"${p:.2f}$" in exported for p in summary.tables["power"]["power"][:3].to_pylist())
    for path in paths[1:]:
        gofjax.show(folder, table="power", figure=path)
    assert [
        mark in path.read_bytes() for path, mark in zip(paths, FIGURES.values(), strict=True)
    ] == [True] * 3
    with pytest.raises(gofjax.InputError, match=r"ends in \.pdf or \.svg or \.png"):
        gofjax.show(folder, figure=tmp_path / "a.jpg")
