"""Argument checks. Each error names the argument and the cause."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .gaps import holds_masks, numbers_with_gaps

MAX_DIM = 4096
MAX_FREQUENCIES = 2**31 - 1
MAX_COORDINATE = 2**31 - 1
MAX_WORKERS = 1024
_REAL_TYPES = (numbers.Real, Decimal)

Rng: TypeAlias = (
    int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator
) | None
_Array = TypeVar("_Array", bound=NDArray[Any])


def require_memory(nbytes: float, what: str) -> None:
    """Raise MemoryError, saying what `what` would need, unless `nbytes` are available."""
    _core.require_memory(float(nbytes), what)


def resolve_workers(workers: int | None) -> int:
    """Return a thread count. None is every core, and -1, -2, ... count back from there."""
    if type(workers) is int and 0 < workers <= MAX_WORKERS:
        return workers  # Counting the cores takes calls to the system.
    cores = _core.available_cores()
    if workers is None:
        return cores
    count = check_int("workers", workers, -max(cores, os.cpu_count() or 1), MAX_WORKERS)
    if count == 0:
        raise ValueError("workers must not be zero")
    return count if count > 0 else max(1, cores + 1 + count)


def seed_from(rng: Rng) -> int:
    """Draw the core's seed. A Generator advances, as in SciPy."""
    if type(rng) is int and rng >= 0:
        return int(np.random.PCG64(rng).random_raw())  # The same number in half the time.
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be None, a seed or a Generator: {error}") from None
    return int(generator.integers(2**64, dtype=np.uint64))


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse anything but one of the given words."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_int(name: str, value: object, minimum: int, maximum: int | None = None) -> int:
    """Return an integer or a whole-valued float within the bounds as an int."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        whole = int(value)
    elif isinstance(value, Decimal) and check_real(name, value) and value == int(value):
        whole = int(value)  # As a float it might lose digits.
    else:
        real = check_real(name, value)
        if not real.is_integer():
            raise ValueError(f"{name} must be an integer, not {real}")
        whole = int(real)
    if whole < minimum:
        raise ValueError(f"{name} must be at least {minimum:,}, not {whole:,}")
    if maximum is not None and whole > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {whole:,}")
    return whole


def check_real(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
) -> float:
    """Return a finite real number within the bounds as a float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.tolist()
    if isinstance(value, bool) or not isinstance(value, _REAL_TYPES):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    try:
        real = float(value)
    except (OverflowError, ValueError):  # A huge integer, or a signalling NaN
        real = math.inf
    if not math.isfinite(real):
        raise ValueError(f"{name} must be finite, not {real}")
    if above is not None and real <= above:
        raise ValueError(f"{name} must be above {above:.10g}, not {value}")
    if at_least is not None and real < at_least:
        raise ValueError(f"{name} must be at least {at_least:.10g}, not {value}")
    if below is not None and real >= below:
        raise ValueError(f"{name} must be below {below:.10g}, not {value}")
    return real


def _entry_name(name: str, index: tuple[Any, ...]) -> str:
    return f"{name}[{', '.join(map(str, index))}]" if index else name


def _without_gaps(name: str, value: object) -> NDArray[Any]:
    """Convert what NumPy cannot, and name the first entry that is missing."""
    try:
        array = numbers_with_gaps(value)
    except TypeError as error:
        raise TypeError(f"{name} must hold numbers, but {error}") from None
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array, but {error}") from None
    if (gaps := np.isnan(array)).any():
        entry = _entry_name(name, np.unravel_index(np.argmax(gaps), array.shape))
        cause = "has masked entries" if np.ma.is_masked(value) else "has gaps"
        raise ValueError(f"{name} {cause}: {entry} is masked, None, NA or NaN")
    return array


def _as_array(name: str, value: object) -> NDArray[Any]:
    try:
        if not np.ma.is_masked(value) and not (
            isinstance(value, list | tuple) and holds_masks(value)
        ):
            return np.asarray(value)
    except ValueError:
        pass  # The rows differ, perhaps because one is None.
    _without_gaps(name, value)
    return np.asarray(value)


