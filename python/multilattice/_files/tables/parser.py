"""Parse a text table. NumPy reads clean blocks; Python the rest, naming any fault."""

from __future__ import annotations

import contextlib
import functools
import itertools
import re
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import MAX_COORDINATE, require_memory
from ..text import LineError, numbered_lines
from .cells import EMPTY_CELL, Kind, is_number, is_word, read_cell, to_number, unescape
from .columns import are_whole
from .dialect import Body, Dialect
from .header import doubt, is_note_title, names_in
from .layout import MAX_TITLE_LINES, Hints, Layout, find_layout, with_cells_on_one_line
from .table import Column, Table

BLOCK_CHARACTERS = 2**20
# Short rows are filled up, which one very long row must not turn into a huge array.
MAX_CELLS_PER_CHARACTER = 16
# These pass for faulty numbers, but a whole column of them is text: versions, and no remark.
_LABEL = re.compile(r"none|n/a|\?|\d+\.\d\d?(\.\d+)+", re.IGNORECASE)
_WITH_UNIT = re.compile(r"\d ?[^\W\d_]+$")
_SPLIT_IMAGINARY = re.compile(r"[\d.] ++[+-][\d.,]++(e.\d+)?j")


# The numbers, the kind of each cell, and the line of each row
_Block = tuple[NDArray[Any], NDArray[np.uint8], NDArray[np.int64]]


def parse_table(text: str, hints: Hints) -> Table:
    """Return the columns of numbers."""
    if hints.labels and not hints.holes and (alone := _labels_alone(text, hints)):
        return alone
    layout, holes = find_layout(text, hints), hints.holes
    labelled = {n for found in names_in(layout.titles, hints.labels).values() for n in found}
    blocks = (_parse_clean(*b, layout) or _parse_cells(*b, layout) for b in _blocks(layout.body))
    numbers, kinds, lines = map(np.concatenate, zip(*blocks, strict=True))
    numeric, text_columns = list(range(layout.width)), list[int]()
    if not len(numbers):
        raise ValueError("the file holds no numbers")
    if labelled or (kinds != Kind.NUMBER).any():
        # A repeated header or a closing remark tells of no run.
        if holes and (kept := (kinds == Kind.NUMBER).any(axis=1)).any():
            numbers, kinds, lines = numbers[kept], kinds[kept], lines[kept]
        numeric, text_columns = _sort_columns(
            (numbers, kinds, lines), layout, labelled, holes=holes
        )
        numbers = np.take(numbers, numeric, axis=1)
        if np.iscomplexobj(numbers) and text_columns and not numbers.imag.any():
            numbers = numbers.real.copy()
    _check_cells((numbers, kinds[:, numeric], lines), numeric, layout, hints)

    titles = itertools.chain(layout.titles, [None] * (layout.width - len(layout.titles)))
    columns, used = [Column(*pair) for pair in enumerate(titles, 1)], {*numeric, *text_columns}
    table = Table(
        numbers,
        tuple(columns[n] for n in numeric),
        tuple(columns[n] for n in text_columns if columns[n].title or not layout.titles),
        tuple(column for n, column in enumerate(columns) if column.title and n not in used),
        (lines,),
        layout.header_line,
        int(lines[-1]) if _is_cut(layout, numeric[-1]) else None,
        cells_in_line=functools.partial(_cells_in_line, layout),
        written=functools.partial(_written, text, layout),
        decimal=layout.dialect.decimal,
    )
    for number, title in table.empty_columns:
        is_needed = table.header_line and not (holes or hints.names or is_note_title(title))
        if is_needed and number <= layout.width:
            raise doubt(layout.body.first_line, f"column {number} has a title but no number")
    return table


def _labels_alone(text: str, hints: Hints) -> Table | None:
    """Where every variable is a category, there may be no number to find the layout by."""
    numbered = numbered_lines(with_cells_on_one_line(text))
    lines = ((n, line) for n, _, line in numbered if line.strip(",; \t"))
    for header_line, header in itertools.islice(lines, MAX_TITLE_LINES):
        splits = ((d, [*map(unescape, d.split(header))]) for d in map(Dialect, (*",;\t", None)))
        dialect, titles = max(splits, key=lambda split: len(names_in(split[1], hints.names)))
        if not (found := names_in(titles, hints.names)):
            continue
        if {hints.names[place] for place in found} != set(hints.labels):
            return None
        if not (rows := {n: dialect.split(line) for n, line in lines}):
            raise LineError(header_line, "no row follows the header")
        return Table(
            np.empty((len(rows), 0)),
            (),
            tuple(Column(*pair) for pair in enumerate(titles, 1)),
            line_blocks=(list(rows),),
            header_line=header_line,
            written=lambda c, wanted: [unescape("".join(rows[n][c : c + 1])) for n in wanted],
        )
    return None


