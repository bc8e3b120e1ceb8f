"""What the engine is asked to simulate."""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from jax import Array

from gofjax.engine.effort import Effort, effort_for
from gofjax.numerics.random import Stream


class Program(Protocol):
    """What the engine can simulate. It is hashable, and its ``repr`` determines its code."""

    @property
    def rows(self) -> int:
        """The length of the arrays that one replicate works on."""

    @property
    def width(self) -> int:
        """How many values one replicate gives."""

    @property
    def dtype(self) -> type:
        """The type of those values."""

    @property
    def cost(self) -> int:
        """The work of one replicate, where one observation of a fitted normal counts 1."""

    def bind(self, inputs: Any) -> Callable[[Stream], Array]:
        """Do the work that all replicates share, and return the function of a block."""


class Reducer(Protocol):
    """What replicates can be folded into, on their device. Its ``repr`` determines its code."""

    def empty(self) -> Any:
        """Return the state before any replicate is added."""

    def add(self, inputs: Any, state: Any, values: Array, wanted: Array) -> Any:
        """Add the ``wanted`` replicates of a block to the state. Blocks may come in any order."""


class Problem(NamedTuple):
    """A program with its inputs and the key of its random numbers."""

    program: Program
    inputs: Any
    key: np.ndarray
    effort: Effort = Effort.FULL

    def suited_to(self, replicates: float) -> "Problem":
        """Set the compiler's effort for a job that asks for this many replicates in all."""
        return self._replace(effort=effort_for(self.program.cost * replicates))

    def branch(self, label: str) -> "Problem":
        """Return the same problem with independent random numbers."""
        return self._replace(key=stream_key(0, label, *self.key.tolist()))


class Request(NamedTuple):
    """The replicates of a problem that are numbered from ``first``."""

    problem: Problem
    size: int
    first: int = 0

    @classmethod
    def alone(cls, problem: Problem, size: int) -> "Request":
        """Make the request for a simulation that is not part of a larger one."""
        return cls(problem.suited_to(size), size)


def stream_key(seed: int, *cell: object) -> np.ndarray:
    """The key of one cell of a job, from the seed and what describes the cell."""
    text = "\n".join(map(str, (seed, *cell))).encode(errors="backslashreplace")
    return np.frombuffer(hashlib.sha256(text).digest()[:8], "<u4").astype(np.uint32)
