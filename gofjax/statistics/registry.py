"""Statistics by name."""

from gofjax.statistics import berk_jones, chi_square, correlation, distances, lp, smooth, zhang
from gofjax.statistics import comparison_curve as curve
from gofjax.statistics.statistic import Statistic, Tuning

_CC = Tuning(
    (curve.PENALTY, curve.ORACLE), lambda *given, **named: curve.select(*given, **named)[0]
)

STATISTICS: dict[str, Statistic] = {
    statistic.name: statistic
    for statistic in (
        Statistic("ks", "Kolmogorov-Smirnov", distances.ks, distances.ks_counts),
        Statistic("ad", "Anderson-Darling", distances.ad, distances.ad_counts),
        Statistic("cvm", "Cramér-von Mises", distances.cvm, distances.cvm_counts),
        Statistic("watson", "Watson", distances.watson, distances.watson_counts),
        Statistic("zk", "Zhang's ZK", zhang.zk, zhang.zk_counts),
        Statistic("za", "Zhang's ZA", zhang.za, zhang.za_counts, origin=zhang.ZA_LIMIT),
        Statistic("zc", "Zhang's ZC", zhang.zc, zhang.zc_counts),
        Statistic("kuiper", "Kuiper", distances.kuiper, distances.kuiper_counts),
        Statistic(
            "bj", "exact Berk-Jones", berk_jones.bj, berk_jones.bj_counts, single_precision=False
        ),
        Statistic(
            "wasserstein",
            "Wasserstein-1 distance",
            distances.wasserstein,
            distances.wasserstein_counts,
            needs_values=True,
            single_precision=False,
        ),
        Statistic("ppcc", "1 - r of the Q-Q plot", correlation.ppcc, needs_values=True),
        Statistic(
            "sw", "1 - W of Shapiro-Wilk", correlation.sw, needs_values=True, normal_only=True
        ),
        Statistic("jb", "Jarque-Bera", correlation.jb, needs_values=True, normal_only=True),
        Statistic(
            "bcmr", "del Barrio et al.", correlation.bcmr, needs_values=True, normal_only=True
        ),
        Statistic(
            "chisq",
            "Pearson, blended cells",
            chi_square.chisq,
            chi_square.chisq_counts,
            needs_values=True,
            single_precision=False,
        ),
        Statistic(
            "chisq_prob",
            "Pearson, equal probabilities",
            chi_square.chisq_prob,
            chi_square.chisq_prob_counts,
            single_precision=False,
        ),
        Statistic(
            "chisq_width",
            "Pearson, equal widths",
            chi_square.chisq_width,
            chi_square.chisq_width_counts,
            needs_values=True,
            single_precision=False,
        ),
        Statistic("smooth", "data-driven Neyman smooth", smooth.smooth, single_precision=False),
        Statistic(
            "cc",
            "data-driven comparison curve",
            curve.ingredients,
            columns=curve.columns,
            tuning=_CC,
        ),
        Statistic("cc_max", "largest comparison-curve bar", curve.cc_max),
        Statistic("lp", "LP deviance", lp.lp, lp.lp_counts),
    )
}

DEFAULT = ("ks", "ad", "cvm", "watson", "zk", "za", "zc")
COMBINED = "minp"
