"""`read_variables`: SALib's parameter files, and the same table as spreadsheets save it."""

from __future__ import annotations

import contextlib
import reprlib
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from .._axes.variables import Variables, as_variables
from .._base.atomic import PathLike
from .._base.checks import check_choice
from .readers import naming_errors, read_content
from .text import LineError
from .variable_kinds import FORMS, entry_of, kind_named, takes
from .variables_table import NUMBER_COLUMNS, VariablesTable

_NO_GROUP = ("", "NA", "N/A", "#N/A")


class _Variable(NamedTuple):
    entry: Any
    group: str


def read_variables(path: PathLike, *, decimal: Literal[".", ","] | None = None) -> Variables:
    """Read the variables of a study from a SALib parameter file, or the same table as CSV.

    A row has a name, two numbers, and optionally a group and a distribution. The distributions
    are SALib's (``unif``, ``logunif``, ``norm``, ``lognorm``, ``truncnorm``, ``triang``,
    ``weibull``), and ``gumbel``, ``beta``, ``periodic`` and ``fixed``. The group ``NA`` is none.
    Under a header, the columns may stand in any order.

    Parameters
    ----------
    path : str or path-like
    decimal : {".", ","}, optional
        The decimal mark, for a file in which it cannot be recognised.

    Returns
    -------
    mapping
        From each name to its entry, with the groups, as `learn` and `Learner` take it.

    Raises
    ------
    ValueError
        If the file is faulty or can be read in two ways. The message names line and variable.

    Examples
    --------
    >>> import multilattice as ml
    >>> from pathlib import Path
    >>> _ = Path("variables.txt").write_text("length 0.8 1.2\\nload 1000 100 NA norm\\n")
    >>> variables = ml.read_variables("variables.txt")
    >>> variables["length"], float(variables["load"].std())
    ((0.8, 1.2), 100.0)
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    with naming_errors(path) as source:
        text = read_content(source)
        if not isinstance(text, str):
            raise ValueError("the file is an .npy array; a text table with names is needed")
        return _variables_in(VariablesTable(text, decimal))


def _variables_in(table: VariablesTable) -> Variables:
    variables: dict[str, _Variable] = {}
    lines: dict[str, int] = {}
    for line, cells in table.rows:
        name = _cell(cells, 0 if table.columns is None else table.columns["name"])
        if not name:
            raise LineError(line, "the variable has no name")
        with _naming(line, name):
            if lines.setdefault(name, line) != line:
                raise ValueError(f"line {lines[name]} has this name too")
            read = _by_position if table.columns is None else _by_title
            variables[name] = read(table, cells)
    # As in SALib, a variable without a group is in the one that bears its name.
    groups: dict[str, list[str]] = {}
    for name, (_, group) in variables.items():
        groups.setdefault(name if group in _NO_GROUP else group, []).append(name)
    groups = {group: names for group, names in groups.items() if names != [group]}
    entries = {name: variable.entry for name, variable in variables.items()}
    return as_variables(entries, groups=groups or None)


@contextlib.contextmanager
def _naming(line: int, name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise LineError(line, f"variable {reprlib.repr(name)}: {error}") from None


def _cell(cells: list[str], place: int | None) -> str:
    return cells[place] if place is not None and place < len(cells) else ""


def _kind(cell: str) -> str:
    kind = "unif" if cell in _NO_GROUP else kind_named(cell)
    if kind is None:
        raise ValueError(f"{reprlib.repr(cell)} is no distribution; choose from {', '.join(FORMS)}")
    return kind


def _by_title(table: VariablesTable, cells: list[str]) -> _Variable:
    columns = table.columns or {}
    kind = _kind(_cell(cells, columns.get("dist")))
    filled = {role: cell for role in NUMBER_COLUMNS if (cell := _cell(cells, columns.get(role)))}
    if kind == "unif" and filled.keys() & {"mean", "sd"}:
        raise ValueError("a row with a mean or sd needs a distribution, in a column titled 'dist'")
    if len(cells) > len(table.titles) and table.is_number(cells[len(table.titles)]):
        raise ValueError("the row has more numbers than the header has titles")
    if takes(kind, len(filled) + 1) and kind != "fixed":
        for place, cell in enumerate(cells):
            if place not in columns.values() and table.titles[place:] and table.is_number(cell):
                raise ValueError(
                    f"{cell} may be a number of {kind}; if so, title its column 'param3', and if "
                    "not, empty the cell"
                )
    entry = entry_of(kind, [table.number(cell) for cell in filled.values()])
    return _Variable(entry, _cell(cells, columns.get("group")))


def _by_position(table: VariablesTable, cells: list[str]) -> _Variable:
    """Read: name, numbers, group, distribution. In SALib's own files the numbers are two."""
    last = kind_named(cells[-1])
    if len(cells) == 4 and last not in (None, "fixed") and table.is_number(cells[2]):
        raise ValueError(
            f"the fourth column is the group, so {cells[3]!r} would be no distribution; write "
            f"'NA {cells[3]}' for the distribution, or '{cells[3]} unif' for a group of that name"
        )
    if len(cells) <= 4 and last != "fixed":
        numbers = [table.number(cell) for cell in cells[1:3] if cell]
        return _Variable(entry_of("unif", numbers), _cell(cells, 3))
    if last is None:
        for cell in cells[1:3]:
            table.number(cell)
    kind = _kind(cells[-1])
    *middle, group = cells[1:-1] or [""]
    middle = [cell for cell in middle if cell]
    if not (table.is_number(group) and takes(kind, len(middle) + 1)):
        return _Variable(entry_of(kind, [table.number(cell) for cell in middle]), group)
    return _with_number_or_group(table, kind, [table.number(cell) for cell in middle], group)


def _with_number_or_group(
    table: VariablesTable, kind: str, numbers: list[float], doubtful: str
) -> _Variable:
    """The cell before the distribution is its last number, or a group that is called by one."""
    try:
        grouped = _Variable(entry_of(kind, numbers), doubtful)
    except ValueError:
        return _Variable(entry_of(kind, [*numbers, table.number(doubtful)]), "")
    try:
        longer = _Variable(entry_of(kind, [*numbers, table.number(doubtful)]), "")
    except ValueError:
        return grouped
    if kind == "fixed":
        return longer
    if any(_has_numbered_group(table, cells) for _, cells in table.rows):
        return grouped
    raise ValueError(
        f"{doubtful} may be a number of {kind} or, as in SALib, a group; write NA after it if it "
        "is a number, or give the group a name with a letter"
    )


def _has_numbered_group(table: VariablesTable, cells: list[str]) -> bool:
    kind = kind_named(_cell(cells, 4)) or "unif"
    return len(cells) <= 5 and table.is_number(_cell(cells, 3)) and not takes(kind, 3)
