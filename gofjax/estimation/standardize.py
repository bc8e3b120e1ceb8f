"""The scale on which a null is fitted and simulated.

Data are taken to logarithms where that makes the family a location-scale one, then centred and
scaled in float64. Kernels therefore see numbers of order 1, and a known ``loc`` and ``scale`` are
0 and 1.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.errors import InputError
from gofjax.estimation.base import Estimator, Model
from gofjax.estimation.registry import MLE
from gofjax.numerics.elementary import log, namespace


class Standardization(NamedTuple):
    """Working values are (y - centre) / unit, where y is x, or log(x - origin) if logged."""

    origin: Any = 0.0
    centre: Any = 0.0
    unit: Any = 1.0

    def apply(self, x: Any, logged: bool) -> Any:
        """Map values from the data's scale to the working one, on the host or the device."""
        if logged and namespace(x) is np:
            with np.errstate(divide="ignore"):
                x = np.log(np.maximum(x - self.origin, 0))
        elif logged:
            x = log(x - self.origin)
        return (x - self.centre) / self.unit

    def log_stretch(self, x: np.ndarray, logged: bool) -> Any:
        """Return Σ log(x - origin) along the last axis: what logarithms add to a log-likelihood."""
        with np.errstate(all="ignore"):
            return np.log(x - self.origin).sum(-1) if logged else 0

    def undo(self, y: np.ndarray, logged: bool) -> np.ndarray:
        """Map values from the working scale back to the data's."""
        y = self.centre + self.unit * y
        with np.errstate(over="ignore"):
            return self.origin + np.exp(y) if logged else y


@dataclass(frozen=True)
class StandardizedModel:
    """A distribution and its estimator, with the way to and from the working scale.

    A *member* is a dictionary of the fitted parameters' values on that scale.
    """

    distribution: Distribution
    reduced: Model
    """The simplest model that is equivalent on the working scale. Kernels are compiled for it."""
    logged: bool
    """Whether the working scale is that of the data's logarithms."""

    @classmethod
    def of(cls, distribution: Distribution, estimator: Estimator = MLE) -> "StandardizedModel":
        """Build the model, or raise ``InputError`` if the estimator cannot fit it."""
        family, fitted = distribution.device_family, distribution.fitted
        estimator = estimator if fitted else MLE
        if family.multimodal_likelihood and estimator != MLE:
            raise InputError(
                f"{distribution.text} is fitted only by its likelihood, for other estimating"
                " equations have no solution or several. Use --fit mle."
            )
        estimator.check(distribution)
        if distribution.working_family is not distribution.family:
            return cls(distribution, Model(distribution.working_family, fitted, estimator), True)
        form = family.logged if isinstance(family, LocationScale) else None
        if form is None or "loc" in fitted or not estimator.invariant:
            return cls(distribution, Model(family, fitted, estimator), False)
        counterparts = {"loc": "scale", "scale": family.parameters[0].name}
        fitted = tuple(name for name, own in counterparts.items() if own in fitted)
        return cls(distribution, Model(form.family, fitted, estimator), True)

    @property
    def original(self) -> Model:
        """The model on the data's own scale."""
        return Model(self.distribution.family, self.distribution.fitted, self.reduced.estimator)

    @property
    def smallest_n(self) -> int:
        """The fewest values that can be tested."""
        return self.reduced.smallest_n

    @property
    def _shifted(self) -> bool:
        return isinstance(self.reduced.family, LocationScale)

    @property
    def _renamed(self) -> bool:
        """Whether the logarithms have other parameters, as a lognormal's have."""
        return self.logged and self.distribution.working_family is self.distribution.family

    def _translated(self, values: Values) -> dict[str, float]:
        """The user's parameters as those of the model's family."""
        if not self._renamed:
            return dict(values)
        family: Any = self.distribution.family
        shape, found = family.shapes[0].name, {}
        if "scale" in values:
            found["loc"] = math.log(values["scale"])
        if shape in values:
            found["scale"] = values[shape] ** family.logged.power
        return found

    def standardization(self, ascending: Any = None) -> Standardization:
        """The centre and unit for some sorted data. A known ``loc`` and ``scale`` are always used.

        Without data, a fitted ``loc`` leaves the centre at 0, and a fitted ``scale`` the unit at 1.
        """
        if not self._shifted:
            return Standardization()
        family: Any = self.reduced.family
        origin = self.distribution.known["loc"] if self._renamed else 0.0
        known = self._translated(self.distribution.known)
        if ascending is None:
            return Standardization(origin, known.get("loc", 0.0), known.get("scale", 1.0))
        xp = namespace(ascending)
        marks = ascending[np.array([0, len(ascending) // 2, -1])]
        least, middle, most = Standardization(origin).apply(marks, self.logged)
        centre = known.get("loc", least if family.low > -math.inf else middle)
        reach = xp.maximum(abs(most / 2 - centre / 2), abs(least / 2 - centre / 2))
        # A power of two scales without rounding.
        unit = xp.ldexp(1.0, xp.frexp(reach)[1] - 1)
        return Standardization(origin, centre, known.get("scale", unit))

    def values(self, member: Values | None = None) -> dict[str, float]:
        """All the parameters on the working scale. By default ``loc`` is 0 and ``scale`` 1."""
        known = self._translated(self.distribution.known)
        return known | ({"loc": 0.0, "scale": 1.0} if self._shifted else {}) | dict(member or {})

    def arrays(self, member: Values | None = None) -> dict[str, Any]:
        """Return ``values`` in the form that kernels take."""
        return self.reduced.family.arrays(self.values(member))

    def from_user(self, values: Values) -> dict[str, float]:
        """Convert the user's fitted parameters to a member, by the standardization without data."""
        params = self._translated({**self.distribution.known, **values})
        if self._shifted:
            _, centre, unit = self.standardization()
            params["loc"], params["scale"] = (params["loc"] - centre) / unit, params["scale"] / unit
        return params

    def to_user(self, params: Values, standardization: Standardization) -> dict[str, float]:
        """All the user's parameters, from a fit on the working scale."""
        found = self.each_to_user({k: float(v) for k, v in params.items()}, standardization)
        return {name: float(value) for name, value in found.items()}

    def each_to_user(self, params: Any, standardization: Standardization) -> dict[str, Any]:
        """Convert arrays of fits on the working scale to the user's parameters."""
        centre, unit = (np.asarray(part, float)[()] for part in standardization[1:])
        values = {name: params[name] for name in self.reduced.fitted}
        if self._shifted and "loc" in values:
            values["loc"] = centre + unit * values["loc"]
        if self._shifted and "scale" in values:
            values["scale"] = values["scale"] * unit
        family: Any = self.distribution.family
        if self._renamed:
            logs, values = values, {}
            if "loc" in logs:
                values["scale"] = np.exp(np.minimum(logs["loc"], 709.7))
            if "scale" in logs:
                values[family.shapes[0].name] = logs["scale"] ** family.logged.power
        values |= self.distribution.known
        return family.reported({p.name: values[p.name] for p in family.parameters})
