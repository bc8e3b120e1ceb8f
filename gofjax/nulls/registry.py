"""The sources of null replicates."""

from gofjax.nulls.base import NullSource, SourceOptions
from gofjax.nulls.corrected import Corrected
from gofjax.nulls.limit import Limit
from gofjax.nulls.simulated import Simulated
from gofjax.nulls.stored import Stored

SOURCES: tuple[type[NullSource], ...] = (Stored, Limit, Corrected, Simulated)
"""The sources, in the order in which they are asked. The last takes what the others leave."""


def source_for(options: SourceOptions) -> NullSource:
    """The source that the options ask for."""
    return next(source(options) for source in SOURCES if source.chosen(options))
