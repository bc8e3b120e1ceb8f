"""One measured figure beside its peer."""

from typing import NamedTuple


class Line(NamedTuple):
    """``met`` is None for a figure that has no target."""

    what: str
    ours: str
    peer: str
    figure: float
    target: str
    met: bool | None
