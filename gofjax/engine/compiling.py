"""Run a pure function on a device, compiling it once for each description and shape."""

import collections
import contextlib
import functools
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from gofjax.distributions.family import USER_CODE
from gofjax.engine import cache
from gofjax.errors import InputError

_CPU_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": False,
    "xla_disable_hlo_passes": ",".join(
        [
            "cse_barrier_expander",  # It would drop our barriers before fusion.
            "small-while-loop-hoisting",  # Its code generator cannot handle barriers.
            "cpu-parallel-task-assigner",  # Every core is busy with blocks of its own already.
        ]
    ),
}
# For a kernel that sees little data: it compiles in half the time, and may run at a quarter speed.
_FAST_COMPILE_OPTIONS: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
}
# The quick suite sets this variable. Every kernel is then compiled fast, on one core, and
# one that runs once on a few values is not optimised at all.
_ALWAYS_FAST_COMPILE = "GOFJAX_TEST_FAST_COMPILE"
_FEW_VALUES = 2**13
# Each executable holds hundreds of memory maps, of which a process has only so many.
_MOST_LOADED = 48


@dataclass
class Effort:
    """What this process has spent on compiling."""

    compilations: int = 0


EFFORT = Effort()
_loaded: collections.OrderedDict[Hashable, Any] = collections.OrderedDict()
_locks: collections.defaultdict[Hashable, threading.Lock] = collections.defaultdict(threading.Lock)
_guard = threading.Lock()
_unknown_options: set[str] = set()


@contextlib.contextmanager
def own_settings() -> Iterator[None]:
    """JAX as the kernels need it, in this thread only, whatever the caller has configured."""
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
    """``call_on_device``, with its results as NumPy arrays."""
    return jax.tree.map(np.asarray, call_on_device(function, static, *arguments, **how))


def call_on_device(
    function: Callable[..., Any],
    static: Hashable,
    *arguments: Any,
    device: Any,
    fast_compile: bool = False,
    reuse_first: bool = False,
) -> Any:
    """``function(static, *arguments)``, for arrays of NumPy's or on the device.

    ``repr(static)`` must determine the computation, for it names the executable on disk. With
    ``reuse_first``, the first argument's memory goes to the result, and must not be read again.
    """
    leaves, tree = jax.tree.flatten(arguments)
    leaves = [leaf if isinstance(leaf, jax.Array) else np.asarray(leaf) for leaf in leaves]
    reused = len(jax.tree.leaves(arguments[0])) if reuse_first else 0
    shapes = tuple((leaf.shape, leaf.dtype.str) for leaf in leaves)
    options = _options(fast_compile, leaves) if device.platform == "cpu" else {}
    key = (function, static, tree, shapes, tuple(options.items()), reused, device)
    with _guard:
        lock = _locks[key]
    with own_settings():
        with lock:
            executable = _loaded.get(key) or _obtain(*key)
            with _guard:
                _loaded[key] = executable
                _loaded.move_to_end(key)
                if len(_loaded) > _MOST_LOADED:
                    _locks.pop(_loaded.popitem(last=False)[0], None)
        return executable(*leaves)


def _options(fast_compile: bool, leaves: list[np.ndarray]) -> dict[str, Any]:
    if not os.environ.get(_ALWAYS_FAST_COMPILE):
        return _CPU_OPTIONS | (_FAST_COMPILE_OPTIONS if fast_compile else {})
    options = _CPU_OPTIONS | _FAST_COMPILE_OPTIONS | {"xla_cpu_parallel_codegen_split_count": 1}
    if fast_compile and all(leaf.size <= _FEW_VALUES for leaf in leaves):
        options["xla_backend_optimization_level"] = 0
    return options


def _obtain(
    function: Callable[..., Any],
    static: Hashable,
    tree: Any,
    shapes: tuple,
    options: tuple[tuple[str, Any], ...],
    reused: int,
    device: Any,
) -> Any:
    origin = (function.__module__, function.__name__, cache.source_of(function))
    description = repr((origin, static, tree, shapes, options, reused))
    own_code = USER_CODE not in description
    if own_code and (found := cache.load(description, device)):
        return found
    sharding = jax.sharding.SingleDeviceSharding(device)
    specs = [jax.ShapeDtypeStruct(shape, dtype, sharding=sharding) for shape, dtype in shapes]

    @functools.partial(jax.jit, out_shardings=sharding, donate_argnums=range(reused))
    def kernel(*leaves: Any) -> Any:
        return function(static, *tree.unflatten(leaves))

    try:
        lowered = kernel.lower(*specs)
    except (TypeError, ValueError, NotImplementedError) as error:
        if own_code:
            raise
        raise InputError(
            f"JAX cannot trace or differentiate your own functions here: {error} Use operations"
            " that support forward-mode differentiation in the parameters."
        ) from error
    executable = _compiled(lowered, dict(options))
    EFFORT.compilations += 1
    if own_code:
        cache.store(description, device, executable)
    return executable


def _compiled(lowered: Any, options: dict[str, Any]) -> Any:
    """The options only tune, so any that this version of XLA does not know are left out."""
    known = {name: value for name, value in options.items() if name not in _unknown_options}
    try:
        return lowered.compile(known)
    except jax.errors.JaxRuntimeError as error:
        refused = {name for name in known if name in str(error)}
        if not refused:
            return lowered.compile()
    _unknown_options.update(refused)
    return _compiled(lowered, known)
