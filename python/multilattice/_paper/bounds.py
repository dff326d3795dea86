"""The error bounds; `multilattice.bounds` exports them, and names their symbols."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import zeta

from .._base.checks import MAX_DIM, check_int, check_real, integer_array
from .conditions import check_shape, check_smoothness, reals, require
from .errors.measures import truncation_error

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .._designs.index_set import IndexSet
    from .._designs.lattice import Lattice
    from .errors.tensor_product import TensorProduct


def weight(frequencies: ArrayLike | IndexSet, alpha: float, beta: float) -> NDArray[np.float64]:
    """Return the weight of each frequency in the norms of smoothness (alpha, beta).

    Parameters
    ----------
    frequencies : IndexSet or integers of shape (..., dim)
        The frequencies k.
    alpha, beta : float
        The isotropic and the mixed smoothness.

    Returns
    -------
    ndarray, shape (...)
        ``max(1, sum(abs(k)))**alpha * prod(max(1, abs(k)))**beta``.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.bounds.weight([[0, 0], [2, -3]], alpha=1, beta=2).tolist()
    [1.0, 180.0]
    """
    alpha, beta = reals(alpha=alpha, beta=beta)
    sizes = np.abs(integer_array("frequencies", frequencies).astype(np.float64))
    if sizes.ndim == 0:
        raise ValueError("frequencies must have shape (..., dim), not be a single number")
    isotropic = np.maximum(1.0, sizes.sum(axis=-1))
    weights: NDArray[np.float64] = isotropic**alpha * np.maximum(1.0, sizes).prod(axis=-1) ** beta
    return weights


def embedding_constant(dim: int, offset: float) -> float:
    """Return the constant that bounds a Wiener norm by a Sobolev norm.

    Parameters
    ----------
    dim : int
        The number of variables.
    offset : float
        Above 1/2: how much more mixed smoothness the Sobolev norm has.

    Returns
    -------
    float
        C with ``|f|_A(alpha, beta) <= C * |f|_H(alpha, beta + offset)``.

    Examples
    --------
    >>> import multilattice as ml
    >>> round(ml.bounds.embedding_constant(2, offset=1.0), 4)
    4.2899
    """
    dim = check_int("dim", dim, 1, MAX_DIM)
    offset = check_real("offset", offset, above=0.5)
    return math.pow(1 + 2 * zeta(2 * offset), dim / 2)


def aliasing_bound(
    index_set: IndexSet | ArrayLike, lattice: Lattice, exact: TensorProduct
) -> float:
    """Bound the summed absolute errors of the coefficients that the "average" solver returns.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies.
    lattice : Lattice
        It must isolate each frequency at least once, as those of `multiple_lattice` do.
    exact : testfunctions.TensorProduct
        The function that is sampled.

    Returns
    -------
    float
        The number of rank-1 lattices times the absolute truncation error in the Wiener norm.

    Examples
    --------
    >>> import multilattice as ml
    >>> f, frequencies = ml.testfunctions.G34(2), ml.hyperbolic_cross(2, 16)
    >>> round(ml.bounds.aliasing_bound(frequencies, ml.Lattice([1, 33], 579), f), 4)
    0.0019
    """
    require(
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

    Returns
    -------
    float
        The bound.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.bounds.wiener_bound(10, 4, beta=2, wiener_norm=1.0)
    0.05
    """
    refinement = check_real("refinement", refinement, at_least=1)
    num_lattices = check_int("num_lattices", num_lattices, 1)
    wiener_norm = check_real("wiener_norm", wiener_norm, at_least=0)
    alpha, beta, _, _ = check_smoothness(alpha, beta, 0.0, 0.0)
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

    Returns
    -------
    float
        The bound: a part for truncation plus a part for aliasing.

    Examples
    --------
    >>> import multilattice as ml
    >>> round(ml.bounds.sobolev_bound(3, 10, 4, beta=2, sobolev_norm=1.0, wiener_norm=2.0), 12)
    0.09
    """
    dim = check_int("dim", dim, 1, MAX_DIM)
    refinement = check_real("refinement", refinement, at_least=1)
    num_lattices = check_int("num_lattices", num_lattices, 1)
    sobolev_norm = check_real("sobolev_norm", sobolev_norm, at_least=0)
    wiener_norm = check_real("wiener_norm", wiener_norm, at_least=0)
    alpha, beta, r, t = check_smoothness(alpha, beta, r, t)
    shape = check_shape(shape, r, t)

    truncation = sobolev_norm / _least_weight_outside(dim, refinement, shape, alpha - r, beta - t)
    aliasing = wiener_norm / _least_weight_outside(dim, refinement, shape, alpha, beta)
    largest_weight_inside = math.pow(dim, _mismatch(shape, r, t)) * math.pow(refinement, r + t)
    return truncation + num_lattices * largest_weight_inside * aliasing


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
