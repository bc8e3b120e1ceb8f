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
from gofjax.estimation.base import Method, Model
from gofjax.numerics.elementary import log, namespace


class Standardization(NamedTuple):
    """Working values are (y - centre) / unit, where y is x, or log(x - origin) if logged."""

    origin: Any = 0.0
    centre: Any = 0.0
    unit: Any = 1.0

    def apply(self, x: Any, logged: bool) -> Any:
        """From the data's scale to the working one, on the host or the device."""
        if logged and namespace(x) is np:
            with np.errstate(divide="ignore"):
                x = np.log(np.maximum(x - self.origin, 0))
        elif logged:
            x = log(x - self.origin)
        return (x - self.centre) / self.unit

    def undo(self, y: np.ndarray, logged: bool) -> np.ndarray:
        """From the working scale to the data's."""
        y = self.centre + self.unit * y
        with np.errstate(over="ignore"):
            return self.origin + np.exp(y) if logged else y


@dataclass(frozen=True)
class StandardizedModel:
    """A null hypothesis on its working scale."""

    distribution: Distribution
    model: Model
    logged: bool

    @classmethod
    def of(cls, distribution: Distribution, method: Method) -> "StandardizedModel":
        """The simplest model that is equivalent to ``distribution``."""
        family, fitted = distribution.family, distribution.fitted
        method = method if fitted else "mle"
        if method == "moments" and (not family.has_moments or len(fitted) > 4 - family.symmetric):
            raise InputError(
                f"{distribution.text} lacks the moments to be fitted by them. Use --fit mle."
            )
        form = family.logged if isinstance(family, LocationScale) else None
        if form is None or "loc" in fitted or method == "moments":
            return cls(distribution, Model(family, fitted, method), False)
        names = {"loc": "scale", "scale": family.parameters[0].name}
        model = Model(form.family, tuple(k for k, name in names.items() if name in fitted))
        return cls(distribution, model, True)

    @property
    def _shifted(self) -> bool:
        return isinstance(self.model.family, LocationScale)

    def _reduced(self, values: Values) -> dict[str, float]:
        """The user's parameters as those of the model's family."""
        if not self.logged:
            return dict(values)
        family: Any = self.distribution.family
        shape, found = family.shapes[0].name, {}
        if "scale" in values:
            found["loc"] = math.log(values["scale"])
        if shape in values:
            found["scale"] = values[shape] ** family.logged.power
        return found

    def frame(self, ascending: Any = None) -> Standardization:
        """The frame for sorted data. Without data, a fitted ``loc`` and ``scale`` stay as is."""
        if not self._shifted:
            return Standardization()
        family: Any = self.model.family
        origin = self.distribution.known["loc"] if self.logged else 0.0
        known = self._reduced(self.distribution.known)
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

    def standard(self) -> dict[str, float]:
        """The known parameters on the working scale, with ``loc`` 0 and ``scale`` 1."""
        known = self._reduced(self.distribution.known)
        return known | {"loc": 0.0, "scale": 1.0} if self._shifted else known

    def from_user(self, values: Values, frame: Standardization) -> dict[str, float]:
        """A member of the null on the working scale, from values of its fitted parameters."""
        params = self._reduced({**self.distribution.known, **values})
        if self._shifted:
            params["loc"] = (params["loc"] - frame.centre) / frame.unit
            params["scale"] = params["scale"] / frame.unit
        return params

    def to_user(self, params: Values, frame: Standardization) -> dict[str, float]:
        """All the user's parameters, from a fit on the working scale."""
        values = {name: float(params[name]) for name in self.model.fitted}
        if self._shifted and "loc" in values:
            values["loc"] = float(frame.centre + frame.unit * values["loc"])
        if self._shifted and "scale" in values:
            values["scale"] *= float(frame.unit)
        family: Any = self.distribution.family
        if self.logged:
            logs, values = values, {}
            if "loc" in logs:
                values["scale"] = math.exp(min(logs["loc"], 709.7))
            if "scale" in logs:
                values[family.shapes[0].name] = logs["scale"] ** family.logged.power
        values |= self.distribution.known
        return {parameter.name: values[parameter.name] for parameter in family.parameters}
