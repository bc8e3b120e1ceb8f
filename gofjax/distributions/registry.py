"""Families by name."""

from collections.abc import Callable

from gofjax.distributions import names
from gofjax.distributions.combinators.zero_inflation import ZeroInflated
from gofjax.distributions.families import (
    abundances,
    beta_counts,
    burr,
    counts,
    discrete_uniform,
    exponential_power,
    extremes,
    flat,
    gamma_kin,
    lifetimes,
    magnitudes,
    normal,
    skewed,
    symmetric,
    transformed,
)
from gofjax.distributions.family import Family
from gofjax.distributions.from_scipy import family_of
from gofjax.errors import InputError

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        normal.Normal(),
        normal.Lognormal(),
        flat.Exponential(),
        flat.Uniform(),
        flat.Pareto(),
        symmetric.Logistic(),
        symmetric.Laplace(),
        symmetric.Cauchy(),
        symmetric.StudentT(),
        extremes.Gumbel(-1),
        extremes.Gumbel(1),
        extremes.Weibull(),
        extremes.Rayleigh(),
        extremes.GeneralizedExtreme(),
        extremes.GeneralizedPareto(),
        skewed.Gamma(),
        skewed.Erlang(),
        skewed.Beta(),
        skewed.InverseGaussian(),
        gamma_kin.ChiSquared(),
        gamma_kin.InverseGamma(),
        gamma_kin.Nakagami(),
        gamma_kin.PearsonThree(),
        lifetimes.LogLogistic(),
        lifetimes.InverseWeibull(),
        lifetimes.ReflectedWeibull(),
        lifetimes.FatigueLife(),
        lifetimes.Lomax(),
        lifetimes.Gompertz(),
        burr.Burr(1),
        burr.Burr(-1),
        magnitudes.HalfNormal(),
        magnitudes.Rice(),
        transformed.SkewNormal(),
        exponential_power.GeneralizedNormal(),
        transformed.JohnsonUnbounded(),
        transformed.GeneralizedLogistic(),
        counts.Poisson(),
        counts.Binomial(),
        counts.NegativeBinomial(),
        counts.Geometric(),
        discrete_uniform.DiscreteUniform(),
        beta_counts.BetaBinomial(),
        beta_counts.BetaNegativeBinomial(),
        abundances.Zipf(),
        abundances.LogarithmicSeries(),
        ZeroInflated("zipoisson", counts.Poisson()),
        ZeroInflated("zinbinom", counts.NegativeBinomial()),
    )
}
"""The families that can be fitted."""


Find = Callable[[str], Family]
"""A function from a name to its family."""


def find_family(name: str) -> Family:
    """Look a name up among our own families, then the published alternatives, then SciPy's."""
    aliases = names.ALIASES | names.KEYWORD_ALIASES
    own = names.spelled(name, [*FAMILIES, *aliases])
    name = aliases.get(own or "", own or name)
    if name in FAMILIES:
        return FAMILIES[name]
    from scipy import stats

    from gofjax.distributions.published import ALTERNATIVES

    kinds = (stats.rv_continuous, stats.rv_discrete)
    others = {k: v for k, v in vars(stats).items() if isinstance(v, kinds)} | ALTERNATIVES
    if other := names.spelled(name, others):
        return family_of(other, others[other])
    raise InputError(
        f"There is no distribution named {name!r}.{names.hint(name, FAMILIES, aliases, others)}"
        " `gofjax list distributions` shows them."
    )
