"""Find where a text table's data begin, below any titles, and how they are written."""

from __future__ import annotations

import itertools
import re
import reprlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..._base.checks import check_choice, check_int
from ..text import LineError, numbered_lines
from .cells import CELL_ERROR, Kind, is_number, read_cell, respell, words_and_numbers
from .dialect import COMMENT, Body, Dialect, find_dialect, without_row_ends
from .header import (
    Line,
    check_header,
    find_titles,
    is_note_title,
    names_in,
    pandas_width,
    take_lower_headers,
)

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
    The columns titled as `labels` are text. With `lenient`, any column may hold labels, and the
    caller checks the cells that it uses.
    """

    decimal: str | None = None
    skip_rows: int | None = None
    integers: bool = False
    holes: bool = False
    names: Sequence[str] = ()
    labels: Sequence[str] = ()
    lenient: bool = False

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


def find_layout(text: str, hints: Hints) -> Layout:
    """Cut a file into its header and its data."""
    skip_rows, names = hints.skip_rows, hints.names
    text = with_cells_on_one_line(text)
    above, entries = _first_lines(text, skip_rows or 0)
    above += take_lower_headers(entries) if skip_rows is None else []
    anchor = _surely_data(entries) if skip_rows is None else 0
    sample = [entry for entry in entries[anchor:] if entry.numbers] or entries[anchor:]
    rows = [respell(entry.text) for entry in sample]
    body = _body(text, entries[anchor])
    previous = entries[anchor - 1].text if anchor else ""
    dialect = find_dialect(body, rows, previous, hints.decimal, integers=hints.integers)

    freed = _with_notes_in_front(text, sample, dialect)
    if hints.labels or hints.lenient:
        freed = _with_marks_in_labels(freed, sample, dialect)
    if freed != text:
        return find_layout(freed, hints)

    top = _first_alike(entries, anchor, dialect, names) if hints.labels or hints.holes else anchor
    start = _first_row(entries, top, rows, dialect, names) if skip_rows is None else anchor
    body = body if start == anchor else _body(text, entries[start])
    rows = [respell(entry.text) for entry in entries[start:]]
    if dialect.delimiter != ";":
        body = Body(without_row_ends(body.text), body.first_line)
        rows = [without_row_ends(row) for row in rows]
    if dialect.delimiter is None and any(entry.words for entry in entries[start:anchor]):
        is_ragged = len({len(dialect.cells(row)) for row in rows}) > 1
        dialect = Dialect(None, dialect.decimal, dialect.joins_words or is_ragged)
    cells = [dialect.cells(row) for row in rows]
    marks = set("".join(filter(is_number, itertools.chain(*cells)))) if start < anchor else set()
    if "," in marks and "." not in marks and dialect.decimal == ".":
        # The rows that were judged had only whole numbers.
        dialect = find_dialect(body, rows, previous, hints.decimal, integers=hints.integers)

    above = [line for line in above if line.number < body.first_line]
    header, titles = find_titles(sorted(above + entries[:start]), cells, dialect, names)
    if skip_rows is None and not names_in(titles, names):
        last = entries[start - 1] if start else None
        check_header(last, Line(body.first_line, rows[0]), dialect)
    # R quotes its row labels, and pandas leaves a space for their title.
    is_quoted = header and header.text.startswith('"') and body.text.startswith('"')
    is_indented = header and header.text.startswith(" ") and not body.text.startswith(" ")
    if titles[:1] == (None,) and (is_quoted or is_indented):
        titles = ("", *titles[1:])
    is_comment = header is not None and header.text.lstrip(" ").startswith(("#", "%"))
    header_line = header.number if header and skip_rows is None and not is_comment else None
    return Layout(body, dialect, titles, header_line, max(map(len, cells)))


def with_cells_on_one_line(text: str) -> str:
    """A quoted note may have line breaks. They move behind its row, to keep the lines' numbers."""
    if '"' not in text or not re.search(r'^(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+"', text, re.MULTILINE):
        return text
    marked = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text)
    return "\n".join(row.replace("\0", " ") + "\n" * row.count("\0") for row in marked.split("\n"))


def _with_notes_in_front(text: str, sample: list[Line], dialect: Dialect) -> str:
    """Where the first column is text, a row that begins with # or % is no comment."""
    if dialect.delimiter is None or not ("#" in text or "%" in text):
        return text
    kinds = [read_cell(respell(dialect.split(e.text)[0]), dialect.decimal)[0] for e in sample]
    is_text = Kind.WORD in kinds and 2 * kinds.count(Kind.NUMBER) < len(sample)
    if not is_text and dialect.delimiter != "\t":
        return text
    start = r"[ \t]*+" if is_text else r"\t++"
    number = rf'{dialect.delimiter}[ "]*+[-+.]*+\d[-+.,\deEdD]{{0,40}}"?({dialect.delimiter}|$)'
    row = rf"^({start})[#%](?!{CELL_ERROR})(?=.*{number})"
    return re.sub(row, r"\1note ", text, flags=re.MULTILINE)


def _with_marks_in_labels(text: str, sample: list[Line], dialect: Dialect) -> str:
    """In a row with the usual count of cells, "5 % Cr" before a further cell is no comment."""
    mark = dialect.delimiter
    if mark is None or not (" #" in text or " %" in text):
        return text
    usual = Counter(len(dialect.split(line.text)) for line in sample).most_common(1)[0][0]

    def freed(row: re.Match[str]) -> str:
        is_row = len(dialect.split(row[0])) == usual
        return re.sub(rf"(?<=\d )[#%](?=.*{mark})", "note", row[0]) if is_row else row[0]

    return re.sub(r"^(?![ \t]*+[#%])(?=.*\d [#%]).*", freed, text, flags=re.MULTILINE)


