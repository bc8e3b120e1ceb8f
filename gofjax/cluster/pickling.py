"""Shards as bytes, with the user's own code inside, since workers need not share a disk."""

import functools
import io
import os
import site
import sys
import sysconfig
import types
from typing import Any

from gofjax.errors import InputError
from gofjax.jobs.shards import Shard

# Importing Ray sets a variable, and the caller's environment is not ours to change.
_before = set(os.environ)
from ray import cloudpickle  # noqa: E402

for _name in set(os.environ) - _before:
    del os.environ[_name]

_ON_EVERY_NODE = {"gofjax", "jax", "jaxlib", "numpy", "pyarrow", "ray", "scipy", "__main__"}


@functools.cache
def _is_users(name: str) -> bool:
    """Whether a module is a file of the user's, rather than something installed."""
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    if name.partition(".")[0] in _ON_EVERY_NODE or not file.endswith(".py"):
        return False
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    folders = tuple(os.path.realpath(folder) + os.sep for folder in installed)
    return not os.path.realpath(file).startswith(folders)


class _Pickler(cloudpickle.CloudPickler):
    """Sends the functions and classes of the user's modules by value, not by name."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[types.ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.FunctionType | type | types.ModuleType):
            name = value.__name__ if isinstance(value, types.ModuleType) else value.__module__
            if name and _is_users(name) and name not in cloudpickle.list_registry_pickle_by_value():
                self.registered.append(sys.modules[name])
                cloudpickle.register_pickle_by_value(sys.modules[name])
        return super().reducer_override(value)


def pickled(shard: Shard) -> bytes:
    """The shard's task, for ``pickle.loads`` on a worker."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    try:
        pickler.dump(shard.task)
    except Exception as error:
        raise InputError(
            f"Your own functions cannot be sent to the workers: {error}. Keep open files, locks"
            " and connections out of what they refer to, or run without --workers and --address."
        ) from error
    finally:
        for module in pickler.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()
