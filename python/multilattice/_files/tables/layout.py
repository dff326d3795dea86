"""Find where a text table's data begin, below any titles, and how they are written."""

from __future__ import annotations

import itertools
import re
import reprlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._base.checks import check_choice, check_int
from ..text import LineError, numbered_lines
from .cells import CELL_ERROR, Kind, read_cell, respell, words_and_numbers
from .dialect import COMMENT, Body, Dialect, find_dialect, without_row_ends
from .header import Line, check_header, find_titles, is_note_title, names_in, pandas_width

MAX_TITLE_LINES = 1000
# The dialect is judged on this much; a row that breaks with it later is an error.
SAMPLE_CHARACTERS = 2**16
SAMPLE_ROWS = 200

_NUMERIC_BYTES = b"0123456789+-.,;eEdDij() \t\n"
_COMMENT_LINE = re.compile(rf"\s*+[#%](?!{CELL_ERROR})")
# After a tab, # may begin a note that other cells follow.
_COMMENT_AFTER_NUMBERS = re.compile(
    rf"^(?:[ \t]*+|([-+\d.,;eE \t]*+)(?<= ))[#%](?!{CELL_ERROR}|(?<=%)[,;\t]\S*\d).*", re.MULTILINE
)
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"(?:[^"]++|"")*+"(?![^,;\t\n])')


@dataclass(frozen=True)
class Hints:
    """What the user and the caller know of a table.

    With `holes`, a missing number is NaN and no error. A line with some of the `names` is a header.
    """

    decimal: str | None = None
    skip_rows: int | None = None
    integers: bool = False
    holes: bool = False
    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.skip_rows is not None:
            object.__setattr__(self, "skip_rows", check_int("skip_rows", self.skip_rows, 0))


@dataclass(frozen=True)
class Layout:
    """`titles` is empty without a header, and `header_line` is as in `Table`.

    `width` counts the cells in the longest of the first rows.
    """

    body: Body
    dialect: Dialect
    titles: tuple[str | None, ...]
    header_line: int | None
    width: int


class _Entry(NamedTuple):
    line: Line
    offset: int
    words: list[str]
    numbers: int


def find_layout(text: str, hints: Hints) -> Layout:
    """Cut a file into its header and its data."""
    skip_rows, names = hints.skip_rows, hints.names
    text = _with_cells_on_one_line(text)
    above, entries = _first_lines(text, skip_rows or 0)
    anchor = _surely_data(entries) if skip_rows is None else 0
    sample = [entry for entry in entries[anchor:] if entry.numbers] or entries[anchor:]
    rows = [respell(entry.line.text) for entry in sample]
    body = _body(text, entries[anchor])
    previous = entries[anchor - 1].line.text if anchor else ""
    dialect = find_dialect(body, rows, previous, hints.decimal, integers=hints.integers)

    if (freed := _with_notes_in_front(text, sample, dialect)) != text:
        return find_layout(freed, hints)

    start = anchor
    if skip_rows is None:
        start = _first_row(entries, anchor, rows, dialect, names)
        if start != anchor:
            body = _body(text, entries[start])
    rows = [respell(entry.line.text) for entry in entries[start:]]
    if dialect.delimiter != ";":
        body = Body(without_row_ends(body.text), body.first_line)
        rows = [without_row_ends(row) for row in rows]
    if dialect.delimiter is None and any(entry.words for entry in entries[start:anchor]):
        is_ragged = len({len(dialect.cells(row)) for row in rows}) > 1
        dialect = Dialect(None, dialect.decimal, dialect.joins_words or is_ragged)
    cells = [dialect.cells(row) for row in rows]

    above = [line for line in above if line.number < body.first_line]
    header, titles = find_titles(
        sorted(above + [e.line for e in entries[:start]]), cells, dialect, names
    )
    if skip_rows is None and not names_in(titles, names):
        last = entries[start - 1].line if start else None
        check_header(last, Line(body.first_line, rows[0]), dialect)
    # R quotes its row labels, and pandas leaves a space for their title.
    is_quoted = header and header.text.startswith('"') and body.text.startswith('"')
    is_indented = header and header.text.startswith(" ") and not body.text.startswith(" ")
    if titles[:1] == (None,) and (is_quoted or is_indented):
        titles = ("", *titles[1:])
    is_recognised = (
        skip_rows is None and header and not header.text.lstrip(" ").startswith(("#", "%"))
    )
    header_line = header.number if header and is_recognised else None
    return Layout(body, dialect, titles, header_line, max(map(len, cells)))