def _first_lines(text: str, skip_rows: int) -> tuple[list[Line], list[Line]]:
    """Return the lines that cannot be data, and the others as far as a sample of data reaches."""
    above: list[Line] = []
    entries: list[Line] = []
    plain: int | None = None
    for number, offset, content in numbered_lines(text):
        if number <= skip_rows or _COMMENT_LINE.match(content):
            if plain is None and content.strip():
                above = [*above[-SAMPLE_ROWS:], Line(number, content)]
            continue
        words, numbers = words_and_numbers(COMMENT.sub("", content[:SAMPLE_CHARACTERS]))
        if not words and not numbers:
            continue
        if plain is None and not words:
            plain = len(entries)
        entries.append(Line(number, content, offset, words, numbers))
        is_long = plain is not None and offset > entries[plain].offset + SAMPLE_CHARACTERS
        if is_long or len(entries) > (MAX_TITLE_LINES if plain is None else plain) + SAMPLE_ROWS:
            break
    if not entries:
        raise ValueError("the file holds no numbers")
    return above, entries


def _surely_data(entries: list[Line]) -> int:
    """Return the first line of numbers alone or, if all have notes, one well below the titles."""
    # A lone number, such as a year, is a title if a header and wider rows follow.
    sizes = [len(entry.words) + entry.numbers for entry in entries[:4]]
    top = next((n for n, size in enumerate(sizes[:-1]) if size > 1), 0)
    header, row = entries[top], entries[top : top + 2][-1]
    top *= len(header.words) >= header.numbers and not row.words and row.numbers == sizes[top]
    for place in range(top, len(entries)):
        if not entries[place].words:
            return place
    numbered = [n for n, entry in enumerate(entries) if entry.numbers]
    if not numbered:
        number, _, _, words, _ = entries[-1]
        cause = f"{reprlib.repr(words[0])} is not a number, and the file has no row of numbers"
        raise LineError(number, cause)
    return numbered[max(len(numbered) // 2, len(numbered) - SAMPLE_ROWS)]


def _body(text: str, first: Line) -> Body:
    """Comments are mostly at the top, so the slow pattern stops at the last of them."""
    text = text[first.offset :]
    if (last := max(text.rfind("#"), text.rfind("%"))) >= 0:
        end = text.find("\n", last) + 1 or len(text)
        head, bare = text[:end], COMMENT.sub("", text[:end])
        # Those that may be part of a note stay, and are judged row by row.
        has_notes = bare.encode(errors="replace").translate(None, _NUMERIC_BYTES)
        if has_notes or any(mark in head for mark in ("\t#", "\t%", "%,", "%;", "%\t")):
            bare = _COMMENT_AFTER_NUMBERS.sub(lambda row: (row[1] or "").rstrip(" "), head)
        text = bare + text[end:]
    return Body(respell(text), first.number)


def _first_alike(entries: list[Line], anchor: int, dialect: Dialect, names: Sequence[str]) -> int:
    """Where all rows have words, the anchor may stand below a remark or a repeated header."""

    def pattern(line: Line) -> list[bool]:
        return [is_number(cell) for cell in dialect.cells(respell(line.text))]

    wanted = pattern(entries[anchor])
    # Above the first header, a line such as "mesh,40,40" is a setting.
    headers = (n for n in range(anchor) if not any(pattern(entries[n])))
    top = next((n for n in headers if names_in(dialect.cells(entries[n].text), names)), 0)
    alike = (n for n in range(top, anchor) if sum(wanted) > 1 and pattern(entries[n]) == wanted)
    return next(alike, anchor)


def _first_row(
    entries: list[Line], anchor: int, rows: list[str], dialect: Dialect, names: Sequence[str]
) -> int:
    """Go up from the anchor as long as the lines are rows of data with notes."""

    def cells_of(place: int) -> list[str]:
        return dialect.cells(respell(entries[place].text))

    def numbers_in(cells: list[str]) -> set[int]:
        kinds = (read_cell(cell, dialect.decimal)[0] for cell in cells)
        return {n for n, kind in enumerate(kinds) if Kind.EMPTY < kind < Kind.WORD}

    model = cells_of(anchor)
    is_headed = anchor and len(list(filter(None, cells_of(anchor - 1)))) == len(model)
    following = dialect.cells(entries[anchor : anchor + 2][-1].text)
    is_of_pandas = len(following) == pandas_width(entries[anchor].text, dialect)
    if is_of_pandas and following[0] and not is_headed:
        return anchor + 1
    if not anchor or not entries[anchor - 1].numbers:
        return anchor
    sample = [dialect.cells(row) for row in rows]
    counts = Counter(column for cells in sample for column in numbers_in(cells))
    numeric = {column for column, count in counts.items() if 2 * count >= len(rows)}
    # A status such as "error" or "none" looks like a missing number, but has no digits.
    digits = {n for cells in sample for n, cell in enumerate(cells) if re.search(r"\d", cell)}
    numeric = (dialect.delimiter and numeric & digits) or numeric

    def is_row(place: int) -> bool:
        cells = cells_of(place)
        found = numbers_in(cells) & numeric
        if not found or found == numeric:
            return bool(found)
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
    titles = dialect.split(entries[start - 1].text) if start else []
    if any(map(is_note_title, titles)) or (dialect.delimiter and len(titles) >= len(top)):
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
    lower = [cell.lstrip("-") for n, cell in enumerate(cells_of(start + 1)) if n in numeric]
    return start if entries[start + 1].words and all(map(str.isdigit, lower)) else start + 1
