"""What the lines above a table's data say about its columns."""

from __future__ import annotations

import re
import reprlib
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..text import LineError
from .cells import is_number, is_word, respell, to_number, unescape
from .dialect import COMMENT, Dialect

_COUNTER_TITLE = re.compile(
    r"[#%]?\W*((run|row|case|job|task|node|point|sample)\W?_?)?(id|idx|index|no|nr|num|number|)\.?"
    r"|unnamed: \d+(\.\d+)?|level_0",
    re.IGNORECASE,
)
_NOTE_TITLE = re.compile(
    r"(note|notiz(en)?|nota|comment(aire|ario)?|kommentare?|remark|remarque|(be|an)merkung(en)?"
    r"|status|message|label|description|text)s?",
    re.IGNORECASE,
)
_SIMPLE_UNIT = (
    r"[kMGcmµμun]?(m|s|g|N|Nm|Pa|bar|J|Wh?|V|Hz|mol|rad|[lL])|[mk]?A|K|(°|deg ?)[CF]?|C|h|sec|min"
    r"|[pk]si|atm|lbf?|ft|in|rpm|dB|ppm|%|percent|(second|met(er|re)|degree)s?|EUR|USD|[$€]"
)
_POWER = rf"\(?(?:{_SIMPLE_UNIT})(\^?-?\d|[²³])?\)?"
# Some programs write each column's type in the place of its unit.
_UNIT = re.compile(
    r"[\[(](\D*|1|([^\W\d]|1/|10\^|°).*)[\])]"
    rf"|(1/|1(0\^|e)-?\d+ )?{_POWER}([/*·. ]{_POWER}){{0,5}}|units?:?"
    r"|(int|float)\d*|integer|double|real|str(ing)?|bool"
)
_NO_UNIT = ("", "-", "--", "1", "#", "none")
# A header stands at most this many lines above the data, with units or rulers in between.
_NEAR_LINES = 4


class Line(NamedTuple):
    """`numbers` counts whatever is not among the `words`."""

    number: int
    text: str
    offset: int = 0
    words: Sequence[str] = ()
    numbers: int = 0


def is_counter_title(title: str | None) -> bool:
    """The empty title counts too: pandas and R give it to their row labels."""
    return title is not None and len(title) < 30 and bool(_COUNTER_TITLE.fullmatch(title))


def is_note_title(title: str | None) -> bool:
    return title is not None and bool(_NOTE_TITLE.fullmatch(title))


def _plain(title: str) -> str:
    return unicodedata.normalize("NFKC", title).replace("\N{MINUS SIGN}", "-").strip()


def bare(title: str) -> str:
    """Drop a comment's mark and a unit in brackets."""
    return re.sub(r"(?<=.)[\[(][^\[(]*[\])]$", "", _plain(title).lstrip("#% ")).strip()


# How a name and a title are compared, from the surest way on.
_COMPARISONS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (str, str),
    (_plain, _plain),
    # Excel takes UTF-8 without a byte-order mark for Windows-1252, and saves in that.
    (lambda name: name.encode(errors="replace").decode("cp1252", errors="replace").strip(), str),
    (lambda name: name.encode("cp1252", errors="replace").decode("cp1252"), str),
    (bare, bare),
    (lambda name: bare(name).casefold(), lambda title: bare(title).casefold()),
)


def names_in(titles: Sequence[str | None], names: Sequence[str]) -> dict[int, list[int]]:
    """Map the place of each name that is found to the columns that bear it."""
    found: dict[int, list[int]] = {}
    free = {column: title for column, title in enumerate(titles) if title}
    for spell_name, spell_title in _COMPARISONS if names else ():
        columns: dict[str, list[int]] = {}
        for column, title in free.items():
            columns.setdefault(spell_title(title), []).append(column)
        keys = {place: spell_name(name) for place, name in enumerate(names) if place not in found}
        unique = {key for key, count in Counter(keys.values()).items() if key and count == 1}
        found |= {place: columns[k] for place, k in keys.items() if k in unique and k in columns}
        free = {n: title for n, title in free.items() if spell_title(title) not in unique}
    return found


