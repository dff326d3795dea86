"""An extension for Griffe, which reads the docstrings, so that the manual shows true defaults."""

import re

import griffe

SHARED_ENTRY = re.compile(r"^(\w+(?:, \w+)+)( : .*)?\n((?: .*\n)+)", re.M)
CHOICES = re.compile(r"^(\w+ : )\{(.*)\}", re.M)


class TrueDefaults(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            # In ``rng, workers``, Griffe would give both the type and the default of the first.
            text = SHARED_ENTRY.sub(_split, obj.docstring.value)
            # In braces, it would take the first choice for the default, also where that is None.
            obj.docstring.value = CHOICES.sub(r"\1\2", text)

    def on_function(self, *, func: griffe.Function, **_: object) -> None:
        for parameter in func.parameters:
            parameter.default = _value(parameter.default, func.modules_collection)


def _split(entry: re.Match[str]) -> str:
    return "".join(f"{name}{entry[2] or ''}\n{entry[3]}" for name in entry[1].split(", "))


def _value(default: object, modules: griffe.ModulesCollection) -> object:
    """See through a private constant, and through a private type that marks a number."""
    if not (isinstance(default, griffe.Expr) and default.canonical_path.startswith("multilattice")):
        return default
    if isinstance(default, griffe.ExprCall):
        return default.arguments[0]
    return _value(modules[default.canonical_path].value, modules)
