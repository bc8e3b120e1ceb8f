"""A family with its parameters declared known or fitted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from gofjax.distributions.combinators.logarithm import LogOf
from gofjax.distributions.combinators.mixture import DiscreteMixture, Mixture
from gofjax.distributions.combinators.truncate import Truncated
from gofjax.distributions.combinators.truncated_counts import DiscreteTruncated, FittedTruncation
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.discrete import Discrete, GivenCells
from gofjax.distributions.families.table import TableLaw
from gofjax.distributions.family import Family, Parameter, Values
from gofjax.distributions.from_scipy import scipys_family
from gofjax.errors import InputError, suggestion

Written = Mapping[str, float | Literal["fit"]]


@dataclass(frozen=True)
class Distribution:
    """A null hypothesis, or with nothing fitted an alternative."""

    family: Family
    known: dict[str, float]
    fitted: tuple[str, ...]
    text: str
    """The distribution as the user wrote it, tidied."""
    identity: str
    """Canonical text, the same however the distribution is written. It seeds the random numbers."""

    outer: ClassVar[tuple[Parameter, ...]] = ()
    """The parameters that a wrapper such as a hurdle adds. It fits them itself, on the host."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that results show: the family's, any that they imply, and the outer."""
        return self.family.parameters + self.family.implied + self.outer

    @property
    def all_fitted(self) -> tuple[str, ...]:
        """The names of the fitted parameters, with the outer ones."""
        return self.fitted + tuple(parameter.name for parameter in self.outer)

    @property
    def discrete(self) -> bool:
        """Whether the distribution is on the integers."""
        return isinstance(self.family, Discrete)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value that any fit could allow."""
        return self.family.bounds(self.known)[:2]

    @property
    def working_family(self) -> Family:
        """The family inside ``log(...)``, which has the same parameters, or else ``family``."""
        return self.family.base if isinstance(self.family, LogOf) else self.family

    @property
    def device_family(self) -> Family:
        """The family that kernels are compiled for. Discrete laws with nothing to fit share one."""
        given = self.discrete and not self.fitted and self.family.on_host
        return GivenCells() if given else self.family

    def whole(self, use: str) -> "Distribution":
        """Return this law for ``use``. A hurdle, whose family omits the zeros, raises instead."""
        return self

    def tests(self, values: np.ndarray) -> np.ndarray:
        """Mark the values that its family describes, and that are therefore tested."""
        return np.ones(len(values), bool)

    def tested_size(self, n: int, true: Values) -> int:
        """Return how many of ``n`` values a study tests, given any true outer parameters."""
        return n


def number_text(value: float | str) -> str:
    """The shortest text that reads back as ``value``."""
    return value if isinstance(value, str) else repr(float(value) + 0.0).removesuffix(".0")


def call_text(name: str, arguments: Written, *positional: str) -> str:
    """Format a call such as ``name(a=1)``, or the bare name if there are no arguments."""
    parts = [*positional, *(f"{key}={number_text(value)}" for key, value in arguments.items())]
    return f"{name}({', '.join(parts)})" if parts else name


def specify(
    family: Family, written: Written, fitting: bool, *positional: str, digest: str = ""
) -> Distribution:
    """Decide which parameters are known and which fitted. Nothing is fitted unless ``fitting``."""
    if family.in_scipy and not any(_is_fitted(p, written, fitting) for p in family.parameters):
        family, fitting = scipys_family(family.name), False
    names = [parameter.name for parameter in family.parameters]
    for name in written:
        if reason := family.withheld.get(name):
            raise InputError(f"Leave out {name} of {family.name}, for {reason}.")
        if name not in names:
            raise InputError(
                f"{family.name} has no parameter {name!r}.{suggestion(name, names)}"
                f" Its parameters are: {', '.join(names) or 'none'}."
            )
    text = call_text(family.name, {k: written[k] for k in names if k in written}, *positional)
    if family.at_infinity and written.get(family.at_infinity[0]) == math.inf:
        name, limit = family.at_infinity
        found = specify(limit, {k: v for k, v in written.items() if k != name}, fitting)
        return replace(found, text=text, identity=f"{found.identity} as {family.name}")
    settled = {p.name: _settle(family, p, written.get(p.name), fitting) for p in family.parameters}
    known = {name: value for name, value in settled.items() if not isinstance(value, str)}
    fitted = tuple(name for name in names if name not in known)
    if fitted and not family.fittable:
        example = call_text(family.name, known, *(f"{name}=..." for name in fitted))
        raise InputError(
            f"{family.name} can be tested only with every parameter known, and {', '.join(fitted)}"
            f" would be fitted. Write {example}, or choose a family that"
            " `gofjax list distributions` shows as fitted."
        )
    family.check(known, fitted)
    identity = call_text(family.name, settled, *positional) + digest
    return Distribution(family, known, fitted, text, identity)


def _is_fitted(parameter: Parameter, written: Written, fitting: bool) -> bool:
    by_default = "fit" if fitting and parameter.fitted == "always" else None
    return written.get(parameter.name, by_default) == "fit"


def _settle(
    family: Family, parameter: Parameter, value: float | Literal["fit"] | None, fitting: bool
) -> float | Literal["fit"]:
    name, subject = parameter.name, f"{parameter.name} of {family.name}"
    if value is None and fitting and parameter.fitted == "always":
        return "fit"
    if value is None and parameter.default is not None:
        return float(parameter.default)
    if value is None and fitting and parameter.fitted == "on request":
        raise InputError(
            f"{subject} is fitted only on request. Write its value, as in {family.name}({name}=2),"
            f" or write {name}=fit."
        )
    if value is None or (value == "fit" and not (fitting and parameter.fitted != "never")):
        reason = "cannot be fitted" if fitting else "is not fitted in an alternative or a mixture"
        raise InputError(f"{subject} {reason}. Write its value, as in {family.name}({name}=2).")
    if value == "fit" or (
        family.infinite_shapes and math.isinf(value) and parameter.default is None
    ):
        return value
    return checked_value(parameter, value, subject)


def checked_value(parameter: Parameter, value: float, subject: str) -> float:
    """Return ``value`` as a float, or raise ``InputError`` if the parameter cannot take it."""
    low, high = parameter.low, parameter.high
    if not math.isfinite(value):
        raise InputError(f"{subject} must be a finite number, not {value}.")
    if not (low <= value <= high if parameter.closed else low < value < high):
        least = f"at least {low:g}" if parameter.closed else f"above {low:g}"
        limits = f"between {low:g} and {high:g}" if high < math.inf else least
        raise InputError(f"{subject} must be {limits}, not {number_text(value)}.")
    if parameter.integer and value % 1:
        raise InputError(f"{subject} must be a whole number, not {number_text(value)}.")
    if parameter.search and parameter.low == 0 and value > 1e4 * parameter.search[1] > 1e4:
        raise InputError(
            f"{subject} may be at most {1e4 * parameter.search[1]:g}. Use the limiting family."
        )
    return float(value)


def _normalised(weights: Sequence[float], what: str) -> list[float]:
    total = math.fsum(weights) if all(0 <= w <= 1 for w in weights) else math.nan
    if not abs(total - 1) < 1e-4:
        raise InputError(
            f"The {what} must lie between 0 and 1 and add up to 1, and"
            f" {', '.join(map(number_text, weights[:12])) or 'none'} do not."
        )
    return [weight / total for weight in weights]


def table(probabilities: Sequence[float], written: Written) -> Distribution:
    """The law with the given probabilities for loc, loc + 1, and so on."""
    family = TableLaw(_normalised(probabilities, "probabilities of a table"))
    return specify(family, written, False, *map(number_text, probabilities))


def truncation(base: Distribution, low: float, high: float) -> Distribution:
    """Return the law of ``base``, given that it lies between the limits."""
    if not low < high:
        raise InputError(f"The limits of a truncation must increase, and {low:g}, {high:g} do not.")
    inner: Any = base.whole("truncated").family
    if isinstance(inner, Truncated | DiscreteTruncated):
        raise InputError("A truncation cannot be truncated again. Write one pair of limits.")
    family = truncated_family(inner, base, low, high)
    limits = number_text(low), number_text(high)
    text, identity = (call_text("truncate", {}, law, *limits) for law in (base.text, base.identity))
    return Distribution(family, base.known, base.fitted, text, identity)


def truncated_family(inner: Any, law: Distribution, low: float, high: float) -> Family:
    """Truncate the family ``inner``, and check it against what ``law`` knows and fits."""
    family: Family
    if law.discrete and law.fitted:
        if whole := [p.name for p in inner.parameters if p.integer and p.name in law.fitted]:
            raise InputError(
                f"{whole[0]} sets an end of the support of {inner.name}, and cannot be fitted"
                " inside a truncation or a hurdle. Write its value."
            )
        family = FittedTruncation(inner, low, high, law.known)
    else:
        family = (DiscreteTruncated if law.discrete else Truncated)(inner, low, high)
    family.check(law.known, law.fitted)
    return family


def logarithm(base: Distribution) -> Distribution:
    """The law of values whose natural logarithm follows ``base``."""
    if not isinstance(family := base.whole("inside log(...)").family, Continuous):
        raise InputError(f"log(...) takes a continuous distribution, and {base.text} is discrete.")
    if family.multimodal_likelihood:
        raise InputError(
            "log(...) cannot hold a fitted mixture. For normal logarithms, write mixture(lognorm)."
        )
    text, identity = (call_text("log", {}, law) for law in (base.text, base.identity))
    return Distribution(LogOf(family), base.known, base.fitted, text, identity)


def mixture(weights: Sequence[float], parts: Sequence[Distribution]) -> Distribution:
    """The mixture of fully specified ``parts``."""
    if len({part.discrete for part in parts}) > 1:
        raise InputError("The parts of a mixture must be all continuous or all discrete.")
    shares = _normalised(weights, "weights of a mixture")
    parts = [part.whole("part of a mixture") for part in parts]
    used = [(share, part) for share, part in zip(shares, parts, strict=True) if share > 0]
    members: list[Any] = [(part.family, part.known) for _, part in used]
    kind = Mixture if isinstance(parts[0].family, Continuous) else DiscreteMixture

    def written(texts: Sequence[str]) -> str:
        calls = [text if "(" in text else f"{text}()" for text in texts]
        return call_text("mix", {}, *map("{}*{}".format, map(number_text, weights), calls))

    text, identity = written([p.text for p in parts]), written([p.identity for p in parts])
    return Distribution(kind([share for share, _ in used], members), {}, (), text, identity)
