"""Digests of Python source in which comments, docstrings and layout do not count."""

import ast
import contextlib
import hashlib
import importlib.metadata
import json
import os
import site
import sys
from pathlib import Path


def digest(content):
    return hashlib.sha256(content if isinstance(content, bytes) else content.encode()).hexdigest()


def is_docstring(node):
    """Whether a statement is a bare string, such as describes a function or a constant."""
    match node:
        case ast.Expr(ast.Constant(str())):
            return True
    return False


def parse(source):
    """The syntax tree, without its docstrings."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(getattr(node, "body", None), list):
            node.body = [statement for statement in node.body if not is_docstring(statement)]
    return tree


def version(*tools):
    """A name for whatever this Python, this file and these other files derive from source."""
    sources = [Path(path).read_bytes() for path in (__file__, *tools)]
    return digest(repr((sys.version, sources)))[:16]


def libraries():
    """The name and version of everything that is installed, less what Ray adds to `sys.path`."""
    installed = importlib.metadata.distributions(path=site.getsitepackages())
    # Each reading of `metadata` parses a file anew.
    found = (library.metadata for library in installed)
    return sorted({f"{metadata['Name']} {metadata['Version']}" for metadata in found})


def write(path, content):
    """Replace a file in one step, for other processes may be reading it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(content)
    partial.replace(path)


def table_of_digests(paths, folder):
    """Write a JSON table from the digest of each file's bytes to that of its code. Give its path.

    Only the files that the table in ``folder`` lacks are parsed.
    """
    table = folder / f"digests-{version()}.json"
    known, new = json.loads(table.read_bytes()) if table.exists() else {}, {}
    for source in map(Path.read_bytes, paths):
        if digest(source) not in known:
            with contextlib.suppress(SyntaxError):  # Whoever imports the file will report it.
                new[digest(source)] = digest(ast.dump(parse(source)))
    if new:
        write(table, json.dumps(known | new).encode())
    return table
