"""The distribution functions of the usual candidates' fits, on the host, where nothing compiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gofjax.distributions.distribution import ZERO_SHARE, Distribution
from gofjax.schemes.dataset import Dataset
from gofjax.schemes.roles import EXPOSURE, TRIALS

_MOST_ROWS = 500


def scipy_member(law: Distribution, params: Mapping[str, float]) -> Any:
    """A continuous family's member. That of a hurdle is the law of its positive values."""
    from scipy import stats

    return getattr(stats, law.family.name)(**_own(law, params))


def fitted_cdf(
    law: Distribution, params: Mapping[str, float], dataset: Dataset, x: np.ndarray
) -> np.ndarray:
    """P(X <= x), for a row of the data set that is taken at random."""
    if law.family.for_rows:
        return _of_rows(law, _own(law, params), dataset, x)
    if law.discrete:
        cdf = law.family.host_tails(x, _own(law, params))[0]
    else:
        cdf = scipy_member(law, params).cdf(x)
    share = params[ZERO_SHARE] if law.hurdle else 0.0
    return share * (x >= 0) + (1 - share) * cdf


def _own(law: Distribution, params: Mapping[str, float]) -> dict[str, float]:
    """Those of the family. A table has a null for one that is infinite."""
    found = {parameter.name: params[parameter.name] for parameter in law.family.parameters}
    return {name: np.inf if value is None else value for name, value in found.items()}


def _of_rows(
    law: Distribution, own: dict[str, float], dataset: Dataset, x: np.ndarray
) -> np.ndarray:
    """The mean over the rows' exposures or trials, or over evenly spaced quantiles of them."""
    from scipy import stats

    role = TRIALS if TRIALS in dataset.companions else EXPOSURE
    sizes, counts = Dataset(dataset.companions[role], dataset.counts).tally()
    if len(sizes) > _MOST_ROWS:
        marks = (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS * counts.sum()
        sizes, counts = sizes[np.searchsorted(counts.cumsum(), marks)], np.ones(_MOST_ROWS)
    sizes, k = sizes[:, None], np.floor(x)
    if "a" in own:
        cdf = _beta_binomial(k, sizes, own["a"], own["b"])
    elif role == TRIALS:
        cdf = stats.binom.cdf(k, sizes, own["p"])
    elif "mu" in own:
        cdf = stats.poisson.cdf(k, own["mu"] * sizes)
    else:
        cdf = stats.nbinom.cdf(k, own["n"], own["p"] / (own["p"] + (1 - own["p"]) * sizes))
    extra = own.get(ZERO_SHARE, 0.0)
    return extra * (x >= 0) + (1 - extra) * np.average(cdf, 0, counts)


def _beta_binomial(k: np.ndarray, trials: np.ndarray, a: float, b: float) -> np.ndarray:
    """As a mean of binomial laws, for SciPy's own would sum over every count below each k."""
    from scipy import stats

    chances = stats.beta.ppf((np.arange(64) + 0.5) / 64, a, b)
    return np.mean([stats.binom.cdf(k, trials, chance) for chance in chances], axis=0)
