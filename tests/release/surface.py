"""Everything that a program may rely on, as a set of lines.

`python -m tests.release.surface` prints it. A release adds its new lines to `surface.txt`.
"""

import dataclasses
import inspect
import json
import typing
from pathlib import Path

import numpy as np
import typer

import gofjax
from gofjax.cli.main import app
from gofjax.options import STUDIES, Running


def keywords(name, function):
    """Each with its place and its default."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters):
        if parameter.kind is parameter.VAR_KEYWORD:
            continue
        yield f"keyword {name} {parameter.name}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"position {name} {place} {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"optional {name} {parameter.name}"


def members(name, kind):
    """The fields and methods of a class, and of the results that it holds."""
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        for field in (f for f in dataclasses.fields(kind) if f.name[0] != "_"):
            yield f"name {name}.{field.name}"
            for inner in filter(dataclasses.is_dataclass, typing.get_args(hints[field.name])):
                yield from members(f"{name}.{field.name}", inner)
    for key in (key for key in dir(kind) if key[0] != "_"):
        yield f"name {name}.{key}"
        if inspect.isfunction(method := getattr(kind, key)) and key != "of":
            yield from keywords(f"{name}.{key}", method)


def python_names():
    modules = {"": gofjax} | {f"{m}.": getattr(gofjax, m) for m in gofjax._MODULES}
    for prefix, module in modules.items():
        for key in [*module.__all__, *["list"] * (module is gofjax)]:
            name, value = prefix + key, getattr(module, key)
            yield f"name {name}"
            if inspect.isfunction(value) or key in ("Family", "Statistic", "Alternative"):
                yield from keywords(name, value)
            elif inspect.isclass(value) and issubclass(value, Exception):
                yield from (f"base {name} {base.__name__}" for base in value.__mro__[1:-2])
            elif inspect.isclass(value):
                yield from members(name, value)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in parameter.opts + parameter.secondary_opts:
                yield f"flag {name} {flag}"
            if not parameter.required:
                yield f"optional-flag {name} {parameter.opts[0]}"


def job_keys():
    for kind, study in STUDIES.items():
        yield from (f"job {kind} {key}" for key in study.model_fields | Running.model_fields)


def json_keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"json {path}.{key}"
            yield from json_keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from json_keys(f"{path}[]", item)


def results(folder):
    x = np.random.default_rng(0).gamma(3, size=100)
    yield from json_keys("test", gofjax.test(x, "norm", statistics="ks,ad,cc,lp").to_dict())
    yield from json_keys("diagnose", gofjax.diagnose(x, "norm", replicates=999).to_dict())
    yield from json_keys("compare", gofjax.compare([x[:50], x[50:]], replicates=99).to_dict())
    job = {"dist": "norm", "replicates": 999, "out": folder}
    job["study"] = [
        {"kind": "calibrate", "n": 100},
        {"kind": "power", "n": 100, "alternative": "t(df=5)", "null_replicates": 999},
        {"kind": "screen", "data": {"a": x}, "vectors": True, "max_replicates": 999},
    ]
    gofjax.run(job, quiet=True)
    yield from json_keys("manifest", json.loads((Path(folder) / "manifest.json").read_text()))
    summary = gofjax.show(folder)
    yield from members("show()", type(summary))
    tables = summary.tables | {"dry_run": gofjax.run(job, dry_run=True)}
    tables |= {what: gofjax.list(what) for what in ("distributions", "statistics", "devices")}
    for name, table in tables.items():
        yield from (f"column {name} {field.name} {field.type}" for field in table.schema)
    for row in tables["distributions"].to_pylist():
        yield f"distribution {row['name']}({row['parameters']}) fits {row['fitted'] or 'nothing'}"
    for row in tables["statistics"].to_pylist():
        yield f"statistic {row['name']} default={row['default']}"


def surface(folder):
    return {*python_names(), *flags(), *job_keys(), *results(folder)}


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        print(*sorted(surface(scratch)), sep="\n")
