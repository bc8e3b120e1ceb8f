"""A project's files at one moment, and a digest of all that some of its functions depend on.

A module falls into units, each named ``file:name``:

- ``f()`` and ``Class.method()`` are the bodies of functions;
- ``name`` is the statements that bind a name at the top level, without those bodies;
- ``<effects>`` is the statements that may change something else, as by filling a registry;
- ``*`` is the whole module.

A unit depends on the names that it mentions, and on the effects of importing its module. Mentioning
a function does not bring in its body, for the record says whether that ran.
"""

import ast
import collections
import functools
import importlib.util
import json
from pathlib import PurePosixPath

from tests.tools import code, recording

EFFECTS, WHOLE = "<effects>", "*"
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_BINDINGS = (ast.Assign, ast.AnnAssign)


def _dotted(node):
    """``a.b.c`` as text, with nothing before the first dot if ``a`` is not a plain name."""
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def _mentions(nodes):
    found = [node for top in nodes for node in ast.walk(top)]
    inner = {node.value for node in found if isinstance(node, ast.Attribute)}
    return sorted({_dotted(node) for node in found if node not in inner} - {""})


def _imports(tree):
    """The dotted paths that each name is imported from, anywhere in the module."""
    found = collections.defaultdict(list)
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            start = "." * node.level + (f"{node.module}." if node.module else "")
            for alias in node.names:
                found[alias.asname or alias.name].append(start + alias.name)
        elif isinstance(node, ast.Import):
            for alias in node.names:
                top = alias.name.partition(".")[0]
                found[alias.asname or top].append(alias.name if alias.asname else top)
                found[EFFECTS].append(alias.name)
    return found


def _bound(statement):
    if isinstance(statement, _DEFINITIONS):
        return {statement.name}
    nodes = list(ast.walk(statement))
    names = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return names | {node.name for node in nodes if isinstance(node, _DEFINITIONS)}


def _has_effects(statement, ours):
    """Whether a statement does more than bind names, or calls anything that is the project's."""
    if isinstance(statement, _DEFINITIONS):
        called = [getattr(node, "func", node) for node in statement.decorator_list]
    elif isinstance(statement, _BINDINGS):
        nodes = list(ast.walk(statement))
        stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
        if any(isinstance(node, ast.Attribute | ast.Subscript) for node in stored):
            return True
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
    else:
        return True
    return any(name.partition(".")[0] in ours for name in _mentions(called))


def _index(source, packages):
    """The imports of a module, and the digest and mentions of each of its units."""
    tree, nodes = code.parse(source), collections.defaultdict(list)
    whole, imports = [code.digest(ast.dump(tree)), _mentions([tree])], _imports(tree)
    for name, function in recording.functions_of(tree):
        nodes[name].append(ast.Module(function.body, []))
        function.body = []
    statements = [s for s in tree.body if not isinstance(s, ast.Import | ast.ImportFrom)]
    ours = set().union(*map(_bound, statements))
    for name, paths in imports.items():
        if any(path.partition(".")[0] in ("", *packages) for path in paths):
            ours.add(name)
    for statement in statements:
        for name in [*_bound(statement), *[EFFECTS] * _has_effects(statement, ours)]:
            nodes[name].append(statement)
    units = {
        name: [code.digest("".join(map(ast.dump, parts))), _mentions(parts)]
        for name, parts in nodes.items()
    }
    return {"imports": imports, "units": units | {WHOLE: whole}}


def _files(root, *patterns):
    paths = (path for pattern in patterns for path in root.glob(pattern))
    return sorted(path for path in paths if path.is_file() and "__pycache__" not in path.parts)


