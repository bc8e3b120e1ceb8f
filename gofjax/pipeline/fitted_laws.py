"""The distribution functions of fits: on the host where that can be, so that nothing compiles."""

from collections.abc import Mapping

import numpy as np

from gofjax.distributions.combinators.fitted_mixture import FittedMixture
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.row_laws.base import RowLaw
from gofjax.engine.frozen import FrozenDistribution


def fitted_cdf(
    law: Distribution,
    params: Mapping[str, float],
    x: np.ndarray,
    sizes: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """P(X <= x), without a hurdle's zeros. With the rows' ``sizes``, it is the mean over those."""
    if sizes is not None:
        assert isinstance(law.family, RowLaw)
        of_each = law.family.drawn_cdf(np.floor(x), sizes[0][:, None], _own(law, params))
        return np.average(of_each, 0, sizes[1])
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
