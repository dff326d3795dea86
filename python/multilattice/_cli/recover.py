"""`multilattice recover`: run a program once per point, until its few frequencies are found."""

from __future__ import annotations

import functools
from argparse import Namespace

from .._recovery.recover import DEFAULT_BUDGET, recover
from .options import (
    Command,
    add_checkpoint,
    add_decimal,
    add_goal,
    add_output,
    add_processes,
    add_shared,
    at_least,
    title,
)
from .program_runs import approximate_program

_VARIABLES_FILE = """

a variables file, with the ends of each period:
  phase   0   1     NA   periodic
  angle   0   360   NA   periodic"""


def add_recover_command(command: Command) -> None:
    parser = command(
        "recover",
        _recover,
        "run a periodic program until its few frequencies are found, anywhere in a large box",
        "--command './signal {phase} {angle}' --variables variables.txt \\\n"
        "    --max-frequency 1000 --checkpoint runs -o result.npz",
    )
    parser.epilog = f"{parser.epilog}{_VARIABLES_FILE}"
    parser.add_argument(
        "--command",
        required=True,
        metavar="LINE",
        help="run without a shell; {NAME} is a variable. Its last line of output holds the values",
    )
    parser.add_argument(
        "--variables", required=True, metavar="FILE", help="see below; - is standard input"
    )
    parser.add_argument(
        "--max-frequency",
        required=True,
        nargs="+",
        type=at_least(0),
        metavar="N",
        help="the most waves per period, for all variables or for each",
    )
    add_output(parser)
    parser.add_argument(
        "--outputs", nargs="+", type=title, metavar="NAME", help="a name for each value"
    )
    add_goal(parser, None, DEFAULT_BUDGET, "the most runs, with stored ones")
    parser.add_argument("--seed", type=at_least(0), help="makes the points reproducible")
    add_processes(parser)
    add_checkpoint(parser, recheck=False)
    add_decimal(parser, "'.' or ',' in the variables file and the program's output, if in doubt")
    add_shared(parser, "--force", "--json", "--workers")


def _recover(arguments: Namespace) -> None:
    bounds = arguments.max_frequency
    method = functools.partial(recover, max_frequency=bounds[0] if len(bounds) == 1 else bounds)
    approximate_program(arguments, method)
