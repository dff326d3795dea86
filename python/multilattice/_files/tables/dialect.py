"""Work out what separates a text table's cells, and what its decimal mark is. Where a file can be
read in two ways, say so rather than guess."""

from __future__ import annotations

import csv
import itertools
import re
import reprlib
from dataclasses import dataclass

from ..._base.cached import cached_property
from ..text import LineError
from .cells import CELL_ERROR, EMPTY_CELL, is_number, is_word, words_and_numbers

COMMENT = re.compile(rf"[#%](?<!\S.)(?!{CELL_ERROR}).*")
_QUOTED = re.compile(r'"[^"\n]*"')
_NO_DECIMAL_COMMA = re.compile(r"(?<!\d),|,(?!\d)|[.:]\d++,|,\d++[.,:]")
# MATLAB ends a row with a semicolon.
_ROW_END = re.compile(r";(?=[ \t]*+(?:\n|\Z))")


@dataclass(frozen=True)
class Dialect:
    """`delimiter` None means any white space; then adjacent words may count as one note."""

    delimiter: str | None
    decimal: str = "."
    joins_words: bool = False

    def split(self, line: str) -> list[str]:
        """Return a line's cells, unquoted and trimmed."""
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        line = line if self.delimiter else line.replace("\t", " ").strip()
        reader = csv.reader([line], delimiter=self.delimiter or " ", skipinitialspace=True)
        try:
            return [cell.strip() for cell in next(reader)]
        except csv.Error:
            return [line.strip()]

    def cells(self, row: str) -> list[str]:
        """Like `split`, for a row of data, which may end in a comment."""
        cells = self.split(self._without_comment(row) if "#" in row or "%" in row else row)
        if not self.joins_words:
            return cells
        groups = itertools.groupby(cells, is_word)
        return [cell for words, group in groups for cell in ([" ".join(group)] if words else group)]

    def _without_comment(self, row: str) -> str:
        """Within a note, # and % are text."""
        comment = COMMENT.search(_QUOTED.sub(lambda quoted: "x" * len(quoted[0]), row))
        if comment is None:
            return row
        before = row[: comment.start()]
        if self.delimiter is None or not before.strip():
            return before
        last = before.rpartition(self.delimiter)[2]
        is_percentage = comment[0].startswith(f"%{self.delimiter}")
        follows_number = last.isspace() or is_number(last.strip(' \t"'))
        return before if follows_number and not is_percentage else row


@dataclass(frozen=True)
class Body:
    """Rows of data in standard spelling, and the number of their first line."""

    text: str
    first_line: int

    @cached_property
    def rows(self) -> list[str]:
        return self.text.split("\n")


def without_row_ends(text: str) -> str:
    return _ROW_END.sub("", text) if ";" in text else text


def find_dialect(
    body: Body, rows: list[str], header: str, decimal: str | None, *, integers: bool
) -> Dialect:
    """Choose the delimiter by some `rows` and, unless the caller names it, the decimal mark."""
    plain = [row for row in rows if not words_and_numbers(COMMENT.sub("", row))[0]]
    has_notes = len(plain) < len(rows)
    delimiter: str | None
    if (has_notes or ";" in header) and _separates(";", rows):
        delimiter = ";"
    elif _separates("\t", rows) and _has_tabs_alone(rows, has_notes=has_notes):
        delimiter = "\t"
    elif has_notes and _separates(",", [r for r in rows if _NO_DECIMAL_COMMA.search(r)], rows):
        delimiter = ","
    else:
        body = Body("\n".join(plain), body.first_line) if has_notes else body
        bare = (COMMENT.sub("", _QUOTED.sub("0", row)).rstrip() for row in plain)
        sample = without_row_ends("\n".join(bare))
        # A header such as "run,count" shows that "1,5" is two integers.
        integers = integers or bool(re.fullmatch(r"[^\s,;]+,[^\s,;]+", header.strip()))
        delimiter = _delimiter_of_numbers(body, sample, decimal, integers=integers)
    if not has_notes and not any(COMMENT.search(row) for row in rows):
        return Dialect(delimiter, decimal or _find_decimal(body, delimiter))
    cells = [Dialect(delimiter).cells(row) for row in rows]
    is_ragged = delimiter is None and len(set(map(len, cells))) > 1
    # Only numbers have a say, since notes have points and commas of their own.
    numbers = " ".join(filter(is_number, itertools.chain(*cells)))
    mark = "," if numbers.count(",") > numbers.count(".") else "."
    mark = decimal or _unless_thousands(body, numbers, mark, delimiter)
    return Dialect(delimiter, mark, is_ragged)


