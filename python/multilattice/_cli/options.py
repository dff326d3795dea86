"""Options that several commands have."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

from .._designs.lattice import SOLVERS
from .._sampling.recheck import DEFAULT_RECHECK

Command = Callable[[str, Callable[[argparse.Namespace], None], str, str], argparse.ArgumentParser]


def add_output(
    parser: argparse._ActionsContainer,
    description: str = "the approximation, an .npz file",
    **options: Any,
) -> None:
    """Add -o, which is required unless it has a default."""
    options = {"required": "default" not in options, "metavar": "FILE", **options}
    parser.add_argument("-o", "--output", help=description, **options)


def add_count(
    parser: argparse._ActionsContainer,
    flag: str,
    description: str,
    *,
    least: int = 1,
    default: int | None = None,
) -> None:
    if default is not None:
        description += " (default: %(default)s)"
    parser.add_argument(flag, type=at_least(least), default=default, metavar="N", help=description)


def add_table_options(parser: argparse.ArgumentParser, *, outputs: bool = False) -> None:
    group = parser.add_argument_group("for a text table that can be read in two ways")
    add_decimal(group, "'.' or ','")
    add_count(group, "--skip-rows", "lines above the data", least=0)
    if outputs:
        add_columns(group, "--outputs", "the values' columns, by title or from 1")


def add_columns(parser: argparse._ActionsContainer, flag: str, description: str) -> None:
    parser.add_argument(flag, nargs="+", type=title, metavar="COLUMN", help=description)


def add_decimal(parser: argparse._ActionsContainer, description: str) -> None:
    parser.add_argument("--decimal", choices=(".", ","), metavar="MARK", help=description)


def add_goal(
    group: argparse._ActionsContainer, rtol: float | None, budget: int, counted: str
) -> None:
    default = "down to the noise" if rtol is None else rtol
    group.add_argument(
        "--rtol",
        type=_number(zero=True),
        default=rtol,
        help=f"the error, as a share of the standard deviation (default: {default})",
    )
    group.add_argument(
        "--atol", type=_number(zero=True), default=0.0, help="an absolute error on top of that"
    )
    add_count(group, "--max-samples", counted, default=budget)


def add_processes(group: argparse._ActionsContainer) -> None:
    add_count(group, "--processes", "runs at once", default=1)
    group.add_argument(
        "--timeout", type=_number(zero=False), metavar="SECONDS", help="a longer run has failed"
    )


def add_checkpoint(parser: argparse._ActionsContainer, *, recheck: bool = True) -> None:
    parser.add_argument(
        "--checkpoint", metavar="FOLDER", help="keep each finished run here, and resume from them"
    )
    if recheck:
        purpose = "on resuming, repeat N runs to notice a changed function"
        add_count(parser, "--recheck", purpose, least=0, default=DEFAULT_RECHECK)


def add_shared(parser: argparse.ArgumentParser, *names: str) -> None:
    options: dict[str, dict[str, Any]] = {
        "--force": {"action": "store_true", "help": "replace existing output"},
        "--json": {"action": "store_true", "help": "print the summary as JSON"},
        "--workers": {"type": int, "metavar": "N", "help": "threads (default: every core)"},
        "--solver": {"choices": SOLVERS, "help": "default: average only for the method 'multiple'"},
    }
    for name in names:
        parser.add_argument(name, **options[name])


def at_least(minimum: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        is_power = "e" in text.lower() and float(text).is_integer()  # As in --samples 1e4
        value = int(float(text)) if is_power else int(text)
        if value < minimum:
            raise argparse.ArgumentTypeError(f"must be at least {minimum}, not {text}")
        return value

    return integer


def _number(*, zero: bool) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 <= float(text) < float("inf") or (float(text) == 0 and not zero):
            least = "0 or more" if zero else "above 0"
            raise argparse.ArgumentTypeError(f"must be finite and {least}, not {text}")
        return float(text)

    return number


def probability(text: str) -> float:
    if not 0 < float(text) < 1:
        raise argparse.ArgumentTypeError(f"must be between 0 and 1, such as 0.9, not {text}")
    return float(text)


def title(text: str) -> str:
    """Under an ASCII locale, the letters of a UTF-8 terminal arrive as undecoded bytes."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
