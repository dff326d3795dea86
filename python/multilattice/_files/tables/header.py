"""What the lines above a table's data say about its columns."""

from __future__ import annotations

import re
import reprlib
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..text import LineError
from .cells import is_number, is_word, to_number, unescape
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
# A header stands at most this many lines above the data, with units or rulers in between.
_NEAR_LINES = 4


class Line(NamedTuple):
    number: int
    text: str


def is_counter_title(title: str | None) -> bool:
    """The empty title counts too: pandas and R give it to their row labels."""
    return title is not None and len(title) < 30 and bool(_COUNTER_TITLE.fullmatch(title))


def is_note_title(title: str | None) -> bool:
    return title is not None and bool(_NOTE_TITLE.fullmatch(title))


def _plain(title: str) -> str:
    return unicodedata.normalize("NFKC", title).replace("\N{MINUS SIGN}", "-").strip()


def _loose(title: str) -> str:
    """Drop a comment's mark, a unit in brackets and the case."""
    return re.sub(r"(?<=.)[\[(][^\[(]*[\])]$", "", _plain(title).lstrip("#% ")).strip().casefold()


def _in_windows_1252(title: str) -> str:
    return title.encode("cp1252", errors="replace").decode("cp1252")


def _as_misread(title: str) -> str:
    """Excel takes UTF-8 without a byte-order mark for Windows-1252."""
    return title.encode(errors="replace").decode("cp1252", errors="replace").strip()


# How a name and a title are compared, from the surest way on.
_COMPARISONS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (str, str),
    (_plain, _plain),
    (_as_misread, str),
    (_in_windows_1252, str),
    (_loose, _loose),
)


def names_in(titles: Sequence[str | None], names: Sequence[str]) -> dict[int, list[int]]:
    """Map the place of each name that is found to the columns that bear it."""
    found: dict[int, list[int]] = {}
    free = {column: title for column, title in enumerate(titles) if title}
    for spell_name, spell_title in _COMPARISONS if names else ():
        columns: dict[str, list[int]] = {}
        for column, title in free.items():
            columns.setdefault(spell_title(title), []).append(column)
        wanted: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            if place not in found:
                wanted.setdefault(spell_name(name), []).append(place)
        for key, places in wanted.items():
            if key and key in columns and len(places) == 1:
                found[places[0]] = columns[key]
                for column in columns[key]:
                    del free[column]
    return found


def find_titles(
    above: list[Line], rows: list[list[str]], dialect: Dialect, names: Sequence[str]
) -> tuple[Line | None, tuple[str | None, ...]]:
    """Return the header and its titles: the nearest line that fits, or one with more `names`."""
    best: tuple[Line | None, tuple[str | None, ...]] = None, ()
    most_names = -1
    for line in reversed(above[-_NEAR_LINES:]):
        for titles in _readings(line.text, dialect):
            fitted = _fitted(titles, rows, dialect)
            if fitted and (count := len(names_in(fitted, names))) > most_names:
                best, most_names = (line, fitted), count
    return best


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


def are_shuffled(titles: Sequence[str | None]) -> bool:
    """Recognise names such as k2, k1 or x1, x10, x2."""
    matches = [m for title in titles if (m := re.fullmatch(r"(\D++)(\d{1,9})\D?", title or ""))]
    numbers = [int(match[2]) for match in matches]
    return len({match[1] for match in matches}) == 1 and numbers != sorted(numbers)


def doubt(line: int, cause: str, remedy: str = "mend the file, or") -> LineError:
    return LineError(
        line, f"{cause}; {remedy} say how many lines stand above the data with skip_rows"
    )
