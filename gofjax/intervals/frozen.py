"""A fitted law in the form that SciPy's users know."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import USER_CODE
from gofjax.distributions.hurdles import ZERO_SHARE
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.with_sizes import row_family
from gofjax.engine.frozen import FrozenDistribution
from gofjax.errors import InputError


@dataclass(frozen=True)
class Frozen:
    """A law that SciPy lacks. If it has ``zeros``, its ``pdf`` is that of the other values."""

    law: FrozenDistribution
    zeros: float = 0.0

    def cdf(self, x: Any) -> Any:
        """P(X <= x)."""
        return (self.zeros * (np.asarray(x) >= 0) + (1 - self.zeros) * self.law.tails(x)[0])[()]

    def sf(self, x: Any) -> Any:
        """P(X > x)."""
        return (self.zeros * (np.asarray(x) < 0) + (1 - self.zeros) * self.law.tails(x)[1])[()]

    def ppf(self, q: Any) -> Any:
        """The least value whose ``cdf`` reaches ``q``."""
        return self._quantile(np.asarray(q, float), 1 - np.asarray(q, float))

    def isf(self, q: Any) -> Any:
        """The least value whose ``sf`` is at most ``q``."""
        return self._quantile(1 - np.asarray(q, float), np.asarray(q, float))

    def _quantile(self, cdf: np.ndarray, sf: np.ndarray) -> Any:
        valid, rest = (cdf >= 0) & (sf >= 0), 1 - self.zeros
        found = self.law.quantile(*np.where(valid, [(cdf - self.zeros) / rest, sf / rest], 0.5))
        return np.select([~valid, (cdf <= self.zeros) & (self.zeros > 0)], [np.nan, 0], found)[()]

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Draw values."""
        return self.ppf(np.random.default_rng(random_state).random(size))


class FrozenContinuous(Frozen):
    """A continuous law that SciPy lacks."""

    def pdf(self, x: Any) -> Any:
        """The density."""
        return ((1 - self.zeros) * self.law.density(x))[()]


class FrozenDiscrete(Frozen):
    """A law on the integers that SciPy lacks."""

    def pmf(self, k: Any) -> Any:
        """P(X = k)."""
        k = np.asarray(k, float)
        masses = np.where(k == np.floor(k), self.law.density(k), 0)
        return (self.zeros * (k == 0) + (1 - self.zeros) * masses)[()]


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """A distribution with all its parameters, as a result keeps it."""

    distribution: Distribution | None
    params: dict[str, float]

    def frozen(self) -> Any:
        """Return SciPy's law of the same name if there is one, and else one that acts like it."""
        from scipy import stats

        if (law := self.distribution) is None:
            raise InputError("A pickled result lacks your own family. Build the law from params.")
        if law.family.withheld:
            raise InputError("With trials each row has a law of its own. Build those from params.")
        family = row_family(law.family)
        own = {p.name: self.params[p.name] for p in family.parameters}
        namesake = FAMILIES.get(family.name) == family and getattr(stats, family.name, None)
        if namesake and not law.outer and np.isfinite(namesake.median(**own)):
            return namesake(**own)
        kind = FrozenDiscrete if law.discrete else FrozenContinuous
        return kind(FrozenDistribution(family, own), self.params[ZERO_SHARE] if law.outer else 0.0)

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave out a user's functions, which may not be picklable."""
        is_lost = self.distribution is None or USER_CODE in self.distribution.family.signature
        return FittedLaw, (None if is_lost else self.distribution, self.params)
