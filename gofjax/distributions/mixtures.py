"""Which mixtures can be fitted."""

from gofjax.distributions.combinators.fitted_mixture import FittedMixture
from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.distribution import Distribution, Written, number_text, specify
from gofjax.errors import InputError

_COMPONENTS = {"norm": {}, "lognorm": {"loc": 0.0}, "weibull_min": {"loc": 0.0}}
"""The families that a fitted mixture can be made of, each with its parameters that stay fixed."""
_SIZES = (2, 3, 4)
_SPECIFIED = "mix(0.4*norm(), 0.6*norm(loc=3))"


def fitted_mixture(base: Distribution, written: Written, fitting: bool) -> Distribution:
    """The mixture of ``k`` members of the family of ``base``."""
    family, k = base.family, written.get("k", 2)
    if not fitting:
        raise InputError(
            "mixture(...) is fitted, so it can only be a null. Write an alternative, or a part of"
            f" mix, with all its values, as in {_SPECIFIED}."
        )
    if base.outer or family.name not in _COMPONENTS or not isinstance(family, LocationScale):
        raise InputError(
            f"A mixture of {base.text} cannot be fitted, for the EM algorithm here has no step for"
            f" it. Choose among {', '.join(_COMPONENTS)}, or write every value, as in {_SPECIFIED}."
        )
    if base.known != _COMPONENTS[family.name] or written.keys() - {"k"}:
        raise InputError(
            "A mixture fits all its weights and its components' usual parameters, and takes only k."
            f" Write mixture({family.name}, k=2), or else every value, as in {_SPECIFIED}."
        )
    if k not in _SIZES:
        raise InputError(
            f"A mixture may have 2, 3 or 4 components, not {number_text(k)}. For one, write"
            f" {family.name}; to compare several, screen with k=[2, 3]."
        )
    return specify(FittedMixture(family, int(k)), {}, True, family.name, f"k={int(k)}")
