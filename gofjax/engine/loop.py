"""The one simulation loop.

A *program* maps a *block* of replicate numbers to a few values for each. A block is as wide as
suits the device, and its replicates are its *lanes*. The engine cuts *requests* for replicates into
*calls* of bounded size, each of which loops over some blocks on a device, and runs the calls on a
thread for each core or GPU. A replicate's values depend on its number alone, so no way of cutting
the work can change them.
"""

import hashlib
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.engine.cache import source_of
from gofjax.engine.compiling import call
from gofjax.engine.devices import DeviceChoice, find_devices, usable_cores
from gofjax.numerics.random import Stream

T = TypeVar("T")
_SLOTS = 8
"""The most requests that share a call."""
_LITTLE_DATA = 2**17
"""A kernel whose arguments are smaller than this is not worth optimising."""
_CALL_VALUES, _CALL_COST = 2**18, 2**23
"""The most that a call on a CPU returns, and the most work that still lets it answer Ctrl-C."""
_GPU_FACTOR = 64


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


class Problem(NamedTuple):
    """A program with its inputs and the key of its random numbers."""

    program: Program
    inputs: Any
    key: np.ndarray


class Request(NamedTuple):
    """The replicates of a problem that are numbered from ``first``."""

    problem: Problem
    size: int
    first: int = 0


def stream_key(seed: int, *cell: object) -> np.ndarray:
    """The key of one cell of a job, from the seed and what describes the cell."""
    text = "\n".join(map(str, (seed, *cell))).encode(errors="backslashreplace")
    return np.frombuffer(hashlib.sha256(text).digest()[:8], "<u4").astype(np.uint32)


