"""The errors of data that a null cannot be tested on, with advice."""

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.hurdles import HurdleLaw
from gofjax.distributions.registry import FAMILIES
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel


def hurdle_advice(distribution: Distribution) -> str:
    """Return the advice for data with zeros that are tested against a positive law."""
    return f"If 0 has a cause of its own, as on dry days, test hurdle({distribution.text})."


def _end_advice(law: Distribution, value: float) -> str:
    """Name the parameters that, once fitted, would let the support reach a value, if any would."""
    family = law.family if law.family.fittable else FAMILIES.get(law.family.name, law.family)
    held = {p.name for p in family.parameters if p.name in law.known and p.fitted != "never"}
    for names in (("scale",), ("loc",), ("loc", "scale")):
        if not (family.fittable and held.issuperset(names)):
            continue
        known = {name: given for name, given in law.known.items() if name not in names}
        try:
            family.check(known, law.fitted + names)
        except InputError:
            continue
        low, high, span = family.bounds(known)
        if low < value < high and span == np.inf and not (isinstance(law, HurdleLaw) and low < 0):
            written = ", ".join(f"{name}=fit" for name in names)
            return f" To fit the support to the data, write {written} among the parameters."
    return ""


def outside(distribution: Distribution, value: float, what: str = "The value {}") -> DataError:
    """The error of a value that the null cannot produce."""
    below = value == 0 < distribution.bounds[0] and not distribution.discrete
    what = what.format(number_text(value))
    advice = _end_advice(distribution, value) + f" {hurdle_advice(distribution)}" * bool(below)
    low, high = map(number_text, distribution.bounds)
    kind = "whole numbers with a probability, within " if distribution.discrete else ""
    return DataError(
        "outside_support",
        f"{what} lies outside the support of {distribution.text} ({kind}{low} to {high}), so the"
        f" p-value is 0.{advice}",
    )


def constant(distribution: Distribution, what: str) -> DataError:
    """The error of data to which nothing can be fitted."""
    return DataError(
        "constant",
        f"All the values {what}, so {distribution.text} cannot be fitted. Check the column, or"
        " write every parameter.",
    )


def failed_fit(model: StandardizedModel) -> DataError:
    """The error of a fit that did not converge, or left a statistic undefined."""
    return DataError(
        "fit_failed",
        f"{model.distribution.text} could not be fitted to these data, or a statistic is undefined"
        f" at the fit. Write some of its parameters, or try {model.reduced.estimator.fallback}.",
    )


def check_count(model: StandardizedModel, n: int) -> None:
    """Refuse a data set with too few values."""
    if n < model.smallest_n:
        raise DataError(
            "too_few",
            f"{model.distribution.text} needs at least {model.smallest_n} values, and there"
            f" {'is' if n == 1 else 'are'} {n}. Collect more, or check the column.",
        )


def check_finite(values: np.ndarray) -> None:
    """Refuse infinite values."""
    if (infinite := np.isinf(values)).any():
        raise DataError(
            "not_finite",
            f"The data hold {values[infinite][0]}. Remove infinite values, or mark them as"
            " missing.",
        )
