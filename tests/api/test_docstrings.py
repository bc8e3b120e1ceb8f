"""Every public function documents each of its parameters, and has an example that works."""

import doctest
import inspect
import re
import typing

import pytest

import gofjax
from gofjax import diagnostics, kernels, theory
from gofjax.api import keywords, signatures
from tests.support import NEED_A_CLUSTER, assert_examples_pass, slow

CONSTRUCTORS = {name: getattr(gofjax, name) for name in ("Alternative", "Family", "Statistic")}
QUICK = ("test", "screen", "calibrate", "run", "load", "show", "list", "examples")


def functions_of(module, prefix=""):
    members = {prefix + name: getattr(module, name) for name in module.__all__}
    return {name: member for name, member in members.items() if inspect.isroutine(member)}


PUBLIC = {
    **functions_of(gofjax),
    "list": gofjax.list,
    **CONSTRUCTORS,
    **functions_of(theory, "theory."),
    **functions_of(kernels, "kernels."),
    **functions_of(diagnostics, "diagnostics."),
}
LOCAL = [name for name in PUBLIC if name not in NEED_A_CLUSTER]


def section(name, heading):
    """The indented lines under a heading of the docstring, or nothing if it has no such heading."""
    found = re.search(
        rf"^{heading}:\n((?:    .*\n|\n)+)", inspect.getdoc(PUBLIC[name]) + "\n", re.M
    )
    return found[1] if found else ""


def test_the_names_that_are_singled_out_are_public():
    assert {*QUICK, *NEED_A_CLUSTER} <= PUBLIC.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_args_has_one_entry_for_each_parameter(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    entries = re.findall(r"^    (\S[^:\n]*): \S", section(name, "Args"), re.M)
    assert sorted(entries) == sorted(parameters)


def test_every_keyword_has_a_description():
    """One that has none would be missing from the signature and from the command line."""
    for group in filter(typing.is_typeddict, vars(keywords).values()):
        assert signatures.descriptions(group.__name__).keys() == group.__annotations__.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_no_parameter_is_variadic(name):
    for parameter in inspect.signature(PUBLIC[name]).parameters.values():
        assert parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_result_and_an_example_are_given(name):
    assert name in CONSTRUCTORS or section(name, "Returns").strip()
    examples = doctest.DocTestParser().get_examples(section(name, "Examples"))
    assert any(f"{name.rpartition('.')[2]}(" in example.source for example in examples)


@pytest.mark.parametrize("name", slow(LOCAL, *(name for name in LOCAL if name not in QUICK)))
def test_the_examples_pass(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_examples_pass(PUBLIC[name])
