"""Hurdles: laws that give 0 with some probability, and otherwise a positive value."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gofjax.distributions.combinators.truncated_counts import DiscreteTruncated
from gofjax.distributions.combinators.zero_share import WithZeroShare, chance_of_zero
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.distribution import (
    Distribution,
    Written,
    call_text,
    truncated_family,
    truncation,
)
from gofjax.distributions.family import Parameter, Values
from gofjax.distributions.with_sizes import WithSizes
from gofjax.errors import InputError

ZERO_SHARE = "w"
"""The name of a hurdle's probability of 0."""


@dataclass(frozen=True)
class HurdleLaw(Distribution):
    """A distribution whose family and parameters are those of its positive values."""

    zero_share: float = 0.0
    """The probability of 0 in an alternative. That of a null is always fitted."""

    outer = (Parameter(ZERO_SHARE, low=0, high=1, closed=True),)

    @classmethod
    def around(cls, positive: Distribution, zero_share: float, **changes: Any) -> "HurdleLaw":
        """Add zeros to a law of positive values."""
        given = {field.name: getattr(positive, field.name) for field in fields(Distribution)}
        return cls(**given | changes, zero_share=zero_share)

    def whole(self, use: str) -> Distribution:
        raise InputError(
            f"A hurdle, such as {self.text}, cannot be {use}. Use the law of its positive values."
        )

    def tests(self, values: np.ndarray) -> np.ndarray:
        return values != 0

    def tested_size(self, n: int, true: Values) -> int:
        return round(n * (1 - true.get(ZERO_SHARE, self.zero_share)))


def hurdle(base: Distribution, written: Written, fitting: bool) -> Distribution:
    """Return the law that is 0 with probability ``w``, and else ``base`` given it is positive."""
    base.whole("inside another")
    share = _zero_share(base, written, fitting)
    low, high = base.bounds
    if high <= 0 or (low < 0 and {*base.family.end_parameters} & {*base.fitted}):
        raise InputError(
            f"The positive values of a hurdle cannot follow {base.text}, whose support is"
            " negative, or has an end that is fitted. Write the parameters that set its ends."
        )
    positive = _positive_part(base)
    shown = {} if fitting else {ZERO_SHARE: share}
    text, identity = (call_text("hurdle", shown, law) for law in (base.text, base.identity))
    return HurdleLaw.around(positive, share, text=text, identity=identity)


def _positive_part(law: Distribution) -> Distribution:
    least, family = int(law.discrete), law.family
    if law.bounds[0] >= least:
        return law
    if isinstance(family, WithSizes) and family.base.size_option == "exposure":
        law = replace(law, family=family.base)
    elif isinstance(family, WithSizes):
        raise InputError("A hurdle cannot go with rows of trials. Test the law inside it.")
    if isinstance(family, DiscreteTruncated):
        return replace(law, family=truncated_family(family.base, law, least, family.limits[1]))
    return truncation(law, least, math.inf)


def _zero_share(base: Distribution, written: Written, fitting: bool) -> float:
    if ZERO_SHARE in [p.name for p in base.family.parameters]:
        raise InputError(
            f"A hurdle sets the share of zeros itself, so {base.text} cannot have a w too. Use the"
            " family without extra zeros, as in hurdle(poisson)."
        )
    if written.keys() - {ZERO_SHARE}:
        raise InputError(
            "A hurdle has only the parameter w, the share of zeros. Write the others inside, as in"
            " hurdle(gamma(a=2))."
        )
    share = written.get(ZERO_SHARE, "fit")
    if fitting and share != "fit":
        raise InputError(
            f"The share of zeros is always fitted, so write hurdle({base.text}). To test a share,"
            " test whether each value is 0 against binom(n=1, p=...)."
        )
    if not fitting and (share == "fit" or not 0 <= share < 1):
        raise InputError(
            "An alternative needs its share of zeros, from 0 to below 1, as in"
            f" hurdle({base.text}, w=0.2)."
        )
    return 0.0 if share == "fit" else share


def as_tested(null: Distribution, alternative: Distribution) -> Distribution:
    """Rewrite an alternative so that its zeros are set aside just if those of the null are.

    Only a discrete law can be written either way.
    """
    if isinstance(null, HurdleLaw) == isinstance(alternative, HurdleLaw):
        return alternative
    family = alternative.family
    if not (isinstance(family, Discrete) and null.discrete):
        if isinstance(alternative, HurdleLaw) and alternative.zero_share:
            raise InputError(
                f"Samples with zeros need a hurdle as their null, such as hurdle({null.text})."
            )
        return alternative
    if isinstance(alternative, HurdleLaw):
        whole = WithZeroShare(family, alternative.zero_share)
        return Distribution(whole, alternative.known, (), alternative.text, alternative.identity)
    if (share := chance_of_zero(family, alternative.known)) > 1 - 1e-12:
        raise InputError(
            f"{alternative.text} gives only zeros, so {null.text} has nothing to test. Choose"
            " another alternative."
        )
    return HurdleLaw.around(alternative, share, family=WithZeroShare(family, 0))
