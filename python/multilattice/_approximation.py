"""A trigonometric polynomial, and what can be read from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._base.checks import (
    as_columns,
    as_points,
    check_domain,
    check_int,
    check_real,
    coefficient_array,
    read_only,
    real_array,
    require_memory,
    resolve_workers,
)
from ._base.progress import progress_bar
from ._index_set import IndexSet, as_index_set
from ._lattice import Lattice, check_lattice


@dataclass(frozen=True, eq=False)
class SobolIndices:
    """Shares of the variance: a row per variable, then the axes of the outputs.

    Attributes
    ----------
    first_order : array
        The share of the terms that depend on this variable alone.
    total : array
        The share of all terms that depend on it.
    """

    first_order: NDArray[np.float64]
    total: NDArray[np.float64]


class Approximation:
    """The immutable polynomial ``sum(coefficients[i] * exp(2j * pi * frequencies[i] @ u))``.

    Here ``u = (x - low) / (high - low)`` maps the domain to the unit cube. `approximate` and `fit`
    return one; build your own from known coefficients.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
    coefficients : (n,) or (n, ...) array
        Further axes hold several functions.
    lattice, num_samples, error_estimate : optional
        A record of where the coefficients came from.
    domain : (dim, 2) array, optional
        The box on which it is periodic; the unit cube by default.
    is_real : bool, optional
        Whether it returns real values. By default it does if the coefficient of each -k is
        exactly the conjugate of that of k.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.Approximation([[-1], [0], [1]], [0.5, 2, 0.5])  # 2 + cos(2 pi x)
    >>> p([0, 0.5]).tolist(), float(p.mean), float(p.variance)
    ([3.0, 1.0], 2.0, 0.5)
    """

    __slots__ = (
        "_coefficients",
        "_domain",
        "_error_estimate",
        "_evaluator",
        "_index_set",
        "_is_real",
        "_lattice",
        "_num_samples",
    )

    def __init__(
        self,
        index_set: IndexSet | ArrayLike,
        coefficients: ArrayLike,
        *,
        lattice: Lattice | None = None,
        num_samples: int | None = None,
        error_estimate: ArrayLike | None = None,
        domain: ArrayLike | None = None,
        is_real: bool | None = None,
    ) -> None:
        index_set = as_index_set(index_set)
        array = coefficient_array(coefficients, len(index_set))
        require_memory(array.nbytes, "a copy of coefficients")
        hermitian = _core.is_hermitian(index_set._native, as_columns(array))
        if is_real and not hermitian:
            raise ValueError(
                "is_real needs a symmetric index_set, and conjugate coefficients at k and -k"
            )
        real = hermitian if is_real is None else bool(is_real)
        self._adopt(index_set, array.copy(), lattice, num_samples, error_estimate, domain, real)

    def _adopt(
        self,
        index_set: IndexSet,
        coefficients: NDArray[np.complex128],
        lattice: Lattice | None,
        num_samples: int | None,
        error_estimate: ArrayLike | None,
        domain: ArrayLike | None,
        is_real: bool,
    ) -> None:
        self._index_set = index_set
        self._coefficients = read_only(coefficients)
        self._lattice = None if lattice is None else check_lattice(lattice, index_set.dim)
        if num_samples is None:
            self._num_samples = None if lattice is None else lattice.num_nodes
        else:
            self._num_samples = check_int("num_samples", num_samples, 0)
        self._error_estimate = _check_estimate(error_estimate, coefficients.shape[1:])
        self._domain = check_domain(domain, index_set.dim)
        self._is_real = is_real
        self._evaluator: _core.Evaluator | None = None

    @property
    def index_set(self) -> IndexSet:
        """The frequencies."""
        return self._index_set

    @property
    def coefficients(self) -> NDArray[np.complex128]:
        """The read-only coefficients; row i belongs to ``index_set.frequencies[i]``."""
        return self._coefficients

    @property
    def lattice(self) -> Lattice | None:
        """The lattice that was sampled, if it was one."""
        return self._lattice

    @property
    def num_samples(self) -> int | None:
        """How many values of the function went in."""
        return self._num_samples

    @property
    def error_estimate(self) -> float | NDArray[np.float64] | None:
        """The root mean square error over the domain, for each output, judged from the residual.

        It is None where the samples leave no residual.
        """
        return self._error_estimate

    @property
    def domain(self) -> NDArray[np.float64] | None:
        """The read-only (dim, 2) box, or None for the unit cube."""
        return self._domain

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._index_set.dim

    @property
    def is_real(self) -> bool:
        """Whether its values are real."""
        return self._is_real

    @property
    def mean(self) -> Any:
        """The mean over the domain, for each output."""
        zero = np.zeros(self.dim, np.int64)
        if zero in self._index_set:
            constant = np.array(self._coefficients[self._index_set.index(zero)])
        else:
            constant = np.zeros(self._outputs, np.complex128)
        return (constant.real if self._is_real else constant)[()]

    @property
    def variance(self) -> Any:
        """The mean of ``abs(p - p.mean)**2`` over the domain, for each output."""
        variances = np.array([variance for variance, _, _ in self._variance_shares()])
        return variances.reshape(self._outputs)[()]

    def sobol_indices(self) -> SobolIndices:
        """Split the variance among the variables, which are uniform on the domain.

        The indices of a constant are zero.

        Examples
        --------
        >>> import multilattice as ml
        >>> indices = ml.Approximation([[1, 0], [1, 1]], [3, 4]).sobol_indices()
        >>> indices.first_order.round(2).tolist(), indices.total.round(2).tolist()
        ([0.36, 0.0], [1.0, 0.64])
        """
        _, first_order, total = zip(*self._variance_shares(), strict=True)
        shape = (self.dim, *self._outputs)
        return SobolIndices(
            np.transpose(first_order).reshape(shape), np.transpose(total).reshape(shape)
        )

    def __call__(self, x: ArrayLike, *, workers: int | None = None) -> Any:
        """Evaluate at points of shape (..., dim). The result has shape (..., *outputs)."""
        points, shape = self._unit_points(x)
        return self._evaluate(points, None, workers).reshape(shape + self._outputs)[()]

    def gradient(self, x: ArrayLike, *, workers: int | None = None) -> NDArray[Any]:
        """Differentiate at points of shape (..., dim). The result is (..., dim, *outputs)."""
        points, shape = self._unit_points(x)
        require_memory(2 * points.size * self._coefficients[0].nbytes, "the gradient")
        slopes = np.stack([self._evaluate(points, s, workers) for s in range(self.dim)], axis=1)
        if self._domain is not None:
            slopes /= np.diff(self._domain)
        return slopes.reshape((*shape, self.dim, *self._outputs))

    def truncate(self, threshold: float) -> Approximation:
        """Drop the frequencies whose coefficients are all below `threshold` in size.

        What is dropped is added to `error_estimate`.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Approximation([[0], [1], [2]], [1, 1e-9, 0.1]).truncate(1e-6).index_set
        <IndexSet: 2 frequencies, dim=1>
        """
        threshold = check_real("threshold", threshold, at_least=0)
        sizes = np.abs(as_columns(self._coefficients))
        kept = sizes.max(axis=1) >= threshold
        if not kept.any():
            raise ValueError(
                f"threshold {threshold:g} drops every coefficient: the largest is {sizes.max():g}"
            )
        estimate = self._error_estimate
        if estimate is not None and not kept.all():
            dropped = threshold * np.linalg.norm(sizes[~kept] / threshold, axis=0)
            estimate = np.hypot(estimate, dropped.reshape(self._outputs))
        record = (self._lattice, self._num_samples, estimate, self._domain, self._is_real)
        return adopted(self._index_set._subset(kept), self._coefficients[kept], *record)

    @property
    def _outputs(self) -> tuple[int, ...]:
        return tuple(self._coefficients.shape[1:])

    def _variance_shares(self) -> list[tuple[float, list[float], list[float]]]:
        columns = as_columns(self._coefficients)
        shares = partial(_core.variance_shares, self._index_set._native, columns)
        return [shares(function) for function in range(columns.shape[1])]

    def _unit_points(self, x: ArrayLike) -> tuple[NDArray[np.float64], tuple[int, ...]]:
        points, shape = as_points(x, self.dim)
        if self._domain is not None:
            low, high = self._domain.T
            with np.errstate(over="ignore"):
                points = real_array("x, in units of the domain,", (points - low) / (high - low))
        return points, shape

    def _evaluate(
        self, points: NDArray[np.float64], derivative: int | None, workers: int | None
    ) -> NDArray[Any]:
        threads = resolve_workers(workers)
        if self._evaluator is None:
            self._evaluator = _core.Evaluator(self._index_set._native, self._is_real)
        columns = as_columns(self._coefficients)
        with progress_bar(None, "evaluating") as bar:
            values = self._evaluator.evaluate(columns, points, derivative, threads, bar)
        return values if self._is_real else values.view(np.complex128)

    def __reduce__(self) -> tuple[Any, ...]:
        record = (self._lattice, self._num_samples, self._error_estimate, self._domain)
        return adopted, (self._index_set, self._coefficients, *record, self._is_real)

    def __repr__(self) -> str:
        facts = [f"{len(self._index_set):,} frequencies", f"dim={self.dim}"]
        facts.append("real" if self._is_real else "complex")
        if self._outputs:
            facts.append(f"outputs={self._outputs}")
        if self._num_samples is not None:
            facts.append(f"{self._num_samples:,} samples")
        if self._error_estimate is not None:
            facts.append(f"error_estimate={np.max(self._error_estimate):.2g}")
        return f"<Approximation: {', '.join(facts)}>"


def adopted(
    index_set: IndexSet,
    coefficients: NDArray[np.complex128],
    lattice: Lattice | None,
    num_samples: int | None,
    error_estimate: ArrayLike | None,
    domain: ArrayLike | None,
    is_real: bool,
) -> Approximation:
    """Make an Approximation of a solver's fresh, valid result, without copying it."""
    result = Approximation.__new__(Approximation)
    result._adopt(index_set, coefficients, lattice, num_samples, error_estimate, domain, is_real)
    return result


def _check_estimate(
    estimate: ArrayLike | None, outputs: tuple[int, ...]
) -> float | NDArray[np.float64] | None:
    if estimate is None:
        return None
    errors = real_array("error_estimate", estimate)
    if errors.shape != outputs or (errors < 0).any():
        raise ValueError(f"error_estimate must be non-negative, with the shape {outputs}")
    return read_only(errors.copy()) if outputs else float(errors)
