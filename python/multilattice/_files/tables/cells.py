"""What one cell of a text table holds, in any of the ways that programs spell it."""

from __future__ import annotations

import cmath
import re
from enum import IntEnum

# How a CSV file of one column tells a missing value from an empty row.
EMPTY_CELL = '""'
# A spreadsheet's #N/A, #DIV/0! and #NAME? are bad cells, not comments.
CELL_ERROR = r"(?:N/[AV]\b|NV\b|[A-Z/0]{1,12}[!?])"

_UNSIGNED = r"(?:\d++[.,]?\d*+|[.,]\d++)(?:[eEdD][+-]?\d+)?"
_MISSING = re.compile(
    rf"[+-]?(nan(\(\S*|[qs]|[+-]\S*)?|inf(inity)?|na|n/a|null|none|missing|err(or)?|\*+|\?)"
    rf"|#{CELL_ERROR}|<NA>",
    re.IGNORECASE,
)
_NUMERIC_START = re.compile(r"[(\[{]*[+-]?\.?\d")
_DATE_OR_TIME = re.compile(r"\d{4}[-/]\d\d?[-/]\d|\d\d?([./-])\d\d?\1\d\d|(\d+-)?\d+:\d\d")
# Digits with stray punctuation, or a decimal number with a unit.
_MISTYPED = re.compile(
    r"[$€£(\[{]*[+-]?\.?\d([-+\d.,' eEj%$€£)\]}]|_\d{3})*+|[+-]?\d*+[.,]\d[-+\d.,eE]*+ ?\S{1,8}"
)
# Python would also read a lone j, which is the name of a column.
_NUMBER_LIKE = re.compile(r".*(\d|nan|inf)", re.IGNORECASE)
# Fortran drops the letter from an exponent of three digits: 1.0-100.
_BARE_EXPONENT = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")
_TOKEN = re.compile(r"[^\s,;\"]+")
# A spreadsheet runs a cell that begins so as a formula.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")

# Each is tried only on a text that holds one of its letters, as a pass over a large file is slow.
_RESPELLINGS = (
    ("dD", r"(?<=[\d.])[dD](?=[+-]?\d)", "e"),  # Fortran: 1.0D+00
    ("(", r"\( *+([^\s,()]++) *+, *+([^\s,()]++) *+\)", r"\1+\2j"),  # Fortran and C++: (1.0,2.0)
    ("iI", r"(?<=[\d.])(?:im?|I)(?![A-Za-z])", "j"),  # MATLAB, R and Julia: 2i, 2im
    ("j", rf"(?<=[\d.]) *+([+-]) ++(?=[+-]?{_UNSIGNED}j)", r"\1"),  # 1 + 2j
    ("j", r"\+([+-])", r"\1"),  # 1+-2j
)


class Kind(IntEnum):
    """`MISSING` is NaN, infinity or a mark such as #N/A. `MISTYPED` was meant as a number."""

    EMPTY = 0
    NUMBER = 1
    MISSING = 2
    MISTYPED = 3
    WORD = 4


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


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return to_number(cell, "," if "," in cell else ".") is not None


def read_cell(cell: str, decimal: str) -> tuple[Kind, complex]:
    """Return a cell's kind, and its value or NaN."""
    if not cell:
        return Kind.EMPTY, cmath.nan
    value = to_number(cell, decimal)
    if value is not None and cmath.isfinite(value):
        return Kind.NUMBER, value
    if value is not None or _MISSING.fullmatch(cell):
        return Kind.MISSING, cmath.nan
    is_mistyped = _MISTYPED.fullmatch(cell) and not _DATE_OR_TIME.match(cell)
    return (Kind.MISTYPED if is_mistyped else Kind.WORD), cmath.nan


def is_date(cell: str) -> bool:
    return bool(_DATE_OR_TIME.match(cell))


def is_word(token: str) -> bool:
    """Tell a word or a date from a number, a mistyped number or a mark for a missing one."""
    if _NUMERIC_START.match(token):
        return is_date(token)
    return not _MISSING.fullmatch(token)


def words_and_numbers(line: str) -> tuple[list[str], int]:
    """Return a line's words and how many other things it has, whatever separates them."""
    tokens = ["nan"] if line == EMPTY_CELL else _TOKEN.findall(line)
    words = [token for token in tokens if is_word(token)]
    numbers = len(tokens) - len(words)
    # A sign may stand alone within a complex number, but a row of dashes is a ruler.
    return ([] if numbers and set(words) <= set("+-()") else words), numbers


def respell(text: str) -> str:
    """Write exponents and complex numbers as Python does."""
    for letters, pattern, replacement in _RESPELLINGS:
        if any(letter in text for letter in letters):
            text = re.sub(pattern, replacement, text)
    return text


def escape(title: str) -> str:
    """Return a title as a spreadsheet must get it to keep it as text."""
    return f"'{title}" if _FORMULA.match(title) else title


def quoted(label: str) -> str:
    """Return a label as a cell that no delimiter splits, and that no spreadsheet runs."""
    cell = escape(label)
    return '"{}"'.format(cell.replace('"', '""')) if re.search(r'[\s,;"#%]', cell) else cell


def unescape(title: str) -> str:
    """Undo `escape`."""
    return title[1:] if title.startswith("'") and _FORMULA.match(title) else title
