"""Every public function, class and method says what it takes and returns, and has an example.

test_docs.py runs the examples.
"""

import doctest
import importlib
import inspect
import re

import pytest

import multilattice as ml

MODULES = [ml, ml.bounds, ml.plot, ml.testfunctions]
if importlib.util.find_spec("sklearn"):
    MODULES.append(importlib.import_module("multilattice.sklearn"))


def public_members():
    for module in MODULES:
        for name in module.__all__:
            item = getattr(module, name)
            if not inspect.ismodule(item):
                yield f"{module.__name__}.{name}", item
            if inspect.isclass(item):
                for key, member in vars(item).items():
                    is_public = key == "__call__" or not key.startswith("_")
                    if is_public and (inspect.isfunction(member) or isinstance(member, property)):
                        yield f"{module.__name__}.{name}.{key}", member


MEMBERS = dict(public_members())
CALLABLES = [name for name, member in MEMBERS.items() if callable(member)]


def section(item, title):
    """Return the text under a title. A docstring that is only inherited does not count."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(item.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def entries(item, title):
    """Return each entry's first line and the description beneath it."""
    return re.findall(r"^(\S.*)((?:\n .*)*)", section(item, title), re.M)


def arguments(item):
    if inspect.isclass(item) and not inspect.isfunction(item.__init__):
        return []
    return [name for name in inspect.signature(item).parameters if name != "self"]


def test_everything_public_has_a_docstring():
    assert [name for name, member in MEMBERS.items() if not member.__doc__] == []


@pytest.mark.parametrize("name", CALLABLES)
def test_parameters_describe_the_arguments(name):
    described = [
        argument.strip("* ")
        for line, description in entries(MEMBERS[name], "Parameters")
        for argument in line.partition(":")[0].split(",")
        if description
    ]
    assert sorted(described) == sorted(arguments(MEMBERS[name]))


@pytest.mark.parametrize("name", [name for name in CALLABLES if not inspect.isclass(MEMBERS[name])])
def test_a_result_is_described(name):
    returns = inspect.signature(MEMBERS[name]).return_annotation not in (None, "None")
    assert any(description for _, description in entries(MEMBERS[name], "Returns")) == returns


@pytest.mark.parametrize("name", CALLABLES)
def test_there_is_an_example_that_can_be_pasted(name):
    examples = doctest.DocTestParser().get_examples(section(MEMBERS[name], "Examples"))
    # doctest lends an example the names of its module, which a reader does not have.
    assert any(re.search(r"import .*multilattice|from multilattice", e.source) for e in examples)
    assert not any(example.options.get(doctest.SKIP) for example in examples)
