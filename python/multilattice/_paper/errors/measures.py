"""Exact errors of an approximation to a function whose coefficients are known."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ... import _core
from ..._axes.entries import Periodic
from ..._base.checks import resolve_workers
from ..._results.approximation import Approximation
from .masses import mass_outside
from .norm import NormLike, as_norm
from .tensor_product import TensorProduct

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from ..._designs.index_set import IndexSet


def sampling_error(
    approximation: Approximation,
    exact: TensorProduct,
    norm: NormLike = "l2",
    relative: bool = True,
    *,
    workers: int | None = None,
) -> float:
    """Return the norm of `exact` minus `approximation`, summed over all integer frequencies.

    Nothing cancels in the sum, so errors as small as 1e-13 are measured correctly.

    Parameters
    ----------
    approximation : Approximation
        Of one function. If it has a domain, that box is identified with the unit cube.
        Every variable must be periodic. Of a sum of products, the listed terms are compared.
    exact : testfunctions.TensorProduct
        `G34`, `G3`, `Kink` or your own.
    norm : "l2", "wiener", (r, t) or ("wiener", r, t)
        The l2 or l1 norm of the coefficients. With r and t they are weighted by
        ``max(1, |k|_1)**r * prod(max(1, |k_s|))**t``, which gives H^{r,t} and A^{r,t}.
    relative : bool
        Divide by the same norm of `exact`.
    workers : int, optional
        Threads; by default every core the process may use.

    Returns
    -------
    float
        The error in that norm.

    Raises
    ------
    ValueError
        If the function's norm is infinite.

    Examples
    --------
    >>> import multilattice as ml
    >>> f, lattice = ml.testfunctions.G34(2), ml.Lattice([1, 33], 579)
    >>> p = ml.fit(ml.hyperbolic_cross(2, 16), lattice, f(lattice.nodes()))
    >>> print(f"{ml.sampling_error(p, f):.3e}")
    2.028e-04
    """
    if not isinstance(approximation, Approximation):
        raise TypeError(
            f"approximation must be an Approximation, not {type(approximation).__name__}"
        )
    for name, entry in approximation.variables.items():
        if not isinstance(entry, Periodic):
            raise ValueError(
                f"sampling_error compares Fourier coefficients, but variable {name!r} is not "
                "periodic; compare values at random points instead"
            )
    if approximation.coefficients.ndim != 1:
        raise ValueError(
            "approximation must hold one function, but its coefficients have shape "
            f"{approximation.coefficients.shape}"
        )
    return _error(
        approximation.index_set, approximation.coefficients, exact, norm, relative, workers
    )


def truncation_error(
    index_set: IndexSet | ArrayLike,
    exact: TensorProduct,
    norm: NormLike = "l2",
    relative: bool = True,
    *,
    workers: int | None = None,
) -> float:
    """Return the norm of the part of `exact` that lies outside `index_set`.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies that are kept.
    exact, norm, relative, workers
        As for `sampling_error`.

    Returns
    -------
    float
        The smallest error that any approximation on these frequencies can have.

    Examples
    --------
    >>> import multilattice as ml
    >>> print(f"{ml.truncation_error(ml.hyperbolic_cross(2, 16), ml.testfunctions.G34(2)):.0e}")
    2e-04
    """
    return _error(index_set, None, exact, norm, relative, workers)


def _error(
    index_set: IndexSet | ArrayLike,
    coefficients: NDArray[np.complex128] | None,
    exact: TensorProduct,
    norm: NormLike,
    relative: bool,
    workers: int | None,
) -> float:
    if not isinstance(exact, TensorProduct):
        raise TypeError(
            "exact must be G34, G3, Kink or a TensorProduct from multilattice.testfunctions, "
            f"not {exact!r}"
        )
    if not isinstance(relative, bool | np.bool_):
        raise TypeError(f"relative must be True or False, not {relative!r}")
    index_set, parsed, workers = exact._matching(index_set), as_norm(norm), resolve_workers(workers)
    scale = exact.norm(norm) if relative else 1.0
    if scale == 0:
        raise ValueError("exact is zero, so there is no relative error; pass relative=False")

    mass = mass_outside(index_set, exact._factors, parsed, workers)
    if coefficients is not None:
        mass += _core.mass_of_difference(
            index_set._native,
            exact._tables(index_set),
            coefficients,
            parsed.power,
            parsed.isotropic,
            parsed.mixed,
            workers,
        )
    return parsed.of_mass(mass) / scale
