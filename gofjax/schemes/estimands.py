"""The part of a scheme that says what its fits estimate: parameters, and perhaps coefficients.

Many fits are one array, with a column for each. Its rows are the fitted parameters on the working
scale, then any entries of the layout's ``vectors``, and last the ``FitStatus``.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.family import Values
from gofjax.errors import InputError
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.designs import Design, Instance
from gofjax.schemes.layouts.base import Inputs

Given = Mapping[str, Any]
"""A value for each covariate, by the name of its column."""
FitSampler = Callable[[Values, int], np.ndarray]
"""A function that draws the fits to a number of samples from a member of the null."""


class Range(NamedTuple):
    """The values that something can take, and a map of them onto the whole line."""

    low: float = -np.inf
    high: float = np.inf

    def to_line(self, x: Any) -> Any:
        """Return the logit between two ends, the log of the distance from one, or else ``x``."""
        with np.errstate(divide="ignore"):
            above, below = (np.log(np.maximum(gap, 0)) for gap in (x - self.low, self.high - x))
        if np.isinf(self.low):
            return x if np.isinf(self.high) else -below
        return above if np.isinf(self.high) else above - below

    def from_line(self, y: Any) -> Any:
        """The inverse of ``to_line``."""
        if np.isinf(self.low):
            return y if np.isinf(self.high) else self.high - np.exp(-y)
        if np.isinf(self.high):
            return self.low + np.exp(y)
        return self.low + (self.high - self.low) / (1 + np.exp(-y))


class Estimand(NamedTuple):
    """One number of each of many fits, and the method that gives it an interval."""

    values: np.ndarray
    range: Range = Range()
    method: Literal["pivot", "inversion", "percentile"] = "pivot"
    units: Any = 1.0
    """For a pivot: what its errors, on the line of its range, are in proportion to."""
    whole: bool = False
    identified: bool = True
    """Whether the data's likelihood has its maximum at a finite value of it."""


def member_of(model: StandardizedModel, fits: np.ndarray) -> dict[str, Any]:
    """Name the first rows of some fits, or the first entries of one."""
    return dict(zip(model.reduced.fitted, fits, strict=False))


class Estimands:
    """The estimands of data whose rows have one law, which are its fitted parameters."""

    def vectors(self, design: Design) -> np.ndarray:
        """Return the entries of the layout's ``vectors`` in the fit that a design came with."""
        return np.empty(0)

    def truth(self, model: StandardizedModel, inputs: Inputs) -> np.ndarray:
        """Return what a kernel draws from, as a fit without its status."""
        return np.array([inputs.params[name] for name in model.reduced.fitted], float)

    def moved(self, inputs: Inputs, member: Values) -> Inputs:
        """Return a kernel's arguments with another member to draw from."""
        return inputs._replace(params=inputs.params | dict(member))

    def sampler(self, at: Instance, rng: np.random.Generator) -> FitSampler | None:
        """Return a sampler of fits, if those of the test's replicates do not vary as they could."""
        return None

    def of(
        self, model: StandardizedModel, design: Design, fits: np.ndarray, scale: Standardization
    ) -> dict[str, Estimand]:
        """Evaluate the estimands of some fits, by the names that results give them."""
        law, member = model.distribution, member_of(model, fits)
        params, found = model.each_to_user(member, scale), {}
        is_shifted = isinstance(model.reduced.family, LocationScale)
        has_shapes = not model.reduced.pivotal
        spread = scale.unit * model.values(member)["scale"] if is_shifted else 1.0
        # The logarithm of a lognormal's scale, say, is the location of the working scale.
        location = "scale" if "loc" in member and "loc" not in law.fitted else "loc"
        for p in (*(p for p in law.family.parameters if p.name in law.fitted), *law.family.implied):
            own = Estimand(params[p.name], Range(p.low, p.high), whole=p.integer)
            if not is_shifted or (has_shapes and p.name not in ("loc", "scale")):
                own = own._replace(method="inversion")
            found[p.name] = own._replace(units=spread) if p.name == location else own
        return found

    def check(self, given: Given | None, wants_quantiles: bool) -> None:
        """Raise ``InputError`` if the options do not settle a law to take quantiles of."""
        if given:
            raise InputError("--given holds values of --covariates, and there are none. Drop it.")

    def law_at(
        self, model: StandardizedModel, design: Design, fits: np.ndarray, given: Given | None
    ) -> tuple[dict[str, Any], bool]:
        """Return each fit's working parameters at some covariates, and if the data bound those."""
        return member_of(model, fits), True
