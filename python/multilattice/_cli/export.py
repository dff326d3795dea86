"""`multilattice export`."""

from __future__ import annotations

import sys
from argparse import Namespace

from .._base.atomic import write_all
from .._files.export import c_lines, export
from .._files.export.names import checked_name, name_from_stem
from . import inputs
from .options import Command, add_shared
from .outputs import reserve


def add_export(command: Command) -> None:
    parser = command(
        "export", _export, "write an approximation as a C function", "result.npz stress.c"
    )
    parser.add_argument("approximation", help="a file from 'fit', 'approximate', 'tell' or 'learn'")
    parser.add_argument("source", help="the C file to write; - prints it")
    parser.add_argument("--name", help="of the function (default: the C file's stem)")
    add_shared(parser, "--force")


def _export(arguments: Namespace) -> None:
    (output,) = reserve([arguments.source], inputs=[arguments.approximation], force=arguments.force)
    p = inputs.load_kind(arguments.approximation, "approximation")
    if arguments.name is not None:
        name = checked_name(arguments.name)
    else:
        name = "model" if output.is_standard else name_from_stem(output.path.stem)
    if output.is_standard:
        for line in c_lines(p, name):
            write_all(sys.stdout.buffer, line)
    else:
        export(p, output.claim(), name=name)
        print(f"void {name}(const double *x, double *y);")
