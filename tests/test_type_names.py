"""A name means one type, in C++ and Python together. Members of a class have its name as prefix."""

import ast
import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
# These Python classes wrap their namesakes in the core.
WRAPPERS = {"IndexSet", "Lattice", "LatticeTransform", "Reconstruction", "SparseGrid"}
# clang-format indents all but the members of a namespace.
CPP_TYPE = re.compile(
    r"^(?:(?:class|struct|union|enum class|enum) (?:alignas\(\d+\) )?(\w+)(?: [^;{]*)? \{"
    r"|(?:__extension__ )?using (\w+) =)",
    re.MULTILINE,
)


def cpp_types(source):
    return [defined or alias for defined, alias in CPP_TYPE.findall(source)]


def python_types(statements):
    """Yield the classes and aliases. A call, such as TypeVar(...), makes no alias."""
    for statement in statements:
        match statement:
            case ast.ClassDef(name):
                yield name.lstrip("_")
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                if re.match(r"_?[A-Z][a-z]", name) and not isinstance(value, ast.Call):
                    yield name.lstrip("_")
            case ast.If(_, body, orelse):
                yield from {*python_types(body), *python_types(orelse)}


def test_definitions_are_found_and_mere_mentions_are_not():
    cpp = (
        "class A;\nclass alignas(64) B final : public A {\n  struct C {};\n};\nclass B::D {};\n"
        "enum class E : int { e };\nusing F =\n    int;\nusing other::G;\nstruct H {};\n"
    )
    assert cpp_types(cpp) == ["B", "E", "F", "H"]
    python = "class _Aa:\n class Bb: ...\nif x:\n Cc = int\nDd: TypeAlias = int\nEE = 1\nFf = g()"
    assert list(python_types(ast.parse(python).body)) == ["Aa", "Cc", "Dd"]


def test_no_two_types_share_a_name():
    places = defaultdict(list)
    for path in ROOT.glob("cpp/**/*.[ch]pp"):
        for name in cpp_types(path.read_text(encoding="utf-8")):
            places[name].append(path)
    for path in ROOT.glob("python/**/*.py"):
        for name in python_types(ast.parse(path.read_bytes()).body):
            places[name].append(path)
    for name in WRAPPERS:
        assert [path.suffix for path in places.pop(name)] == [".hpp", ".py"], name
    shared = [
        f"{name}: {', '.join(str(path.relative_to(ROOT)) for path in paths)}"
        for name, paths in sorted(places.items())
        if len(paths) > 1
    ]
    assert not shared, "\n".join(shared)
