"""Run a pure function on a device, compiling it once for each description and shape."""

import collections
import contextlib
import functools
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from gofjax.distributions.family import USER_CODE
from gofjax.engine import cache
from gofjax.engine.effort import Effort, compiler_options
from gofjax.engine.watching import COMPILATIONS, Compilation
from gofjax.errors import InputError

MOST_LOADED = 48
"""The most executables kept loaded. Each holds hundreds of a process's limited memory maps."""
_LONGEST_TRACE = 10.0


class Kernel(NamedTuple):
    """All that an executable is made from."""

    function: Callable[..., Any]
    static: Hashable
    tree: Any
    shapes: tuple
    options: tuple[tuple[str, Any], ...]
    reused: int
    """How many of the first arguments give their memory to the result."""
    device: Any

    @property
    def description(self) -> str:
        """The text that, together with the device, names the kernel on disk."""
        function = self.function
        origin = (function.__module__, function.__name__, cache.source_of(function))
        return repr((origin, *self[1:-1]))


_loaded: collections.OrderedDict[Kernel, Any] = collections.OrderedDict()
_locks: collections.defaultdict[Kernel, threading.Lock] = collections.defaultdict(threading.Lock)
_guard, _tracing = threading.Lock(), threading.RLock()
_unknown_options: set[str] = set()


@contextlib.contextmanager
def own_settings() -> Iterator[None]:
    """Configure JAX as the kernels need it, in this thread only, whatever the caller has set."""
    with (
        jax.enable_x64(True),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.threefry_partitionable(True),
    ):
        yield


def call(function: Callable[..., Any], static: Hashable, *arguments: Any, **how: Any) -> Any:
    """Run ``call_on_device``, and return its results as NumPy arrays."""
    return jax.tree.map(np.asarray, call_on_device(function, static, *arguments, **how))


def call_on_device(
    function: Callable[..., Any], static: Hashable, *arguments: Any, **how: Any
) -> Any:
    """Compute ``function(static, *arguments)`` on a device, from NumPy or device arrays."""
    return ready(function, static, *arguments, **how)()


def ready(
    function: Callable[..., Any],
    static: Hashable,
    *arguments: Any,
    device: Any,
    effort: Effort = Effort.FULL,
    reuse_first: bool = False,
) -> Callable[[], Any]:
    """Load or compile the kernel of a call, and return the call without making it.

    ``repr(static)`` must determine the computation, for it names the executable on disk. Its
    ``purpose``, if it has one, tells users what they are waiting for. With ``reuse_first``, the
    first argument's memory goes to the result, and must not be read again.
    """
    leaves, tree = jax.tree.flatten(arguments)
    leaves = [leaf if isinstance(leaf, jax.Array) else np.asarray(leaf) for leaf in leaves]
    reused = len(jax.tree.leaves(arguments[0])) if reuse_first else 0
    shapes = tuple((leaf.shape, leaf.dtype.str) for leaf in leaves)
    options = tuple(compiler_options(effort, device.platform).items())
    executable = _executable(Kernel(function, static, tree, shapes, options, reused, device))

    def run() -> Any:
        with own_settings():
            return executable(*leaves)

    return run


def _executable(kernel: Kernel) -> Any:
    """Return a kernel's executable. Threads that want the same kernel wait for the first."""
    with _guard:
        lock = _locks[kernel]
    with lock:
        executable = _loaded.get(kernel) or _obtain(kernel)
        with _guard:
            _loaded[kernel] = executable
            _loaded.move_to_end(kernel)
            if len(_loaded) > MOST_LOADED:
                _locks.pop(_loaded.popitem(last=False)[0], None)
    return executable


@own_settings()
def _obtain(kernel: Kernel) -> Any:
    """Load a kernel from the cache, where another process may be putting it, or else compile it."""
    description, device = kernel.description, kernel.device
    purpose = getattr(kernel.static, "purpose", "")
    if USER_CODE in description:
        with COMPILATIONS.announced(Compilation(purpose, "user code")):
            return _compile(kernel, _lowered_user_code(kernel))
    if found := cache.load(description, device):
        return found
    announced = Compilation(purpose, "kept" if cache.writable() else "no cache")
    with COMPILATIONS.announced(announced), cache.compile_lock(description, device):
        if found := cache.load(description, device):
            return found
        executable = _compile(kernel, _lowered(kernel))
        cache.store(description, device, executable)
        return executable


def _lowered(kernel: Kernel) -> Any:
    function, static, tree, shapes, _, reused, device = kernel
    sharding = jax.sharding.SingleDeviceSharding(device)
    specs = [jax.ShapeDtypeStruct(shape, dtype, sharding=sharding) for shape, dtype in shapes]

    @functools.partial(jax.jit, out_shardings=sharding, donate_argnums=range(reused))
    def traced(*leaves: Any) -> Any:
        return function(static, *tree.unflatten(leaves))

    # Tracing holds the interpreter. If threads take turns, the first can compile meanwhile.
    with contextlib.ExitStack() as stack:
        if _tracing.acquire(timeout=_LONGEST_TRACE):
            stack.callback(_tracing.release)
        stack.enter_context(jax.default_device(device))  # For ``tracing_for_cpu``.
        return traced.lower(*specs)


def _lowered_user_code(kernel: Kernel) -> Any:
    try:
        return _lowered(kernel)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"JAX cannot trace or differentiate your own functions here: {error} Use operations"
            " that support forward-mode differentiation in the parameters."
        ) from error


def _compile(kernel: Kernel, lowered: Any) -> Any:
    executable = _compiled(lowered, dict(kernel.options))
    COMPILATIONS.count()
    return executable


def _compiled(lowered: Any, options: dict[str, Any]) -> Any:
    """Compile, leaving out any options that this version of XLA does not know: they only tune."""
    known = {name: value for name, value in options.items() if name not in _unknown_options}
    try:
        return lowered.compile(known)
    except jax.errors.JaxRuntimeError as error:
        refused = {name for name in known if name in str(error)}
        if not refused:
            return lowered.compile()
    _unknown_options.update(refused)
    return _compiled(lowered, known)
