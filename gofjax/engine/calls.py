"""How requests for replicates are packed into calls of a kernel.

A call runs *blocks* of replicates, which are its *lanes*. On a CPU a block fits a core's cache, and
a call loops over many. A GPU needs far wider blocks, so requests that would leave one mostly empty
are run side by side instead.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.engine.cache import source_of
from gofjax.engine.compiling import call_on_device, ready
from gofjax.engine.effort import Effort
from gofjax.engine.program import Program, Request, stream_key
from gofjax.engine.sizes import power_of_two_within
from gofjax.numerics.random import Stream

GPU_WORK_FACTOR = 64
"""How many times the work of a core goes into a GPU's calls and shards."""
_SLOTS = 8
"""The most requests that share a loop."""
_ABREAST = 64
"""The slots of a call that runs them side by side. With one number, one kernel serves them all."""
_CALL_VALUES, _CALL_COST = 2**18, 2**23
"""The most values that a CPU call returns, and the most work that still lets it answer Ctrl-C."""
_COUNTER = 2**32
"""The range of a kernel's 32-bit replicate counter. Each further range has a key of its own."""


def block_width(rows: int, platform: str, cost: int = 1) -> int:
    """Return how many replicates make a block that fits a core's cache, or fills a GPU."""
    if platform != "cpu":
        # A costly replicate has a search for its fit, whose derivatives take far more memory.
        wanted = min(2**14, 2**23 // rows, 2**26 // cost)
    else:
        # Vector units need some width, so a long sample may spill into each larger cache in turn.
        wanted = max(min(256, 2**15 // rows), min(64, 2**17 // rows), min(16, 2**21 // rows))
        # A block too narrow for a vector is vectorised along its rows, but only if it has one lane.
        wanted = wanted if wanted > 8 else 1
    return power_of_two_within(max(wanted, 1))


@dataclass(frozen=True)
class Loop:
    """A program with the size of its blocks and the most blocks that one call runs."""

    program: Program
    lanes: int
    blocks: int
    source: tuple[str, ...] = ()
    """Digests of the program's code, so that the cache of kernels notices a change."""

    @property
    def purpose(self) -> str:
        """What users are told that the kernel is being compiled for."""
        return getattr(self.program, "purpose", "")


def run_loop(loop: Loop, inputs: Any, keys: Array, firsts: Array, bounds: Array) -> Array:
    """The kernel of a call. Each argument has an entry for each slot, which holds one request.

    Slot i has the replicates from ``firsts[i]``, and fills the result's blocks from ``bounds[i]``
    to ``bounds[i + 1]``. The slots that are not needed come last, and are empty.
    """
    program, lane = loop.program, jnp.arange(loop.lanes, dtype=np.uint32)

    def run_request(state: tuple[Array, Array]) -> tuple[Array, Array]:
        slot, out = state
        run = program.bind(jax.tree.map(lambda leaf: leaf[slot], inputs))

        def run_block(block: Array, out: Array) -> Array:
            first = firsts[slot] + ((block - bounds[slot]) * loop.lanes).astype(np.uint32)
            values = run(Stream(keys[slot], first + lane)).astype(out.dtype)
            return lax.dynamic_update_slice_in_dim(out, values, block * loop.lanes, axis=1)

        return slot + 1, lax.fori_loop(bounds[slot], bounds[slot + 1], run_block, out)

    def unfinished(state: tuple[Array, Array]) -> Array:
        return bounds[state[0]] < bounds[-1]

    empty = jnp.zeros((program.width, loop.blocks * loop.lanes), program.dtype)
    return lax.while_loop(unfinished, run_request, (jnp.int32(0), empty))[1]


def run_abreast(loop: Loop, inputs: Any, keys: Array, firsts: Array, bounds: Array) -> Array:
    """Run all the slots at once, with one block each. The arguments are those of ``run_loop``."""

    def run_request(own: Any, key: Array, first: Array) -> Array:
        return loop.program.bind(own)(Stream(key, first + jnp.arange(loop.lanes, dtype=np.uint32)))

    values = jax.vmap(run_request, out_axes=1)(inputs, keys, firsts)
    return values.reshape(loop.program.width, -1).astype(loop.program.dtype)


class Piece(NamedTuple):
    """Part of a request, and the part of its result that this fills, if it has one."""

    request: Request
    out: np.ndarray | None = None

    def split(self, size: int) -> "tuple[Piece, Piece]":
        """Split off the first ``size`` replicates, or as many as share one key, from the rest."""
        (problem, total, first), out = self
        size = min(size, total, _COUNTER - first % _COUNTER)
        head, rest = (None, None) if out is None else (out[:, :size], out[:, size:])
        later = Request(problem, total - size, first + size)
        return Piece(Request(problem, size, first), head), Piece(later, rest)

    def blocks(self, lanes: int) -> int:
        """How many blocks of ``lanes`` replicates the piece takes."""
        return -(-self.request.size // lanes)

    @property
    def key(self) -> np.ndarray:
        """The key of the piece's random numbers."""
        key, further = self.request.problem.key, self.request.first // _COUNTER
        return stream_key(further, *key.tolist()) if further else key


class Call(NamedTuple):
    """Pieces that one run of a kernel serves. Each starts on a block of its own."""

    loop: Loop
    pieces: list[Piece]
    abreast: bool = False

    @property
    def bounds(self) -> np.ndarray:
        """Where each piece starts in the kernel's result, and where the last ends, in blocks."""
        return np.cumsum([0, *(p.blocks(self.loop.lanes) for p in self.pieces)], dtype=np.int32)

    def run(self, device: Any) -> Array:
        """Run the kernel, and leave its result on the device."""
        return call_on_device(*self._arguments(), device=device, effort=self._effort)

    def compile(self, device: Any) -> None:
        """Load or compile the call's kernel, without running it."""
        ready(*self._arguments(), device=device, effort=self._effort)

    @property
    def _effort(self) -> Effort:
        return self.pieces[0].request.problem.effort

    def _arguments(self) -> tuple[Any, ...]:
        unused = (self.loop.blocks if self.abreast else _SLOTS) - len(self.pieces)
        slots = self.pieces + self.pieces[-1:] * unused
        inputs = (piece.request.problem.inputs for piece in slots)
        return (
            run_abreast if self.abreast else run_loop,
            self.loop,
            jax.tree.map(lambda *leaves: np.array(leaves), *inputs),
            np.array([piece.key for piece in slots]),
            np.array([piece.request.first % _COUNTER for piece in slots], np.uint32),
            np.pad(self.bounds, (0, unused), "edge"),
        )


def calls_for(pieces: list[Piece], platform: str, threads: int) -> Iterator[Call]:
    """The calls for pieces that share a kernel, with enough of them for every thread."""
    program = pieces[0].request.problem.program
    lanes = block_width(program.rows, platform, program.cost)
    work_factor = 1 if platform == "cpu" else GPU_WORK_FACTOR
    values, work = (work_factor * most // lanes for most in (_CALL_VALUES, _CALL_COST))
    capacity = max(1, min(values // program.width, work // program.cost))
    loop, narrow = Loop(program, lanes, capacity, source_of(type(program))), list[Piece]()
    if platform != "cpu":
        pieces, narrow = _wide_and_narrow(pieces, lanes)
    two_for_each_thread = math.ceil(sum(p.blocks(lanes) for p in pieces) / (2 * threads))
    yield from _looped(loop, pieces, max(1, min(capacity, two_for_each_thread)))
    yield from _abreast(loop, narrow)


def _looped(loop: Loop, pieces: list[Piece], most: int) -> Iterator[Call]:
    """Cut the pieces, in order, to fill calls of ``most`` blocks."""
    call, room = Call(loop, []), most
    for rest in pieces:
        while rest.request.size:
            piece, rest = rest.split(room * loop.lanes)
            call.pieces.append(piece)
            room -= piece.blocks(loop.lanes)
            if room == 0 or len(call.pieces) == _SLOTS:
                yield call
                call, room = Call(loop, []), most
    if call.pieces:
        yield call


def _wide_and_narrow(pieces: list[Piece], lanes: int) -> tuple[list[Piece], list[Piece]]:
    """Split pieces into whole blocks, and the ends that would leave a block over a fifth empty."""
    wide, narrow = [], []
    for rest in pieces:
        while rest.request.size:
            piece, rest = rest.split(rest.request.size)
            end = piece.request.size % lanes
            whole, last = piece.split(piece.request.size - (end if end < 0.8 * lanes else 0))
            wide += [whole]
            narrow += [last] if last.request.size else []
    return wide, narrow


def _abreast(loop: Loop, pieces: list[Piece]) -> Iterator[Call]:
    """Cut pieces into slots of one size, and pack those side by side, a block's worth to a call."""
    count = min(_ABREAST, loop.lanes)
    loop, slots = replace(loop, lanes=loop.lanes // count, blocks=count), list[Piece]()
    for rest in pieces:
        while rest.request.size:
            piece, rest = rest.split(loop.lanes)
            slots.append(piece)
    for start in range(0, len(slots), count):
        yield Call(loop, slots[start : start + count], abreast=True)