def _separates(delimiter: str, rows: list[str], among: list[str] | None = None) -> bool:
    """Tell whether the delimiter sets off a number in most rows."""
    split = (Dialect(delimiter).cells(row) for row in rows if delimiter in row)
    count = sum(len(cells) > 1 and any(map(is_number, cells)) for cells in split)
    return 2 * count > len(among or rows)


def _has_tabs_alone(rows: list[str], *, has_notes: bool) -> bool:
    """Tabs that merely align the columns count as white space."""
    if not has_notes and len({row.count("\t") for row in rows}) > 1:
        return False
    cells = (cell for row in rows for cell in Dialect("\t").cells(row))
    spaced = (cell for cell in cells if re.search("[ ,;]", cell) and not is_number(cell))
    crowded = sum(not words_and_numbers(cell)[0] for cell in spaced)
    return 2 * crowded < len(rows) if has_notes else not crowded


def _delimiter_of_numbers(
    body: Body, sample: str, decimal: str | None, *, integers: bool
) -> str | None:
    if ";" in sample:
        return ";"
    if re.search(r"^,|,[,\s]|\s,|,$", sample, re.MULTILINE):
        return ","
    if "," not in sample or re.search(r"\S[^\S\n]++\S", sample):
        return None
    text = without_row_ends(body.text)
    body = Body(text.replace(EMPTY_CELL, "") if '"' in text else text, body.first_line)
    if decimal is None:
        return "," if _commas_separate(body, integers=integers) else None
    return "," if decimal == "." or '"' in body.text else None


def _commas_separate(body: Body, *, integers: bool) -> bool:
    """Decide between columns and decimal commas, where commas only ever stand between digits."""
    text = body.text
    if "." in text:
        if not re.search(r"^(?![+-]?[1-9]\d{0,2}(,\d{3})*(\.\d+)?$).", text, re.MULTILINE):
            raise _ambiguous(body, ",", "commas may separate columns or thousands", '"."')
        if not re.search(r"^(?![+-]?[1-9]\d{0,2}(\.\d{3})*(,\d+)?$).", text, re.MULTILINE):
            raise _ambiguous(body, ",", "points may separate decimals or thousands", '"."')
        return True
    if "j" in text and re.search(r",\d+([eE][+-]?\d+)?[+-]\d+,", text):  # 1,5+2,5j
        return False
    if '"' in text or re.search(r",[+-]|,.*,|[eE][+-]?\d+,|j,|^[+-]?0\d", text, re.MULTILINE):
        return True
    # No program writes a column's cell as 05 or 25e+03, but R writes an integer as 1e+05.
    if re.search(r",0\d|,\d\d+[eE]" if integers else r",0\d|-0,|,\d+[eE][+-]\d\d", text):
        return False
    if integers:
        return True
    raise _ambiguous(body, ",", "the comma may separate decimals or two columns", '"," or "."')


def _find_decimal(body: Body, delimiter: str | None) -> str:
    text = body.text
    cells = " ".join(_QUOTED.findall(text)) if delimiter == "," else text
    if "," in cells and "." in text:
        # The cell that breaks with the first mark is reported when it is parsed.
        return "." if delimiter == "," or text.index(".") < text.index(",") else ","
    return _unless_thousands(body, cells, "," if "," in cells else ".", delimiter)


def _unless_thousands(body: Body, cells: str, mark: str, delimiter: str | None) -> str:
    # Only spreadsheets group thousands, and those that use points for it write semicolons.
    if mark in cells and (mark == "," or delimiter == ";"):
        escaped = re.escape(mark)
        not_thousands = rf"{escaped}(?!\d{{3}}(?![\deEj]))|(?<!\d)0?{escaped}|\d{{4}}{escaped}"
        if not re.search(not_thousands, cells):
            cause = f"{mark!r} may separate decimals or thousands, which are not supported"
            raise _ambiguous(body, '"[^"]*,' if delimiter == "," else escaped, cause, f'"{mark}"')
    return mark


def _ambiguous(body: Body, pattern: str, cause: str, choices: str) -> LineError:
    """Return an error about the first line that matches a pattern."""
    place = next((n for n, row in enumerate(body.rows) if re.search(pattern, row)), 0)
    shown, advice = reprlib.repr(body.rows[place].strip()), "name the decimal mark with decimal="
    return LineError(body.first_line + place, f"in {shown}, {cause}; {advice}{choices}")
