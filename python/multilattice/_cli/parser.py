"""The commands, their options and their help."""

from __future__ import annotations

import argparse
import re
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__, _core
from .._fixed.design import METHODS
from .._paper.reproduce import DEFAULT_BUDGET, FIGURE_NAMES
from . import commands
from .export import add_export
from .info import info
from .options import (
    Command,
    add_checkpoint,
    add_count,
    add_output,
    add_shared,
    add_table_options,
    at_least,
    probability,
    title,
)
from .recover import add_recover_command
from .study_parser import add_study_commands

_TABLE = "an .npy file or a text table (- is standard input)"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )
        # By default argparse takes -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"multilattice: error: {message} (see '{self.prog} --help')\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. What it parses has the command's function as `run`."""
    parser = _Parser(
        prog="multilattice",
        description="Approximate a function of many variables, and find which of them matter.",
        epilog=_example(
            "multilattice learn --table runs.csv --outputs stress -o result.npz",
            "",
            "multilattice ask study.npz --variables variables.txt --samples 1000 -o points.csv",
            "./solver < points.csv > results.csv",
            "multilattice tell study.npz results.csv -o result.npz",
            "multilattice eval result.npz at.csv",
        ),
    )
    build = _core.build_info()
    version = (
        f"multilattice {__version__} (FFT: {build['fft']}; vector instructions: {build['simd']})"
    )
    parser.add_argument("--version", action="version", version=version)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND", title="commands")

    def command(
        name: str, run: Callable[[argparse.Namespace], None], summary: str, example: str
    ) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_example(f"multilattice {name} {example}".rstrip()),
        )
        subparser.set_defaults(run=run)
        subparser.add_argument("--traceback", action="store_true", help="show an error in full")
        return subparser

    add_study_commands(command)
    add_recover_command(command)
    for add_command in (_design, _fit, _eval, _info, add_export, _approximate, _demo, _reproduce):
        add_command(command)
    return parser


def _design(command: Command) -> None:
    parser = command(
        "design",
        commands.design,
        "choose where to sample, and write the nodes for another program",
        "--dim 3 --refinement 16 --seed 0 -o design.npz --nodes nodes.txt",
    )
    add_output(parser, "the design, an .npz file for 'fit'")
    parser.add_argument(
        "--nodes",
        required=True,
        metavar="FILE",
        help="the points, one to a row: .npy, .csv, .tsv, or else with spaces; - prints them",
    )
    parser.add_argument(
        "--oversampling", type=float, metavar="S", help="nodes per frequency (default: 3)"
    )
    _add_problem(parser)
    add_shared(parser, "--force", "--json", "--workers")


def _fit(command: Command) -> None:
    parser = command(
        "fit",
        commands.fit,
        "turn the values at a design's nodes into an approximation",
        "design.npz values.txt -o result.npz",
    )
    parser.add_argument("design", help="the file that 'design' wrote")
    parser.add_argument("values", help=f"{_TABLE}: a row per node, a column per output")
    add_output(parser)
    add_table_options(parser, outputs=True)
    add_shared(parser, "--solver", "--force", "--json", "--workers")


def _eval(command: Command) -> None:
    parser = command(
        "eval",
        commands.evaluate,
        "evaluate an approximation at given points",
        "result.npz points.csv -o predicted.csv",
    )
    parser.add_argument("approximation", help="a file from 'fit', 'approximate', 'tell' or 'learn'")
    parser.add_argument(
        "points", help=f"{_TABLE}: a row per point, with columns by name or in order"
    )
    add_output(parser, ".npy, .csv, .tsv or text (default: standard output)", default=None)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--gradient", action="store_true", help="write gradients, not values")
    kind.add_argument(
        "--error-bars", action="store_true", help="after the values, write how far off each may be"
    )
    parser.add_argument(
        "--level",
        type=probability,
        metavar="P",
        help=f"the share of the errors that the bars cover (default: {commands.DEFAULT_LEVEL})",
    )
    parser.add_argument(
        "--extrapolate", action="store_true", help="evaluate outside the variables' ranges too"
    )
    add_table_options(parser)
    add_shared(parser, "--force")


