"""The public names, arguments and flags of the multilattice that is installed, as JSON types."""

import argparse
import inspect
import json

import multilattice as ml
from multilattice._cli.parser import build_parser

OPERATORS = {"__array__", "__call__", "__contains__", "__eq__", "__hash__", "__iter__", "__len__"}


def parameters_of(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def names():
    """Map each dotted name to its parameters, or to None if it is not called."""
    found = {}
    for module in (ml, ml.bounds, ml.plot, ml.testfunctions):
        prefix = "" if module is ml else module.__name__.rpartition(".")[2] + "."
        for name in module.__all__:
            item = getattr(module, name)
            is_warning = inspect.isclass(item) and issubclass(item, Warning)  # It has no signature.
            is_called = callable(item) and not is_warning
            found[prefix + name] = parameters_of(item) if is_called else None
            if inspect.isclass(item):
                for member in [*dir(item), *getattr(item, "__dataclass_fields__", ())]:
                    value = getattr(item, member, None)
                    is_method = inspect.isfunction(value)
                    if not member.startswith("_") or (member in OPERATORS and is_method):
                        found[f"{prefix}{name}.{member}"] = (
                            parameters_of(value) if is_method else None
                        )
    return found


def flags():
    """Map "command flag" to how it is used. Positional arguments go by their number."""
    parser = build_parser()
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    found = {}
    for command, subparser in [("multilattice", parser), *commands.choices.items()]:
        positional = [action for action in subparser._actions if not action.option_strings]
        for action in subparser._actions:
            for flag in action.option_strings or [positional.index(action)]:
                found[f"{command} {flag}"] = {
                    "values": action.nargs,
                    "required": action.required,
                    "choices": list(action.choices or ()),
                    "default": repr(action.default),
                }
    return found


def write(path):
    lines = [f"{json.dumps(name)}: {json.dumps(use)}" for name, use in (names() | flags()).items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
