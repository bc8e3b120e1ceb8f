"""The one simulation loop.

A program maps a block of replicate numbers to a few values for each. The engine cuts requests into
calls of bounded size, and runs the calls on a thread for each core or GPU.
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

from gofjax.engine.compiling import call
from gofjax.engine.devices import DeviceChoice, find_devices, usable_cores
from gofjax.numerics.random import Stream

T = TypeVar("T")
_SLOTS = 8
_LITTLE_DATA = 2**17
_CALL_VALUES = 2**18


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
        wanted = max(min(256, 2**15 // rows), min(64, 2**17 // rows), min(16, 2**21 // rows))
    return 2 ** (max(wanted, 1).bit_length() - 1)


@dataclass(frozen=True)
class Loop:
    """A program with the size of its blocks and the most blocks that one call runs."""

    program: Program
    lanes: int
    blocks: int


def run_loop(loop: Loop, inputs: Any, keys: Array, firsts: Array, bounds: Array) -> Array:
    """Run up to eight requests; the i-th fills the blocks from bounds[i] to bounds[i + 1]."""
    program, lane = loop.program, jnp.arange(loop.lanes, dtype=np.uint32)

    def run_request(state: tuple[Array, Array]) -> tuple[Array, Array]:
        slot, out = state
        run = program.bind(jax.tree.map(lambda leaf: leaf[slot], inputs))

        def run_block(block: Array, out: Array) -> Array:
            first = firsts[slot] + ((block - bounds[slot]) * loop.lanes).astype(np.uint32)
            values = run(Stream(keys[slot], first + lane)).astype(out.dtype)
            return lax.dynamic_update_slice_in_dim(out, values, block * loop.lanes, axis=1)

        return slot + 1, lax.fori_loop(bounds[slot], bounds[slot + 1], run_block, out)

    first = (jnp.int32(0), jnp.zeros((program.width, loop.blocks * loop.lanes), program.dtype))
    return lax.while_loop(lambda state: bounds[state[0]] < bounds[-1], run_request, first)[1]


class _Piece(NamedTuple):
    request: Request
    out: np.ndarray
    start: int
    blocks: int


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
        """For each request, its values as rows and its replicates as columns."""
        outs: list[np.ndarray] = [
            np.empty((r.problem.program.width, r.size), r.problem.program.dtype) for r in requests
        ]
        alike: dict[Hashable, list[tuple[Request, np.ndarray]]] = {}
        for request, out in zip(requests, outs, strict=True):
            leaves, tree = jax.tree.flatten(request.problem.inputs)
            kind = (request.problem.program, tree, *map(np.shape, leaves))
            alike.setdefault(kind, []).append((request, out))
        # Taking the kinds in turn lets different kernels compile at the same time.
        turns = itertools.zip_longest(*map(self._calls, alike.values()))
        calls = [one for turn in turns for one in turn if one]
        for done in self._pool.map(self._run, calls, itertools.cycle(self.devices)):
            advance(done)
        return outs

    def _calls(
        self, group: list[tuple[Request, np.ndarray]]
    ) -> Iterator[tuple[Loop, list[_Piece]]]:
        program = group[0][0].problem.program
        lanes = block_width(program.rows, self.platform)
        scale = 1 if self.platform == "cpu" else 64
        loop = Loop(program, lanes, max(1, scale * _CALL_VALUES // (program.width * lanes)))
        sizes = [math.ceil(request.size / lanes) for request, _ in group]
        # A call stays short enough to answer Ctrl-C, and every thread gets some.
        brief = scale * 2**23 // (program.cost * lanes)
        room = most = max(1, min(loop.blocks, brief, math.ceil(sum(sizes) / (2 * self.threads))))
        pieces: list[_Piece] = []
        for (request, out), size in zip(group, sizes, strict=True):
            done = 0
            while done < size:
                pieces.append(_Piece(request, out, done * lanes, min(room, size - done)))
                done, room = done + pieces[-1].blocks, room - pieces[-1].blocks
                if room == 0 or len(pieces) == _SLOTS:
                    yield loop, pieces
                    room, pieces = most, []
        if pieces:
            yield loop, pieces

    def _run(self, work: tuple[Loop, list[_Piece]], device: Any) -> int:
        loop, pieces = work
        slots = pieces + [pieces[-1]._replace(blocks=0)] * (_SLOTS - len(pieces))
        problems = [piece.request.problem for piece in slots]
        bounds = np.cumsum([0] + [piece.blocks for piece in slots], dtype=np.int32)
        values = call(
            run_loop,
            loop,
            jax.tree.map(lambda *leaves: np.array(leaves), *(p.inputs for p in problems)),
            np.array([problem.key for problem in problems]),
            np.array([piece.request.first + piece.start for piece in slots], np.uint32),
            bounds,
            device=device,
        )
        done = 0
        for piece, offset in zip(pieces, bounds * loop.lanes, strict=False):
            target = piece.out[:, piece.start : piece.start + piece.blocks * loop.lanes]
            target[:] = values[:, offset : offset + target.shape[1]]
            done += target.shape[1]
        return done