def _info(command: Command) -> None:
    parser = command(
        "info",
        info,
        "describe a saved file, with an approximation's statistics and Sobol indices",
        "result.npz --report report.html",
    )
    parser.add_argument("file", help="an approximation, study, design, index set or lattice")
    parser.add_argument(
        "--report", metavar="FILE", help="also write the tables and plots as one HTML page"
    )
    parser.add_argument(
        "--only", type=title, metavar="OUTPUT", help="one output, by name or counted from 0"
    )
    add_shared(parser, "--force", "--json")


def _approximate(command: Command) -> None:
    parser = command(
        "approximate",
        commands.approximate_function,
        "sample a Python function and save its approximation",
        "model:f --dim 3 --refinement 16 --checkpoint samples -o result.npz",
    )
    parser.add_argument("function", help="MODULE:NAME or FILE.py:NAME")
    add_output(parser)
    parser.add_argument(
        "--pointwise", action="store_true", help="the function takes one point, not an array"
    )
    add_count(parser, "--processes", "run the function in N processes")
    add_checkpoint(parser)
    _add_problem(parser)
    add_shared(parser, "--solver", "--force", "--json", "--workers")


def _demo(command: Command) -> None:
    parser = command(
        "demo", commands.demo, "learn a test function, then fit it on a million frequencies", ""
    )
    parser.add_argument(
        "--refinement", type=at_least(1), default=512, help="of the cross (default: %(default)s)"
    )


def _reproduce(command: Command) -> None:
    parser = command(
        "reproduce",
        commands.reproduce_paper,
        "measure the paper's figures again, and compare with the published points",
        "--budget 1e6 --output reproduction",
    )
    purpose = "a rerun continues from the points in it (default: %(default)s)"
    add_output(parser, purpose, default="reproduction", metavar="FOLDER")
    parser.add_argument(
        "--budget",
        type=float,
        default=DEFAULT_BUDGET,
        metavar="SAMPLES",
        help="a curve goes on while a point takes at most this many (default: %(default).0e)",
    )
    parser.add_argument(
        "--figure",
        action="append",
        choices=FIGURE_NAMES,
        metavar="NAME",
        help="only this figure; may be repeated. One of %(choices)s",
    )
    add_shared(parser, "--force", "--workers")


def _add_problem(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("frequencies")
    kind = group.add_mutually_exclusive_group(required=True)
    kind.add_argument("--refinement", type=float, metavar="N", help="a hyperbolic cross")
    kind.add_argument("--radius", type=float, metavar="N", help="an l1 ball")
    kind.add_argument("--level", type=int, metavar="N", help="a dyadic cross")
    kind.add_argument("--frequencies", metavar="FILE", help=f"a saved index set, {_TABLE}")
    group.add_argument("--dim", type=at_least(1), help="the number of variables")
    group.add_argument("--shape", type=float, help="of a hyperbolic cross (default: 0)")
    group.add_argument("--step", type=int, help="of a hyperbolic cross: 2 for even frequencies")
    group.add_argument(
        "--weights", type=float, nargs="+", metavar="W", help="of a hyperbolic cross, per variable"
    )
    group = parser.add_argument_group("sampling")
    group.add_argument("--method", choices=METHODS, default=METHODS[0], help="default: %(default)s")
    group.add_argument(
        "--lattice", metavar="FILE", help="use this lattice: saved, or in the '# lattice' format"
    )
    add_count(
        group,
        "--lattice-size",
        "the number of points, if --lattice names a generating vector alone, such as Kuo's",
    )
    group.add_argument(
        "--domain",
        type=float,
        nargs=2,
        action="append",
        metavar=("LOW", "HIGH"),
        help="the period: once for all variables, or once for each (default: 0 1)",
    )
    group.add_argument("--seed", type=at_least(0), help="makes the lattice reproducible")
    add_table_options(parser)


def _example(*lines: str) -> str:
    return "example:\n" + textwrap.indent("\n".join(lines), "  ")
