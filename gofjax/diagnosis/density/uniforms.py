"""The program for a method that runs on the host, and needs only random numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from jax import Array

from gofjax.numerics.random import Stream
from gofjax.numerics.sums import rows


@dataclass(frozen=True)
class Uniforms:
    """``width`` independent uniform numbers for each replicate."""

    width: int
    rows: int = 8
    dtype: type = float
    cost: int = 8

    def bind(self, inputs: Any) -> Callable[[Stream], Array]:
        return lambda stream: stream.uniform(rows(self.width)).cdf
