"""Work out how a text table is written: where its data start, what separates its cells, and
what its decimal mark is. Where a file can be read in two ways, say so rather than guess."""

from __future__ import annotations

import csv
import re
import reprlib
from dataclasses import dataclass

from .text import LineError, numbered_lines

MAX_TITLE_LINES = 1000
# The delimiter is judged on this many characters; a row that breaks with it later is an error.
SAMPLE_CHARACTERS = 2**16
# How a CSV file of one column tells a missing value from an empty row.
EMPTY_CELL = '""'

_UNSIGNED = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?"
# A spreadsheet's #N/A, #DIV/0! and #NAME? are bad cells, not comments.
_CELL_ERROR = r"(?:N/[AV]\b|NV\b|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"[#%](?<!\S.)(?!{_CELL_ERROR}).*")
_MISSING = re.compile(
    rf"[+-]?(nan\S*|inf(inity)?|na|n/a|null|none|missing|err(or)?|\*+|\?)|#{_CELL_ERROR}",
    re.IGNORECASE,
)
_NUMERIC_START = re.compile(r"[(\[{]*[+-]?\.?\d")
# Python would also read a lone j, which is the name of a column.
_NUMBER_LIKE = re.compile(r".*(\d|nan|inf)", re.IGNORECASE)
# Fortran drops the letter from an exponent of three digits: 1.0-100.
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")
_TOKEN = re.compile(r"[^\s,;\"]+")
_QUOTED = re.compile(r'"[^"\n]*"')

# Each is tried only on a text that holds one of its letters, as a pass over a large file is slow.
_RESPELLINGS = (
    ("dD", r"(?<=[\d.])[dD](?=[+-]?\d)", "e"),  # Fortran: 1.0D+00
    ("(", r"\( *([^\s,()]+) *, *([^\s,()]+) *\)", r"\1+\2j"),  # Fortran and C++: (1.0,2.0)
    ("iI", r"(?<=[\d.])(?:im?|I)(?![A-Za-z])", "j"),  # MATLAB, R and Julia: 2i, 2im
    ("j", rf"(?<=[\d.]) *([+-]) +(?=[+-]?{_UNSIGNED}j)", r"\1"),  # 1 + 2j
    ("j", r"\+([+-])", r"\1"),  # 1+-2j
    (";", r";(?=[ \t]*(?:\n|\Z))", ""),  # MATLAB ends a row with a semicolon
)


@dataclass(frozen=True)
class Dialect:
    """`delimiter` None means any white space."""

    delimiter: str | None
    decimal: str

    def split(self, line: str) -> list[str]:
        """Return a line's cells, unquoted and trimmed."""
        if '"' not in line:
            cells = line.split(self.delimiter)
        else:
            line = line if self.delimiter else line.replace("\t", " ").strip()
            try:
                reader = csv.reader([line], delimiter=self.delimiter or " ", skipinitialspace=True)
                cells = next(reader)
            except csv.Error:
                cells = [line]
        return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Layout:
    """A file cut in two: the last line above the data, and the data in standard spelling."""

    header: str
    header_line: int
    body: str
    first_line: int

    @property
    def first_row(self) -> str:
        end = self.body.find("\n")
        return self.body if end < 0 else self.body[:end]


def filled_columns(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if cell]


def to_number(cell: str, decimal: str) -> complex | None:
    """Return a cell's value, as a float unless it has an imaginary part, or None."""
    if "_" in cell or (decimal == "," and "." in cell) or not _NUMBER_LIKE.match(cell):
        return None
    cell = cell.replace(decimal, ".")
    try:
        return complex(cell) if "j" in cell else float(cell)
    except ValueError:
        match = _BARE_EXPONENT.fullmatch(cell)
        return float("e".join(match.groups())) if match else None


def find_layout(text: str, skip_rows: int | None) -> Layout:
    """Drop the comments and find the first row of numbers."""
    text = _without_comments(text)
    header, header_line, titles, word = "", 0, 0, ""
    for number, offset, line in numbered_lines(text):
        tokens = ["nan"] if line == EMPTY_CELL else _TOKEN.findall(line[:SAMPLE_CHARACTERS])
        if not tokens or number <= (skip_rows or 0):
            continue
        words = [token for token in tokens if not _may_be_data(token)]
        # A sign may stand alone within a complex number, but a row of dashes is a ruler.
        if skip_rows is not None or (len(words) < len(tokens) and set(words) <= set("+-()")):
            return Layout(header, header_line, _respell(text[offset:]), number)
        header, header_line, titles, word = line, number, titles + 1, words[0]
        if titles > MAX_TITLE_LINES:
            break
    if not header:
        raise ValueError("the file holds no numbers")
    raise LineError(
        header_line,
        f"{reprlib.repr(word)} is not a number, and the file has no row of numbers alone",
    )


def find_dialect(layout: Layout, decimal: str | None, *, integers: bool) -> Dialect:
    """Choose the delimiter and, unless the caller names it, the decimal mark."""
    sample = _QUOTED.sub("0", layout.body[:SAMPLE_CHARACTERS])
    delimiter: str | None
    if ";" in sample:
        delimiter = ";"
    elif "," not in sample:
        delimiter = None
    elif re.search(r"^,|,[,\s]|\s,|,$", sample, re.MULTILINE):
        delimiter = ","
    elif re.search(r"\S[^\S\n]+\S", sample):
        delimiter = None
    elif decimal is None:
        delimiter = "," if _commas_separate(layout, integers=integers) else None
    else:
        delimiter = "," if decimal == "." or '"' in layout.body else None
    return Dialect(delimiter, decimal or _find_decimal(layout, delimiter))


def _without_comments(text: str) -> str:
    """Comments are mostly at the top, so the slow pattern stops at the last of them."""
    last = max(text.rfind("#"), text.rfind("%"))
    if last < 0:
        return text
    end = text.find("\n", last) + 1 or len(text)
    return _COMMENT.sub("", text[:end]) + text[end:]


def _may_be_data(token: str) -> bool:
    """Tell a number, a mistyped number or a mark for a missing one from a word."""
    return bool(_NUMERIC_START.match(token) or _MISSING.fullmatch(token))


def _respell(body: str) -> str:
    for letters, pattern, replacement in _RESPELLINGS:
        if any(letter in body for letter in letters):
            body = re.sub(pattern, replacement, body)
    return body


def _commas_separate(layout: Layout, *, integers: bool) -> bool:
    """Decide between columns and decimal commas, where commas only ever stand between digits."""
    body = layout.body
    if "." in body:
        if not re.search(r"^(?![+-]?[1-9]\d{0,2}(,\d{3})*(\.\d+)?$).", body, re.MULTILINE):
            raise _ambiguous(layout, ",", "commas may separate columns or thousands", '"."')
        if not re.search(r"^(?![+-]?[1-9]\d{0,2}(\.\d{3})*(,\d+)?$).", body, re.MULTILINE):
            raise _ambiguous(layout, ",", "points may separate decimals or thousands", '"."')
        return True
    if "j" in body and re.search(r",\d+([eE][+-]?\d+)?[+-]\d+,", body):  # 1,5+2,5j
        return False
    if '"' in body or re.search(r",[+-]|,.*,|[eE][+-]?\d+,|j,|^[+-]?0\d", body, re.MULTILINE):
        return True
    # No program writes a column's cell as 05 or 25e+03, but R writes an integer as 1e+05.
    if re.search(r",0\d|,\d\d+[eE]" if integers else r",0\d|-0,|,\d+[eE][+-]\d\d", body):
        return False
    if integers:
        return True
    raise _ambiguous(layout, ",", "the comma may separate decimals or two columns", '"," or "."')


def _find_decimal(layout: Layout, delimiter: str | None) -> str:
    body = layout.body
    has_comma = "," in body
    if delimiter == ",":
        has_comma = '"' in body and any("," in cell for cell in _QUOTED.findall(body))
    mark = "," if has_comma else "."
    if has_comma and "." in body:
        # The cell that breaks with the first mark is reported when it is parsed.
        return "." if delimiter == "," or body.index(".") < body.index(",") else ","
    # Only spreadsheets group thousands, and those that use points for it write semicolons.
    if mark in body and (has_comma or delimiter == ";"):
        cells = " ".join(_QUOTED.findall(body)) if delimiter == "," else body
        escaped = re.escape(mark)
        not_thousands = rf"{escaped}(?!\d{{3}}(?![\deEj]))|(?<!\d)0?{escaped}|\d{{4}}{escaped}"
        if not re.search(not_thousands, cells):
            cause = f"{mark!r} may separate decimals or thousands, which are not supported"
            raise _ambiguous(layout, '"[^"]*,' if delimiter == "," else escaped, cause, f'"{mark}"')
    return mark


def _ambiguous(layout: Layout, pattern: str, cause: str, choices: str) -> LineError:
    """Return an error about the first line that matches a pattern."""
    lines = numbered_lines(layout.body)
    number, _, line = next(entry for entry in lines if re.search(pattern, entry[2]))
    return LineError(
        layout.first_line + number - 1,
        f"in {reprlib.repr(line.strip())}, {cause}; name the decimal mark with decimal={choices}",
    )
