"""Numbers such as -9999 that solvers write for a failed run: those named, and those suspected."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .checks import as_columns, real_array

# A code may have passed through single precision.
SAME_CODE = 1e-7
# Any repeated value is a suspect if it lies this many ranges of the others away from them.
FAR = 20
# They need so many distinct values to have a range, and the middle half must fill this share of it.
# On the way to a plateau, values crowd together over many decades instead.
FEWEST_OTHERS, MIDDLE_SHARE = 8, 1e-2
# A function that is clipped comes near its limit: the gap is no wider than so many next values.
NEIGHBOURS = 16
HUGE, LEAST_INNER = 1e20, 9999
MOST_AT_AN_END, SCREENED, MANY_OUTPUTS, MOST_SHOWN = 3, 1024, 32, 4
_USUAL_DIGITS = re.compile(r"9{3,}[0-8]?|99925|8{4,}|7{4,}|3276[78]|65535|214748364[78]")


class Suspect(NamedTuple):
    """A value that seems to be a code, and the rows of one output that hold it."""

    value: float
    output: int
    rows: NDArray[np.intp]


def checked_codes(codes: Any) -> tuple[float, ...]:
    """Return the distinct numbers of an argument `failure_codes`."""
    listed = () if codes is None else list(codes) if isinstance(codes, set | frozenset) else codes
    array = real_array("failure_codes", listed)
    if array.ndim > 1:
        raise ValueError(f"failure_codes must be a list of numbers, not of shape {array.shape}")
    return tuple(np.unique(array).tolist())


def without_codes(values: NDArray[Any], codes: Iterable[float]) -> NDArray[Any]:
    """Return the values with NaN for each code. It is the same array if it holds none."""
    for code in codes:
        with np.errstate(over="ignore", invalid="ignore"):
            is_code = np.abs(values - code) <= SAME_CODE * abs(code)
        if is_code.any():
            values = np.where(is_code, np.nan, values)
    return values


def suspected_codes(values: NDArray[Any], first_row: int = 0) -> list[Suspect]:
    """Look through each output, which may have gaps."""
    columns, suspects = as_columns(values).real, []
    for output in _outputs_to_search(columns):
        column = columns[:, output]
        if len(column) > 4 * SCREENED:  # Sorting them all would take as long as a fit.
            ends = [np.fmin.reduce(column), np.fmax.reduce(column)] * 3
            if not _codes_in(np.append(column[:: len(column) // SCREENED], ends)):
                continue
        for code in _codes_in(column):
            suspects.append(Suspect(code, output, first_row + np.flatnonzero(column == code)))
    return suspects


def describe_codes(
    suspects: Sequence[Suspect], name_row: Callable[[int], str], outputs: Sequence[object]
) -> str:
    """Name each code with the first places that hold it. `outputs` has a title for each."""
    firsts = {suspect.value: suspect for suspect in reversed(suspects)}
    named = []
    for value, output, rows in sorted(firsts.values())[:MOST_SHOWN]:
        places = [*map(name_row, rows[:3].tolist()), *["..."] * (len(rows) > 3)]
        which = f"output {outputs[output]} of " * (len(outputs) > 1)
        named.append(f"{spelled(value)} ({which}{', '.join(places)})")
    verb = "looks like a code for a failed run, but was fitted as a value"
    if len(named) > 1:
        verb = "look like codes for failed runs, but were fitted as values"
    return f"{' and '.join(named)} {verb}"


def spelled(code: float) -> str:
    return repr(code).removesuffix(".0")


def _outputs_to_search(columns: NDArray[np.float64]) -> Iterable[int]:
    """Of a field's many outputs, most are cleared at once by their lowest and highest values."""
    if columns.shape[1] < MANY_OUTPUTS:
        return range(columns.shape[1])
    is_open = np.zeros(columns.shape[1], bool)
    for extreme in (np.fmin, np.fmax):
        ends = extreme.reduce(columns, initial=np.nan)
        counts = np.count_nonzero(columns == ends, axis=0)
        is_open |= np.abs(ends) > LEAST_INNER
        is_open |= list(map(_may_be_code, ends.tolist(), counts.tolist()))
    return map(int, np.flatnonzero(is_open))


@np.errstate(over="ignore")
def _codes_in(column: NDArray[np.float64]) -> list[float]:
    distinct, counts = np.unique(column[np.isfinite(column)], return_counts=True)
    size = len(distinct)

    def may_be_code(place: int) -> bool:
        return _may_be_code(float(distinct[place]), counts[place])

    lows, highs = (
        len(list(itertools.takewhile(may_be_code, places[:MOST_AT_AN_END])))
        for places in (range(size), range(size)[::-1])
    )
    codes: list[float] = []
    # One code may hide another, so each way to take some off the two ends is tried.
    for low, high in itertools.product(range(lows + 1), range(highs + 1)):
        if len(codes) < low + high <= size:
            taken = [*distinct[:low].tolist(), *distinct[size - high :].tolist()]
            if all(_stands_apart(value, distinct[low : size - high]) for value in taken):
                codes = taken
    # Among large values of both signs, only its digits and its repeats give a code away.
    is_frequent = counts[1:-1] >= 3 * np.maximum(counts[:-2], counts[2:])
    if size > 2 and 2 * size > counts.sum() - counts.max():
        inner = distinct[1:-1][is_frequent].tolist()
        codes += [v for v in inner if v not in codes and re.fullmatch(r"-?9{4,}", spelled(v))]
    return codes


def _may_be_code(value: float, count: int) -> bool:
    is_repeated = count > 2 or (count == 2 and len(_digits(value)) <= 6)
    return value != 0 and (is_repeated or _is_usual(value))


def _stands_apart(value: float, others: NDArray[np.float64]) -> bool:
    """`others` are distinct and sorted, and all on one side of the value."""
    is_usual = _is_usual(value)
    if not len(others):
        return is_usual and abs(value) < HUGE
    inwards = others if value < others[0] else others[::-1]
    gap, spread = abs(inwards[0] - value), others[-1] - others[0]
    if abs(value) >= HUGE and abs(value) > FAR * np.abs(others[[0, -1]]).max():
        return True
    if is_usual and abs(value) < HUGE:
        is_alone_negative = value < 0 <= others[0]
        reach = abs(inwards[:NEIGHBOURS][-1] - inwards[0])
        return bool(is_alone_negative or gap > reach * (FAR if len(others) < NEIGHBOURS else 2))
    middle = others[3 * len(others) // 4] - others[len(others) // 4]
    has_range = len(others) >= FEWEST_OTHERS and middle > MIDDLE_SHARE * spread
    return bool(has_range and gap > FAR * spread)


def _is_usual(value: float) -> bool:
    """Whether it is written as codes are: with nines, or as the limit of a type of number."""
    if abs(value) >= HUGE:
        return len(_digits(value)) <= 3 or abs(value) >= 1e36
    return value == -99 or (abs(value) > 99 and bool(_USUAL_DIGITS.fullmatch(_digits(value))))


def _digits(value: float) -> str:
    places = 9 if value.is_integer() and abs(value) < 2**32 else 6
    return f"{abs(value):.{places}e}".partition("e")[0].replace(".", "").rstrip("0")
