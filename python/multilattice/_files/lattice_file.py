"""The `# lattice` text format of QMCSoftware's LDData: dimension, size, then the generator.
Also generating vectors alone, as Frances Kuo publishes them."""

from __future__ import annotations

import itertools
import re
import reprlib
from collections.abc import Iterable, Iterator
from decimal import Decimal, InvalidOperation

from .._base.atomic import PathLike, as_path, atomic_write
from .._base.checks import MAX_DIM, check_int
from .._designs.lattice import MAX_LATTICE_SIZE, Lattice
from .readers import naming_errors, read_content
from .text import LineError, numbered_lines

# A spreadsheet leaves quotes and delimiters around a line's only value.
_PADDING = ' \t\xa0",;'
_NumberedLine = tuple[int, str]
# The dimension, the components and the number of points
_GeneratingVector = tuple[int, Iterable[int], int]
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eEdD][+-]?\d+)?")


def read_lattice(path: PathLike, dim: int | None = None, *, size: int | None = None) -> Lattice:
    """Read a rank-1 lattice in the ``# lattice`` format, or a generating vector of Kuo's.

    Kuo's files have a line for each component: its number, from 1 on, and its value.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    dim : int, optional
        Keep the first `dim` components of the generator. The default is all of them.
    size : int, optional
        The number of points, which a generating vector alone needs. For a ``# lattice`` file it
        may be a divisor of the stored number, which gives the embedded lattice.

    Returns
    -------
    Lattice
        One lattice without a shift.

    Raises
    ------
    ValueError
        If the file is faulty. The message names the line.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.write_lattice("lattice.txt", ml.Lattice([1, 12, 34], 101))
    >>> ml.read_lattice("lattice.txt", dim=2).generators.tolist()
    [[1, 12]]
    >>> from pathlib import Path
    >>> _ = Path("vector.txt").write_text("1 1\\n2 1457\\n")
    >>> ml.read_lattice("vector.txt", size=1024).generators.tolist()
    [[1, 433]]
    """
    if size is not None:
        size = check_int("size", size, 1, MAX_LATTICE_SIZE)
    if dim is not None:
        dim = check_int("dim", dim, 1, MAX_DIM)
    with naming_errors(path) as source:
        text = read_content(source)
        if not isinstance(text, str):
            raise ValueError("the file is a NumPy array, not text in the '# lattice' format")
        stripped = ((number, line.strip(_PADDING)) for number, _, line in numbered_lines(text))
        lines = [(number, line) for number, line in stripped if line]
        if _has_lattice_mark(lines):
            count, generator, size = _stated_lattice(lines, size)
        else:
            count, generator, size = _numbered_components(lines, size)
        if dim is None and count > MAX_DIM:
            raise ValueError(f"it has {count} dimensions; pass a dim of at most {MAX_DIM}")
        if dim is not None and dim > count:
            raise ValueError(f"dim is {dim}, but the file has only {count} dimensions")
        return Lattice([z % size for z in generator][:dim], size)


def write_lattice(path: PathLike, lattice: Lattice) -> None:
    """Write one unshifted rank-1 lattice in the ``# lattice`` format.

    Parameters
    ----------
    path : str or path-like
        The file to write.
    lattice : Lattice
        A single lattice without a shift.

    Raises
    ------
    ValueError
        For a shift or a union of lattices, which the format cannot hold. `save` can.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.write_lattice("lattice.txt", ml.Lattice([1, 5], 13))
    >>> ml.read_lattice("lattice.txt") == ml.Lattice([1, 5], 13)
    True
    """
    target = as_path("path", path)
    if not isinstance(lattice, Lattice):
        raise TypeError(f"lattice must be a Lattice, not {type(lattice).__name__}")
    if lattice.num_lattices > 1 or (lattice.shift is not None and lattice.shift.any()):
        raise ValueError(
            "the '# lattice' format holds one rank-1 lattice without a shift; "
            "use save() for this lattice"
        )
    lines = [
        "# lattice",
        f"{lattice.dim} # dimensions",
        f"{lattice.sizes[0]} # points",
        "# generating vector",
        *map(str, lattice.generators[0].tolist()),
    ]
    with atomic_write(target) as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode())


