"""The registry of schemes, with one for each kind of data."""

from collections.abc import Sequence
from functools import partial

from gofjax.datasets.columns import FREQUENCIES, Column
from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.schemes.base import Scheme
from gofjax.schemes.kinds.binned import Binned
from gofjax.schemes.kinds.censored.choice import KINDS, PerhapsCensored
from gofjax.schemes.kinds.censored.one_sided import PlannedLifeTest
from gofjax.schemes.kinds.discrete import Integers
from gofjax.schemes.kinds.exact import Exact
from gofjax.schemes.kinds.finely_rounded import FinelyRounded
from gofjax.schemes.kinds.hurdle import Hurdle
from gofjax.schemes.kinds.perhaps_rounded import PerhapsRounded
from gofjax.schemes.kinds.regression.choice import PerhapsRegression
from gofjax.schemes.kinds.rounded import Rounded
from gofjax.schemes.kinds.row_laws.scheme import RowLaws
from gofjax.schemes.kinds.row_laws.series import RowSeries
from gofjax.schemes.kinds.series.choice import PerhapsSeries
from gofjax.schemes.kinds.series.scheme import Series
from gofjax.schemes.recording import Recording
from gofjax.schemes.wrapper import Wrapper

SCHEMES: list[type[Scheme]] = [
    PerhapsRegression,
    PerhapsCensored,
    *KINDS,
    RowSeries,
    PerhapsSeries,
    Series,
    Hurdle,
    PlannedLifeTest,
    RowLaws,
    Binned,
    Rounded,
    PerhapsRounded,
    FinelyRounded,
    Integers,
    Exact,
]
"""The schemes, in the order in which they are asked. A wrapper goes around a later one."""


def columns() -> tuple[Column, ...]:
    """Return every column that an option can name: the counts, and those of the kinds of data."""
    return FREQUENCIES, *dict.fromkeys(column for kind in SCHEMES[::-1] for column in kind.columns)


def scheme_for(law: Distribution, recording: Recording) -> Scheme:
    """Return the scheme that the options describe."""
    may_round = recording.step or recording.resolution == "auto"
    if recording.rounding != "nearest" and not may_round:
        raise InputError(
            f"--rounding {recording.rounding} says how values went to their step, and these have"
            " none. Give the step as --resolution, or leave out --rounding."
        )
    return _first_among(SCHEMES, law, recording)


def _first_among(kinds: Sequence[type[Scheme]], law: Distribution, recording: Recording) -> Scheme:
    kind, *rest = kinds
    choose = partial(_first_among, rest, law)
    scheme = (
        kind.around(law, recording, choose)
        if issubclass(kind, Wrapper)
        else kind.of(law, recording)
    )
    return scheme or choose(recording)
