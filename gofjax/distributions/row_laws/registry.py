"""The families that take an exposure or a number of trials for each row."""

from gofjax.distributions.discrete import Counting
from gofjax.distributions.registry import FAMILIES, find_family
from gofjax.distributions.row_laws.base import RowLaw
from gofjax.distributions.row_laws.exposed import (
    ExposedNegativeBinomial,
    ExposedPoisson,
    ExposedZeroInflated,
)
from gofjax.distributions.row_laws.trials import BetaBinomialOfTrials, BinomialOfTrials
from gofjax.errors import InputError


def _base(name: str) -> Counting:
    family = FAMILIES[name]
    assert isinstance(family, Counting)
    return family


_POISSON, _NBINOM = ExposedPoisson(_base("poisson")), ExposedNegativeBinomial(_base("nbinom"))
ROW_LAWS: dict[str, RowLaw] = {
    law.name: law
    for law in (
        _POISSON,
        _NBINOM,
        ExposedZeroInflated(_base("zipoisson"), _POISSON),
        ExposedZeroInflated(_base("zinbinom"), _NBINOM),
        BinomialOfTrials(_base("binom")),
        BetaBinomialOfTrials(_base("betabinom")),
    )
}


def unsuited(option: str, text: str) -> InputError:
    """Return the error for a distribution that does not go with "exposure" or with "trials"."""
    *names, last = (name for name, law in ROW_LAWS.items() if law.option == option)
    return InputError(
        f"--{option} goes with {', '.join(names)} and {last}, and not with {text}. Choose one of"
        " those, or leave the option out."
    )


def find_row_law(option: str, name: str) -> RowLaw:
    """Look up a family by name, in its form for rows that have an "exposure" or "trials"."""
    law = ROW_LAWS.get(name := find_family(name).name)
    if law is None or law.option != option:
        raise unsuited(option, name)
    return law
