"""``gofjax.Family``, ``gofjax.Alternative`` and ``gofjax.Statistic``: users' own definitions."""

import math
from collections.abc import Callable, Mapping
from typing import Self

from jax import Array

from gofjax.distributions.custom import CustomAlternative, CustomFamily
from gofjax.distributions.distribution import checked_value
from gofjax.distributions.resolve import Custom
from gofjax.engine.devices import host_device
from gofjax.errors import InputError
from gofjax.statistics import statistic
from gofjax.statistics.custom import custom_statistic


class Family(Custom):
    """A continuous family of your own, fitted by automatic differentiation.

    The new object serves as the ``dist`` of ``test`` and the other functions, which fit all its
    parameters. Calling it with some parameters, as in ``family(rate=2)``, makes those known. Each
    function below takes one value and the parameters by name, and is written with ``jax.numpy``.

    Args:
        name: What results call it.
        logpdf: The log density, normalised.
        cdf: The distribution function.
        start: The parameters, with the values from which every fit starts.
        bounds: The open range of each parameter that has one.
        support: The ends of the support, which cannot depend on the parameters.
        sf: 1 - cdf, for accuracy in the upper tail.
        ppf: The quantile function, which makes sampling faster.

    Raises:
        InputError: ``bounds`` and ``start`` do not match, or the functions disagree with each other
            at ``start``.

    Examples:
        >>> import gofjax, jax.numpy as jnp, numpy as np
        >>> waiting = gofjax.Family(
        ...     "waiting",
        ...     logpdf=lambda x, rate: jnp.log(rate) - rate * x,
        ...     cdf=lambda x, rate: -jnp.expm1(-rate * x),
        ...     ppf=lambda p, rate: -jnp.log1p(-p) / rate,
        ...     start={"rate": 1},
        ...     bounds={"rate": (0, np.inf)},
        ...     support=(0, np.inf),
        ... )
        >>> x = np.linspace(1, 3, 100)
        >>> result = gofjax.test(x, waiting, statistics="ks,ad", replicates=999)
        >>> round(result.params["rate"], 3), result.pvalue < 0.01
        (0.5, True)
    """

    def __init__(
        self,
        name: str,
        *,
        logpdf: Callable[..., Array],
        cdf: Callable[..., Array],
        start: Mapping[str, float],
        bounds: Mapping[str, tuple[float, float]] | None = None,
        support: tuple[float, float] = (-math.inf, math.inf),
        sf: Callable[..., Array] | None = None,
        ppf: Callable[..., Array] | None = None,
    ) -> None:
        if unknown := sorted((bounds or {}).keys() - start.keys()):
            raise InputError(f"bounds names {unknown[0]!r}, which start does not. Add it there.")
        host_device()  # If JAX cannot start, that is not the fault of these functions.
        given = {"logpdf": logpdf, "cdf": cdf, "sf": sf, "ppf": ppf}
        functions = {key: function for key, function in given.items() if function}
        family = CustomFamily(name, functions, start, bounds or {}, support)
        for parameter in family.parameters:
            checked_value(parameter, start[parameter.name], f"The start of {parameter.name}")
        family.verify()
        super().__init__(family)

    def __call__(self, **known: float) -> Self:
        """The family with these parameters known."""
        member = object.__new__(type(self))
        Custom.__init__(member, self._family, {**self._written, **known})
        return member


class Alternative(Custom):
    """An alternative of your own, defined by a function that draws from it.

    The new object serves as the ``alternative`` of ``power``. It has no distribution function, so
    for counts or bins use a ``Family`` or a SciPy distribution.

    Args:
        name: What results call it.
        sample: ``sample(key, size)`` returns ``size`` independent values from a JAX random key.

    Examples:
        >>> import gofjax, jax
        >>> cubes = gofjax.Alternative("cubes", lambda key, n: jax.random.normal(key, (n,)) ** 3)
        >>> table = gofjax.power("norm", cubes, 100, statistics="ks,ad", replicates=1000)
        >>> min(table["power"].to_pylist()) > 0.9
        True
    """

    def __init__(self, name: str, sample: Callable[[Array, int], Array]) -> None:
        host_device()
        super().__init__(CustomAlternative(name, sample))


class Statistic:
    """A statistic of your own, whose large values reject.

    The new object goes in the ``statistics`` of ``test`` and the other functions, which simulate
    its null distribution. It needs a continuous null and a fixed sample size.

    Args:
        name: What results call it: a letter, then letters, digits and underscores.
        function: ``function(x, u)`` returns one number, using ``jax.numpy``. ``u`` holds the fitted
            null's probabilities of one sample, ascending. ``x`` holds the values, less the fitted
            ``loc`` and over the fitted ``scale`` if the family has those.

    Raises:
        InputError: The name is malformed or belongs to a built-in statistic, or JAX cannot trace
            the function.

    Examples:
        >>> import gofjax, jax.numpy as jnp, numpy as np
        >>> widest_gap = gofjax.Statistic("widest_gap", lambda x, u: jnp.diff(u).max())
        >>> two_clusters = np.r_[np.linspace(0, 1, 50), np.linspace(4, 5, 50)]
        >>> result = gofjax.test(two_clusters, "norm", statistics=[widest_gap], replicates=999)
        >>> result.tests["widest_gap"].pvalue < 0.01
        True
    """

    def __init__(self, name: str, function: Callable[[Array, Array], Array]) -> None:
        host_device()
        self.name, self._function = name, function
        self._definition()

    def _definition(self) -> statistic.Statistic:
        """Made anew for each call, since a variable that the function reads may have changed."""
        return custom_statistic(self.name, self._function)