def _are_units(cells: Sequence[str | None]) -> bool:
    units = [cell for cell in cells if cell and cell not in _NO_UNIT]
    return bool(units) and all(map(_UNIT.fullmatch, units))


def take_lower_headers(lines: list[Line]) -> list[Line]:
    """Remove the header's rows that have numbers: units such as 1/s, and the levels of pandas."""
    taken: list[Line] = []
    top = next((n for n, line in enumerate(lines[:200]) if line.numbers >= len(line.words)), 0)
    for place in range(1, top + 3):
        while lines[place + 1 :] and len(taken) < _NEAR_LINES - 1 and _is_lower(lines[place - 1 :]):
            taken.append(lines.pop(place))
    return taken


def _is_lower(lines: list[Line]) -> bool:
    header, line = lines[:2]
    if not line.numbers or len(header.words) <= header.numbers:
        return False
    dialect = Dialect(next((mark for mark in ";\t," if mark in line.text), None))
    titles, cells, *rows = (dialect.split(respell(row.text)) for row in lines[:20])
    if len(titles) != len(cells):
        return False
    if _are_units(cells):
        pairs = (pair for row in rows for pair in zip(cells, row, strict=False))
        return any(cell not in _NO_UNIT and is_number(below) for cell, below in pairs)
    # The rows of data have labels, and the levels have none.
    labels = [row[0] for row in rows[not any(rows[0][:1]) :] if row]
    is_level = not titles[0] or (is_counter_title(titles[0]) and set(cells) <= {"0", *_NO_UNIT})
    is_unlabelled = len(cells) > 1 and cells[0] in ("", "-") and all(titles[1:])
    return bool(is_level and is_unlabelled and labels and all(labels))


def find_titles(
    above: list[Line], rows: list[list[str]], dialect: Dialect, names: Sequence[str]
) -> tuple[Line | None, tuple[str | None, ...]]:
    """Return the line that fits the columns and is most like names, and its titles."""
    header, titles, best = None, tuple[str | None, ...](), (-1, False, False)
    for line in reversed(above[-_NEAR_LINES:]):
        for place, reading in enumerate(_readings(line.text, dialect)):
            fitted = _fitted(reading, rows, dialect)
            counts = any(title and title.strip("-") and is_counter_title(title) for title in fitted)
            rank = (len(names_in(fitted, names)), not _are_units(fitted), counts)
            # Only a line with as many cells can be the upper row of the same header.
            is_upper = place == 0 and len(fitted) == len(titles)
            is_level = titles[:1] == ("",) and (header != above[-1] or not above[-1].words)
            repeats = len(set(titles)) < len(titles) and not above[-1].numbers
            is_better = rank > best or (rank == best and (is_level or repeats))
            if fitted and (rank[0] > best[0] or (is_upper and is_better)):
                header, titles, best = line, fitted, rank
    block = [dialect.split(line.text) for line in above if header and line.number >= header.number]
    for lower in block[1:]:
        if len(lower) == len(block[0]):
            titles = _completed(titles, lower)
    return header, titles


def _completed(titles: tuple[str | None, ...], lower: list[str]) -> tuple[str | None, ...]:
    """A lower row of the header tells equal titles apart, and fills in empty ones."""
    if len(lower) < len(titles) or _are_units(lower) or not any(map(str.isalnum, "".join(lower))):
        return titles
    upper = [*titles, *[""] * (len(lower) - len(titles))]
    for n in range(1, len(upper)):  # A spreadsheet's merged cell has its title on the left.
        upper[n] = upper[n] or (upper[n - 1] if lower[n - 1] and lower[n] else "")
    counts, pairs = Counter(upper), zip(upper, lower, strict=True)
    return tuple(f"{a} {b}".strip() if a == "" or (a and counts[a] > 1) else a for a, b in pairs)


