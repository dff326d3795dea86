"""Products of functions of one variable, whose Fourier coefficients and norms are known exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _core
from ..._base.checks import (
    MAX_DIM,
    as_points,
    check_int,
    check_real,
    numeric_array,
    require_memory,
    resolve_workers,
)
from ..._designs.index_set import IndexSet, as_index_set
from .masses import mass_of_origin, mass_outside
from .norm import NormLike, as_norm
from .spectrum import Factor

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Elementwise = Callable[[NDArray[Any]], ArrayLike]

_SMALL_TABLE = 2**16


class TensorProduct:
    """The function g_1(x_1) * ... * g_dim(x_dim) on the unit cube, to measure errors against.

    Each of `function`, `coefficients` and `decay` is one value for all coordinates, or a sequence
    with one value for each.

    Parameters
    ----------
    dim : int
        The number of variables.
    function : callable
        Maps a one-dimensional array of points in [0, 1) to the values of g.
    coefficients : callable
        Maps a one-dimensional int64 array k to the integrals of g(x) exp(-2 pi i k x).
    decay : float, optional
        The power p where the coefficients fall like ``|k|**-p``, gaps and oscillation aside. It
        decides which norms are finite, and lets the infinite tail be summed. It is checked against
        the coefficients. The default means faster than any power.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> bernoulli = ml.testfunctions.TensorProduct(
    ...     3,
    ...     lambda x: 1 + 2 * np.pi**2 * (x * x - x + 1 / 6),
    ...     lambda k: np.maximum(1.0, np.abs(k)) ** -2,
    ...     decay=2,
    ... )
    >>> round(bernoulli.norm("wiener") / (1 + np.pi**2 / 3) ** 3, 12)
    1.0
    """

    def __init__(
        self,
        dim: int,
        function: Elementwise | Sequence[Elementwise],
        coefficients: Elementwise | Sequence[Elementwise],
        *,
        decay: float | Sequence[float] = math.inf,
    ) -> None:
        dim = check_int("dim", dim, 1, MAX_DIM)
        parts = zip(
            _per_coordinate("function", function, dim),
            _per_coordinate("coefficients", coefficients, dim),
            _per_coordinate("decay", decay, dim),
            strict=True,
        )
        # Equal factors become one object, whose tail is then summed once.
        distinct: dict[tuple[int, int, float], Factor] = {}
        self._factors = tuple(
            distinct.setdefault(
                (id(factor.function), id(factor.coefficient_function), factor.decay), factor
            )
            for factor in (_checked_factor(*part) for part in parts)
        )

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self._factors)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim})"

    def __call__(self, x: ArrayLike) -> NDArray[Any]:
        """Evaluate the function.

        Parameters
        ----------
        x : (..., dim) array
            The points. The function has period 1 in each variable.

        Returns
        -------
        ndarray, shape (...)
            Its values.

        Examples
        --------
        >>> import multilattice as ml
        >>> round(float(ml.testfunctions.Kink(2)([0.5, 0.5])), 4)
        2.0625
        """
        points, shape = as_points(x, self.dim)
        return self._evaluate(points).reshape(shape)[()]

    def coefficients(
        self, index_set: IndexSet | ArrayLike, *, workers: int | None = None
    ) -> NDArray[np.complex128]:
        """Return the exact Fourier coefficients.

        Parameters
        ----------
        index_set : IndexSet or (n, dim) array of integers
            The frequencies.
        workers : int, optional
            The number of threads; by default one for each core.

        Returns
        -------
        ndarray of complex, shape (n,)
            The coefficients, in the order of `index_set`.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.testfunctions.G3(2).coefficients([[0, 0]]).real.round(4).tolist()
        [0.9494]
        """
        index_set = self._matching(index_set)
        workers = resolve_workers(workers)
        if max(index_set.max_abs) <= max(len(index_set), _SMALL_TABLE):
            return _core.tensor_coefficients(index_set._native, self._tables(index_set), workers)
        # Few frequencies, far apart: tables would cost more than they save.
        require_memory(64 * len(index_set), "the exact coefficients")
        product = np.ones(len(index_set), np.complex128)
        for factor, k in zip(self._factors, index_set.frequencies.T, strict=True):
            product *= factor.coefficients(k.astype(np.int64))
        return product

    def norm(self, norm: NormLike = "l2") -> float:
        """Return a norm of the function.

        Parameters
        ----------
        norm : "l2", "wiener", (r, t) or ("wiener", r, t)
            As for `sampling_error`.

        Returns
        -------
        float
            The norm, summed over all integer frequencies.

        Raises
        ------
        ValueError
            If it is infinite.

        Examples
        --------
        >>> import multilattice as ml
        >>> round(ml.testfunctions.G34(3).norm("l2"), 9)
        1.0
        """
        parsed = as_norm(norm)
        origin = IndexSet(np.zeros((1, self.dim), np.int64))
        rest = mass_outside(origin, self._factors, parsed, workers=1)
        return parsed.of_mass(mass_of_origin(self._factors, parsed) + rest)

    def _evaluate(self, points: NDArray[np.float64]) -> NDArray[Any]:
        product: NDArray[Any] = np.ones(len(points))
        for factor, x in zip(self._factors, points.T, strict=True):
            # The second reduction catches tiny negative x, which the first rounds up to 1.
            values = numeric_array("the result of function", factor.function(x % 1 % 1))
            if values.shape != x.shape:
                raise ValueError(
                    f"function returned shape {values.shape} for points of shape {x.shape}"
                )
            product = product * values
        return product

    def _matching(self, index_set: IndexSet | ArrayLike) -> IndexSet:
        index_set = as_index_set(index_set)
        if index_set.dim != self.dim:
            raise ValueError(
                f"the index set has dimension {index_set.dim}, but {self!r} has {self.dim}"
            )
        return index_set

    def _tables(self, index_set: IndexSet) -> list[NDArray[np.complex128]]:
        """Return each factor's coefficients from -reach to reach, the set's largest |k_s|."""
        axes = list(zip(self._factors, map(int, index_set.max_abs), strict=True))
        tables = {
            (f, reach): f.coefficients(np.arange(-reach, reach + 1)) for f, reach in set(axes)
        }
        return [tables[axis] for axis in axes]


def _per_coordinate(name: str, value: object, dim: int) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * dim
    if len(values) != dim:
        raise ValueError(f"{name} has {len(values)} entries, but dim is {dim}")
    return values


def _checked_factor(function: Elementwise, coefficients: Elementwise, decay: float) -> Factor:
    for name, value in (("function", function), ("coefficients", coefficients)):
        if not callable(value):
            raise TypeError(f"{name} must be callable, not {type(value).__name__}")
    if decay != math.inf:
        decay = check_real("decay", decay, above=0)
    return Factor(function, coefficients, decay)
