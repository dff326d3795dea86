"""Sets of frequencies."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _core
from .._base.checks import (
    MAX_COORDINATE,
    MAX_DIM,
    MAX_FREQUENCIES,
    check_int,
    check_real,
    integer_array,
    read_only,
    real_array,
    require_memory,
)

_COORDINATES_PER_CHUNK = 2**20


class IndexSet:
    """An immutable set of distinct integer frequencies, in the caller's order.

    Parameters
    ----------
    frequencies : (n, dim) array of integers
        At most 2^31 - 1 rows of at most 4096 coordinates, each at most 2^31 - 1 in size.

    Examples
    --------
    >>> import multilattice as ml
    >>> s = ml.IndexSet([[0, 0], [2, -1], [1, 5]])
    >>> len(s), (2, -1) in s, s.index([1, 5])
    (3, True, 2)
    """

    __slots__ = ("_fingerprint", "_frequencies", "_native", "_recipe")

    def __init__(self, frequencies: ArrayLike) -> None:
        if isinstance(frequencies, IndexSet):
            self._adopt(frequencies._native, frequencies._recipe)
            return
        if isinstance(frequencies, np.ndarray):
            _check_shape(frequencies.shape)  # Before a copy is made.
        rows = integer_array("frequencies", frequencies)
        _check_shape(rows.shape)
        self._adopt(_core.IndexSet(rows), None)

    def _adopt(self, native: _core.IndexSet, recipe: Callable[[], IndexSet] | None) -> None:
        self._native = native
        # A standard set is pickled as the call that builds it.
        self._recipe = recipe
        self._frequencies: NDArray[np.int64] | None = None
        self._fingerprint: str | None = None

    @property
    def frequencies(self) -> NDArray[np.int64]:
        """The read-only (n, dim) array. It is built on first use, at 8 bytes a coordinate."""
        if self._frequencies is None:
            self._frequencies = read_only(self._rows(0, len(self)))
        return self._frequencies

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._native.dim

    @property
    def is_symmetric(self) -> bool:
        """Whether -k is in the set with every k."""
        return self._native.is_symmetric

    @property
    def max_abs(self) -> NDArray[np.int64]:
        """The largest size of each coordinate."""
        return np.array(self._native.max_abs(), np.int64)

    def index(self, k: ArrayLike) -> int:
        """Find the position of a frequency.

        Parameters
        ----------
        k : (dim,) array of integers
            The frequency.

        Returns
        -------
        int
            Its row in `frequencies`, and so in an approximation's coefficients.

        Raises
        ------
        ValueError
            If it is not in the set.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.IndexSet([[0, 0], [2, -1]]).index([2, -1])
        1
        """
        frequency = np.atleast_1d(integer_array("k", k))
        if frequency.shape != (self.dim,):
            raise ValueError(f"k must have shape ({self.dim},), not {frequency.shape}")
        position = self._native.find(frequency)
        if position is None:
            raise ValueError(f"k = {tuple(frequency.tolist())} is not in the index set")
        return position

    def fingerprint(self) -> str:
        """Compute a checksum of the frequencies in their order.

        Returns
        -------
        str
            A SHA-256 digest, in hexadecimal.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.IndexSet([[0], [1]]).fingerprint() == ml.IndexSet([[1], [0]]).fingerprint()
        False
        """
        if self._fingerprint is None:
            digest = hashlib.sha256(f"{len(self)} {self.dim} ".encode())
            for _, rows in self._chunks():
                digest.update(rows.astype("<i4").data)
            self._fingerprint = digest.hexdigest()
        return self._fingerprint

    def _rows(self, start: int, stop: int) -> NDArray[np.int64]:
        return self._native.rows(min(start, len(self)), min(stop, len(self)))

    def _chunks(self) -> Iterator[tuple[slice, NDArray[np.int64]]]:
        length = _COORDINATES_PER_CHUNK // self.dim
        for start in range(0, len(self), length):
            yield slice(start, start + length), self._rows(start, start + length)

    def _subset(self, mask: NDArray[np.bool_]) -> IndexSet:
        require_memory(16 * self.dim * int(np.count_nonzero(mask)), "the frequencies that are kept")
        return IndexSet(np.concatenate([rows[mask[where]] for where, rows in self._chunks()]))

    def __len__(self) -> int:
        return self._native.size

    def __iter__(self) -> Iterator[NDArray[np.int64]]:
        return (row for _, rows in self._chunks() for row in rows)

    def __contains__(self, k: ArrayLike) -> bool:
        try:
            self.index(k)
        except (TypeError, ValueError):
            return False
        return True

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return self.frequencies.astype(np.int64 if dtype is None else dtype, copy=bool(copy))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, IndexSet):
            return NotImplemented
        return self._native is other._native or (
            len(self) == len(other) and self.fingerprint() == other.fingerprint()
        )

    def __hash__(self) -> int:
        return hash((len(self), self.dim))

    def __reduce__(self) -> tuple[Any, ...]:
        if self._recipe is not None:
            return self._recipe, ()
        narrow = np.min_scalar_type(-1 - int(self.max_abs.max()))
        return IndexSet, (np.concatenate([rows.astype(narrow) for _, rows in self._chunks()]),)

    def __repr__(self) -> str:
        symmetry = ", symmetric" if self.is_symmetric else ""
        return f"<IndexSet: {len(self):,} frequencies, dim={self.dim}{symmetry}>"


def _check_shape(shape: tuple[int, ...]) -> None:
    if 0 in shape:
        raise ValueError("frequencies is empty: an index set needs at least one frequency")
    if len(shape) != 2:
        raise ValueError(f"frequencies must have shape (n, dim), a row per frequency, not {shape}")
    if shape[0] > MAX_FREQUENCIES or shape[1] > MAX_DIM:
        raise ValueError(
            f"frequencies has shape {shape}, past the limit of {MAX_FREQUENCIES, MAX_DIM}"
        )


def as_index_set(index_set: IndexSet | ArrayLike) -> IndexSet:
    """Accept an array of frequencies wherever an index set is expected."""
    if isinstance(index_set, Mapping):
        raise TypeError("index_set must hold frequencies; for a dict of variables, call learn")
    return index_set if isinstance(index_set, IndexSet) else IndexSet(index_set)


def _built(native: _core.IndexSet, recipe: Callable[[], IndexSet]) -> IndexSet:
    index_set = IndexSet.__new__(IndexSet)
    index_set._adopt(native, recipe)
    return index_set


def _cross(
    dim: int, refinement: float, shape: float, step: int, weights: ArrayLike | None
) -> _core.HyperbolicCross:
    dim = check_int("dim", dim, 1, MAX_DIM)
    refinement = check_real("refinement", refinement, at_least=1, below=MAX_COORDINATE + 1)
    if shape != -math.inf:
        shape = check_real("shape", shape, below=1)
    step = check_int("step", step, 1, MAX_COORDINATE)
    factors = np.ones(dim) if weights is None else real_array("weights", weights)
    if factors.shape != (dim,):
        raise ValueError(f"weights must have shape ({dim},), not {factors.shape}")
    return _core.HyperbolicCross(dim, refinement, shape, step, factors.tolist())


def hyperbolic_cross(
    dim: int,
    refinement: float,
    *,
    shape: float = 0.0,
    step: int = 1,
    weights: ArrayLike | None = None,
) -> IndexSet:
    """Build a hyperbolic cross: frequencies that are high in only a few variables at once.

    It holds the k with ``max(1, |k|_1)**-shape * prod(max(1, |k_s| / weights[s]))`` at most
    ``refinement**(1 - shape)``. Points on the boundary are inside.

    Parameters
    ----------
    dim : int
        The number of variables.
    refinement : float
        At least 1. Without weights, the highest frequency along each axis. Often written N.
    shape : float
        Below 1, and often written T. 0 is the classical cross, positive shapes are thinner,
        negative ones fuller, and ``-inf`` is the l1 ball.
    step : int
        Keep only multiples of it: 2 gives the even cross.
    weights : (dim,) array of positive numbers, optional
        A smaller weight gives its variable fewer frequencies.

    Returns
    -------
    IndexSet
        The frequencies, in lexicographic order.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.hyperbolic_cross(4, 16)
    <IndexSet: 8,113 frequencies, dim=4, symmetric>
    """
    native = _core.hyperbolic_cross(_cross(dim, refinement, shape, step, weights))
    kept = None if weights is None else np.array(weights, np.float64)
    recipe = partial(hyperbolic_cross, dim, refinement, shape=shape, step=step, weights=kept)
    return _built(native, recipe)


def hyperbolic_cross_size(
    dim: int,
    refinement: float,
    *,
    shape: float = 0.0,
    step: int = 1,
    weights: ArrayLike | None = None,
) -> int:
    """Count the frequencies of `hyperbolic_cross` exactly, without building them.

    Parameters
    ----------
    dim, refinement, shape, step, weights
        As for `hyperbolic_cross`.

    Returns
    -------
    int
        The number of frequencies.

    Raises
    ------
    ValueError
        If the set is too large to build, with over 2^32 coordinates in all, and counting it takes
        more than a fixed number of steps, about half a second's. The message has a lower bound.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.hyperbolic_cross_size(8, 128)
    123730257
    """
    cross = _cross(dim, refinement, shape, step, weights)
    if shape == -math.inf and weights is None:
        (length,) = _core.hyperbolic_cross_size(_cross(1, refinement, shape, step, None))
        return _ball_size(int(dim), length // 2)
    digits = _core.hyperbolic_cross_size(cross)
    return sum(digit << 64 * place for place, digit in enumerate(digits))


def _ball_size(dim: int, radius: int) -> int:
    """Sum 2^j C(dim, j) C(radius, j), the number of points with j coordinates other than 0."""
    total = term = 1
    for j in range(min(dim, radius)):
        term = term * (2 * (dim - j) * (radius - j)) // (j + 1) ** 2
        total += term
    return total


def l1_ball(dim: int, radius: float) -> IndexSet:
    """Build the frequencies k with ``sum(abs(k)) <= radius``.

    Parameters
    ----------
    dim : int
        The number of variables.
    radius : float
        The highest total degree, at least 0.

    Returns
    -------
    IndexSet
        The frequencies, in lexicographic order.

    Examples
    --------
    >>> import multilattice as ml
    >>> len(ml.l1_ball(3, 2))
    25
    """
    whole = int(check_real("radius", radius, at_least=0, below=MAX_COORDINATE + 1))
    native = _core.l1_ball(check_int("dim", dim, 1, MAX_DIM), whole)
    return _built(native, partial(l1_ball, dim, whole))


def dyadic_cross(dim: int, level: int) -> IndexSet:
    """Build the dyadic hyperbolic cross, the frequencies of a sparse grid.

    It is the union of the boxes Q_j1 x ... x Q_jd with ``sum(j) == level``, where Q_0 = {0} and
    Q_j = {1 - 2^(j-1), ..., 2^(j-1)}. It is not symmetric.

    Parameters
    ----------
    dim : int
        The number of variables.
    level : int
        From 0 to 31. Each axis has ``2**level`` frequencies.

    Returns
    -------
    IndexSet
        The frequencies, in lexicographic order.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.dyadic_cross(2, 1).frequencies.tolist()
    [[0, 0], [0, 1], [1, 0]]
    """
    native = _core.dyadic_cross(check_int("dim", dim, 1, MAX_DIM), check_int("level", level, 0, 31))
    return _built(native, partial(dyadic_cross, dim, level))