def _without_comments(lines: list[_NumberedLine]) -> Iterator[_NumberedLine]:
    values = ((number, line.partition("#")[0].strip(_PADDING)) for number, line in lines)
    return ((number, value) for number, value in values if value)


def _has_lattice_mark(lines: list[_NumberedLine]) -> bool:
    """A generating vector alone may begin with a comment such as "# lattice-32001"."""
    first = next(_without_comments(lines), (0, ""))[1]
    is_marked = bool(lines and re.match(r"#\s*lattice", lines[0][1], re.IGNORECASE))
    return is_marked and not re.fullmatch(r"1\s+\d+", first)


def _stated_lattice(lines: list[_NumberedLine], size: int | None) -> _GeneratingVector:
    entries = ((number, _parse_integer(number, text)) for number, text in _without_comments(lines))
    dim = _next_count(entries, "dimension", MAX_LATTICE_SIZE)
    stated = _next_count(entries, "number of points", MAX_LATTICE_SIZE)
    if size is not None and stated % size:
        raise ValueError(f"size is {size}, which does not divide the file's {stated} points")
    return dim, _generator(entries, dim), size or stated


def _numbered_components(lines: list[_NumberedLine], size: int | None) -> _GeneratingVector:
    """Read lines of a number and a component, below any titles."""
    rows = itertools.dropwhile(lambda line: line[1][0].isalpha(), _without_comments(lines))
    components: list[int] = []
    for number, line in rows:
        cells = re.split(f"[{_PADDING}]+", line)
        if len(cells) != 2 and not components:
            break
        if len(cells) != 2:
            shown = reprlib.repr(line)
            raise LineError(number, f"expected a number and a component, but found {shown}")
        place, component = (_parse_integer(number, cell) for cell in cells)
        if place != len(components) + 1:
            raise LineError(number, f"expected component {len(components) + 1}, but found {place}")
        components.append(component)
    if not components:
        number, first = lines[0] if lines else (1, "")
        raise LineError(
            number,
            f"expected '# lattice', but found {reprlib.repr(first)}; nor do the lines hold a "
            "number and a component each",
        )
    if size is None:
        raise ValueError(
            "a generating vector alone does not tell the number of points; give it with size=N"
        )
    return len(components), components, size


def _parse_integer(number: int, text: str) -> int:
    shown = reprlib.repr(text)
    if not _NUMBER.fullmatch(text):
        raise LineError(number, f"expected one integer, but found {shown}")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", text):
        raise LineError(number, f"in {shown} the point may separate decimals or thousands")
    try:
        value = Decimal(text.lower().replace("d", "e"))
    except InvalidOperation:
        value = Decimal("Infinity")
    if value.copy_abs() >= 2**64:
        raise LineError(number, f"{shown} is too large")
    if value != int(value):
        raise LineError(number, f"{shown} is not an integer")
    if int(value.as_tuple().exponent) > 0:
        raise LineError(number, f"{shown} may have been rounded; write all its digits")
    return int(value)


def _next_count(entries: Iterator[tuple[int, int]], name: str, maximum: int) -> int:
    entry = next(entries, None)
    if entry is None:
        raise ValueError(f"the file ends before the {name}")
    number, value = entry
    if not 1 <= value <= maximum:
        raise LineError(number, f"the {name} must be between 1 and {maximum}, not {value}")
    return value


def _generator(entries: Iterator[tuple[int, int]], dim: int) -> Iterator[int]:
    count = 0
    for count, (number, value) in enumerate(entries, 1):
        if count > dim:
            raise LineError(number, f"the generator has more than the stated {dim} components")
        yield value
    if count < dim:
        raise ValueError(f"the file ends after {count} of the generator's {dim} components")
