"""`multilattice recover`: run a program once per point, until its few frequencies are found."""

from __future__ import annotations

from argparse import Namespace

from .._files.variables_file import read_variables
from .._recovery.recover import DEFAULT_BUDGET, recover
from .learn import _threads_for
from .options import Command, add_count, add_decimal, add_output, add_shared, at_least, title
from .outputs import beside, reserve, save_to
from .program import Program
from .signals import stopping_cleanly
from .study_parser import _number
from .summary import print_summary
from .template import Template
from .variables import report_variables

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
    parser.add_argument(
        "--rtol",
        type=_number(zero=True),
        help="the error, as a share of the standard deviation (default: down to the noise)",
    )
    parser.add_argument(
        "--atol", type=_number(zero=True), default=0.0, help="an absolute error on top of that"
    )
    add_count(parser, "--max-samples", "the most runs, with stored ones", default=DEFAULT_BUDGET)
    parser.add_argument("--seed", type=at_least(0), help="makes the points reproducible")
    add_count(parser, "--processes", "runs at once", default=1)
    parser.add_argument(
        "--timeout", type=_number(zero=False), metavar="SECONDS", help="a longer run has failed"
    )
    parser.add_argument(
        "--checkpoint", metavar="FOLDER", help="keep each finished run here, and resume from them"
    )
    add_decimal(parser, "'.' or ',' in the variables file and the program's output, if in doubt")
    add_shared(parser, "--force", "--json", "--workers")


def _recover(arguments: Namespace) -> None:
    (output,) = reserve([arguments.output], inputs=[arguments.variables], force=arguments.force)
    names, bounds = arguments.outputs, arguments.max_frequency
    if names is not None and len(set(names)) < len(names):
        raise ValueError(f"--outputs has {max(names, key=names.count)!r} twice")
    variables = read_variables(arguments.variables, decimal=arguments.decimal)
    program = Program(
        Template(arguments.command, variables),
        timeout=arguments.timeout,
        decimal=arguments.decimal,
        outputs=None if names is None else len(names),
    )
    report_variables(arguments.variables, variables)
    with stopping_cleanly(), _threads_for(program, arguments.processes) as threads:
        result = recover(
            program,
            variables,
            bounds[0] if len(bounds) == 1 else bounds,
            rtol=arguments.rtol,
            atol=arguments.atol,
            max_samples=arguments.max_samples,
            vectorized=False,
            rng=arguments.seed,
            workers=arguments.workers,
            executor=threads,
            checkpoint=arguments.checkpoint,
        )
    result = result.with_output_names(names)
    save_to(output, result)
    with beside(output):
        print_summary(result, as_json=arguments.json)
