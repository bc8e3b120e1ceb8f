"""How much is spent on compiling a kernel. That follows from the job, and never from the cache.

A kernel takes seconds to compile, and most tests run it for a fraction of one. So a short job gets
a kernel that is optimised less, and padded further so that it serves more sample sizes.
"""

import enum
import os
from typing import Any

from gofjax.engine.sizes import bucket

_LIGHT_WORK = 2**26
"""Up to this much work, in the units of ``Program.cost``, optimising fully does not pay."""
BRIEF_ROWS = 2**18
"""Up to this many rows in all of a kernel's replicates, no optimising pays."""
_SPARE_WORK = 2**23
"""The most work that goes into padding which only saves compilations."""
_USUAL_REPLICATES = 9999
"""The length that shorter simulations are padded for, so that they share one kernel."""


class Effort(enum.Enum):
    """A choice of options for the compiler."""

    LEAST = "least"
    """For kernels that see few values: the code runs some fifteen times slower than it could."""
    BRIEF = "brief"
    """For simulations that see as few values. It has the same options, except in the tests."""
    LIGHT = "light"
    """For short jobs: at most half the time to compile, and at least a third of the speed."""
    FULL = "full"


def effort_for(work: float) -> Effort:
    """Choose the compiler's effort for a kernel that a job gives this much work in all."""
    return Effort.LIGHT if work <= _LIGHT_WORK else Effort.FULL


def padded(n: int, row_cost: int, replicates: float) -> int:
    """Pad n to the roundest size that a job with this many replicates of sizes near n affords."""
    least = bucket(n)
    most = least + _SPARE_WORK / (row_cost * max(replicates, _USUAL_REPLICATES))
    rounder = (max(128, 2 ** (n - 1).bit_length()), -(-least // 32) * 32)
    return next((size for size in rounder if size <= most), least)


_PASSES_OFF = [
    "cse_barrier_expander",  # It would drop our barriers before fusion.
    "small-while-loop-hoisting",  # Its code generator cannot handle barriers.
    "cpu-parallel-task-assigner",  # Every core is busy with blocks of its own already.
]
# These passes are slow, and leave more and smaller fusions. Either is worse without the other.
_LOOP_PASSES = ["simplify-while-loops", "while-loop-invariant-code-motion"]
_FULL: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_enable_fast_min_max": False,
    "xla_disable_hlo_passes": ",".join(_PASSES_OFF),
}
_LIGHT = _FULL | {
    "xla_disable_hlo_passes": ",".join(_PASSES_OFF + _LOOP_PASSES),
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_cpu_parallel_codegen_split_count": 2,
}
_LEAST = _LIGHT | {"xla_backend_optimization_level": 0, "xla_cpu_parallel_codegen_split_count": 1}
_OPTIONS = {Effort.LEAST: _LEAST, Effort.BRIEF: _LEAST, Effort.LIGHT: _LIGHT, Effort.FULL: _FULL}

# The quick suite sets this variable. No kernel is then optimised fully, or on more than one core.
_ALWAYS_FAST_COMPILE = "GOFJAX_TEST_FAST_COMPILE"


def compiler_options(effort: Effort, platform: str) -> dict[str, Any]:
    """Return XLA's options. For a short job, a GPU's compiler times no alternatives on the card."""
    if platform != "cpu":
        return {} if effort == Effort.FULL else {"xla_gpu_autotune_level": 0}
    if os.environ.get(_ALWAYS_FAST_COMPILE) and effort != Effort.LEAST:
        return _LIGHT | {"xla_cpu_parallel_codegen_split_count": 1}
    return _OPTIONS[effort]
