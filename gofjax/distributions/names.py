"""What R and the textbooks call families and their parameters."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from gofjax.errors import InputError

ALIASES = {
    "normal": "norm",
    "gaussian": "norm",
    "exponential": "expon",
    "lognormal": "lognorm",
    "weibull": "weibull_min",
    "binomial": "binom",
    "beta_binomial": "betabinom",
    "geometric": "geom",
    "zeta": "zipf",
    **dict.fromkeys(["logseries", "logarithmic_series"], "logser"),
    "johnson_su": "johnsonsu",
    "tukey_lambda": "tukeylambda",
    "generalized_error": "gennorm",
    "gumbel": "gumbel_r",
    "logis": "logistic",
    "pois": "poisson",
    **dict.fromkeys(["student", "student_t", "students_t"], "t"),
    **dict.fromkeys(["nbinomial", "negative_binomial", "negbin", "negbinom"], "nbinom"),
}
"""Other names for families, whose values may be given by position, in SciPy's order."""

KEYWORD_ALIASES = {
    "lnorm": "lognorm",
    "exp": "expon",
    "unif": "uniform",
    "gev": "genextreme",
    "gpd": "genpareto",
    "zip": "zipoisson",
    "zinb": "zinbinom",
    "double_exponential": "laplace",
    **dict.fromkeys(["chisq", "chi_square", "chi_squared"], "chi2"),
    **dict.fromkeys(["inverse_gaussian", "invgaussian"], "invgauss"),
    **dict.fromkeys(["loglogistic", "llogis"], "fisk"),
}
"""Aliases whose values must be named, since their sources use another order or meaning."""

_Conversion = Callable[[float, Mapping[str, Any]], float]


def _as(name: str, *others: str) -> dict[str, tuple[str, _Conversion]]:
    return dict.fromkeys(others, (name, lambda value, _: value))


def _width(high: float, written: Mapping[str, Any]) -> float:
    low = written.get("min", written.get("loc", "fit"))
    if low == "fit":
        raise InputError("max of uniform needs a value for min. Write both, or write scale.")
    return high - low


def _exp(value: float, _: Mapping[str, Any]) -> float:
    return math.exp(value) if value < 709 else math.inf


_RATE = {"rate": ("scale", lambda rate, _: 1 / rate if rate else math.inf)}
_GAMMA = _as("a", "shape", "k", "alpha") | _as("scale", "theta") | _RATE
_TRIALS = _as("n", "size") | _as("p", "prob")
_POISSON = _as("mu", "lambda", "mean")
_PARAMETERS: dict[str, Mapping[str, tuple[str, _Conversion]]] = {
    "norm": _as("loc", "mean", "mu") | _as("scale", "sd", "sigma"),
    "lognorm": _as("s", "sdlog", "sigma") | dict.fromkeys(["meanlog", "mu"], ("scale", _exp)),
    "expon": _RATE | {"lambda": _RATE["rate"]} | _as("scale", "mean"),
    "uniform": _as("loc", "min") | {"max": ("scale", _width)},
    "pareto": _as("b", "shape", "alpha"),
    "t": _as("df", "nu"),
    "weibull_min": _as("c", "shape", "k"),
    "rayleigh": _as("scale", "sigma"),
    # Books differ on the sign of its "shape", but not on that of xi.
    "genextreme": {"xi": ("c", lambda xi, _: -xi)},
    "genpareto": _as("c", "xi"),
    "gamma": _GAMMA,
    "erlang": _GAMMA,
    "beta": _as("a", "shape1", "alpha") | _as("b", "shape2", "beta"),
    "fisk": _as("c", "shape"),
    "poisson": _POISSON,
    "zipoisson": _as("mu", "lambda"),
    "binom": _TRIALS,
    "betabinom": _as("n", "size") | _as("a", "shape1", "alpha") | _as("b", "shape2", "beta"),
    "nbinom": _TRIALS,
    "zinbinom": _TRIALS,
}


def spelled(name: str, known: Iterable[str]) -> str | None:
    """The known name that differs from this one only by case and underscores."""
    plain = name.lower().replace("_", "")
    return next((other for other in known if other.replace("_", "") == plain), None)


def hint(name: str, *groups: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest name, though never X for log-X, or the like."""
    plain = name.lower().replace("_", "")

    def related(other: str) -> bool:
        short, long = sorted((plain, other.replace("_", "")), key=len)
        return len(long) - len(short) > 1 and long.endswith(short)

    names = [other for group in groups for other in group if not related(other)]
    near = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.7)
    return f" Did you mean {near[0]!r}?" if near else ""


def in_scipy_terms(family: str, written: Mapping[str, Any]) -> dict[str, Any]:
    """The written parameters under SciPy's names, such as ``scale=0.5`` for ``rate=2``."""
    others, found = {**_as("loc", "location"), **_PARAMETERS.get(family, {})}, {}
    for key, value in written.items():
        name = key
        if key in others:
            name, convert = others[key]
            value = value if value == "fit" else convert(value, written)
        if name in found:
            raise InputError(f"{name} of {family} is given twice, under two names. Give it once.")
        found[name] = value
    return found
