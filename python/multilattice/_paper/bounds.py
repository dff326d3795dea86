"""The theorems as functions; `multilattice.bounds` exports them, and names their symbols."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.special import zeta

from .._base.checks import MAX_DIM, check_choice, check_int, check_real, integer_array
from .errors.measures import truncation_error

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .._index_set import IndexSet
    from .._lattice import Lattice
    from .errors.tensor_product import TensorProduct


@dataclass(frozen=True)
class Rate:
    """The decay ``x**-main * log(x)**log``, up to a constant. Call it to evaluate it at x > 1.

    Examples
    --------
    >>> float(Rate(main=2.0, log=0.0)(10))
    0.01
    """

    main: float
    log: float

    def __call__(self, x: ArrayLike) -> NDArray[np.float64]:
        """Evaluate the rate at a number of samples or a refinement."""
        values = np.asarray(x, dtype=np.float64)
        if not np.all(values > 1):
            raise ValueError("x must be greater than 1, so that its logarithm is positive")
        return values**-self.main * np.log(values) ** self.log


def weight(frequencies: ArrayLike | IndexSet, alpha: float, beta: float) -> NDArray[np.float64]:
    """Return omega(k) = max(1, |k|_1)**alpha * prod(max(1, |k_s|)**beta) for each frequency.

    Parameters
    ----------
    frequencies : IndexSet or integers of shape (..., dim)
    alpha, beta : float

    Examples
    --------
    >>> weight([[0, 0], [2, -3]], alpha=1, beta=2).tolist()
    [1.0, 180.0]
    """
    alpha, beta = _reals(alpha=alpha, beta=beta)
    sizes = np.abs(integer_array("frequencies", frequencies).astype(np.float64))
    if sizes.ndim == 0:
        raise ValueError("frequencies must have shape (..., dim), not be a single number")
    isotropic = np.maximum(1.0, sizes.sum(axis=-1))
    weights: NDArray[np.float64] = isotropic**alpha * np.maximum(1.0, sizes).prod(axis=-1) ** beta
    return weights


def embedding_constant(dim: int, offset: float) -> float:
    """Return C with ``|f|_A(alpha, beta) <= C * |f|_H(alpha, beta + offset)``, for offset > 1/2.

    Examples
    --------
    >>> round(embedding_constant(2, offset=1.0), 4)
    4.2899
    """
    dim = check_int("dim", dim, 1, MAX_DIM)
    offset = check_real("offset", offset, above=0.5)
    return math.pow(1 + 2 * zeta(2 * offset), dim / 2)


def aliasing_bound(
    index_set: IndexSet | ArrayLike, lattice: Lattice, exact: TensorProduct
) -> float:
    """Bound the summed absolute errors of the coefficients that the "average" solver returns.

    The bound is the number of rank-1 lattices times the absolute truncation error in the Wiener
    algebra. It holds for every index set on which each frequency is isolated at least once.

    Examples
    --------
    >>> import multilattice as ml
    >>> f, frequencies = ml.testfunctions.G34(2), ml.hyperbolic_cross(2, 16)
    >>> round(aliasing_bound(frequencies, ml.Lattice([1, 33], 579), f), 4)
    0.0019
    """
    _require(
        lattice.reconstructs(index_set, "average"),
        "every frequency to be isolated on at least one rank-1 lattice",
    )
    return len(lattice.sizes) * truncation_error(index_set, exact, "wiener", relative=False)


def wiener_bound(
    refinement: float, num_lattices: int, *, alpha: float = 0.0, beta: float, wiener_norm: float
) -> float:
    """Bound the absolute sampling error in the Wiener algebra, and so the largest error.

    The bound is ``(1 + L) * N**-(alpha + beta) * wiener_norm``. It holds on the cross of shape
    ``best_shape(alpha=alpha, beta=beta)``.

    Parameters
    ----------
    refinement : float
        N, the refinement of the cross.
    num_lattices : int
        L, the number of rank-1 lattices.
    alpha, beta : float
        The smoothness of the function: beta >= 0 and alpha > -beta.
    wiener_norm : float
        The function's ``norm(("wiener", alpha, beta))``.

    Examples
    --------
    >>> wiener_bound(10, 4, beta=2, wiener_norm=1.0)
    0.05
    """
    refinement = check_real("refinement", refinement, at_least=1)
    num_lattices = check_int("num_lattices", num_lattices, 1)
    wiener_norm = check_real("wiener_norm", wiener_norm, at_least=0)
    alpha, beta, _, _ = _smoothness(alpha, beta, 0.0, 0.0)
    return (1 + num_lattices) * math.pow(refinement, -(alpha + beta)) * wiener_norm


def sobolev_bound(
    dim: int,
    refinement: float,
    num_lattices: int,
    *,
    shape: float = 0.0,
    alpha: float = 0.0,
    beta: float,
    r: float = 0.0,
    t: float = 0.0,
    sobolev_norm: float,
    wiener_norm: float,
) -> float:
    """Bound the absolute sampling error in H(r, t), with all constants.

    Parameters
    ----------
    dim, refinement, shape
        Those of the hyperbolic cross: -r/t <= shape < 1, and -inf for the l1 ball.
    num_lattices : int
        L, the number of rank-1 lattices.
    alpha, beta, r, t : float
        They must satisfy beta >= t >= 0 and alpha + beta > r + t >= 0.
    sobolev_norm, wiener_norm : float
        The function's ``norm((alpha, beta))`` and ``norm(("wiener", alpha, beta))``.

    Examples
    --------
    >>> round(sobolev_bound(3, 10, 4, beta=2, sobolev_norm=1.0, wiener_norm=2.0), 12)
    0.09
    """
    dim = check_int("dim", dim, 1, MAX_DIM)
    refinement = check_real("refinement", refinement, at_least=1)
    num_lattices = check_int("num_lattices", num_lattices, 1)
    sobolev_norm = check_real("sobolev_norm", sobolev_norm, at_least=0)
    wiener_norm = check_real("wiener_norm", wiener_norm, at_least=0)
    alpha, beta, r, t = _smoothness(alpha, beta, r, t)
    shape = _check_shape(shape, r, t)

    truncation = sobolev_norm / _least_weight_outside(dim, refinement, shape, alpha - r, beta - t)
    aliasing = wiener_norm / _least_weight_outside(dim, refinement, shape, alpha, beta)
    largest_weight_inside = math.pow(dim, _mismatch(shape, r, t)) * math.pow(refinement, r + t)
    return truncation + num_lattices * largest_weight_inside * aliasing


def best_shape(
    *,
    alpha: float = 0.0,
    beta: float,
    r: float = 0.0,
    t: float = 0.0,
    offset: float | None = None,
) -> float:
    """Return the largest shape, and so the smallest cross, that keeps the best rate in N.

    Parameters
    ----------
    alpha, beta, r, t : float
        As in `sobolev_bound`.
    offset : float, optional
        Leave it out for a function in A(alpha, beta). For one in H(alpha, beta) give the paper's
        lambda > 1/2, the mixed smoothness lost on the way into A.

    Returns
    -------
    float
        ``-alpha / (beta - offset)``; -inf stands for the l1 ball.

    Examples
    --------
    >>> best_shape(alpha=-1, beta=5, offset=1)
    0.25
    """
    alpha, beta, r, t = _smoothness(alpha, beta, r, t, offset)
    _require(
        alpha * t <= r * beta + _ROUNDING,
        f"alpha * t <= r * {_name_of_beta(offset)}: no shape gives the best rate otherwise",
    )
    return -alpha / beta + 0.0 if beta > 0 else -math.inf


def refinement_rate(
    *,
    alpha: float = 0.0,
    beta: float,
    r: float = 0.0,
    t: float = 0.0,
    offset: float | None = None,
) -> Rate:
    """Return the rate in the refinement N of the H(r, t) error, on the cross of `best_shape`.

    The logarithm stands for the number of rank-1 lattices. The parameters are `best_shape`'s.

    Examples
    --------
    >>> refinement_rate(beta=3, r=1)
    Rate(main=2.0, log=1.0)
    """
    best_shape(alpha=alpha, beta=beta, r=r, t=t, offset=offset)
    alpha, beta, r, t = _smoothness(alpha, beta, r, t, offset)
    return Rate(alpha - r + beta - t, 1.0)


def wiener_rate(dim: int, *, alpha: float = 0.0, beta: float) -> Rate:
    """Return the rate in the samples M of the Wiener error, for a function in A(alpha, beta).

    Examples
    --------
    >>> wiener_rate(4, beta=3)
    Rate(main=3.0, log=13.0)
    """
    return _in_samples(
        refinement_rate(alpha=alpha, beta=beta), dim, best_shape(alpha=alpha, beta=beta)
    )


def sobolev_rate(
    dim: int,
    *,
    alpha: float = 0.0,
    beta: float,
    r: float = 0.0,
    t: float = 0.0,
    offset: float,
    shape: float | None = None,
) -> Rate:
    """Return the rate in the samples M of the H(r, t) error, for a function in H(alpha, beta).

    `shape` may lie between -r/t and `best_shape`, which is the default and explains the other
    parameters. The rate includes the factor log M for the number of rank-1 lattices.

    Examples
    --------
    >>> sobolev_rate(2, beta=4, offset=1)
    Rate(main=3.0, log=7.0)
    """
    best = best_shape(alpha=alpha, beta=beta, r=r, t=t, offset=offset)
    shape = best if shape is None else _check_shape(shape, r, t)
    _require(shape <= best + _ROUNDING, f"shape <= -alpha / (beta - offset) = {best:g}")
    return _in_samples(refinement_rate(alpha=alpha, beta=beta, r=r, t=t, offset=offset), dim, shape)


def sampling_rate(
    scheme: Literal["multiple", "single", "linear"],
    dim: int,
    *,
    alpha: float = 0.0,
    beta: float,
    norm: Literal["l2", "max"] | tuple[float, float] = "l2",
    epsilon: float = 0.01,
) -> Rate:
    """Return an entry of the two overview tables: the worst error on H(alpha, beta) in M samples.

    Parameters
    ----------
    scheme : {"multiple", "single", "linear"}
        Multiple lattices, single lattices, or the best known linear method (sparse grids).
    dim : int
        At least 2.
    alpha, beta : float
        One table has alpha = 0 and the other alpha < 0.
    norm : "l2", "max", (r, 0) or (0, t)
        Where the error is measured.
    epsilon : float
        Multiple lattices lose 1/2 + epsilon of the main rate, for any epsilon > 0.

    Examples
    --------
    >>> sampling_rate("single", 4, beta=3)
    Rate(main=1.5, log=4.5)
    """
    check_choice("scheme", scheme, ("multiple", "single", "linear"))
    dim = check_int("dim", dim, 2, MAX_DIM)
    epsilon = check_real("epsilon", epsilon, above=0)
    if isinstance(norm, tuple | list) and len(norm) == 2:
        r, t = _reals(r=norm[0], t=norm[1])
    else:
        check_choice("norm", norm, ("l2", "max"))
        r = t = 0.0
    alpha, beta = _reals(alpha=alpha, beta=beta)
    _require(alpha <= 0, "alpha <= 0")
    _require(min(r, t) == 0, "norm = (r, 0) with r >= 0 or (0, t) with t >= 0")
    _require(alpha + beta > max(r, t, 0.5), "alpha + beta > max(r, t, 1/2)")

    gap = alpha + beta - r - t
    if scheme == "multiple":
        _require(gap > 0.5 + epsilon, "alpha + beta - 1/2 - epsilon > max(r, t)")
        return _in_samples(Rate(gap - 0.5 - epsilon, 1.0), dim, -alpha / beta)
    main = gap - 0.5 if norm == "max" else gap
    if scheme == "single":
        has_logs = alpha == 0 or r + t > 0
        return Rate(main / 2, ((dim - 2) * main + dim - 1) / 2 if has_logs else 0.0)
    if alpha < 0 or r > 0:
        return Rate(main, 0.0)
    return Rate(main, (dim - 1) * (gap if norm == "max" or t > 0 else gap + 0.5))


# A shape at the end of its interval is a quotient, which rounding may push just outside.
_ROUNDING = 1e-12


def _require(holds: bool, condition: str) -> None:
    if not holds:
        raise ValueError(f"the statement needs {condition}")


def _reals(**values: float) -> list[float]:
    return [check_real(name, value) for name, value in values.items()]


def _name_of_beta(offset: float | None) -> str:
    return "beta" if offset is None else "(beta - offset)"


def _smoothness(
    alpha: float, beta: float, r: float, t: float, offset: float | None = None
) -> tuple[float, float, float, float]:
    """Check the range that all statements share; the beta returned has the offset taken off."""
    alpha, beta, r, t = _reals(alpha=alpha, beta=beta, r=r, t=t)
    if offset is not None:
        beta -= check_real("offset", offset, above=0.5)
    name = _name_of_beta(offset)
    _require(t >= 0, "t >= 0")
    _require(r + t >= 0, "r + t >= 0")
    _require(beta >= t, f"{name} >= {'t' if t else 0}")
    _require(alpha + beta > r + t, f"alpha + {name} > {'r + t' if r or t else 0}")
    return alpha, beta, r, t


def _check_shape(shape: float, r: float, t: float) -> float:
    if shape != -math.inf:
        shape = check_real("shape", shape, below=1)
    _require(t == 0 or shape >= -r / t - _ROUNDING, "shape >= -r / t")
    return shape


def _mismatch(shape: float, alpha: float, beta: float) -> float:
    """Return the power of |k|_1 / prod|k_s| that sets omega(alpha, beta) apart from the cross's."""
    return -beta if shape == -math.inf else (shape * beta + alpha) / (1 - shape)


def _least_weight_outside(
    dim: int, refinement: float, shape: float, alpha: float, beta: float
) -> float:
    """Bound omega(alpha, beta) from below outside the cross."""
    mismatch = _mismatch(shape, alpha, beta)
    if mismatch <= 0:  # attained near the axes
        return math.pow(refinement, alpha + beta) * math.pow(dim, mismatch)
    loss = (dim - 1) * (shape * beta + alpha) / (dim - shape)  # attained on the diagonal
    return math.pow(refinement, alpha + beta - loss)


def _in_samples(rate: Rate, dim: int, shape: float) -> Rate:
    """Turn a rate in the refinement into one in M, which is of the order |I| log |I|."""
    dim = check_int("dim", dim, 1, MAX_DIM)
    if shape == 0:
        return Rate(rate.main, dim * rate.main + rate.log)
    if shape > 0:
        main = rate.main
    elif shape == -math.inf:
        main = rate.main / dim
    else:
        main = rate.main * (shape / dim - 1) / (shape - 1)
    return Rate(main, main + rate.log)