class Snapshot:
    """The files of a ``Project`` as they are now."""

    def __init__(self, project):
        self._project, root = project, project.root
        inside = _files(root, *(f"{folder}/**/*" for folder in project.packages))
        data = _files(root, *(f"{folder}/**/*" for folder in project.data))
        data += [path for path in inside if path.suffix != ".py"]
        self._paths = [*inside, *data, *_files(root, *project.pages)]
        self._times = self._modified()
        contents = {path.relative_to(root).as_posix(): path.read_bytes() for path in self._paths}
        self._sources = {
            name: content
            for name, content in contents.items()
            if name.endswith(".py") and name.partition("/")[0] in project.packages
        }
        self._bytes = {name: code.digest(content) for name, content in contents.items()}
        self._data = [path.relative_to(root).as_posix() for path in data]
        self._folder = project.cache / f"units-{code.version(__file__, recording.__file__)}"
        for method in ("_index", "_content", "_needs", "_group"):
            setattr(self, method, functools.cache(getattr(self, method)))

    def _modified(self):
        try:
            return [path.stat().st_mtime_ns for path in self._paths]
        except FileNotFoundError:
            return None

    def refreshed(self):
        """A snapshot of the files as they are now, which is this one if none was touched."""
        return self if self._modified() == self._times else Snapshot(self._project)

    def digest(self, names):
        """A digest of these units, of whole folders such as ``a/b/``, and of all that they need."""
        folders = tuple(name for name in names if name.endswith("/"))
        named = {tuple(name.split(":")) for name in names if ":" in name}
        wholes = frozenset((file, WHOLE) for file in self._sources if file.startswith(folders))
        # A module that filled a registry may still be there, but no longer be imported.
        imported = frozenset((file, EFFECTS) for file, name in named if name == WHOLE)
        shared, of_folders = self._group(wholes)
        own = self._reached(named, shared)
        units, found = own | shared, (of_folders, self._group(imported)[1], self._digest(own))
        if recording.EVERYTHING in names:
            files = [file for file in self._bytes if not is_test(file)]
        else:
            files = [file for file in self._data if self._is_read(file, units)]
        return code.digest(repr((found, [(f, self._bytes[f]) for f in files])))

    def mentions(self, file, function):
        """Every word in the names that a function uses, or its module's functions that it names."""
        units, waiting, words = self._index(file)["units"], {function}, set()
        while waiting:
            mentions = units.get(waiting.pop(), ["", []])[1]
            new = {word for dotted in mentions for word in dotted.split(".")} - words
            words |= new
            waiting |= {f"{word}()" for word in new}
        return words

    def _reached(self, waiting, known=frozenset()):
        """These units and all that they depend on, except for those that are known."""
        units = set()
        while waiting := waiting - units - known:
            units |= waiting
            waiting = set().union(*(self._needs(*unit) for unit in waiting))
        return units

    def _digest(self, units):
        contents = [(unit, content) for unit in units if (content := self._content(*unit))]
        return code.digest(repr(sorted(contents)))

    def _group(self, start):
        """All that some units depend on, and its digest. Many tests have such a group in common."""
        units = self._reached(start)
        return units, self._digest(units)

    def _is_read(self, path, units):
        """Whether a data file counts. It does unless it has a known reader, which is not needed."""
        for folder, reader in self._project.readers.items():
            file, name = reader.split(":")
            if path.startswith(folder) and self._content(file, name):
                return (file, name) in units or (file, WHOLE) in units
        return True

    def _index(self, file):
        if file not in self._sources:
            return {"imports": {}, "units": {}}
        kept = self._folder / self._bytes[file]
        if not kept.exists():
            try:
                index = _index(self._sources[file], self._project.packages)
            except SyntaxError:
                index = {"imports": {}, "units": {EFFECTS: [self._bytes[file], []]}}
            code.write(kept, json.dumps(index).encode())
        return json.loads(kept.read_bytes())

    def _content(self, file, name):
        index = self._index(file)
        origins = index["imports"].get(name, []) if name != EFFECTS else []
        return index["units"].get(name, [])[:1] + sorted(set(origins))

    def _needs(self, file, name):
        """The units that one unit depends on directly."""
        index, needs = self._index(file), {(file, EFFECTS)}
        if name.endswith("()"):
            needs.add((file, name.removesuffix("()").partition(".")[0]))
        for dotted in index["units"].get(name, ["", []])[1]:
            needs.update(self._look_up(file, dotted.split(".")))
        if is_test(file):  # Which of its functions run is not recorded.
            needs.add((file, WHOLE))
        if name == EFFECTS:
            paths = (path for paths in index["imports"].values() for path in paths)
            modules = (module for path in paths for module, _ in self._modules(file, path))
            needs.update((module, EFFECTS) for module in modules)
        return needs

    def _look_up(self, file, words, seen=()):
        """The units behind a dotted name in a module, through any imports."""
        if not words:
            yield file, WHOLE
        elif (unit := (file, words[0])) not in seen:
            origins = self._index(file)["imports"].get(words[0], [])
            if self._content(*unit):
                yield unit
            for origin in origins:
                for module, rest in self._modules(file, ".".join([origin, *words[1:]])):
                    yield from self._look_up(module, rest, (*seen, unit))

    def _modules(self, importer, path):
        """Each of the project's modules along a dotted path, with the rest of the path."""
        package = ".".join(PurePosixPath(importer).parent.parts)
        words = importlib.util.resolve_name(path, package).split(".")
        for end in range(1, len(words) + 1):
            for ending in (".py", "/__init__.py"):
                if (file := "/".join(words[:end]) + ending) in self._sources:
                    yield file, words[end:]


def is_test(file):
    """Whether pytest imports this file in its own way."""
    return any(map(PurePosixPath(file).match, ["test_*.py", "conftest.py"]))
