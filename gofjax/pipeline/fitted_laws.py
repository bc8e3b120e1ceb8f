"""Fitted distribution functions, computed on the host where possible, so that nothing compiles."""

from collections.abc import Mapping

import numpy as np

from gofjax.distributions.combinators.fitted_mixture import FittedMixture
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.with_sizes import of_each_row
from gofjax.engine.frozen import FrozenDistribution


def fitted_cdf(
    law: Distribution,
    params: Mapping[str, float],
    x: np.ndarray,
    sizes: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """P(X <= x), without a hurdle's zeros. With the rows' ``sizes``, it is the mean over those."""
    if sizes is not None:
        family = of_each_row(law.family)
        rows = family.at_size(_own(law, params), sizes[0][:, None])
        of_each = family.plotted_cdf(np.floor(x), rows)
        return np.average(of_each, 0, sizes[1])
    if parts := component_cdfs(law, params, x):
        return np.sum([weight * cdf for weight, cdf in parts], axis=0)
    return _cdf(law.family, _own(law, params), x)


def component_cdfs(
    law: Distribution, params: Mapping[str, float], x: np.ndarray
) -> list[tuple[float, np.ndarray]]:
    """Return each component's weight and distribution function, if the law is a fitted mixture."""
    if not isinstance(family := law.family, FittedMixture):
        return []
    return [(w, _cdf(family.base, {"loc": 0.0} | own, x)) for w, own in family.components(params)]


def _own(law: Distribution, params: Mapping[str, float]) -> dict[str, float]:
    """Pick out the family's parameters. None, which tables hold for infinity, becomes inf."""
    found = {parameter.name: params[parameter.name] for parameter in law.family.parameters}
    return {name: np.inf if value is None else value for name, value in found.items()}


def _cdf(family: Family, own: dict[str, float], x: np.ndarray) -> np.ndarray:
    """Evaluate a cdf by SciPy's family of the same name, or by ours at a limit that SciPy lacks."""
    if not family.on_host and FAMILIES.get(family.name) == family:
        from scipy import stats

        namesake = getattr(stats, family.name, None)
        if namesake and np.isfinite(cdf := namesake.cdf(x, **own)).all():
            return cdf
    return FrozenDistribution(family, own).tails(x)[0]