def _with_cells_on_one_line(text: str) -> str:
    """A quoted note may have line breaks. They move behind its row, to keep the lines' numbers."""
    if '"' not in text or not re.search(r'^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"', text, re.MULTILINE):
        return text
    marked = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text)
    return "\n".join(row.replace("\0", " ") + "\n" * row.count("\0") for row in marked.split("\n"))


def _with_notes_in_front(text: str, sample: list[_Entry], dialect: Dialect) -> str:
    """Where the first column is text, a row that begins with # or % is no comment."""
    if dialect.delimiter is None:
        return text
    firsts = (read_cell(respell(dialect.split(e.line.text)[0]), dialect.decimal)[0] for e in sample)
    kinds = Counter(firsts)
    is_text = kinds[Kind.WORD] and 2 * kinds[Kind.NUMBER] < len(sample)
    start = r"[ \t]*+" if is_text else r"\t++"
    number = rf'{dialect.delimiter}[ "]*+[-+.]*+\d[-+.,\deEdD]{{0,40}}"?({dialect.delimiter}|$)'
    if not (is_text or dialect.delimiter == "\t") or not ("#" in text or "%" in text):
        return text
    row = rf"^({start})[#%](?!{CELL_ERROR})(?=.*{number})"
    return re.sub(row, r"\1note ", text, flags=re.MULTILINE)


def _first_lines(text: str, skip_rows: int) -> tuple[list[Line], list[_Entry]]:
    """Return the lines that cannot be data, and the others as far as a sample of data reaches."""
    above: list[Line] = []
    entries: list[_Entry] = []
    plain: int | None = None
    for number, offset, content in numbered_lines(text):
        line = Line(number, content)
        if number <= skip_rows or _COMMENT_LINE.match(content):
            if plain is None and content.strip():
                above = [*above[-SAMPLE_ROWS:], line]
            continue
        words, numbers = words_and_numbers(COMMENT.sub("", content[:SAMPLE_CHARACTERS]))
        if not words and not numbers:
            continue
        if plain is None and not words:
            plain = len(entries)
        entries.append(_Entry(line, offset, words, numbers))
        if plain is None:
            if len(entries) > MAX_TITLE_LINES + SAMPLE_ROWS:
                break
        elif (
            len(entries) - plain > SAMPLE_ROWS or offset > entries[plain].offset + SAMPLE_CHARACTERS
        ):
            break
    if not entries:
        raise ValueError("the file holds no numbers")
    return above, entries


