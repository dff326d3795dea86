"""What the lines above a table's data say about its columns."""

from __future__ import annotations

import re
import reprlib
import unicodedata
from collections import Counter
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
_SIMPLE_UNIT = (
    r"[kMGcmµμun]?(m|s|g|N|Nm|Pa|bar|J|Wh?|V|Hz|mol|rad|[lL])|[mk]?A|K|(°|deg ?)[CF]?|C|h|sec|min"
    r"|[pk]si|atm|lbf?|ft|in|rpm|dB|ppm|%|percent|(second|met(er|re)|degree)s?|EUR|USD|[$€]"
)
_POWER = rf"(?:{_SIMPLE_UNIT})(\^?-?\d|[²³])?"
# Some programs write each column's type in the place of its unit.
_UNIT = re.compile(
    r"[\[(](\D*|1|([^\W\d]|1/|10\^|°).*)[\])]"
    rf"|(1/|1(0\^|e)-?\d+ )?{_POWER}([/*·. ]{_POWER}){{0,5}}|units?:?"
    r"|(int|float)\d*|integer|double|real|str(ing)?|bool"
)
_NO_UNIT = ("", "-", "--", "1", "#", "none")
_NO_LABEL = re.compile(r'("")?[,;\t]')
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


def _are_units(cells: Sequence[str | None]) -> bool:
    units = [cell for cell in cells if cell and cell not in _NO_UNIT]
    return bool(units) and all(map(_UNIT.fullmatch, units))


def continues_header(header: Line, line: Line, *below: Line) -> bool:
    """Recognise a second row of titles that has numbers: units, or a level of pandas."""
    delimiter = next((mark for mark in ";\t," if mark in line.text), None)
    titles, cells = (Dialect(delimiter).split(row.text) for row in (header, line))
    if not line.numbers or len(header.words) <= header.numbers or len(titles) != len(cells):
        return False
    if _are_units(cells):
        return True
    # The rows of data have labels, and the levels have none.
    rows = below[1:] if _NO_LABEL.match(below[0].text) else below
    has_labels = rows and all(row.text.lstrip('"')[:1].isalnum() for row in rows)
    is_level = not titles[0] or (is_counter_title(titles[0]) and set(cells[1:]) == {"0"})
    return bool(has_labels and is_level and not cells[0] and all(cells[1:]))


def find_titles(
    above: list[Line], rows: list[list[str]], dialect: Dialect, names: Sequence[str]
) -> tuple[Line | None, tuple[str | None, ...]]:
    """Return the line that fits the columns and is most like names, and its titles."""
    best: tuple[Line | None, tuple[str | None, ...]] = None, ()
    best_rank: tuple[int, ...] = ()
    for line in reversed(above[-_NEAR_LINES:]):
        for place, reading in enumerate(_readings(line.text, dialect)):
            if not (titles := _fitted(reading, rows, dialect)):
                continue
            # Only a line with as many cells can be the upper row of the same header.
            is_upper = place == 0 and len(titles) == len(best[1]) and best[0] is not None
            is_repeating = len(set(best[1])) < len(best[1]) or best[1][:1] == titles[:1] == ("",)
            counts = any(title and is_counter_title(title) and title != "-" for title in titles)
            rank = (len(names_in(titles, names)), not _are_units(titles), counts)
            is_better = rank > best_rank or (rank == best_rank and is_repeating)
            if rank[:1] > best_rank[:1] or (is_upper and is_better):
                best, best_rank = (line, titles), rank
    header, titles = best
    for line in above[above.index(header) + 1 :] if header else ():
        titles = _completed(titles, dialect.split(line.text))
    return header, titles


def _completed(titles: tuple[str | None, ...], lower: list[str]) -> tuple[str | None, ...]:
    """A lower row of the header tells equal titles apart, and may name the row labels."""
    if len(lower) < len(titles) or _are_units(lower) or not any(map(str.isalnum, "".join(lower))):
        return titles
    counts = Counter(titles)
    return tuple(
        f"{title} {cell}".strip() if title == "" or (title and counts[title] > 1) else title
        for title, cell in zip(titles, lower, strict=False)
    )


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
