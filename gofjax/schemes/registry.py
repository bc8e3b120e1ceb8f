"""The kinds of data."""

from dataclasses import replace

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.schemes.base import Recording, Scheme
from gofjax.schemes.binned import Binned
from gofjax.schemes.censored.choice import KINDS, censored_scheme
from gofjax.schemes.censored.one_sided import PlannedLifeTest
from gofjax.schemes.discrete import Integers
from gofjax.schemes.exact import Exact
from gofjax.schemes.perhaps_rounded import PerhapsRounded
from gofjax.schemes.rounded import Rounded
from gofjax.schemes.row_laws.scheme import RowLaws
from gofjax.schemes.sample_size import FixedSize, PoissonSize

SCHEMES: tuple[type[Scheme], ...] = (RowLaws, Binned, Rounded, PerhapsRounded, Integers, Exact)
"""In the order in which they are asked. The last takes whatever the others leave."""
CENSORED: tuple[type[Scheme], ...] = KINDS
"""No option chooses one of these. The rows of a data set do, whatever its options' scheme is."""
_PLANNED: tuple[type[Scheme], ...] = (PlannedLifeTest,)
"""Only a study without data has their options."""


def scheme_for(distribution: Distribution, recording: Recording) -> Scheme:
    """The scheme that the options describe."""
    if distribution.hurdle and recording.rate:
        raise InputError("A hurdle's test is conditional on its size. Leave out --rate.")
    may_round = recording.step or recording.resolution == "auto"
    if recording.rounding != "nearest" and not may_round:
        raise InputError(
            f"--rounding {recording.rounding} says how values went to their step, and these have"
            " none. Give the step as --resolution, or leave out --rounding."
        )
    asked = (kind.of(distribution, recording) for kind in _PLANNED + SCHEMES)
    return _sized(next(filter(None, asked)), recording)


def censored_schemes(distribution: Distribution, recording: Recording) -> list[Scheme]:
    """One scheme of each class that censored rows may turn out to have."""
    asked = (kind.of(distribution, recording) for kind in CENSORED)
    return [_sized(scheme, recording) for scheme in asked if scheme]


def settled(scheme: Scheme, law: Distribution, recording: Recording, dataset: Dataset) -> Scheme:
    """The scheme of one data set, from that which the options describe."""
    censored = censored_scheme(law, recording, dataset)
    return _sized(censored, recording) if censored else scheme.settled(law, dataset)


def _sized(scheme: Scheme, recording: Recording) -> Scheme:
    return replace(scheme, size=PoissonSize(recording.rate) if recording.rate else FixedSize())
