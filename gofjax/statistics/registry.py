"""Statistics by name."""

from functools import partial
from typing import Any

from gofjax.statistics import berk_jones, censored, correlation, distances, lp, rows, smooth, zhang
from gofjax.statistics import chi_square as chi
from gofjax.statistics import comparison_curve as curve
from gofjax.statistics.statistic import Statistic, Tuning, no_form

_CC = Tuning((curve.PENALTY, curve.ORACLE), lambda *args, **named: curve.select(*args, **named)[0])
_in_float64 = partial(Statistic, single_precision=False)
_of_values = partial(_in_float64, needs_values=True)
_of_normality = partial(Statistic, needs_values=True, normal_only=True)


def _distance(
    name: str, summary: str, on_sample: Any, on_counts: Any, on_censored: Any = None
) -> Statistic:
    """Its form for counts also measures the pooled transform of rows with different laws."""
    return Statistic(name, summary, on_sample, on_counts, on_censored, rows.pooled(on_counts))


_ALL = (
    _distance("ks", "Kolmogorov-Smirnov", distances.ks, distances.ks_counts, censored.ks),
    _distance("ad", "Anderson-Darling", distances.ad, distances.ad_counts, censored.ad),
    _distance("cvm", "Cramér-von Mises", distances.cvm, distances.cvm_counts, censored.cvm),
    _distance("watson", "Watson", distances.watson, distances.watson_counts),
    Statistic("zk", "Zhang's ZK", zhang.zk, zhang.zk_counts),
    Statistic("za", "Zhang's ZA", zhang.za, zhang.za_counts, origin=zhang.ZA_LIMIT),
    Statistic("zc", "Zhang's ZC", zhang.zc, zhang.zc_counts),
    _distance("kuiper", "Kuiper", distances.kuiper, distances.kuiper_counts),
    _in_float64("bj", "exact Berk-Jones", berk_jones.bj, berk_jones.bj_counts),
    _of_values(
        "wasserstein", "Wasserstein-1 distance", distances.wasserstein, distances.wasserstein_counts
    ),
    Statistic("ppcc", "1 - r of the Q-Q plot", correlation.ppcc, needs_values=True),
    _of_normality("sw", "1 - W of Shapiro-Wilk", correlation.sw),
    _of_normality("jb", "Jarque-Bera", correlation.jb),
    _of_normality("bcmr", "del Barrio et al.", correlation.bcmr),
    _of_values("chisq", "Pearson, blended cells", chi.chisq, chi.chisq_counts),
    _in_float64(
        "chisq_prob", "Pearson, equal probabilities", chi.chisq_prob, chi.chisq_prob_counts
    ),
    _of_values("chisq_width", "Pearson, equal widths", chi.chisq_width, chi.chisq_width_counts),
    _in_float64("smooth", "data-driven Neyman smooth", smooth.smooth, on_censored=censored.smooth),
    Statistic(
        "cc", "data-driven comparison curve", curve.ingredients, columns=curve.columns, tuning=_CC
    ),
    Statistic("cc_max", "largest comparison-curve bar", curve.cc_max),
    Statistic("lp", "LP deviance", lp.lp, lp.lp_counts),
    Statistic(
        "martingale",
        "events less those that the fitted hazard expects",
        censored.martingale_of_values,
        on_censored=censored.martingale,
    ),
    Statistic("dispersion", "Pearson's dispersion, two-sided", no_form, on_rows=rows.dispersion),
    Statistic("zeros", "the number of zeros, two-sided", no_form, on_rows=rows.zeros),
)
STATISTICS = {statistic.name: statistic for statistic in _ALL}

DEFAULT = ("ks", "ad", "cvm", "watson", "zk", "za", "zc")
CENSORED_DEFAULT = ("cvm", "ad", "martingale", "smooth")
ROWS_DEFAULT = ("ks", "ad", "cvm", "dispersion", "zeros")
COMBINED = "minp"
