"""The kinds of data."""

from dataclasses import replace

from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.schemes.base import Recording, Scheme
from gofjax.schemes.binned import Binned
from gofjax.schemes.discrete import Integers
from gofjax.schemes.exact import Exact
from gofjax.schemes.rounded import Rounded
from gofjax.schemes.sample_size import FixedSize, PoissonSize

SCHEMES: tuple[type[Scheme], ...] = (Binned, Rounded, Integers, Exact)
"""In the order in which they are asked. The last takes whatever the others leave."""


def scheme_for(distribution: Distribution, recording: Recording) -> Scheme:
    """The scheme that the options describe."""
    if distribution.hurdle and recording.rate:
        raise InputError("A hurdle's test is conditional on its size. Leave out --rate.")
    scheme = next(filter(None, (kind.of(distribution, recording) for kind in SCHEMES)))
    return replace(scheme, size=PoissonSize(recording.rate) if recording.rate else FixedSize())
