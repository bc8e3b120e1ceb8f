"""Statistics by name."""

from functools import partial
from typing import Any

from gofjax.statistics import (
    berk_jones,
    censored,
    correlation,
    counts,
    distances,
    lp,
    rows,
    smooth,
    trends,
    zhang,
)
from gofjax.statistics import chi_square as chi
from gofjax.statistics import comparison_curve as curve
from gofjax.statistics.statistic import Statistic, Tuning
from gofjax.statistics.views.censored import CensoredView
from gofjax.statistics.views.counts import CountView
from gofjax.statistics.views.rows import JumpView, RowView
from gofjax.statistics.views.sample import SampleView
from gofjax.statistics.views.trends import TrendView

_CC = Tuning((curve.PENALTY, curve.ORACLE), lambda *args, **named: curve.select(*args, **named)[0])
_in_float64 = partial(Statistic, single_precision=False)
_of_values = partial(_in_float64, needs_values=True)
_of_normality = partial(Statistic, needs_values=True, normal_only=True)


def _forms(on_sample: Any, on_counts: Any) -> dict[type, Any]:
    return {SampleView: on_sample, CountView: on_counts}


def _distance(
    name: str, summary: str, on_sample: Any, on_counts: Any, on_censored: Any = None
) -> Statistic:
    """Define a distance. Its form for counts also serves the pooled transform of a ``RowView``."""
    forms = _forms(on_sample, on_counts) | dict.fromkeys(
        (RowView, JumpView), rows.pooled(on_counts)
    )
    return Statistic(name, summary, forms | ({CensoredView: on_censored} if on_censored else {}))


def _of_whole_counts(name: str, summary: str, form: Any) -> Statistic:
    return Statistic(name, summary, {CountView: form, RowView: form})


_ALL = (
    _distance("ks", "Kolmogorov-Smirnov", distances.ks, distances.ks_counts, censored.ks),
    _distance("ad", "Anderson-Darling", distances.ad, distances.ad_counts, censored.ad),
    _distance("cvm", "Cramér-von Mises", distances.cvm, distances.cvm_counts, censored.cvm),
    _distance("watson", "Watson", distances.watson, distances.watson_counts),
    Statistic("zk", "Zhang's ZK", _forms(zhang.zk, zhang.zk_counts)),
    Statistic("za", "Zhang's ZA", _forms(zhang.za, zhang.za_counts), origin=zhang.ZA_LIMIT),
    Statistic("zc", "Zhang's ZC", _forms(zhang.zc, zhang.zc_counts)),
    _distance("kuiper", "Kuiper", distances.kuiper, distances.kuiper_counts),
    _in_float64("bj", "exact Berk-Jones", _forms(berk_jones.bj, berk_jones.bj_counts)),
    _of_values(
        "wasserstein",
        "Wasserstein-1 distance",
        _forms(distances.wasserstein, distances.wasserstein_counts),
    ),
    Statistic("ppcc", "1 - r of the Q-Q plot", {SampleView: correlation.ppcc}, needs_values=True),
    _of_normality("sw", "1 - W of Shapiro-Wilk", {SampleView: correlation.sw}),
    _of_normality("jb", "Jarque-Bera", {SampleView: correlation.jb}),
    _of_normality("bcmr", "del Barrio et al.", {SampleView: correlation.bcmr}),
    _of_values("chisq", "Pearson, blended cells", _forms(chi.chisq, chi.chisq_counts)),
    _in_float64(
        "chisq_prob", "Pearson, equal probabilities", _forms(chi.chisq_prob, chi.chisq_prob_counts)
    ),
    _of_values(
        "chisq_width", "Pearson, equal widths", _forms(chi.chisq_width, chi.chisq_width_counts)
    ),
    _in_float64(
        "smooth",
        "data-driven Neyman smooth",
        {SampleView: smooth.smooth, CensoredView: censored.smooth},
    ),
    Statistic(
        "cc",
        "data-driven comparison curve",
        {SampleView: curve.ingredients},
        columns=curve.columns,
        tuning=_CC,
    ),
    Statistic("cc_max", "largest comparison-curve bar", {SampleView: curve.cc_max}),
    Statistic("lp", "LP deviance", _forms(lp.lp, lp.lp_counts)),
    Statistic(
        "martingale",
        "events less those that the fitted hazard expects",
        {SampleView: censored.martingale_of_values, CensoredView: censored.martingale},
    ),
    _of_whole_counts("dispersion", "Pearson's dispersion, two-sided", counts.dispersion),
    _of_whole_counts("zeros", "the number of zeros, two-sided", counts.zeros),
    Statistic("overdispersion", "extra variance in a regression", {RowView: counts.overdispersion}),
    Statistic(
        "cusum_mean", "a pattern in a regression's residuals", {TrendView: trends.cusum_mean}
    ),
    Statistic("cusum_spread", "a pattern in their squares", {TrendView: trends.cusum_spread}),
)
STATISTICS = {statistic.name: statistic for statistic in _ALL}
COMBINED = "minp"
