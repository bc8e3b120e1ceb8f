"""A family as it is written and reported when each row has an exposure or a number of trials."""

import math
from typing import Any

from gofjax.distributions.axes import Axis
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.family import Family, Values
from gofjax.distributions.registry import FAMILIES
from gofjax.distributions.rowwise import OutOfTrials, Rowwise
from gofjax.errors import InputError


class WithSizes(Discrete):
    """The parameters of ``base`` that the rows' sizes leave open. Kernels evaluate ``base``."""

    on_host = has_moments = False

    def __init__(self, base: Family, option: str, given: bool = True) -> None:
        """Unless the sizes are ``given``, covariates alone make the rows differ."""
        if not isinstance(base, Rowwise) or base.size_option != option:
            raise unsuited(option, base.name)
        self.base, self.name = base, base.name
        if isinstance(base, OutOfTrials) and given:
            self.withheld = {"n": "--trials gives each row its own"}
        self.parameters = tuple(p for p in base.parameters if p.name not in self.withheld)

    @property
    def signature(self) -> str:
        return f"{self.name} with {self.base.size_option}"

    def check(self, known: Values, fitted: tuple[str, ...]) -> None:
        if known.get("loc", 0) != 0:
            raise InputError(f"With --{self.base.size_option}, counts start at 0. Leave out loc.")

    def support(self, params: Any) -> tuple[float, float]:
        return 0, math.inf

    def node_axes(self, shapes: tuple[str, ...]) -> tuple[Axis, ...]:
        return self.base.node_axes(shapes) if self.base.nodes_suit_sizes else ()


def of_each_row(family: Family) -> Rowwise:
    """Return the ordinary family that each row follows, under a family ``WithSizes``."""
    assert isinstance(family, WithSizes)
    return family.base


def row_family(family: Family) -> Family:
    """Return the family of one row, under any family. With exposures, that row has one of 1."""
    return family.base if isinstance(family, WithSizes) else family


def unsuited(option: str, text: str) -> InputError:
    """Return the error for a distribution that does not go with "exposure" or with "trials"."""
    families = (family for family in FAMILIES.values() if isinstance(family, Rowwise))
    *names, last = (family.name for family in families if family.size_option == option)
    return InputError(
        f"--{option} goes with {', '.join(names)} and {last}, and not with {text}. Choose one of"
        " those, or leave the option out."
    )
