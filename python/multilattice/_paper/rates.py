"""The rates of convergence; `multilattice.bounds` exports them, and names their symbols."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from .._base.checks import MAX_DIM, check_choice, check_int, check_real
from .conditions import ROUNDING, check_shape, check_smoothness, name_of_beta, reals, require

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Rate:
    """The decay ``x**-main * log(x)**log``, up to a constant. Call it to evaluate it at x > 1.

    Parameters
    ----------
    main : float
        The power with which the error falls.
    log : float
        The power of the logarithmic factor.

    Examples
    --------
    >>> import multilattice as ml
    >>> float(ml.bounds.Rate(main=2.0, log=0.0)(10))
    0.01
    """

    main: float
    log: float

    def __call__(self, x: ArrayLike) -> NDArray[np.float64]:
        """Evaluate the rate.

        Parameters
        ----------
        x : float or array_like
            A number of samples or a refinement, above 1.

        Returns
        -------
        ndarray
            ``x**-main * log(x)**log``, in the shape of `x`.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.bounds.Rate(main=1.0, log=0.0)([2, 4]).tolist()
        [0.5, 0.25]
        """
        values = np.asarray(x, dtype=np.float64)
        if not np.all(values > 1):
            raise ValueError("x must be greater than 1, so that its logarithm is positive")
        return values**-self.main * np.log(values) ** self.log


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
        Leave it out for a function in A(alpha, beta). For one in H(alpha, beta) give a
        number above 1/2, the mixed smoothness lost on the way into A.

    Returns
    -------
    float
        ``-alpha / (beta - offset)``; -inf stands for the l1 ball.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.bounds.best_shape(alpha=-1, beta=5, offset=1)
    0.25
    """
    alpha, beta, r, t = check_smoothness(alpha, beta, r, t, offset)
    require(
        alpha * t <= r * beta + ROUNDING,
        f"alpha * t <= r * {name_of_beta(offset)}: no shape gives the best rate otherwise",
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

    Parameters
    ----------
    alpha, beta, r, t, offset
        As for `best_shape`.

    Returns
    -------
    Rate
        Its logarithm stands for the number of rank-1 lattices.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.bounds.refinement_rate(beta=3, r=1)
    Rate(main=2.0, log=1.0)
    """
    best_shape(alpha=alpha, beta=beta, r=r, t=t, offset=offset)
    alpha, beta, r, t = check_smoothness(alpha, beta, r, t, offset)
    return Rate(alpha - r + beta - t, 1.0)


def wiener_rate(dim: int, *, alpha: float = 0.0, beta: float) -> Rate:
    """Return the rate in the samples M of the Wiener error, for a function in A(alpha, beta).

    Parameters
    ----------
    dim : int
        The number of variables.
    alpha, beta : float
        As for `wiener_bound`.

    Returns
    -------
    Rate
        The rate on the cross of `best_shape`.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.bounds.wiener_rate(4, beta=3)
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

    Parameters
    ----------
    dim : int
        The number of variables.
    alpha, beta, r, t, offset
        As for `best_shape`.
    shape : float, optional
        That of the cross, between -r/t and `best_shape`, which is the default.

    Returns
    -------
    Rate
        It includes the factor log M for the number of rank-1 lattices.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.bounds.sobolev_rate(2, beta=4, offset=1)
    Rate(main=3.0, log=7.0)
    """
    best = best_shape(alpha=alpha, beta=beta, r=r, t=t, offset=offset)
    shape = best if shape is None else check_shape(shape, r, t)
    require(shape <= best + ROUNDING, f"shape <= -alpha / (beta - offset) = {best:g}")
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
    """Return how the worst error on H(alpha, beta) falls with the samples M, for three schemes.

    Parameters
    ----------
    scheme : "multiple", "single" or "linear"
        Multiple lattices, single lattices, or the best known linear method (sparse grids).
    dim : int
        The number of variables, at least 2.
    alpha, beta : float
        The smoothness of the function, with alpha <= 0.
    norm : "l2", "max", (r, 0) or (0, t)
        Where the error is measured.
    epsilon : float
        Multiple lattices lose 1/2 + epsilon of the main rate, for any epsilon > 0.

    Returns
    -------
    Rate
        The entry of Kämmerer and Volkmer's two overview tables.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.bounds.sampling_rate("single", 4, beta=3)
    Rate(main=1.5, log=4.5)
    """
    check_choice("scheme", scheme, ("multiple", "single", "linear"))
    dim = check_int("dim", dim, 2, MAX_DIM)
    epsilon = check_real("epsilon", epsilon, above=0)
    if isinstance(norm, tuple | list) and len(norm) == 2:
        r, t = reals(r=norm[0], t=norm[1])
    else:
        check_choice("norm", norm, ("l2", "max"))
        r = t = 0.0
    alpha, beta = reals(alpha=alpha, beta=beta)
    require(alpha <= 0, "alpha <= 0")
    require(min(r, t) == 0, "norm = (r, 0) with r >= 0 or (0, t) with t >= 0")
    require(alpha + beta > max(r, t, 0.5), "alpha + beta > max(r, t, 1/2)")

    gap = alpha + beta - r - t
    if scheme == "multiple":
        require(gap > 0.5 + epsilon, "alpha + beta - 1/2 - epsilon > max(r, t)")
        return _in_samples(Rate(gap - 0.5 - epsilon, 1.0), dim, -alpha / beta)
    main = gap - 0.5 if norm == "max" else gap
    if scheme == "single":
        has_logs = alpha == 0 or r + t > 0
        return Rate(main / 2, ((dim - 2) * main + dim - 1) / 2 if has_logs else 0.0)
    if alpha < 0 or r > 0:
        return Rate(main, 0.0)
    return Rate(main, (dim - 1) * (gap if norm == "max" or t > 0 else gap + 0.5))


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
