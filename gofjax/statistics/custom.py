"""Statistics that users write in JAX."""

import re
from collections.abc import Callable

import jax
import numpy as np
from jax import Array

from gofjax.distributions.custom import code_digest
from gofjax.distributions.family import USER_CODE
from gofjax.errors import InputError
from gofjax.statistics.registry import COMBINED, STATISTICS
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.sample import Measure, SampleContext, SampleView

_TRIAL_SIZE = 11


class _Function:
    """A user's function, with a digest of what it computes for each sample size."""

    def __init__(self, name: str, function: Callable[[Array, Array], Array]) -> None:
        self.name, self.function = name, function
        self._digests: dict[int, str] = {}

    def _one(self, x: Array, u: Array) -> Array:
        return self.function(x, u).reshape(()).astype(x.dtype)

    def on_sample(self, _: SampleContext) -> Measure:
        return lambda sample: jax.vmap(self._one, in_axes=-1)(sample.x, sample.u)

    def digest(self, n: int) -> str:
        if n not in self._digests:
            sample = jax.ShapeDtypeStruct((n,), np.float64)
            self._digests[n] = code_digest(f"the statistic {self.name}", self._one, sample, sample)
        return self._digests[n]


def custom_statistic(name: str, function: Callable[[Array, Array], Array]) -> Statistic:
    """The statistic ``function(x, u)`` of one sorted sample, as the function is now."""
    if (
        not isinstance(name, str)
        or not re.fullmatch(r"[A-Za-z]\w*", name)
        or name in {*STATISTICS, COMBINED}
        or name[:3] == "cc_"
    ):
        raise InputError(
            f"{name!r} cannot name a statistic. Use letters, digits and underscores, and a name"
            " that no built-in statistic has."
        )
    own = _Function(name, function)
    return Statistic(
        name,
        name,
        {SampleView: own.on_sample},
        needs_values=True,
        single_precision=False,
        code=USER_CODE + own.digest(_TRIAL_SIZE),
        code_at=own.digest,
    )
