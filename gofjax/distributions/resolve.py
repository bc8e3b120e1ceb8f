"""Conversion of whatever a user passes as a distribution into ``Distribution`` objects."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gofjax.distributions.custom import CustomAlternative, CustomFamily
from gofjax.distributions.distribution import Distribution, Written, specify
from gofjax.distributions.from_scipy import family_of_object
from gofjax.distributions.registry import Find, find_family
from gofjax.distributions.text import MOST_COMBINATIONS, parse
from gofjax.errors import InputError

_SAME_NAME = "Two different distributions have the same name. Give each its own."


@dataclass(frozen=True)
class Custom:
    """A user's own family or alternative, with the parameters written so far."""

    _family: CustomFamily | CustomAlternative
    _written: Written = field(default_factory=dict)


def resolve(given: Any, fitting: bool, find: Find = find_family) -> list[Distribution]:
    """Turn text, SciPy objects, users' families or a list of those into distinct distributions."""
    items = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    found: dict[str, Distribution] = {}
    for item in items:
        for distribution in _resolve(item, fitting, find):
            first = found.setdefault(distribution.identity, distribution).family
            if getattr(first, "draw", None) != getattr(distribution.family, "draw", None):
                raise InputError(_SAME_NAME)
        if len(found) > MOST_COMBINATIONS:
            raise InputError(f"A job may have {MOST_COMBINATIONS:,} distributions. Split it.")
    if not found:
        raise InputError("No distribution was given. Name one, such as norm.")
    if len({d.text for d in found.values()}) < len(found):
        raise InputError(_SAME_NAME)
    return list(found.values())


def resolve_one(given: Any, find: Find = find_family) -> Distribution:
    """The single null hypothesis that ``given`` describes."""
    first, *others = resolve(given, True, find)
    if others:
        raise InputError(
            "A list of values makes a grid, which `calibrate`, `power` and `screen` take."
            f" Give one distribution here, such as {first.text}."
        )
    return first


def _resolve(item: Any, fitting: bool, find: Find) -> list[Distribution]:
    if isinstance(item, Distribution):
        return [item]
    if isinstance(item, str):
        return parse(item, fitting, find)
    if isinstance(item, Custom):
        if fitting and isinstance(item._family, CustomAlternative):
            raise InputError(
                f"{item._family.name} has only a sampler, so it can be an alternative but not a"
                " null. Define it as a gofjax.Family."
            )
        family = item._family.current()
        return [specify(family, item._written, fitting, digest=family.signature)]
    if isinstance(item, type):
        return [_from_class(item, fitting)]
    if not (hasattr(item, "cdf") and hasattr(item, "support")):
        raise InputError(
            f"A {type(item).__name__} is not a distribution. Pass text such as 'norm(loc=0)',"
            " a SciPy distribution or a gofjax.Family."
        )
    return [_from_scipy(item, fitting, find)]


def _from_class(kind: type, fitting: bool) -> Distribution:
    from scipy import stats

    if kind is stats.Normal:
        return specify(find_family("norm"), {}, fitting)
    raise InputError(
        f"{kind.__name__} is a class, not a distribution. Call it with its parameters, or to fit"
        " them give the name of a family that `gofjax list distributions` shows."
    )


def _from_scipy(law: Any, fitting: bool, find: Find) -> Distribution:
    from scipy import stats

    kind: Any = getattr(law, "dist", law)
    frozen = kind is not law
    twin: Any = getattr(stats, str(getattr(kind, "name", "")), None)
    if type(twin) is not type(kind) or (twin.a, twin.b) != (kind.a, kind.b):
        if not frozen and getattr(law, "shapes", None):
            raise InputError(f"{law.name} is your own SciPy class. Freeze it with its parameters.")
        family, digest = family_of_object(law)
        return specify(family, {}, False, digest=digest)
    family = find(kind.name)
    if not frozen:
        return specify(family, {}, fitting)
    written: dict[str, Any] = (
        {"loc": 0, "scale": 1} if isinstance(kind, stats.rv_continuous) else {}
    )
    written |= dict(zip((p.name for p in family.parameters), law.args, strict=False)) | law.kwds
    if any(np.ndim(value) for value in written.values()):
        raise InputError(f"{kind.name} has array parameters. Pass a list of frozen distributions.")
    return specify(family, {name: float(value) for name, value in written.items()}, False)
