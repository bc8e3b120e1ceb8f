"""Families by name."""

from gofjax.distributions.families import counts, extremes, flat, normal, skewed, symmetric
from gofjax.distributions.family import Family
from gofjax.distributions.from_scipy import family_of
from gofjax.errors import InputError, suggestion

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
        counts.Poisson(),
        counts.Binomial(),
        counts.NegativeBinomial(),
        counts.Geometric(),
        counts.BetaNegativeBinomial(),
        counts.ZeroInflated("zipoisson", counts.Poisson()),
        counts.ZeroInflated("zinbinom", counts.NegativeBinomial()),
    )
}
"""The families that can be fitted."""

ALIASES = {
    "normal": "norm",
    "gaussian": "norm",
    "exponential": "expon",
    "lognormal": "lognorm",
    "weibull": "weibull_min",
    "binomial": "binom",
    "geometric": "geom",
    "tukey_lambda": "tukeylambda",
    "johnson_su": "johnsonsu",
    "generalized_error": "gennorm",
}


def find_family(name: str) -> Family:
    """Our own family of that name, or else a published alternative, or else SciPy's."""
    name = ALIASES.get(name.lower(), name.lower())
    if name in FAMILIES:
        return FAMILIES[name]
    from scipy import stats

    from gofjax.distributions.published import ALTERNATIVES

    kinds = (stats.rv_continuous, stats.rv_discrete)
    others = {k: v for k, v in vars(stats).items() if isinstance(v, kinds)} | ALTERNATIVES
    if name in others:
        return family_of(name, others[name])
    hint = suggestion(name, [*FAMILIES, *ALIASES]) or suggestion(name, others)
    raise InputError(
        f"There is no distribution named {name!r}.{hint} `gofjax list distributions` shows them."
    )
