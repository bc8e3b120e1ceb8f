"""The one simulation loop.

A *program* maps a block of replicate numbers to a few values for each. The engine cuts *requests*
for replicates into *calls* of bounded size, and runs the calls on a thread for each core or GPU. A
replicate's random numbers depend on its number alone, so no way of cutting the work changes them.
"""

import contextlib
import itertools
import queue
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np
from jax import Array

from gofjax.engine.calls import GPU_WORK_FACTOR, Call, Piece, calls_for
from gofjax.engine.compiling import MOST_LOADED, call, own_settings
from gofjax.engine.cores import usable_cores
from gofjax.engine.devices import DeviceChoice, find_devices
from gofjax.engine.effort import Effort
from gofjax.engine.folding import Folding
from gofjax.engine.program import Reducer, Request
from gofjax.engine.stacking import Repeated, run_each, stacks

T = TypeVar("T")
_LITTLE_DATA = 2**17
"""The size of arguments up to which a kernel is not worth optimising fully."""
_FEW_VALUES = 2**15
"""The size of arguments up to which a kernel that seldom runs is not worth optimising at all."""
_WHOLE_COPY = 2**14
"""Up to this many replicates, cutting off the unused ones would cost more than copying them."""
_KERNELS_AT_ONCE = MOST_LOADED // 4


def _one_per_kernel(calls: Iterable[Call]) -> Iterable[Call]:
    """Pick from a program's calls one that loops, and one that runs abreast, if there are such."""
    return {one.abreast: one for one in calls}.values()


class Engine:
    """Runs problems on the chosen devices. Results do not depend on how many there are."""

    def __init__(self, device: DeviceChoice = "auto", threads: int | None = None) -> None:
        self.devices = find_devices(device)
        self.platform = self.devices[0].platform
        cores = usable_cores() if self.platform == "cpu" else 0
        self.threads = threads or max(cores, len(self.devices))
        self._pool, self._abandoned = ThreadPoolExecutor(self.threads, "gofjax"), False
        self._compiler = ThreadPoolExecutor(threads or usable_cores(), "gofjax-compiler")
        self._free: queue.SimpleQueue = queue.SimpleQueue()
        for one in itertools.islice(itertools.cycle(self.devices), self.threads):
            self._free.put(one)

    @property
    def work_factor(self) -> int:
        """How many times a CPU core's share of work one of the engine's devices should be given."""
        return 1 if self.platform == "cpu" else GPU_WORK_FACTOR

    @contextlib.contextmanager
    def _device(self) -> Iterator[Any]:
        """Borrow the device that has been idle longest."""
        device = self._free.get()
        try:
            yield device
        finally:
            self._free.put(device)

    def call(
        self,
        function: Callable[..., Any],
        static: Hashable,
        *arguments: Any,
        seldom: bool = False,
        effort: Effort | None = None,
    ) -> Any:
        """Run a kernel that draws no random numbers. ``seldom`` says the job does so few times."""
        size = max(map(np.size, jax.tree.leaves(arguments)))
        effort = effort or (Effort.LIGHT if size <= _LITTLE_DATA else Effort.FULL)
        effort = Effort.LEAST if seldom and size <= _FEW_VALUES else effort
        return call(function, static, *arguments, device=self.devices[0], effort=effort)

    def call_each(
        self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]
    ) -> list[Any]:
        """Do as ``call`` does for each of many tuples of its further arguments, in fewer calls."""
        results: list[Any] = [None] * len(calls)
        for places, static, stacked in stacks(calls):
            found = self.call(
                run_each, Repeated.of(function, static), np.int32(len(places)), stacked
            )
            leaves, tree = jax.tree.flatten(found)
            for place, own in zip(places, zip(*leaves, strict=True), strict=False):
                results[place] = jax.tree.unflatten(tree, own)
        return results

    def precompile(self, request: Request) -> None:
        """Compile in the background what ``simulate`` would need. Errors wait until it is run."""
        calls = calls_for([Piece(request)], self.platform, self.threads)
        for first in _one_per_kernel(itertools.islice(calls, 2)):
            self._compiler.submit(first.compile, self.devices[0])

    def map(self, function: Callable[[T], Any], items: Iterable[T]) -> Iterator[Any]:
        """Map ``function``, which must not itself simulate, over items on the engine's threads."""
        return self._pool.map(function, items)

    def abandon(self) -> None:
        """Drop the calls that have not started. The engine cannot be used afterwards."""
        self._abandoned = True
        for pool in (self._pool, self._compiler):
            pool.shutdown(wait=False, cancel_futures=True)

    def simulate(
        self, requests: Sequence[Request], advance: Callable[[int], None] = lambda _: None
    ) -> list[np.ndarray]:
        """Return an array for each request, with its values as rows and replicates as columns.

        ``advance`` is told how many more replicates are done, after each call.
        """
        results, by_kernel = list[np.ndarray](), dict[Hashable, list[Piece]]()
        for request in requests:
            program, inputs, _, effort = request.problem
            leaves, tree = jax.tree.flatten(inputs)
            results.append(np.empty((program.width, request.size), program.dtype))
            kernel = (program, effort, tree, *map(np.shape, leaves))
            by_kernel.setdefault(kernel, []).append(Piece(request, results[-1]))
        each = [[*calls_for(pieces, self.platform, self.threads)] for pieces in by_kernel.values()]
        for start in range(0, len(each), _KERNELS_AT_ONCE):
            some = each[start : start + _KERNELS_AT_ONCE]
            self._compile([one for calls in some for one in _one_per_kernel(calls)])
            for done in self._pool.map(self._run, itertools.chain(*some)):
                advance(done)
        return results

    def _compile(self, calls: list[Call]) -> None:
        """Compile the calls' kernels in parallel, off the threads that may be running calls."""
        each = map if len(calls) == 1 else self._compiler.map
        list(each(lambda one: one.compile(self.devices[0]), calls))

    def _run(self, work: Call) -> int:
        """Make one call, copy its values to where they belong, and count its replicates."""
        starts = work.bounds * work.loop.lanes
        with self._device() as device:
            values = self._to_host(work.run(device), int(starts[-1]))
        for (request, out), start in zip(work.pieces, starts, strict=False):
            assert out is not None
            out[:] = values[:, start : start + request.size]
        return sum(piece.request.size for piece in work.pieces)

    def _to_host(self, values: Array, used: int) -> np.ndarray:
        """Copy only the used columns to the host. On a CPU nothing is copied."""
        if self.platform == "cpu" or values.shape[1] <= _WHOLE_COPY:
            return np.asarray(values)
        with own_settings():  # Each width compiles a slice of its own, so there are few.
            return np.asarray(values[:, : 2 ** (used - 1).bit_length()])

    def fold(self, request: Request, reducer: Reducer, inputs: Any) -> list[Any]:
        """Reduce replicates on their devices, in bounded memory. Each thread gives one state."""
        calls, lock = calls_for([Piece(request)], self.platform, self.threads), threading.Lock()

        def next_call() -> Call | None:
            if self._abandoned:
                raise CancelledError
            with lock:
                return next(calls, None)

        def work(_: int) -> list[Any]:
            if not (first := next_call()):
                return []
            with self._device() as device:
                folding = Folding(reducer, inputs, device)
                for one in itertools.chain([first], iter(next_call, None)):
                    values, lanes = one.run(device), one.loop.lanes
                    for piece, start in zip(one.pieces, one.bounds * lanes, strict=False):
                        folding.add(values, int(start), piece.request.size, lanes)
                return [folding.result()]

        return [state for found in self._pool.map(work, range(self.threads)) for state in found]