def _surely_data(entries: list[_Entry]) -> int:
    """Return the first line of numbers alone or, if all have notes, one well below the titles."""
    top = _below_lone_titles(entries)
    plain = next((n for n in range(top, len(entries)) if not entries[n].words), None)
    if plain is not None:
        return plain
    numbered = [n for n, entry in enumerate(entries) if entry.numbers]
    if not numbered:
        line, _, words, _ = entries[-1]
        cause = f"{reprlib.repr(words[0])} is not a number, and the file has no row of numbers"
        raise LineError(line.number, cause)
    return numbered[max(len(numbered) // 2, len(numbered) - SAMPLE_ROWS)]


def _below_lone_titles(entries: list[_Entry]) -> int:
    """A lone number, such as a year, is a title if a header and wider rows follow."""
    for place, (entry, following) in enumerate(itertools.pairwise(entries[:4])):
        size = len(entry.words) + entry.numbers
        if size > 1:
            is_header = entry.words and not following.words and following.numbers == size
            return place if is_header and len(entry.words) >= entry.numbers else 0
    return 0


def _body(text: str, first: _Entry) -> Body:
    """Comments are mostly at the top, so the slow pattern stops at the last of them."""
    text = text[first.offset :]
    if (last := max(text.rfind("#"), text.rfind("%"))) >= 0:
        end = text.find("\n", last) + 1 or len(text)
        text = _without_comments(text[:end]) + text[end:]
    return Body(respell(text), first.line.number)


def _without_comments(text: str) -> str:
    """Drop those that cannot be part of a note. The others are judged row by row."""
    bare = COMMENT.sub("", text)
    has_notes = bare.encode(errors="replace").translate(None, _NUMERIC_BYTES)
    if not has_notes and not any(mark in text for mark in ("\t#", "\t%", "%,", "%;", "%\t")):
        return bare
    return _COMMENT_AFTER_NUMBERS.sub(lambda row: (row[1] or "").rstrip(" "), text)


def _first_row(
    entries: list[_Entry], anchor: int, rows: list[str], dialect: Dialect, names: Sequence[str]
) -> int:
    """Go up from the anchor as long as the lines are rows of data with notes."""

    def cells_of(place: int) -> list[str]:
        return dialect.cells(respell(entries[place].line.text))

    def numbers_in(cells: list[str]) -> set[int]:
        kinds = (read_cell(cell, dialect.decimal)[0] for cell in cells)
        return {n for n, kind in enumerate(kinds) if Kind.EMPTY < kind < Kind.WORD}

    model = cells_of(anchor)
    is_headed = anchor and len(list(filter(None, cells_of(anchor - 1)))) == len(model)
    if not is_headed and _are_pandas_titles(entries[anchor : anchor + 2], dialect):
        return anchor + 1
    if not anchor or not entries[anchor - 1].numbers:
        return anchor
    counts = Counter(column for row in rows for column in numbers_in(dialect.cells(row)))
    numeric = {column for column, count in counts.items() if 2 * count >= len(rows)}

    def is_row(place: int) -> bool:
        cells = cells_of(place)
        found = numbers_in(cells) & numeric
        if not found:
            return False
        if found == numeric:
            return True
        if dialect.delimiter is None:
            return len(cells) == len(model) and 2 * len(found) >= len(numeric)
        is_rest_empty = not any(cells[n] for n in numeric - found if n < len(cells))
        return is_rest_empty or (min(numeric) in found and 2 * len(found) >= len(numeric))

    # Below a header with known names, no line with a number is a title.
    for place in range(anchor - 1, -1, -1) if names else ():
        cells = cells_of(place)
        count = len(numbers_in(cells) & numeric)
        if count < len(numeric) and len(names_in(cells, names)) > count:
            below = range(place + 1, anchor)
            return next((n for n in below if numbers_in(cells_of(n)) & numeric), anchor)

    start = anchor
    while start and is_row(start - 1):
        start -= 1
    if start == anchor:
        return start

    # The top one may yet be a title such as "100 samples", or a header such as "case,10,20".
    top, found = cells_of(start), numbers_in(cells_of(start))
    titles = dialect.split(entries[start - 1].line.text) if start else []
    has_header = any(map(is_note_title, titles))
    if has_header or (dialect.delimiter is not None and len(titles) >= len(top)):
        return start
    if not found >= numeric:
        return start + (not names or 0 not in found)
    if dialect.delimiter is None and not any(entry.words for entry in entries[anchor:]):
        are_counts = all(cells_of(n)[0].isdigit() for n in range(start, anchor))
        if numeric == {0} and are_counts and not all(row.strip().isdigit() for row in rows):
            return anchor
    recurs = any(set(entries[start].words) & set(entry.words) for entry in entries[start + 1 :])
    is_whole = all(top[column].isdigit() for column in numeric)
    leads = 0 in numeric and (len(numeric) > 1 or dialect.delimiter is not None)
    if recurs or leads or not is_whole:
        return start
    is_like_next = entries[start + 1].words and all(
        cell.lstrip("-").isdigit() for n, cell in enumerate(cells_of(start + 1)) if n in numeric
    )
    return start if is_like_next else start + 1


def _are_pandas_titles(pair: list[_Entry], dialect: Dialect) -> bool:
    """Recognise ",0,1,2" above a row that has a label."""
    cells = dialect.cells(pair[-1].line.text)
    return any(cells[:1]) and len(cells) == pandas_width(pair[0].line.text, dialect)
