"""Record which of a project's functions run, in any thread.

A tracer would slow every call inside JAX. So the project's modules are imported with one more
statement in each function, which notes the function's name under the present tick of a clock.
"""

import ast
import contextlib
import importlib.machinery
import itertools
import marshal
import os
import re
import resource
import sys
from pathlib import Path

from tests.tools import code

EVERYTHING = "everything"
"""Stands for what ran where no record is kept, such as in another process."""

_MEMOIZES = re.compile(r"cache|jit")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)

_ticks = itertools.count(1)
_last_run = {"now": 0}
lasting = set()
"""What ran in imports and memoized functions. Any later code may use their results."""


def note(name):
    _last_run[name] = _last_run["now"]


@contextlib.contextmanager
def recorded(found):
    """Add the names of all that runs meanwhile to the set ``found``."""
    start = _last_run["now"] = next(_ticks)
    children = _ended_children()
    try:
        yield found
    finally:
        found |= {name for name, tick in _last_run.copy().items() if tick >= start} - {"now"}
        if _ended_children() != children or _has_children():
            found.add(EVERYTHING)


def recorded_for_good():
    return recorded(lasting)


def _ended_children():
    """The resources used by child processes that have ended."""
    return resource.getrusage(resource.RUSAGE_CHILDREN)


def _has_children():
    """Whether a child process is running. Where the system cannot say, one may be."""
    with contextlib.suppress(ChildProcessError):
        if hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        return True
    return False


def functions_of(tree):
    """Each function and method of a module, with its name. Inner functions are part of these."""
    for node in tree.body:
        if isinstance(node, _FUNCTIONS):
            yield f"{node.name}()", node
        elif isinstance(node, ast.ClassDef):
            methods = [member for member in node.body if isinstance(member, _FUNCTIONS)]
            yield from ((f"{node.name}.{method.name}()", method) for method in methods)


def _statement(text, place):
    (statement,) = ast.parse(text).body
    for node in ast.walk(statement):
        ast.copy_location(node, place)
    return statement


def _instrumented(source, file):
    tree = ast.parse(source)
    for name, outer in functions_of(tree):
        for function in [node for node in ast.walk(outer) if isinstance(node, _FUNCTIONS)]:
            start = int(code.is_docstring(function.body[0]))
            stamp = _statement(f"__ran__[{f'{file}:{name}'!r}] = __ran__['now']", function)
            body = [stamp, *function.body[start:]]
            decorators = " ".join(map(ast.unparse, function.decorator_list))
            if function is outer and _MEMOIZES.search(decorators):
                block = _statement("with __recorded_for_good__(): pass", function)
                block.body, body = body, [block]
            function.body[start:] = body
    return tree


class _Loader(importlib.machinery.SourceFileLoader):
    def __init__(self, name, path, file, folder):
        super().__init__(name, path)
        self._file, self._folder = file, folder

    def get_code(self, name):
        source = self.get_data(self.path)
        kept = self._folder / code.digest(self.path.encode() + source)
        if not kept.exists():
            tree = _instrumented(source, self._file)
            code.write(kept, marshal.dumps(compile(tree, self.path, "exec", dont_inherit=True)))
        return marshal.loads(kept.read_bytes())

    def exec_module(self, module):
        vars(module).update(__ran__=_last_run, __recorded_for_good__=recorded_for_good)
        with recorded_for_good():
            super().exec_module(module)


class _Finder:
    def __init__(self, root, packages, folder):
        self._root, self._packages, self._folder = root, packages, folder

    def find_spec(self, name, path=None, target=None):
        if name.partition(".")[0] not in self._packages:
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        if not (spec and spec.origin and Path(spec.origin).is_relative_to(self._root)):
            return None
        file = Path(spec.origin).relative_to(self._root).as_posix()
        spec.loader = _Loader(name, spec.origin, file, self._folder)
        return spec


def start(root, packages, folder):
    """Record the modules of these packages that are imported from now on, unless by pytest."""
    if early := (set(packages) - {"tests"}) & sys.modules.keys():
        raise RuntimeError(f"{early} was imported before its functions could be recorded.")
    finder = _Finder(root, packages, folder / f"recording-{code.version(__file__)}")
    sys.meta_path.insert(sys.meta_path.index(importlib.machinery.PathFinder), finder)
