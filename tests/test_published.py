"""The published tables, from the job files in jobs/published. Each test prints its comparison."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import gofjax
from tests.formulas import largest_bar_tail, normal_cc
from tests.support import assert_rate

JOBS = Path(__file__).parents[1] / "jobs" / "published"
pytestmark = pytest.mark.verify

# Ducharme and Ledwina (2024). Rows are alternatives, or n = 50, 100, 150, 300 and 500.
TABLE_1 = [
    [83, 69, 65, 77], [35, 51, 59, 58], [67, 73, 78, 79], [27, 47, 39, 39], [83, 92, 93, 94],
    [49, 65, 63, 64], [24, 54, 63, 59], [47, 88, 80, 80], [53, 90, 79, 75],
]  # fmt: skip
TABLE_C2 = [
    [42, 38, 47, 74, 70, 59, 68], [64, 60, 75, 40, 41, 57, 57], [27, 29, 43, 46, 47, 46, 45],
    [82, 80, 78, 43, 45, 39, 65], [17, 21, 28, 29, 30, 26, 28], [58, 58, 73, 68, 70, 64, 69],
    [47, 44, 56, 47, 51, 60, 56], [34, 34, 47, 55, 58, 61, 53], [53, 55, 68, 80, 82, 80, 75],
    [27, 28, 43, 57, 55, 47, 50], [39, 37, 54, 54, 56, 60, 56], [77, 74, 71, 58, 56, 63, 66],
]  # fmt: skip
# Columns are depths 4, 5 and 6 at 10%, then at 5%.
TABLE_B1 = [
    [2.77, 2.79, 2.93, 2.89, 3.14, 3.43],
    [2.64, 2.79, 2.88, 2.92, 3.06, 3.30],  # The fifth is the exact value, printed as 3.14.
    [2.61, 2.78, 2.92, 2.96, 3.07, 3.20],
    # The printed rows for 300 and 500 are too large. These are from an independent simulation.
    [2.65, np.nan, 2.90, 2.90, np.nan, 3.13],
    [2.65, np.nan, 2.87, 2.92, np.nan, 3.11],
]
TABLE_B2 = [[2.15, 2.52], [2.33, 2.73], [2.42, 2.83], [2.57, 3.00], [2.67, 3.10]]
TABLE_B3 = [
    # The first is printed as 7.96 and the fifth as 10.79. These are from independent simulations.
    [8.56, 8.43, 8.43, 10.48, 10.59, 10.86],
    [8.10, 8.29, 8.31, 10.43, 10.67, 10.70],
    [8.11, 8.32, 8.39, 10.33, 10.46, 10.57],
    [7.88, 8.07, 8.15, 10.01, 10.18, 10.24],
    [7.78, 7.94, 7.95, 9.71, 9.88, 9.92],
]
ROWS, SIZES = [0, 1, 2], [50, 100, 150]
"""The rows of those three tables that are simulated: fewer values than bars, and more."""


def frame(name, **changes):
    job = tomllib.loads((JOBS / f"{name}.toml").read_text()) | changes
    return gofjax.run(job, quiet=True).to_pandas()


def compared(title, ours, published, digits):
    print(f"\n{title}: ours (published)")
    for (label, row), printed in zip(ours.iterrows(), published, strict=True):
        cells = (f"{a:.{digits}f} ({b:.{digits}f})" for a, b in zip(row, printed, strict=True))
        print(f"| {label} | {' | '.join(cells)} |")
    return np.abs(ours.to_numpy() - published)


def powers(table, columns):
    return (
        100 * table.pivot_table("power", "alternative", ["study", "statistic"], sort=False)[columns]
    )


def critical_values(table, statistic):
    rows = table[table["statistic"] == statistic]
    found = rows.pivot_table("critical_value", "n", ["alpha", "study"])
    return found[[(alpha, f"depth {depth}") for alpha in (0.1, 0.05) for depth in (4, 5, 6)]]


def test_table_1():
    ours = powers(frame("cc_table_1"), [("1", name) for name in ("ad", "bj", "cc_max", "cc")])
    assert compared("Table 1", ours, TABLE_1, 0).max() < 5


def test_table_c2():
    rest = [("31 bars", name) for name in ("ad", "sw", "bcmr", "smooth", "cc")]
    ours = powers(frame("cc_table_c2"), [("31 bars", "cc_max"), ("127 bars", "cc_max"), *rest])
    # The paper's smooth test is a variant of ours, so its column is shown but not held to.
    assert np.delete(compared("Table C.2", ours, TABLE_C2, 0), 5, axis=1).max() < 5


def penalties(table):
    found = table[(table["statistic"] == "cc_penalty") & (table["alpha"] == 0.05)]["critical_value"]
    print(f"Penalties at 5%: {found.min():.2f} to {found.max():.2f}")
    return found


@pytest.mark.usefixtures("optimised")
def test_table_b1():
    table = frame("cc_table_b1", n=SIZES)
    ours = critical_values(table, "cc_oracle")
    assert np.nanmax(compared("Table B.1", ours, np.take(TABLE_B1, ROWS, 0), 2)) < 0.05
    for row in table[table["statistic"] == "cc_oracle"].itertuples():
        depth, value = int(row.study[-1]), row.critical_value
        size, next_size = (largest_bar_tail(c, row.n, depth) for c in (value, value * (1 - 1e-4)))
        error = 4 * np.sqrt(row.alpha / row.replicates)
        assert size - error < row.alpha < next_size + error
    assert penalties(table).between(3.24 - 0.05, 3.33 + 0.05).all()


@pytest.mark.usefixtures("optimised")
def test_tables_b2_and_b3():
    table = frame("cc_tables_b2_b3", n=SIZES)
    b2, b3 = critical_values(table, "cc_oracle").iloc[:, ::3], critical_values(table, "cc")
    assert compared("Table B.2", b2, np.take(TABLE_B2, ROWS, 0), 2).max() < 0.03
    assert compared("Table B.3", b3, np.take(TABLE_B3, ROWS, 0), 2).max() < 0.3
    # Next to a gap between the statistic's values, the size says more than the critical value.
    independent = normal_cc(np.random.default_rng(0).normal(size=(1_000_000, 50)), 5, 0.05)
    assert np.quantile(independent, 0.95) == pytest.approx(TABLE_B3[0][4], abs=0.01)
    own = critical_values(table, "cc").loc[50, (0.05, "depth 5")]
    assert_rate((independent > own).sum(), len(independent), 0.05, table["replicates"][0])
    assert penalties(table).between(3.15 - 0.05, 3.23 + 0.05).all()


def test_min_p_levels():
    table = frame("minp_levels", n=100).query("statistic == 'minp'")
    print("\n", 100 * table.groupby("alpha")["power"].agg(["min", "max"]))
    assert len(table) == 21
    for row in table.itertuples():
        assert_rate(row.power * row.replicates, row.replicates, row.alpha, row.null_replicates)


def test_min_p_power():
    """With few of the file's replicates, which are plenty for means over 420 cells."""
    table = frame("minp_power", replicates=200, null_replicates=10_000)
    by_study = 100 * table.pivot_table("power", "study", "statistic", sort=False).dropna(axis=1)
    print("\n", by_study.round(1).to_string(), "\n", by_study.mean().round(2).to_dict())
    assert len(by_study) == 21
    assert table["failed"].max() <= 2
    # The paper's conclusion: no single statistic does better on average than all of them combined.
    assert by_study["minp"].mean() > by_study.drop(columns="minp").mean().max() - 1
