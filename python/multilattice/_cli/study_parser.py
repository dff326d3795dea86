"""The commands for studies, their options and their help."""

from __future__ import annotations

import argparse
import math

from .._learning.models import CHOICES
from .._learning.options import DEFAULT_MAX_SAMPLES, DEFAULT_RTOL
from .ask import ask
from .learn import learn_from_either
from .options import (
    Command,
    add_checkpoint,
    add_columns,
    add_count,
    add_decimal,
    add_goal,
    add_output,
    add_processes,
    add_shared,
    add_table_options,
    at_least,
    title,
)
from .tell import tell

_VARIABLES_FILE = """

a variables file, as in SALib or as CSV:
  # name  two numbers  group  distribution
  length  0.8   1.2
  load    1000  100    NA     norm
  angle   0     360    NA     periodic
  g       9.81  9.81
  bolts   4     12     NA     integer
  alloy   steel|brass  NA     categorical"""


def add_study_commands(command: Command) -> None:
    for add_command in (_ask, _tell, _learn):
        add_command(command)


def _ask(command: Command) -> None:
    parser = command(
        "ask",
        ask,
        "start or continue a study, and write the points to run elsewhere",
        "study.npz --variables variables.txt --samples 1000 --seed 0 -o points.csv\n"
        "multilattice ask study.npz -o more.csv    # missing runs, or else new ones",
    )
    parser.epilog = f"{parser.epilog}{_VARIABLES_FILE}"
    parser.add_argument(
        "study", help="an .npz file, which is made or updated, or a result of 'learn --table'"
    )
    content = "the run numbers and points: .csv, .tsv, .npy or text (default: standard output)"
    add_output(parser, content, default="-")
    add_count(parser, "--samples", "at most N (default: one step of growth)")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--failed", action="store_true", help="ask for the failed runs again")
    _add_adaptive(kind)
    _add_problem(parser)
    add_decimal(parser, "'.' or ',' in the variables file, if in doubt")
    add_shared(parser, "--force")


def _tell(command: Command) -> None:
    parser = command(
        "tell",
        tell,
        "add results to a study, and show its error, mean and Sobol indices",
        "study.npz results.csv -o result.npz\n"
        "multilattice tell study.npz parts/*.csv --outputs drag lift\n"
        "multilattice tell study.npz old_runs.csv --add --outputs drag",
    )
    parser.add_argument("study", help="as for 'ask'")
    parser.add_argument(
        "results",
        nargs="+",
        help="tables with any of the runs in any order (- is standard input): a column 'run' or "
        "the variables, and a column per output. An empty cell is a failed run",
    )
    saving = parser.add_mutually_exclusive_group()
    add_output(saving, default=None)
    saving.add_argument("--no-fit", action="store_true", help="only store the results")
    _add_failure_codes(parser, "; the study adds them to its own, or forgets those if none follows")
    _add_model(parser)
    group = parser.add_argument_group("runs that were never asked for")
    group.add_argument(
        "--add", action="store_true", help="take them in, and start the study if there is none"
    )
    group.add_argument("--variables", metavar="FILE", help="of a new study (default: the columns')")
    group.add_argument("--seed", type=at_least(0), help="of a new study")
    _add_inputs(group)
    add_table_options(parser, outputs=True)
    add_shared(parser, "--force", "--json", "--workers")


def _learn(command: Command) -> None:
    parser = command(
        "learn",
        learn_from_either,
        "learn from a table of runs, or run a program until a tolerance is met",
        "--table runs.csv --outputs stress -o result.npz\n"
        "multilattice learn --command './solver {length} {load} {angle}' \\\n"
        "    --variables variables.txt --processes 8 --rtol 1e-3 --checkpoint runs -o result.npz",
    )
    parser.epilog = f"{parser.epilog}{_VARIABLES_FILE}"
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--table",
        nargs="+",
        metavar="FILE",
        help="runs that you have, one to a row (- is standard input)",
    )
    source.add_argument(
        "--command",
        metavar="LINE",
        help="run without a shell; {NAME} is a variable. Its last line of output holds the values",
    )
    add_output(parser)
    parser.add_argument(
        "--outputs",
        nargs="+",
        type=title,
        metavar="NAME",
        help="the values' columns in the table, or a name for each value of the program",
    )
    _add_problem(parser)
    add_decimal(parser, "'.' or ',' in the files and the program's output, if in doubt")
    _add_failure_codes(parser)
    table = parser.add_argument_group(
        "with --table",
        "The runs are kept beside NAME.npz in NAME.study.npz, for 'ask' and 'tell'.",
    )
    _add_inputs(table)
    add_count(table, "--skip-rows", "lines above the data, if in doubt", least=0)
    program = parser.add_argument_group("with --command")
    add_goal(
        program, DEFAULT_RTOL, DEFAULT_MAX_SAMPLES, "the most runs, with failed and stored ones"
    )
    _add_runs(program)
    add_shared(parser, "--force", "--json", "--workers")

    def check(arguments: argparse.Namespace) -> None:
        other = table if arguments.table is None else program
        for action in other._group_actions:
            if getattr(arguments, action.dest) != action.default:
                parser.error(f"{action.option_strings[0]} applies only {other.title}")
        if arguments.table is None and arguments.variables is None:
            parser.error("--command needs --variables")

    parser.set_defaults(check=check)


def _add_inputs(group: argparse._ArgumentGroup) -> None:
    add_columns(group, "--inputs", "the inputs' columns (default: all but ids, dates and notes)")
    add_columns(group, "--ignore", "columns that are neither inputs nor outputs")
    add_columns(group, "--categories", "inputs whose cells are labels, even if they are numbers")


def _add_adaptive(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--adaptive", action="store_true", help="choose new points where they lower the error most"
    )


def _add_runs(group: argparse._ArgumentGroup) -> None:
    add_processes(group)
    group.add_argument(
        "--on-failure",
        choices=("raise", "skip"),
        default="raise",
        help="stop at a failed run (default), or leave it out",
    )
    _add_adaptive(group)
    add_checkpoint(group)


def _add_failure_codes(parser: argparse._ActionsContainer, remark: str = "") -> None:
    def code(text: str) -> float:
        number = float(text.lower().replace("d", "e"))  # As Fortran writes an exponent
        if not math.isfinite(number):
            raise argparse.ArgumentTypeError(f"must be finite; {text} is a failed run in any case")
        return number

    parser.add_argument(
        "--failure-codes",
        nargs="*",
        action="extend",
        type=code,
        metavar="NUMBER",
        help=f"values such as -9999 that mean a failed run{remark}",
    )


def _add_problem(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--variables", metavar="FILE", help="see below; - is standard input")
    parser.add_argument("--seed", type=at_least(0), help="makes the points reproducible")
    _add_model(parser)


def _add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        choices=CHOICES,
        help="sparse frequencies, a sum of products, a kernel, or the best (a new study's default)",
    )
