"""The `# lattice` text format of QMCSoftware's LDData: dimension, size, then the generator."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation

from .._base.atomic import PathLike, as_path, atomic_write
from .._base.checks import MAX_DIM, check_int
from .._lattice import MAX_LATTICE_SIZE, Lattice
from .readers import naming_errors, read_content
from .text import LineError, numbered_lines

# A spreadsheet leaves quotes and delimiters around a line's only value.
_PADDING = ' \t\xa0",;'
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eEdD][+-]?\d+)?")


def read_lattice(path: PathLike, dim: int | None = None) -> Lattice:
    """Read a rank-1 lattice in the ``# lattice`` format, as QMCPy does.

    Parameters
    ----------
    path : str or path-like
    dim : int, optional
        Keep the first `dim` components of the generator. The default is all of them.

    Returns
    -------
    Lattice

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
    """
    if dim is not None:
        dim = check_int("dim", dim, 1, MAX_DIM)
    with naming_errors(path) as source:
        text = read_content(source)
        if not isinstance(text, str):
            raise ValueError("the file is a NumPy array, not text in the '# lattice' format")
        entries = _entries(text)
        stored_dim = _next_count(entries, "dimension", MAX_LATTICE_SIZE)
        size = _next_count(entries, "number of points", MAX_LATTICE_SIZE)
        if dim is None and stored_dim > MAX_DIM:
            raise ValueError(f"it has {stored_dim} dimensions; pass a dim of at most {MAX_DIM}")
        if dim is not None and dim > stored_dim:
            raise ValueError(f"dim is {dim}, but the file has only {stored_dim} dimensions")
        return Lattice([z % size for z in _generator(entries, stored_dim)[:dim]], size)


def write_lattice(path: PathLike, lattice: Lattice) -> None:
    """Write one unshifted rank-1 lattice in the ``# lattice`` format.

    Parameters
    ----------
    path : str or path-like
    lattice : Lattice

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


def _entries(text: str) -> Iterator[tuple[int, int]]:
    """Check the first line, then yield each value with the number of its line."""
    lines = ((n, line.strip(_PADDING)) for n, _, line in numbered_lines(text))
    filled = ((number, line) for number, line in lines if line)
    number, first = next(filled, (1, ""))
    if not re.match(r"#\s*lattice", first, re.IGNORECASE):
        raise LineError(number, f"expected '# lattice', but found {reprlib.repr(first)}")
    for number, line in filled:
        if value := line.partition("#")[0].strip(_PADDING):
            yield number, _parse_integer(number, value)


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


def _generator(entries: Iterator[tuple[int, int]], dim: int) -> list[int]:
    components: list[int] = []
    for number, value in entries:
        if len(components) == dim:
            raise LineError(number, f"the generator has more than the stated {dim} components")
        components.append(value)
    if len(components) < dim:
        raise ValueError(
            f"the file ends after {len(components)} of the generator's {dim} components"
        )
    return components
