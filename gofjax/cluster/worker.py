"""The actor that runs shards.

The class travels by value and imports gofjax only when asked to, so that it can report a node where
gofjax is missing or differs, and can set JAX's variables before JAX reads them.
"""

import os
import pickle
import socket
import traceback
from typing import Any


class Worker:
    """An actor with one engine on one core or GPU. Methods return an outcome and its content."""

    def placed(self) -> tuple[str, Any]:
        """Answer as soon as the cluster has found room, and only while the node works.

        A worker outlives its node's Ray by a moment, but can no longer store an object there.
        """
        import ray

        ray.put(None)
        return "placed", None

    def start(self, device: Any, version: str, home_variable: str) -> tuple[str, Any]:
        """Check the installation and make the engine."""
        os.environ["PJRT_NPROC"] = "1"
        if device == "cpu":
            os.environ["JAX_PLATFORMS"] = "cpu"
        else:
            os.environ.pop("JAX_PLATFORMS", None)
        if home := os.environ.get(home_variable):
            os.environ["HOME"] = home
        where = f"The worker on {socket.gethostname()}"
        remedy = f"Install gofjax {version} on every node."
        try:
            from gofjax.version import __version__

            if __version__ != version:
                found = f"has gofjax {__version__}, and the driver has {version}"
                return "unfit", f"{where} {found}. {remedy}"
            from gofjax.engine.loop import Engine
            from gofjax.errors import InputError
        except Exception as error:
            return "unfit", f"{where} cannot import gofjax: {error}. {remedy}"
        try:
            self.engine = Engine(device, threads=1)
        except InputError:
            from gofjax.engine.devices import gpu_failure

            problem = f"{where} was given a GPU that JAX cannot use"
            if reason := gpu_failure():
                return "failed_gpu", f"{problem}: {reason}."
            return "no_gpu", f"{problem}."
        return "ready", f"{self.engine.platform}: {self.engine.devices[0].device_kind}"

    def run(self, task: bytes) -> tuple[str, Any]:
        """Run a pickled shard, and return its table as an Arrow stream, or what went wrong."""
        import numpy as np

        from gofjax.errors import InputError
        from gofjax.store.streams import as_stream

        try:
            table = pickle.loads(task)(self.engine)
            # Ray hands an array over in shared memory, where it would copy bytes.
            return "table", np.frombuffer(as_stream(table), np.uint8)
        except InputError as error:
            return "refused", str(error)
        except Exception as error:
            return "raised", traceback.format_exception_only(error)[-1].strip()[:2000]