def _readings(line: str, dialect: Dialect) -> list[list[str]]:
    """Return the ways to split a header, the likeliest first."""
    if not line.strip("-=_+|#%,; \t"):
        return []
    unmarked = re.sub(r"^\s*[#%]+ +", "", line)
    lines = dict.fromkeys([unmarked, line, COMMENT.sub("", line)])
    readings = [dialect.split(text) for text in lines]
    if dialect.delimiter in (None, "\t"):
        readings += [Dialect("\t").split(unmarked), re.split(r"\s{2,}", unmarked.strip())]
    if dialect.delimiter is not None and unmarked != line:  # np.savetxt(header="x y")
        readings.append(Dialect(None).split(unmarked))
    if line.startswith("\t"):
        readings.insert(0, Dialect("\t").split(line))
    return [[unescape(title) for title in titles] for titles in readings]


def _fitted(titles: list[str], rows: list[list[str]], dialect: Dialect) -> tuple[str | None, ...]:
    """Return the titles if they cover the numbers in the rows, and otherwise none."""
    # Numbers behind a word may be part of a note.
    ends = sorted(_last_number(cells, len(titles), dialect) for cells in rows[:20])
    needed = ends[len(ends) // 2]
    named = max((n + 1 for n, title in enumerate(titles) if title), default=0)
    longest = max(map(len, rows))
    is_data = named > 1 and titles[0] not in ("", "0") and all(map(is_number, titles[:named]))
    if not named or is_data:
        return ()
    labels = [cells[0] for cells in rows if cells]
    are_labels = len(set(labels)) == len(labels) and all(s.isdigit() or is_word(s) for s in labels)
    if named == needed - 1 == len(titles) and are_labels:
        return (None, *titles)  # R gives its row labels no title.
    if dialect.delimiter is None:
        fits = needed <= named <= longest + is_note_title(titles[named - 1])
    else:
        fits = needed <= len(titles) and (named > 1 or needed == 1)
    return tuple(titles[:named]) if fits else ()


def _last_number(cells: list[str], num_titles: int, dialect: Dialect) -> int:
    if dialect.delimiter is None and any(map(is_word, cells[num_titles - 1 : num_titles])):
        cells = cells[:num_titles]
    return next((n for n in range(len(cells), 0, -1) if is_number(cells[n - 1])), 0)


def pandas_width(line: str, dialect: Dialect) -> int | None:
    """Return how many cells stand below a header of an empty title and 0, 1, 2, ..."""
    titles = dialect.split(line)
    if dialect.delimiter is None and line[:1].isspace():
        titles.insert(0, "")
    is_counting = len(titles) > 1 and titles == ["", *map(str, range(len(titles) - 1))]
    return len(titles) if is_counting else None


def check_header(header: Line | None, row: Line, dialect: Dialect) -> None:
    """Refuse a table whose last title line, or first row, may not be what it seems."""
    titles = [] if header is None else dialect.split(COMMENT.sub("", header.text))
    cells = dialect.cells(row.text)
    named, filled = [title for title in titles if title], [cell for cell in cells if cell]

    numbers = sum(to_number(title, dialect.decimal) is not None for title in titles)
    is_of_pandas = header is not None and pandas_width(header.text, dialect) == len(cells)
    is_like_row = len(named) == len(filled) or 2 * numbers >= len(named)
    if header is not None and numbers and is_like_row and not is_of_pandas:
        shown = reprlib.repr(header.text.strip())
        raise doubt(header.number, f"{shown} may be a title or a row with a faulty cell")

    # pandas calls its columns 0, 1, 2, ...
    is_counting = filled == [str(n) for n in range(len(filled))]
    is_separated = dialect.delimiter is not None or "\t" in row.text
    has_two_cells = any(cells[1:]) or row.text.startswith("\t")
    has_header = len(named) == len(filled) or is_of_pandas
    if filled and is_counting and is_separated and has_two_cells and not has_header:
        shown = reprlib.repr(row.text.strip())
        raise doubt(row.number, f"{shown} may be data or the names of the columns")


def doubt(line: int, cause: str, remedy: str = "mend the file, or") -> LineError:
    advice = "say how many lines stand above the data with skip_rows"
    return LineError(line, f"{cause}; {remedy} {advice}")