def _blocks(body: Body) -> Iterator[tuple[int, str]]:
    """Yield whole lines, about a megabyte at a time, with the number of the first."""
    text, line, start = body.text, body.first_line, 0
    while start < max(len(text), 1):
        stop = text.find("\n", start + BLOCK_CHARACTERS) + 1 or len(text) + 1
        yield line, text[start:stop]
        line, start = line + text.count("\n", start, stop), stop


def _parse_clean(first_line: int, block: str, layout: Layout) -> _Block | None:
    """Return None unless NumPy reads the block, and finds a number in every cell."""
    dialect = layout.dialect
    is_complex, has_commas = "j" in block, dialect.decimal == ","
    is_mixed = has_commas and ("." in block or dialect.delimiter == ",")
    if is_mixed or not block.strip() or (is_complex and layout.width > 1):
        return None
    rows = block.replace(dialect.decimal, ".").removesuffix("\n").split("\n")
    dtype = np.complex128 if is_complex else np.float64
    try:
        numbers = np.loadtxt(rows, dtype, delimiter=dialect.delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if numbers.shape[1] != layout.width or not np.isfinite(numbers).all():
        return None
    lines = np.arange(first_line, first_line + len(rows))
    if len(numbers) < len(rows):
        lines = lines[[bool(row.strip()) for row in rows]]
    return numbers, np.full(numbers.shape, Kind.NUMBER, np.uint8), lines


def _parse_cells(first_line: int, block: str, layout: Layout) -> _Block:
    rows, lines, width = [], [], layout.width
    for number, line in enumerate(block.split("\n"), first_line):
        cells = _row_cells(number, line, layout)
        if line == EMPTY_CELL or (any(cells) and line.strip(",; \t")):
            rows.append(cells)
            lines.append(number)
    if len(rows) * width > MAX_CELLS_PER_CHARACTER * len(block) + 2**16:
        raise LineError(first_line, f"most rows are far shorter than one of {width:,} cells")
    require_memory(48.0 * len(rows) * width, "reading the table")
    numbers: NDArray[Any] = np.full((len(rows), width), np.nan)
    kinds = np.zeros(numbers.shape, np.uint8)
    for column, column_cells in enumerate(itertools.zip_longest(*rows, fillvalue="")):
        kinds[:, column], values = _parse_column(column_cells, layout.dialect.decimal)
        numbers = numbers.astype(np.result_type(numbers, values), copy=False)
        numbers[:, column] = values
    return numbers, kinds, np.array(lines, np.int64)


def _row_cells(number: int, line: str, layout: Layout) -> list[str]:
    """Return at most `layout.width` cells. Only a note may reach further."""
    dialect, width = layout.dialect, layout.width
    cells = dialect.cells(line)
    if dialect.delimiter is None and "j" in line and _SPLIT_IMAGINARY.search(line):
        raise LineError(number, "a space before an imaginary part may or may not start a column")
    if dialect.delimiter == "\t" and len(cells) != width:
        aligned = Dialect(None).cells(line)
        if len(aligned) == width and all(map(is_number, aligned)):
            return aligned
    beyond = next((n for n in range(width, len(cells)) if cells[n]), None)
    if beyond and not any(map(is_word, filter(None, cells[width - 1 : beyond + 1]))):
        raise _stray_number(number, beyond, layout)
    return cells[:width]


def _parse_column(cells: Sequence[str], decimal: str) -> tuple[Any, NDArray[Any]]:
    joined = "\n".join(cells)
    if "_" not in joined and (decimal == "." or "." not in joined):
        with contextlib.suppress(ValueError):
            values = np.array(list(map(float, joined.replace(decimal, ".").split("\n"))))
            if np.isfinite(values).all():
                return Kind.NUMBER, values
    known = {cell: read_cell(cell, decimal) for cell in set(cells)}
    kinds, numbers = zip(*map(known.__getitem__, cells), strict=True)
    return kinds, np.array(numbers)


def _sort_columns(
    block: _Block, layout: Layout, labelled: set[int], *, holes: bool
) -> tuple[list[int], list[int]]:
    """Return the columns of numbers and those of text."""
    (numbers, kinds, lines), numeric, text = block, list[int](), list[int]()
    for column in np.flatnonzero(kinds.any(axis=0)).tolist():
        title = layout.titles[column] if column < len(layout.titles) else None
        values = numbers[kinds[:, column] == Kind.NUMBER, column]
        # Between spaces, the words of a note spread over the columns behind it.
        is_in_note = layout.dialect.delimiter is None and bool(text) and title is None
        if column in labelled or (is_in_note and layout.titles):
            is_text = True
        elif is_note_title(title) or (is_in_note and are_whole(values)):
            is_text = len(values) < len(kinds)
        elif title and not len(values) and kinds[:, column].max() < Kind.WORD:
            cell = _cell_at(lines[int(np.argmax(kinds[:, column] > 0))], column, layout)
            is_text = bool(_LABEL.fullmatch(cell) or (holes and _WITH_UNIT.search(cell)))
        else:
            # A note may happen to be an integer, but fractions among words are values of runs.
            counts = np.bincount(kinds[:, column], minlength=len(Kind))
            is_wordy = bool(counts[Kind.WORD] > counts[Kind.MISTYPED])
            is_text = is_wordy and 2 * len(values) < len(kinds) and are_whole(values)
        (text if is_text else numeric).append(column)
    return (numeric, text) if numeric else (text[:1] or [0], [])


def _check_cells(block: _Block, numeric: list[int], layout: Layout, hints: Hints) -> None:
    numbers, kinds, lines = block
    is_faulty = kinds == Kind.MISTYPED if hints.holes else kinds != Kind.NUMBER
    is_faulty &= not hints.lenient
    if hints.integers:
        is_faulty |= (numbers != np.rint(numbers.real)) | (np.abs(numbers) > MAX_COORDINATE)
    # Without a title, a column that begins further down is more likely a slip than an output.
    is_stray = (kinds[0] == Kind.EMPTY) & (np.array(numeric) >= max(len(layout.titles), 1))
    if hints.holes and not layout.titles:
        is_stray &= 2 * (kinds == Kind.EMPTY).sum(axis=0) > len(kinds)
    is_faulty[:, is_stray] = kinds[:, is_stray] != Kind.EMPTY
    if not is_faulty.any():
        return
    row, place = divmod(int(np.argmax(is_faulty)), len(numeric))
    line, column = lines[row], numeric[place]
    if is_stray[place]:
        raise _stray_number(line, column, layout)
    cell, decimal = _cell_at(line, column, layout), layout.dialect.decimal
    if not cell:
        raise LineError(line, f"column {column + 1} has no number")
    cause = "is not a number"
    if kinds[row, place] == Kind.NUMBER:
        beyond = f"is beyond the largest coordinate, {MAX_COORDINATE}"
        cause = beyond if abs(numbers[row, place]) > MAX_COORDINATE else "is not an integer"
    elif to_number(cell, decimal) is not None:
        cause = "is not a finite number"
    elif is_number(cell):
        other = "," if decimal == "." else "."
        cause = f"does not have the decimal mark {decimal!r}, but {other!r}"
    elif kinds[row, place] == Kind.MISTYPED and ("_" in cell or ("." in cell and "," in cell)):
        cause += "; write it without a thousands separator"
    raise LineError(line, f"{reprlib.repr(cell)} {cause} (column {column + 1})")


def _cells_in_line(layout: Layout, line: int) -> list[str]:
    return _row_cells(line, layout.body.rows[line - layout.body.first_line], layout)


def _written(text: str, layout: Layout, column: int, lines: list[int]) -> list[str]:
    """The body has 1e2 for the label 1D2, and may have lost what looked like a comment."""
    rows = with_cells_on_one_line(text).split("\n") if lines else []
    body, dialect, cells = layout.body, layout.dialect, []
    for line in lines:
        found = _cells_in_line(layout, line)
        if (row := rows[line - 1]) != body.rows[line - body.first_line]:
            splits = (dialect.cells(row), dialect.split(row))
            found = next((split for split in splits if len(split) == len(found)), found)
        cells.append(unescape(found[column]) if column < len(found) else "")
    return cells


def _cell_at(line: int, column: int, layout: Layout) -> str:
    return "".join(_cells_in_line(layout, line)[column : column + 1])


def _stray_number(line: int, column: int, layout: Layout) -> LineError:
    first = layout.body.first_line
    return LineError(line, f"column {column + 1} has a number, but in line {first} it has none")


def _is_cut(layout: Layout, column: int) -> bool:
    """Tell whether the last line lacks its line break, and digits that the rows before it have."""
    text = layout.body.text
    if text[-1:] not in "0123456789.,":
        return False
    rows = [layout.dialect.cells(row) for row in text[-(2**16) :].split("\n")[1:][-50:]]
    lengths = [len(cells[column].lstrip("+-")) for cells in rows if any(cells[column : column + 1])]
    if len(lengths) < 8 or len(rows[-1]) != column + 1:
        return False
    *others, last = lengths
    # Formats such as %g drop trailing zeros, so their lengths vary by chance.
    margin = 0 if min(others) == max(others) and len(others) > 40 else 2
    has_lost_exponent = re.search(r"[eE][+-]\d\d\n.*[eE][+-]\d$", text[-(2**12) :])
    return last < min(others) - margin or bool(has_lost_exponent)
