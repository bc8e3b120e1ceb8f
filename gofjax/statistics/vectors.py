"""Whole vectors, carried through kernels like statistics, for description and not for testing."""

from gofjax.statistics import comparison_curve, lp, rows
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.rows import JumpView, RowView
from gofjax.statistics.views.sample import SampleView

BARS = Statistic(
    "cc_vector",
    "the comparison curve's bars",
    {SampleView: comparison_curve.bars},
    columns=lambda options: [f"cc_bar{j}" for j in range(1, 2 ** (options.depth + 1))],
)
COEFFICIENTS = Statistic(
    "lp_coefficients",
    "the LP coefficients before selection",
    {
        SampleView: lp.coefficients,
        CountView: lp.coefficients_counts,
        **dict.fromkeys((RowView, JumpView), rows.coefficients),
    },
    columns=lambda options: [f"lp_coefficient{j + 1}" for j in range(options.order)],
)