def bucket(n: int) -> int:
    """The padded size: steps of 8 up to 128, then four to each doubling."""
    step = 8 if n <= 128 else 2 ** ((n - 1).bit_length() - 3)
    return -(-n // step) * step


def coarse_bucket(n: int) -> int:
    """The padded size where compiling costs more than the padding does."""
    return bucket(n) if n > 2**16 else max(32, 2 ** (n - 1).bit_length())


def block_width(rows: int, platform: str) -> int:
    """The replicates in a block: it fits a core's cache, or fills a GPU."""
    if platform != "cpu":
        wanted = min(2**14, 2**23 // rows)
    else:
        # Vector units need some width, so a long sample may spill into each larger cache in turn.
        wanted = max(min(256, 2**15 // rows), min(64, 2**17 // rows), min(16, 2**21 // rows))
    return 2 ** (max(wanted, 1).bit_length() - 1)


@dataclass(frozen=True)
class Loop:
    """A program with the size of its blocks and the most blocks that one call runs."""

    program: Program
    lanes: int
    blocks: int
    source: tuple[str, ...] = ()
    """Digests of the program's code, so that the cache of kernels notices a change."""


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


class _Piece(NamedTuple):
    """The part of a request that one call serves, and the part of its result that it fills."""

    request: Request
    out: np.ndarray

    def split(self, size: int) -> "tuple[_Piece, _Piece]":
        """The first ``size`` replicates, and the rest."""
        (problem, total, first), size = self.request, min(size, self.request.size)
        head = _Piece(Request(problem, size, first), self.out[:, :size])
        return head, _Piece(Request(problem, total - size, first + size), self.out[:, size:])

    def blocks(self, loop: Loop) -> int:
        return math.ceil(self.request.size / loop.lanes)


class _Call(NamedTuple):
    loop: Loop
    pieces: list[_Piece]


def _packed(loop: Loop, pieces: list[_Piece], most: int) -> Iterator[_Call]:
    """The pieces in order, cut to fill calls of ``most`` blocks."""
    call, room = _Call(loop, []), most
    for rest in pieces:
        while rest.request.size:
            piece, rest = rest.split(room * loop.lanes)
            call.pieces.append(piece)
            room -= piece.blocks(loop)
            if room == 0 or len(call.pieces) == _SLOTS:
                yield call
                call, room = _Call(loop, []), most
    if call.pieces:
        yield call


def _run(work: _Call, device: Any) -> int:
    """Make one call, copy its values to where they belong, and say how many replicates it did."""
    loop, pieces = work
    unused = _SLOTS - len(pieces)
    requests = [piece.request for piece in pieces] + [pieces[-1].request] * unused
    inputs = jax.tree.map(lambda *leaves: np.array(leaves), *(r.problem.inputs for r in requests))
    keys = np.array([request.problem.key for request in requests])
    firsts = np.array([request.first for request in requests], np.uint32)
    blocks = [piece.blocks(loop) for piece in pieces] + [0] * unused
    bounds = np.cumsum([0, *blocks], dtype=np.int32)
    values = call(run_loop, loop, inputs, keys, firsts, bounds, device=device)
    for piece, start in zip(pieces, bounds * loop.lanes, strict=False):
        piece.out[:] = values[:, start : start + piece.request.size]
    return sum(piece.request.size for piece in pieces)


class Engine:
    """Runs problems on the chosen devices. Results do not depend on how many there are."""

    def __init__(self, device: DeviceChoice = "auto", threads: int | None = None) -> None:
        self.devices = find_devices(device)
        self.platform = self.devices[0].platform
        cores = usable_cores() if self.platform == "cpu" else 0
        self.threads = threads or max(cores, len(self.devices))
        self._pool = ThreadPoolExecutor(self.threads, "gofjax")

    def call(self, function: Callable[..., Any], static: Hashable, *arguments: Any) -> Any:
        """Run a kernel that draws no random numbers."""
        fast_compile = max(map(np.size, jax.tree.leaves(arguments))) <= _LITTLE_DATA
        return call(function, static, *arguments, device=self.devices[0], fast_compile=fast_compile)

    def map(self, function: Callable[[T], Any], items: Iterable[T]) -> Iterator[Any]:
        """``map`` on the engine's threads; ``function`` must not itself simulate."""
        return self._pool.map(function, items)

    def abandon(self) -> None:
        """Drop the calls that have not started. The engine cannot be used afterwards."""
        self._pool.shutdown(wait=False, cancel_futures=True)

    def simulate(
        self, requests: Sequence[Request], advance: Callable[[int], None] = lambda _: None
    ) -> list[np.ndarray]:
        """For each request, its values as rows and its replicates as columns.

        ``advance`` is told how many more replicates are done, after each call.
        """
        results, by_kernel = list[np.ndarray](), dict[Hashable, list[_Piece]]()
        for request in requests:
            program, inputs, _ = request.problem
            leaves, tree = jax.tree.flatten(inputs)
            results.append(np.empty((program.width, request.size), program.dtype))
            kernel = (program, tree, *map(np.shape, leaves))
            by_kernel.setdefault(kernel, []).append(_Piece(request, results[-1]))
        # Taking the kernels in turn lets several of them compile at the same time.
        turns = itertools.zip_longest(*map(self._calls, by_kernel.values()))
        calls = [one for turn in turns for one in turn if one]
        for done in self._pool.map(_run, calls, itertools.cycle(self.devices)):
            advance(done)
        return results

    def _calls(self, pieces: list[_Piece]) -> Iterator[_Call]:
        """Those for requests that share a kernel."""
        program = pieces[0].request.problem.program
        lanes = block_width(program.rows, self.platform)
        factor = 1 if self.platform == "cpu" else _GPU_FACTOR
        capacity = max(1, factor * _CALL_VALUES // (program.width * lanes))
        loop = Loop(program, lanes, capacity, source_of(type(program)))
        brief = factor * _CALL_COST // (program.cost * lanes)
        two_for_each_thread = math.ceil(sum(p.blocks(loop) for p in pieces) / (2 * self.threads))
        return _packed(loop, pieces, max(1, min(capacity, brief, two_for_each_thread)))