def _converted(name: str, array: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned:
        return array
    require_memory(array.size * np.dtype(dtype).itemsize, f"a copy of {name}")
    return np.array(array, dtype, order="C")


def first_entry(name: str, array: NDArray[Any], where: NDArray[np.bool_]) -> str:
    """Describe the first marked entry, as in "values[3, 0] is nan"."""
    index = np.unravel_index(np.argmax(where), array.shape)
    return f"{_entry_name(name, index)} is {array[index]}"


def integer_array(name: str, value: object) -> NDArray[np.int64]:
    """Return integers or whole-valued floats as C-contiguous int64, copied only if need be."""
    array = _as_array(name, value)
    if array.dtype.kind == "O" and array.ndim:
        _without_gaps(name, array)
    if array.dtype.kind == "O" and all(isinstance(item, _REAL_TYPES) for item in array.flat):
        whole = [check_int(name, item, -(2**63), 2**63 - 1) for item in array.flat]
        return np.array(whole, np.int64).reshape(array.shape)
    if array.dtype.kind not in "iuf":
        is_opaque = array.dtype.kind == "O" and not array.ndim
        found = f"be of type {type(value).__name__}" if is_opaque else array.dtype
        raise TypeError(f"{name} must hold integers, not {found}")
    if array.dtype.kind == "f":
        require_memory(array.size * (array.itemsize + 8), f"a copy of {name}")
        fractional = (array != np.rint(array)) | np.isinf(array)
        if fractional.any():
            raise ValueError(
                f"{name} must hold integers, but {first_entry(name, array, fractional)}"
            )
        if array.size and float(np.abs(array).max()) > 2**53:
            raise ValueError(f"{name} holds floats beyond 2^53, which are inexact: pass integers")
    elif array.dtype.kind == "u" and array.size and int(array.max()) >= 2**63:
        raise ValueError(f"{name} must be below 2^63, not {array.max()}")
    return _converted(name, array, np.int64)


def numeric_array(name: str, value: object) -> NDArray[Any]:
    """Return numbers as C-contiguous float64 or complex128, copied only if need be."""
    array = _as_array(name, value)
    if array.dtype.kind == "O" and value is not None:
        array = _without_gaps(name, array)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    return _converted(name, array, np.complex128 if array.dtype.kind == "c" else np.float64)


def finite_array(name: str, value: object) -> NDArray[Any]:
    """Like `numeric_array`, and refuse NaN and infinity."""
    array = numeric_array(name, value)
    finite = np.isfinite(array)
    if not finite.all():
        raise ValueError(f"{name} must be finite, but {first_entry(name, array, ~finite)}")
    return array


def real_array(name: str, value: object) -> NDArray[np.float64]:
    """Like `finite_array`, and refuse complex numbers."""
    array = finite_array(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex")
    return array


def read_only(array: _Array) -> _Array:
    """Lock an array that nobody else holds."""
    array.flags.writeable = False
    return array


def check_domain(domain: ArrayLike | None, dim: int) -> NDArray[np.float64] | None:
    """Return a read-only (dim, 2) box, or None for the unit cube."""
    if domain is None:
        return None
    box = real_array("domain", domain)
    if dim == 1 and box.shape == (2,):
        box = box[np.newaxis]
    if box.shape != (dim, 2):
        raise ValueError(f"domain must have shape ({dim}, 2), a row per variable, not {box.shape}")
    for axis, (low, high) in enumerate(box.tolist()):
        if not 0 < high - low < math.inf:
            raise ValueError(f"domain[{axis}] must be (low, high) with low < high, not {low, high}")
    return read_only(box.copy())


def as_points(x: ArrayLike, dim: int) -> tuple[NDArray[np.float64], tuple[int, ...]]:
    """Return points as (n, dim), and the shape that their values take.

    In one dimension a number or a flat array is that many points.
    """
    points = real_array("x", x)
    if dim == 1 and points.ndim <= 1:
        points = points[..., np.newaxis]
    if points.shape[-1:] != (dim,):
        raise ValueError(f"x must have shape (..., {dim}), not {points.shape}")
    return points.reshape(-1, dim), points.shape[:-1]


def with_rows(name: str, array: _Array, rows: int, each: str) -> _Array:
    """Refuse an array that lacks a row for `each` of `rows` things, or whose rows are empty."""
    if array.shape[:1] != (rows,) or array.size == 0:
        raise ValueError(
            f"{name} must have shape ({rows},) or ({rows}, ...), a row for each {each}, "
            f"not {array.shape}"
        )
    return array


def coefficient_array(value: object, rows: int) -> NDArray[np.complex128]:
    """Return finite coefficients as C-contiguous complex128, copied only if need be."""
    array = with_rows("coefficients", finite_array("coefficients", value), rows, "frequency")
    return _converted("coefficients", array, np.complex128)


def as_columns(array: NDArray[Any]) -> NDArray[Any]:
    """View a contiguous array as the core takes it, with a column per function."""
    return array.reshape(len(array), math.prod(array.shape[1:]))


@contextmanager
def naming_non_finite(name: str, array: NDArray[Any]) -> Iterator[None]:
    """Name the entry if the core meets NaN or infinity, which its sums show at no cost."""
    try:
        yield
    except ValueError:
        try:
            finite_array(name, array)
        except ValueError as precise:
            raise precise from None
        raise


def root_mean_square(
    values: NDArray[Any], shares: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """Return it for each column, with no overflow and no underflow. NaN gives infinity."""
    sizes = np.fmin(np.abs(values), np.inf)
    units = np.minimum(np.maximum(sizes.max(axis=0), 1e-300), 1e300)
    squares = np.square(sizes / units)
    means = squares.mean(axis=0) if shares is None else np.einsum("i,ij->j", shares, squares)
    return np.asarray(units * np.sqrt(np.fmin(means, np.inf)))
