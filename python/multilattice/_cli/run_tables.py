"""Read the tables of runs that `tell` and `learn --table` are given."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._axes.variables import Variables
from .._files.readers import naming_errors, read_table
from .._files.tables.header import names_in
from .._files.tables.labels import worded_names
from .._files.tables.layout import Hints
from .._files.tables.runs import RUN_TITLE
from .._files.tables.table import Table
from .inputs import report_reading
from .messages import listed, say_warning

MAX_HEADER_BYTES = 2**16


def read_runs(
    files: Sequence[str],
    arguments: Namespace,
    variables: Variables | None,
    *,
    own: Sequence[str] | None = None,
) -> dict[str, Table]:
    """A task that was ended before its first run leaves a file without rows among the others.

    For runs that were never asked for, `own` has the further titles that are expected.
    """
    names = dict.fromkeys([RUN_TITLE, *(variables or ()), *(own or ())])
    hints = Hints(
        arguments.decimal,
        arguments.skip_rows,
        holes=True,
        names=[name for name in names if not name.isdigit() or name in (variables or ())],
        labels=() if variables is None else worded_names(variables),
        lenient=own is not None,
    )
    tables, blank = {}, {}
    for name in files:
        try:
            tables[name] = _read(name, hints)
        except ValueError as error:
            if not _has_no_rows(name):
                raise
            blank[name] = error
    if not tables:
        raise next(iter(blank.values()))
    if blank:
        say_warning(f"left out for having no rows: {', '.join(blank)}")
    return tables


def _has_no_rows(name: str) -> bool:
    path = Path(name)
    if not path.is_file() or path.stat().st_size > MAX_HEADER_BYTES:
        return False
    text = path.read_bytes().strip()
    return len(text.splitlines()) <= 1 and not text[:1].isdigit()


def _read(name: str, hints: Hints) -> Table:
    with naming_errors(name) as source:
        table = read_table(source, hints)
    if table.cut_line is None:
        return table
    # A wrong value could never be taken back, while a missing one can be told later.
    say_warning(
        f"{source}: line {table.cut_line} is left out, as the file seems cut inside its last "
        "number; if it is whole, end it with a line break and tell it again"
    )
    return table.only(range(len(table.numbers) - 1))


def output_order(
    known: Sequence[str] | None, expected: int, titles: Sequence[str] | None, count: int
) -> list[int]:
    """Return the file's column for each of the study's outputs."""
    order = list(range(count))
    if known is not None and titles is not None:
        order = [columns[0] for _, columns in sorted(names_in(titles, known).items())]
    if len(order) == count == expected:
        return order
    raise ValueError(
        f"the study's outputs are {listed(known) if known else expected}, but this file's are "
        f"{listed(titles) if titles else count}; use the same titles, and if there are further "
        "columns of numbers, name the outputs with --outputs"
    )


def report_readings(readings: Mapping[str, str]) -> None:
    """The files of an array job are all alike, and share a line."""
    alike: dict[str, list[str]] = {}
    for name, reading in readings.items():
        alike.setdefault(reading, []).append(name)
    for reading, (first, *rest) in alike.items():
        report_reading(f"{first} and {len(rest):,} more" if rest else first, reading)
