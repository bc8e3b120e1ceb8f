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

    Each function takes one value and the parameters by name, and is written with ``jax.numpy``.
    Calling the family with some parameters, as in ``family(rate=2)``, makes those known.

    Args:
        name: What results call it.
        logpdf: The log density, normalised.
        cdf: The distribution function.
        start: The parameters, with the values from which every fit starts.
        bounds: The open range of each parameter that has one.
        support: The ends of the support, which cannot depend on the parameters.
        sf: 1 - cdf, for accuracy in the upper tail.
        ppf: The quantile function, which makes sampling faster.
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
    """An alternative of your own, for ``power``.

    Args:
        name: What results call it.
        sample: ``sample(key, size)`` returns ``size`` independent values from a JAX random key.
    """

    def __init__(self, name: str, sample: Callable[[Array, int], Array]) -> None:
        host_device()
        super().__init__(CustomAlternative(name, sample))


class Statistic:
    """A statistic of your own, whose large values reject.

    Args:
        name: What results call it.
        function: ``function(x, u)`` returns one number, using ``jax.numpy``. ``u`` holds the fitted
            null's probabilities of one sample, ascending. ``x`` holds the values, less the fitted
            ``loc`` and over the fitted ``scale`` if the family has those.
    """

    def __init__(self, name: str, function: Callable[[Array, Array], Array]) -> None:
        host_device()
        self.name, self._function = name, function
        self._definition()

    def _definition(self) -> statistic.Statistic:
        """Made anew for each call, since a variable that the function reads may have changed."""
        return custom_statistic(self.name, self._function)
