"""``python -m benchmarks.in_kernels FILE ...``: a gofjax command that times its kernels.

It writes to FILE the time that they took, as a share of all the process's time on the cores.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax

from gofjax.cli.main import main
from gofjax.engine import compiling

if __name__ == "__main__":
    ready, seconds, report = compiling.ready, list[float](), Path(sys.argv.pop(1))

    def timed(*arguments: Any, **how: Any) -> Callable[[], Any]:
        call = ready(*arguments, **how)

        def run() -> Any:
            started, result = time.perf_counter(), jax.block_until_ready(call())
            seconds.append(time.perf_counter() - started)
            return result

        return run

    compiling.ready = timed
    try:
        main()
    finally:
        report.write_text(str(sum(seconds) / time.process_time()))
