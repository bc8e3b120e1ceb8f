"""The distribution functions of fits: on the host where that can be, so that nothing compiles."""

from collections.abc import Mapping

import numpy as np

from gofjax.distributions.combinators.fitted_mixture import FittedMixture
from gofjax.distributions.distribution import ZERO_SHARE, Distribution
from gofjax.distributions.family import Family
from gofjax.distributions.registry import FAMILIES
from gofjax.engine.frozen import FrozenDistribution


def fitted_cdf(
    law: Distribution,
    params: Mapping[str, float],
    x: np.ndarray,
    sizes: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """P(X <= x), without a hurdle's zeros. With the rows' ``sizes``, it is the mean over those."""
    if sizes is not None:
        return _of_rows(_own(law, params), *sizes, x)
    if parts := component_cdfs(law, params, x):
        return np.sum([weight * cdf for weight, cdf in parts], axis=0)
    return _cdf(law.family, _own(law, params), x)


def component_cdfs(
    law: Distribution, params: Mapping[str, float], x: np.ndarray
) -> list[tuple[float, np.ndarray]]:
    """The weight and the distribution function of each, if the law is a fitted mixture."""
    if not isinstance(family := law.family, FittedMixture):
        return []
    return [(w, _cdf(family.base, {"loc": 0.0} | own, x)) for w, own in family.components(params)]


def _own(law: Distribution, params: Mapping[str, float]) -> dict[str, float]:
    """Those of the family. A table has a null for one that is infinite."""
    found = {parameter.name: params[parameter.name] for parameter in law.family.parameters}
    return {name: np.inf if value is None else value for name, value in found.items()}


def _cdf(family: Family, own: dict[str, float], x: np.ndarray) -> np.ndarray:
    """Our families are SciPy's of the same name, though SciPy lacks some of their limits."""
    if not family.on_host and FAMILIES.get(family.name) == family:
        from scipy import stats

        namesake = getattr(stats, family.name, None)
        if namesake and np.isfinite(cdf := namesake.cdf(x, **own)).all():
            return cdf
    return FrozenDistribution(family, own).tails(x)[0]


def _of_rows(
    own: dict[str, float], sizes: np.ndarray, weights: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """Each family for rows is known by its parameters. Those with trials have no ``n``."""
    from scipy import stats

    sizes, k = sizes[:, None], np.floor(x)
    if "a" in own:
        cdf = _beta_binomial(k, sizes, own["a"], own["b"])
    elif "mu" in own:
        cdf = stats.poisson.cdf(k, own["mu"] * sizes)
    elif "n" in own:
        cdf = stats.nbinom.cdf(k, own["n"], own["p"] / (own["p"] + (1 - own["p"]) * sizes))
    else:
        cdf = stats.binom.cdf(k, sizes, own["p"])
    extra = own.get(ZERO_SHARE, 0.0)
    return extra * (x >= 0) + (1 - extra) * np.average(cdf, 0, weights)


def _beta_binomial(k: np.ndarray, trials: np.ndarray, a: float, b: float) -> np.ndarray:
    """As a mean of binomial laws, for SciPy's own would sum over every count below each k."""
    from scipy import stats

    chances = stats.beta.ppf((np.arange(64) + 0.5) / 64, a, b)
    return np.mean([stats.binom.cdf(k, trials, chance) for chance in chances], axis=0)
