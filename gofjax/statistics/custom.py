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
from gofjax.statistics.sample import Measure, Setting
from gofjax.statistics.statistic import Statistic


def custom_statistic(name: str, function: Callable[[Array, Array], Array]) -> Statistic:
    """The statistic ``function(x, u)`` of one sorted sample."""
    if (
        not re.fullmatch(r"[A-Za-z]\w*", name)
        or name in (*STATISTICS, COMBINED)
        or name[:3] == "cc_"
    ):
        raise InputError(
            f"{name!r} cannot name a statistic. Use letters, digits and underscores, and a name"
            " that no built-in statistic has."
        )

    def one(x: Array, u: Array) -> Array:
        return function(x, u).reshape(()).astype(x.dtype)

    def on_sample(_: Setting) -> Measure:
        return lambda sample: jax.vmap(one, in_axes=-1)(sample.x, sample.u)

    digest = code_digest(f"the statistic {name}", one, np.zeros(11), np.zeros(11))
    return Statistic(
        name, name, on_sample, needs_values=True, single_precision=False, code=USER_CODE + digest
    )
