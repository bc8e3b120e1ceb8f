"""What a family of distributions provides.

Device methods take values with observations down the rows and replicates across the columns, and
parameters that are scalars or have one entry for each replicate.
"""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.axes import Axis
from gofjax.distributions.observations import Observations

Params = dict[str, Array]
Values = Mapping[str, float]
Moments = tuple[Any, Any, Any, Any]
"""Mean, variance, skewness and excess kurtosis."""
Likelihood = Callable[[Params], Array]
"""A function from all the parameters to the mean log-likelihood of each replicate."""
HostTails = tuple[np.ndarray, np.ndarray]
"""The probabilities up to and above some points, in NumPy."""

USER_CODE = "user:"
"""The prefix of the signature of anything defined outside gofjax, which is never cached on disk."""


@dataclass(frozen=True)
class Parameter:
    """A parameter, valid between ``low`` and ``high``."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    closed: bool = False
    """Whether the ends themselves are valid."""
    integer: bool = False
    default: float | None = None
    """The value when none is written and nothing is fitted."""
    fitted: Literal["always", "on request", "never"] = "always"
    """When the parameter is fitted if no value is written; "on request" needs ``name=fit``."""
    search: tuple[float, float] | None = None
    """The range that a fit searches, where that is narrower than the valid one."""
    coordinate: Literal["linear", "log", "reciprocal", "logit"] = "linear"
    """The scale on which a fit searches."""


def positive(name: str, low: float = 1e-4, high: float = 1e6) -> Parameter:
    """A positive shape parameter, searched on a log scale between ``low`` and ``high``."""
    return Parameter(name, low=0, search=(low, high), coordinate="log")


class FitStatus(enum.IntEnum):
    """How a fit ended."""

    CONVERGED = 0
    BOUNDARY = 1
    """A parameter reached the end of its range."""
    END_POINT = 2
    """The likelihood rose all the way to the extreme value, so an end point was estimated."""
    FAILED = 3


class Fit(NamedTuple):
    """All parameters, known and fitted, and a ``FitStatus`` for each replicate."""

    params: Params
    status: Array

    def unless(self, replaced: Array, params: Params, status: Array | int) -> "Fit":
        """Substitute these parameters and this status in the replicates marked ``replaced``."""
        moved = {name: jnp.where(replaced, new, self.params[name]) for name, new in params.items()}
        return Fit(self.params | moved, jnp.where(replaced, status, self.status).astype(jnp.int32))

    def or_limit(self, params: Params, likelihood: Likelihood) -> "Fit":
        """Switch to these parameters, as a ``BOUNDARY`` fit, wherever they are likelier."""
        likelier = likelihood(self.params | params) > likelihood(self.params)
        return self.unless(likelier, params, FitStatus.BOUNDARY)


class Coordinate(NamedTuple):
    """A search coordinate. ``value`` maps it, and the parameters so far, to the one it names."""

    name: str
    value: Callable[[Array, Params], Array]
    start: Array
    low: Array | float
    high: Array | float
    end_point: Array | None = None
    """Where to pin an end of the support whose likelihood rises all the way to ``low``."""


class Search(NamedTuple):
    """What a fit's coordinates are chosen from."""

    fitted: tuple[str, ...]
    start: Params
    data: Observations
    exact: bool
    """Whether the likelihood vanishes unless the support covers each value, as for exact data."""


