"""Any fully specified SciPy distribution as a family."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous
from gofjax.distributions.discrete import SHIFT, SUMMED_REACH, Discrete, summed_tails
from gofjax.distributions.family import Family, HostTails, Parameter, Params, Values
from gofjax.distributions.tabulated import build_table, derivative, host_log_tails, interpolate
from gofjax.errors import InputError
from gofjax.numerics.elementary import log
from gofjax.numerics.tails import Tails


class _Borrowed(Family):
    """A family whose members SciPy evaluates."""

    fittable = False
    infinite_shapes = True

    def __init__(self, name: str, source: Any, parameters: tuple[Parameter, ...]) -> None:
        self.name, self.source, self.parameters = name, source, parameters
        self._members: dict[tuple[float, ...], Any] = {}

    def member(self, values: Values) -> Any:
        """The frozen SciPy distribution."""
        key = tuple(values[p.name] for p in self.parameters)
        if key not in self._members:
            self._members[key] = self.source(*key) if self.parameters else self.source
        return self._members[key]

    def support(self, params: Mapping[str, Any]) -> tuple[Any, Any]:
        if "table" in params:
            return params["low"], params["high"]
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            low, high = self.member(params).support()
        return float(low), float(high)

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        try:
            valid = not math.isnan(self.support(known)[0])
        except (ValueError, TypeError, ArithmeticError, IndexError):
            valid = False
        if not valid:
            given = ", ".join(f"{name}={value:g}" for name, value in known.items())
            raise InputError(f"{self.name} is not defined for {given}. Check its parameters.")


class ScipyContinuous(_Borrowed, Continuous):
    """A continuous SciPy law. SciPy evaluates it at the data, and a table at simulated values."""

    on_host = True

    def __init__(self, name: str, source: Any, parameters: tuple[Parameter, ...]) -> None:
        super().__init__(name, source, parameters)
        self._tables: dict[tuple[float, ...], tuple[np.ndarray, np.ndarray]] = {}

    @property
    def signature(self) -> str:
        return "tabulated"

    def arrays(self, values: Values) -> dict[str, Any]:
        key = tuple(values.values())
        if key not in self._tables:
            self._tables[key] = build_table(self.member(values), self.name)
        low, high = self.support(values)
        return {"table": self._tables[key], "low": low, "high": high}

    def tails(self, x: Array, params: Params) -> Tails:
        values, logits = params["table"]
        logit = jnp.clip(interpolate(x, values, logits), -700, 700)
        return Tails.from_logit(logit).within(x, *self.support(params))

    def logpdf(self, x: Array, params: Params) -> Array:
        tails, (low, high) = self.tails(x, params), self.support(params)
        inside = log(derivative(x, *params["table"])) + tails.logcdf + tails.logsf
        return jnp.where((x < low) | (x > high), -jnp.inf, inside)

    def quantile(self, p: Tails, params: Params) -> Array:
        values, logits = params["table"]
        return interpolate(jnp.clip(p.logit, logits[0], logits[-1]), logits, values)

    def host_tails(self, x: np.ndarray, values: Values) -> HostTails:
        return self.member(values).cdf(x), self.member(values).sf(x)

    def host_density(self, x: np.ndarray, values: Values) -> np.ndarray:
        return np.exp(self.member(values).logpdf(x))

    def host_quantile(self, cdf: np.ndarray, sf: np.ndarray, values: Values) -> np.ndarray:
        law, x, lower = self.member(values), np.empty(cdf.shape), cdf < sf
        x[lower], x[~lower] = law.ppf(cdf[lower]), law.isf(sf[~lower])
        return x

    def host_masses(self, edges: np.ndarray, values: Values) -> np.ndarray:
        cdf, sf = np.exp(host_log_tails(self.member(values), edges))
        return np.maximum(np.where(cdf[1:] < sf[:-1], np.diff(cdf), -np.diff(sf)), 0)


class ScipyDiscrete(_Borrowed, Discrete):
    """A discrete SciPy law, whose cell probabilities SciPy gives on the host."""

    def __init__(self, name: str, source: Any, parameters: tuple[Parameter, ...]) -> None:
        from scipy import stats

        super().__init__(name, source, parameters)
        kind = type(getattr(source, "dist", source))
        # SciPy's fallback adds up the whole range anew for every point.
        self._summed = getattr(kind, "_cdf", None) is stats.rv_discrete._cdf
        if self._summed:
            self.reach = SUMMED_REACH

    def integer_tails(self, k: np.ndarray, values: Values) -> HostTails:
        member, low = self.member(values), self.support(values)[0]
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            if self._summed and math.isfinite(low):
                return summed_tails(member.pmf, low, k)
            return member.cdf(k), member.sf(k)


def family_of(name: str, source: Any) -> Family:
    """The family of a SciPy distribution that is not frozen."""
    from scipy import stats

    shapes = tuple(Parameter(shape.strip()) for shape in (source.shapes or "").split(",") if shape)
    if isinstance(source, stats.rv_discrete):
        return ScipyDiscrete(name, source, (*shapes, SHIFT))
    bounded_below = math.isfinite(source.a)
    loc = Parameter("loc", default=0, fitted="on request" if bounded_below else "always")
    return ScipyContinuous(name, source, (*shapes, loc, Parameter("scale", low=0, default=1)))


def scipys_family(name: str) -> Family:
    """Return the family of the distribution with this name in ``scipy.stats``."""
    from scipy import stats

    return family_of(name, getattr(stats, name))


def family_of_object(law: Any) -> tuple[Family, str]:
    """The one-member family of a SciPy object that has no name, and a digest of its law."""
    from scipy import stats

    kind = getattr(law, "dist", law)
    name = str(getattr(kind, "name", None) or law)
    discrete = isinstance(kind, stats.rv_discrete)
    if hasattr(law, "iccdf"):
        discrete = law.pmf(law.median()) > 0 if hasattr(law, "pmf") else False
        names = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}
        names |= {same: same for same in ("cdf", "logcdf", "logpdf", "support")}
        law = SimpleNamespace(**{old: getattr(law, new) for old, new in names.items()})
    if np.any(np.asarray(getattr(kind, "xk", 0)) % 1):
        raise InputError("A table of probabilities must be on whole numbers. Number its values.")
    if np.ndim(law.support()[0]):
        raise InputError("The SciPy distribution has array parameters. Pass one law at a time.")
    family = (ScipyDiscrete if discrete else ScipyContinuous)(name, law, ())
    family.check({}, ())
    points = law.ppf(np.linspace(0.001, 0.999, 200))
    summary = np.concatenate([points, law.cdf(points)]).astype(np.float32)
    return family, hashlib.sha256(summary.tobytes()).hexdigest()[:16]