class Family:
    """A parametric family. Two families are equal when their signatures are."""

    name: str
    parameters: tuple[Parameter, ...] = ()
    implied: tuple[Parameter, ...] = ()
    """Values that follow from the parameters, and that ``reported`` adds to them."""
    summary: str = ""
    fittable: bool = True
    has_moments: bool = True
    max_shift: float = math.inf
    """How many starting scales a fitted location may move, if the likelihood has no peak."""
    symmetric: bool = False
    """Whether the family is symmetric about ``loc``, so that odd central moments say nothing."""
    kinked: bool = False
    """Whether the density has a corner at ``loc``, which searches and rounded data allow for."""
    at_infinity: "tuple[str, Family] | None" = None
    """A parameter that may be written as inf, and the family that this leaves."""
    infinite_shapes: bool = False
    """Whether ``check`` decides which shape parameters may be infinite."""
    end_parameters: tuple[str, ...] = ()
    """Which of ``loc`` and ``scale`` set a finite end of the support."""
    shape_axes: tuple[Axis, ...] = ()
    """An axis of nodes for each shape, if a check shows that data sets may share replicates."""
    on_host: bool = False
    """Whether members are evaluated in NumPy, by the ``host_`` methods, wherever possible."""
    in_scipy: bool = False
    """Whether SciPy evaluates the fully specified members, for any shapes that it allows."""
    multimodal_likelihood: bool = False
    """Whether only ``own_fit`` can fit it, from starts that need the values. No theory applies."""
    withheld: Mapping[str, str] = MappingProxyType({})
    """Parameters that its name suggests but that cannot be written, each with the reason."""

    @property
    def signature(self) -> str:
        """Text that determines the code this family traces to."""
        return self.name

    def __repr__(self) -> str:
        return self.signature

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and self.signature == other.signature

    def __hash__(self) -> int:
        return hash(self.signature)

    def sized(self, size: int) -> "Family":
        """Return the family for drawing samples of ``size``, which only a user's sampler needs."""
        return self

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        """Raise ``InputError`` for a combination of parameters that is not usable."""

    def check_member(self, values: Values) -> None:
        """Raise ``InputError`` for true values of the fitted parameters that do not go together."""

    def reported(self, params: dict[str, Any]) -> dict[str, Any]:
        """The parameters as results show them, with those that are ``implied``."""
        return params

    def arrays(self, values: Values) -> dict[str, Any]:
        """Return the parameters in the form that the device methods take."""
        return dict(values)

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        """The ends of the support, from numbers or from arrays."""
        return -math.inf, math.inf

    def bounds(self, known: Values) -> tuple[float, float, float]:
        """The least and greatest value, and the widest range, that any fit could allow."""
        low, high = self.support({p.name: math.nan for p in self.parameters} | dict(known))
        low = -math.inf if math.isnan(low) else float(low)
        return low, math.inf if math.isnan(high) else float(high), math.inf

    def logpdf(self, x: Array, params: Params) -> Array:
        """The log density or log probability; outside the support it is not finite."""
        raise NotImplementedError

    def moments(self, params: Params) -> Moments:
        """Mean, variance, skewness and excess kurtosis; NaN where one does not exist."""
        raise NotImplementedError

    def jumps_at_end(self, fitted: tuple[str, ...]) -> bool:
        """Whether the density jumps at a fitted end, which the extreme value then pins down."""
        return False

    def node_axes(self, shapes: tuple[str, ...]) -> tuple[Axis, ...]:
        """Return the axes of nodes for these fitted shapes, each after those that it depends on."""
        return tuple(axis for axis in self.shape_axes if axis.name in shapes)

    def start(self, data: Observations, known: Params) -> Params:
        """A first guess, for which the data have a finite likelihood given the known parameters."""
        raise NotImplementedError

    def direct_fit(self, data: Observations, known: Params) -> Params | None:
        """Return the fit where it needs no general search, and otherwise None."""
        return None

    def own_fit(self, data: Observations, loglik: Likelihood | None) -> Fit | None:
        """Maximise the likelihood by the family's own search, or return None if it has none."""
        return None

    def limit_coordinates(self, search: Search) -> list[Coordinate]:
        """Return search coordinates in which a limiting family is an ordinary bound, if any.

        They replace the plain coordinates of their parameters, and are settled last, in order.
        """
        return []

    def revised(self, fit: Fit, search: Search, likelihood: Likelihood) -> Fit:
        """Improve a fit to exact values by trying any maximum that its search cannot reach."""
        return fit

    def likelihood(self, data: Observations, known: Params) -> Callable[[Params], Array]:
        """The mean log-likelihood, up to a constant, as a function of all parameters."""
        return lambda params: data.mean_log(self.logpdf(data.x, params))

    def mass_ratios(self, x: Array, params: Params) -> Array | None:
        """Return P(X = x + 1) / P(X = x), if that costs much less than ``logpdf`` does."""
        return None

    def host_tails(self, x: np.ndarray, values: Values) -> HostTails:
        """P(X <= x) and P(X > x)."""
        raise NotImplementedError

    def host_density(self, x: np.ndarray, values: Values) -> np.ndarray:
        """The density, or the probability of each integer."""
        raise NotImplementedError

    def host_quantile(self, cdf: np.ndarray, sf: np.ndarray, values: Values) -> np.ndarray:
        """The inverse of ``host_tails``, from whichever tail is the smaller."""
        raise NotImplementedError

    def host_masses(self, edges: np.ndarray, values: Values) -> np.ndarray:
        """The probability of each cell (edges[j], edges[j + 1]]. The ends may be infinite."""
        raise NotImplementedError
